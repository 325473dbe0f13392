"""Trees in the Newick format: writing one with its p-values, and reading one from elsewhere."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, get_args

import numpy as np

from ._common.input.arguments import check_choice
from ._common.input.matching import TYPOGRAPHIC_APOSTROPHE
from ._common.input.phylogeny import Rooting
from ._common.input.trees import NamedTree, parse
from ._common.report.alerts import Kind, listing, warn
from ._common.report.display import label_texts, spell_probability
from ._views import Result, view_of

__all__ = ["NamedTree", "from_newick", "to_newick"]

#: A name that needs no quotes. NEXUS readers split at a few more marks than the format has.
_PLAIN = re.compile(r"""[^\s()\[\]':;,\\"={}]+""")
_LINE_BREAK = re.compile(r"\r\n?|\n")
#: An odd run of backslashes, which Biopython would take to escape the quote after it.
_ESCAPING = re.compile(r"(?<!\\)(?:\\\\)*\\(?='|\Z)")


def to_newick(
    result: Result,
    *,
    labels: Iterable[Any] | None = None,
    quote_underscores: bool = True,
) -> str:
    """Return a tree in the Newick format, with its p-values as the labels of inner nodes.

    Parameters
    ----------
    result : MergeLog, MergeTests, ClusterEstimate, Consensus or SignificantClusters
        The result whose tree is written. The tree may be of any depth.
    labels : sequence, Series or dict, optional
        A name for each leaf. A Series or a dict is matched to the leaves' own names: the index of
        the data, or else the row numbers, which are also the default. Leaves that are k-means
        cells are named by their number and size, as ``cell7-212rows``, with a warning. If the
        leaves are subjects or groups, you may instead name each observation after its leaf.
    quote_underscores : bool, default True
        In the format, an underscore outside quotes stands for a space, and DendroPy and scikit-bio
        read it so. Pass False to write for R's ape, which keeps underscores as they are. ape cannot
        read an apostrophe in a name, so each is then written as the typographic apostrophe U+2019,
        with a warning.

    Returns
    -------
    str
        One tree, ending in a semicolon.

    See Also
    --------
    from_newick : Read a tree from Newick or NEXUS text.

    Notes
    -----
    The length of a branch is the height of its parent minus its own height.

    A merge that was not tested has no label. A `ClusterEstimate` also gives the p-values in its
    ``tests_above``. P-values have four digits, even below the range of a float. One that is only a
    bound is written as text, such as ``'<=0.001'``. A `Consensus` writes ``k2-p0.0003`` for the
    pooled test that 2 clusters are enough, which is not a test of the merge that bears the label.

    A name is quoted only where the format needs it, and an apostrophe in it is doubled. Biopython,
    DendroPy and `from_newick` then all read the same names. Biopython cannot read a line break, an
    apostrophe at the start of a name, or a backslash before an apostrophe or at the end. A space is
    written in place of the line break and beside the others, with a warning.

    ape keeps the quotes around a name that needs them, such as one with a space. To remove them,
    run ``gsub("^'|'$", "", tree$tip.label)`` in R.

    Examples
    --------
    >>> import hcpval
    >>> Z, log = hcpval.randomized_linkage([[0], [1], [9]], "single", rng=0)
    >>> hcpval.to_newick(log, labels=["a", "b", "c's"])
    "('c''s':8.0,(a:1.0,b:1.0):7.0);"
    """
    view = view_of(result, "to_newick")
    Z, n, pvalues = view.linkage, len(view.linkage) + 1, _pvalue_texts(result)
    names: Sequence[Any] | None = view.leaf_names
    if view.leaves == "cells" and view.leaf_of_row is not None and labels is None:
        names = [f"cell{i}-{size}rows" for i, size in enumerate(np.bincount(view.leaf_of_row))]
        warn(
            Kind.OUTPUT_CHANGED,
            f"The leaves of this tree are {n:,} k-means cells, not its {view.n_rows:,} rows. For "
            "the cluster of each row, use to_series().",
        )
    if labels is not None:
        is_lazy = isinstance(labels, str | Iterator)
        names = view.read_leaf_names(list(labels) if is_lazy else labels)
    texts = _readable(label_texts(names or range(n)), is_for_ape=not quote_underscores)
    children, heights = Z[:, :2].astype(np.int64).tolist(), [0.0] * n + Z[:, 2].tolist()
    pieces: list[str] = []
    waiting: list[int | str] = [";", 2 * n - 2]
    while waiting:
        node = waiting.pop()
        if isinstance(node, str):
            pieces.append(node)
        elif node < n:
            pieces.append(_quoted(texts[node], quote_underscores))
        else:
            left, right = children[node - n]
            to_left, to_right = (heights[node] - heights[child] for child in (left, right))
            waiting += [
                f":{to_right!r}){pvalues.get(node - n, '')}",
                right,
                f":{to_left!r},",
                left,
                "(",
            ]
    return "".join(pieces)


def _readable(texts: list[str], is_for_ape: bool) -> list[str]:
    """Return the names, changed where a reader would get them wrong."""
    written = [_readable_name(it, is_for_ape) for it in texts]
    changes = [f"{old!r} as {new!r}" for old, new in zip(texts, written, strict=True) if old != new]
    if changes and len(set(written)) < len(set(texts)):
        raise ValueError(
            f"Two leaves would get one name, since Newick needs {listing(changes, 3)}. "
            "Pass labels=."
        )
    if changes:
        apostrophe = "an apostrophe" if is_for_ape else "a leading apostrophe"
        warn(
            Kind.OUTPUT_CHANGED,
            f"Some Newick readers cannot take a line break, {apostrophe}, or a backslash before "
            f"an apostrophe or at the end of a name. Wrote {listing(changes, 3)}. Pass labels= to "
            "choose the names.",
        )
    return written


def _readable_name(name: str, is_for_ape: bool) -> str:
    if is_for_ape:
        name = name.replace("'", TYPOGRAPHIC_APOSTROPHE)
    name = _ESCAPING.sub(r"\g<0> ", _LINE_BREAK.sub(" ", name))
    return f" {name}" if name.startswith("'") else name


def _quoted(text: str, quote_underscores: bool) -> str:
    is_plain = _PLAIN.fullmatch(text) and not (quote_underscores and "_" in text)
    return text if is_plain else "'" + text.replace("'", "''") + "'"


def _pvalue_texts(result: Result) -> dict[int, str]:
    """Return the p-values as text, by row of the linkage matrix."""
    texts = {}
    for it in result._evidence().findings:
        if it.bound is not None:
            texts[it.row] = f"'<={spell_probability(math.log(it.bound))}'"
        elif it.k is not None:  # a bare number would pass for a test of this very merge
            texts[it.row] = f"k{it.k}-p{spell_probability(it.log_pvalue)}"
        elif not math.isnan(it.log_pvalue):
            texts[it.row] = spell_probability(it.log_pvalue)
    return texts


def from_newick(tree: Any, *, root: Literal["auto", "given", "midpoint"] = "auto") -> NamedTree:
    """Return a tree from another program as a linkage matrix and the names of its leaves.

    Parameters
    ----------
    tree : str, path, Bio.Phylo tree, skbio.TreeNode or dendropy.Tree
        Newick or NEXUS text that holds one tree, the path of such a file, or a tree object. The
        tree may be of any depth. Underscores in its names are kept as they are. NEXUS needs
        DendroPy, which the extra ``hcpval[newick]`` installs.
    root : {"auto", "given", "midpoint"}, default "auto"
        Where the root is. "given" keeps the top of the tree as it is written. "midpoint" puts the
        root halfway along the longest path between two leaves. "auto" does that only for an
        unrooted tree, such as one from neighbour joining; see the notes.

    Returns
    -------
    NamedTree
        The pair ``(linkage, names)``: a linkage matrix of shape (n - 1, 4), and the name of each
        leaf by its number in that matrix. The leaves are numbered in the order of the text.

    Raises
    ------
    ValueError
        If the text is not one valid tree, or the leaves do not all have names of their own.

    See Also
    --------
    to_newick : Write a tree with its p-values.
    significant_clusters : It takes the result, or the tree itself, as its ``Z``, and matches the
        leaves to the rows of the data by name.

    Notes
    -----
    A tree counts as unrooted if it is marked ``[&U]``, or if it has branch lengths and three or
    more branches at its top. ``[&R]`` does not change that, since FigTree and ape write it on
    unrooted trees too, so pass ``root="given"`` to keep such a top. ``is_rooted=False`` on a
    DendroPy tree counts as ``[&U]``. One very distant leaf draws the midpoint onto its own branch,
    so remove such a leaf, or root the tree yourself.

    A linkage matrix is binary, and has every leaf at the height 0. Therefore:

    - A polytomy becomes a run of merges at one height, from left to right. Their order means
      nothing.
    - If the leaves are at different depths, each node's height is the distance to its farthest
      leaf, and the branches to nearer leaves are stretched. The tests use only the merges.
    - Nodes with one child are dropped. A negative or missing length counts as 0. If no branch has
      a length, each counts as 1.

    Comments, such as the annotations that BEAST writes, and the labels of inner nodes are ignored.
    A NEXUS file may repeat its tree, as the consensus file of MrBayes does.

    Examples
    --------
    >>> import hcpval
    >>> Z, names = hcpval.from_newick("((a:1,b:1):2,c:3);")
    >>> Z[:, 2].tolist(), names
    ([1.0, 3.0], ['a', 'b', 'c'])

    The same tree without its root:

    >>> hcpval.from_newick("(a:1,b:1,c:5);").linkage[:, 2].tolist()
    [1.0, 3.0]
    """
    check_choice("root", root, get_args(Rooting))
    return parse(tree, root)
