"""Accept a tree with named leaves in any of its forms.

Newick text, NEXUS text and the trees of Biopython, scikit-bio and DendroPy all become a
`Phylogeny`, so that they are rooted and turned into a linkage matrix by the same code.
"""

import os
import re
from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ..tree import relabel_leaves
from ..types import Floats
from .matching import Axis, align_leaves
from .newick import read_newick
from .nexus import is_nexus, read_nexus
from .phylogeny import Phylogeny, Rooting, from_nodes, to_linkage

_QUOTED = re.compile(r"""(['"])(.+)\1""")
_FILE_SUFFIX = re.compile(r"\.[A-Za-z]\w*\Z")


# Pickles name this class by its path, so it must stay importable from this module.
class NamedTree(NamedTuple):
    """A linkage matrix and the names of its leaves, as `from_newick` returns them.

    Attributes
    ----------
    linkage : ndarray of shape (n - 1, 4)
        The tree in SciPy's format.
    names : list of str
        The name of each leaf, by its number in `linkage`.

    See Also
    --------
    from_newick : Read a tree from Newick text, a file or another library.
    significant_clusters : It takes this as its ``Z``, and matches the leaves to the data by name.

    Examples
    --------
    >>> import hcpval
    >>> hcpval.from_newick("((a:1,b:1):2,c:3);").names
    ['a', 'b', 'c']
    """

    linkage: Floats
    names: list[str]


def is_named_tree(source: Any) -> bool:
    """Tell whether `parse` is the way to read this."""
    is_object = any(hasattr(source, it) for it in ("get_terminals", "tips", "seed_node"))
    return is_object or isinstance(source, NamedTree | str | os.PathLike)


def parse(source: Any, rooting: Rooting = "auto") -> NamedTree:
    """Return a tree in any accepted form as a linkage matrix, as `hcpval.from_newick` describes."""
    if isinstance(source, NamedTree):
        if rooting == "midpoint":
            raise ValueError(
                'root="midpoint" needs the branch lengths, which a NamedTree no longer has. Pass '
                "the text, file or tree that it was read from."
            )
        return source
    if not is_named_tree(source):
        raise TypeError(
            "tree must be Newick or NEXUS text, the path of a file, or a tree of Biopython, "
            f"scikit-bio or DendroPy, got {type(source).__name__}."
        )
    return NamedTree(*to_linkage(_read_phylogeny(source), rooting))


def _read_phylogeny(source: Any) -> Phylogeny:
    if isinstance(source, str | os.PathLike):
        text = _read_text(source)
        return read_nexus(text) if is_nexus(text) else read_newick(text)
    if hasattr(source, "tips"):  # scikit-bio
        return from_nodes(source, attrgetter("children", "length", "name"), False)
    if hasattr(source, "seed_node"):
        return from_nodes(source.seed_node, _describe_dendropy_node, source.is_rooted is False)
    # Biopython sets `rooted` to False unless it was told otherwise, so that means nothing.
    return from_nodes(source.root, _describe_biopython_node, False)


def _describe_biopython_node(node: Any) -> tuple[Sequence[Any], Any, Any]:
    """Describe a node without the quotes that Biopython's NEXUS reader leaves around a name."""
    name = node.name
    while isinstance(name, str) and (quoted := _QUOTED.fullmatch(name)):
        name = quoted[2].replace("''", "'")
    return node.clades, node.branch_length, name


def _describe_dendropy_node(node: Any) -> tuple[Sequence[Any], Any, Any]:
    name = node.label if node.taxon is None else node.taxon.label
    return node.child_nodes(), node.edge_length, name


def _read_text(source: Any) -> str:
    if isinstance(source, os.PathLike) or os.path.isfile(source):
        try:
            text = Path(source).read_text(encoding="utf-8-sig")
        except UnicodeDecodeError:
            raise ValueError(
                f"The tree file {os.fspath(source)!r} is not UTF-8 text. Decompress it if it is "
                "compressed, or read it in its own encoding and pass the text."
            ) from None
    elif _is_text(source):
        text = str(source)
    else:
        raise ValueError(f"tree={source[:60]!r} is neither a file nor Newick text, as '(a,b);' is.")
    if not text.strip():
        raise ValueError(f"The tree file {os.fspath(source)!r} is empty.")
    if text.lstrip().startswith("<"):
        raise ValueError(
            "The tree is XML, not Newick or NEXUS. Read it with Bio.Phylo.read(path, 'phyloxml') "
            "or Bio.Phylo.read(path, 'nexml'), and pass the result."
        )
    return text


def _is_text(source: str) -> bool:
    """Tell a tree, which may lack its semicolon, from a missing file such as "tree (1).nwk"."""
    has_branches = "(" in source and "," in source and not _FILE_SUFFIX.search(source)
    return has_branches or ";" in source or source.lstrip().startswith("<")


def read_tree(Z: Any, names: Sequence[Any] | None, n: int) -> Any:
    """Return a named tree as a linkage matrix on n rows with these names, and else ``Z`` itself."""
    if not is_named_tree(Z):
        return Z
    linkage, leaves = parse(Z)
    return relabel_leaves(linkage, align_leaves(leaves, Axis(n, names)))
