"""Read the tree in a NEXUS file, such as BEAST, MrBayes, FigTree and R's ape write.

A NEXUS file is a series of commands, each ended by a semicolon and grouped into blocks. DendroPy
works out which taxon each leaf stands for, from the TAXA blocks, LINK and TRANSLATE. It is given
only those commands, each complete, since it never returns from some that are cut short. Its tree
parser is recursive, so it gets only the leaves, and `read_tree` reads the branches.
"""

import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from ..report.alerts import missing_extra
from .newick import Token, is_unrooted_mark, read_tree, tokenize
from .phylogeny import Phylogeny

#: ape writes each name on a line of its own, after two tabs and perhaps a key, and never quotes it.
_NAME_BY_APE = re.compile(r"^(\t\t(?:\d+\t)?+)(?!')([^\r\n]+?)(?=,?\r?$)", re.MULTILINE)
_LINKED_TAXA = re.compile(r"\btaxa ?= ?('(?:[^']|'')*'|[\w.-]+)", re.IGNORECASE)


def is_nexus(text: str) -> bool:
    """Tell whether a text begins with ``#NEXUS``, leaving aside comments."""
    words = (it for it in tokenize(text) if it.kind != "comment")
    return next(words).text.upper().startswith("#NEXUS")


def read_nexus(text: str) -> Phylogeny:
    """Return the one tree in a NEXUS text, with the full names of its leaves."""
    if "[R-package APE" in text:
        text = _NAME_BY_APE.sub(lambda it: it[1] + _quoted(it[2]), text)
    tree, outline = None, ["#NEXUS"]
    for keyword, command in _commands(text):
        if keyword not in ("tree", "utree"):
            outline.append(_restate(keyword, [it for it in command if it.kind != "comment"][1:-1]))
            continue
        found = _read_tree_command(text, keyword, command)
        if tree not in (None, found):  # MrBayes writes its consensus twice.
            raise _several_trees()
        tree, leaves = found, [it for it in dict.fromkeys(found.names) if it]
        outline.append(f"tree t = {_shallow_tree(leaves)};")
    if tree is None:
        raise ValueError("The NEXUS text holds no tree: it has no TREE command in a TREES block.")
    names, *others = _taxa_of_leaves("\n".join([*outline, "end;"]))
    if any(it != names for it in others):
        raise _several_trees()
    full_names = dict(zip(leaves, names, strict=True))
    return tree._replace(names=[full_names.get(it, "") for it in tree.names])


def _several_trees() -> ValueError:
    return ValueError("The NEXUS text holds several trees. Pass one, such as their consensus.")


def _commands(text: str) -> Iterator[tuple[str, list[Token]]]:
    """Yield the keyword and the tokens of each command in the blocks TAXA and TREES."""
    block, command = "", []
    for token in tokenize(text):
        command.append(token)
        if token.is_mark(";") or token.kind == "end":
            words = (it.text.lower() for it in command if it.kind != "comment")
            keyword, argument = [*itertools.islice(words, 2), ""][:2]
            block = argument if keyword == "begin" else block
            if block in ("taxa", "trees"):
                yield keyword, command
            command = []
        elif token.kind == "word" and token.text.upper() == "#NEXUS":
            command = []


def _restate(keyword: str, words: list[Token]) -> str:
    """Return a command as DendroPy needs it, or nothing if it has no bearing on the names."""
    if keyword in ("taxlabels", "translate"):
        spelled = " ".join(it.text if it.kind == "mark" else _quoted(it.text) for it in words)
    else:
        spelled = " ".join(_quoted(it.text) if it.kind == "quoted" else it.text for it in words)
    if keyword == "link":
        taxa = _LINKED_TAXA.search(spelled)
        return f"link taxa = {taxa[1]};" if taxa else ""
    needed = ("begin", "end", "endblock", "title", "dimensions", "taxlabels", "translate")
    return f"{keyword} {spelled};" if keyword in needed else ""


def _quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


def _shallow_tree(leaves: list[str]) -> str:
    """Return a tree of two levels, since DendroPy takes O(k²) time for a node with k children."""
    groups = (map(_quoted, leaves[k : k + 200]) for k in range(0, len(leaves), 200))
    return "(" + ",".join(f"({','.join(it)})" for it in groups) + ")"


def _read_tree_command(text: str, keyword: str, command: list[Token]) -> Phylogeny:
    start = next((i for i, it in enumerate(command) if it.is_mark("(")), len(command) - 1)
    is_unrooted = keyword == "utree" or any(map(is_unrooted_mark, command[:start]))
    return read_tree(text, iter(command[start:]))._replace(is_marked_unrooted=is_unrooted)


def _taxa_of_leaves(outline: str) -> list[list[str]]:
    """Return the names of the leaves of each tree, as DendroPy reads them."""
    try:
        import dendropy
    except ImportError as error:
        raise missing_extra("Reading NEXUS", "dendropy", "newick") from error

    def new_taxa(label: str | None) -> Any:
        taxa = dendropy.TaxonNamespace(label=label, is_case_sensitive=True)
        # DendroPy's own method searches all taxa for each entry of TRANSLATE, in O(n²) time.
        taxa.require_taxon = dendropy.Taxon
        return taxa

    reader = dendropy.dataio.get_reader(
        "nexus", preserve_underscores=True, case_sensitive_taxon_labels=True
    )
    try:
        blocks = reader.read_tree_lists(io.StringIO(outline), new_taxa, dendropy.TreeList)
    except dendropy.utility.error.DataParseError as error:
        raise ValueError(f"The tree is not valid NEXUS text. {error.message}") from error
    except TypeError as error:  # DendroPy compares the number of taxa with None.
        raise ValueError("A TAXA block of the NEXUS text has no DIMENSIONS NTAX.") from error
    trees = itertools.chain.from_iterable(blocks)
    return [[it.taxon.label for it in tree.leaf_nodes() if it.taxon] for tree in trees]
