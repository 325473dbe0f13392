"""Trees with named leaves, from Newick text or from Biopython and scikit-bio."""

import io
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..report.alerts import listing, missing_extra
from ..report.display import label_texts
from ..tree import linkage_matrix, relabel_leaves
from ..types import Floats, Ints

_QUOTED = re.compile(r"(?:'(?:\\.|[^'])*')+|(\[[^\]]*\])")
_NAME = r"[^\s()\[\]':;,]"
#: What Biopython's parser would pass over in silence, giving other names or another tree.
_FAULTS = {
    r"['\[\]]": "a quote or a bracket is not closed",
    r":(?! ?[+-]?\d*\.?\d+([eE][+-]?\d+)?\s*([,);]|$))": "a branch length is not a number",
    rf"{_NAME}\s+{_NAME}": "a name with a space in it is not quoted",
    rf"(\)|{_NAME})\s*\(": "a comma is missing",
    r";\s*\S": "it goes on after a semicolon, as if it held several trees",
}


class NamedTree(NamedTuple):
    """A linkage matrix, and the name of each of its leaves."""

    linkage: Floats
    names: list[str]


def is_named_tree(source: Any) -> bool:
    """Tell whether `parse` is the way to read this."""
    is_object = hasattr(source, "get_terminals") or hasattr(source, "tips")
    return is_object or isinstance(source, NamedTree | str | os.PathLike)


def parse(source: Any) -> NamedTree:
    """Do as `hcpval.from_newick`."""
    if isinstance(source, NamedTree):
        return source
    if not is_named_tree(source):
        raise TypeError(
            "tree must be Newick text, the path of a file, or a tree of Biopython or scikit-bio, "
            f"got {type(source).__name__}."
        )
    if isinstance(source, str | os.PathLike):
        source = _parse_text(_read_text(source))
    if hasattr(source, "tips"):
        return _convert(source, "children", "length")
    return _convert(source.root, "clades", "branch_length")


def _read_text(source: Any) -> str:
    if isinstance(source, os.PathLike) or os.path.isfile(source):
        return Path(source).read_text(encoding="utf-8-sig")
    if "(" not in source:
        raise ValueError(f"tree={source[:60]!r} is neither a file nor Newick text, as '(a,b);' is.")
    return str(source)


def _parse_text(text: str) -> Any:
    try:
        from Bio.Phylo import NewickIO
    except ImportError as error:
        raise missing_extra("Reading Newick text", "biopython", "newick") from error
    bare = _QUOTED.sub(lambda match: "" if match[1] else "name", text)
    for pattern, fault in _FAULTS.items():
        if match := re.search(pattern, bare):
            place = bare[max(match.start() - 15, 0) : match.end() + 15].strip()
            raise ValueError(f"The tree is not valid Newick text: {fault}, near {place!r}.")
    try:
        return next(NewickIO.parse(io.StringIO(text)))
    except (NewickIO.NewickError, StopIteration) as error:
        raise ValueError(f"The tree is not valid Newick text: {error or 'it is empty'}") from None


def _convert(root: Any, children: str, length: str) -> NamedTree:
    """Convert a tree whose nodes have these two attributes, without recursion."""
    nodes, waiting = [], [root]
    while waiting:
        nodes.append(waiting.pop())
        waiting += getattr(nodes[-1], children)
    nodes.reverse()  # each node now follows all that lie under it, from left to right
    names = [it.name for it in nodes if not getattr(it, children)]
    _check_names(names)
    missing = 0.0 if any(getattr(it, length) is not None for it in nodes[:-1]) else 1.0
    merges: list[tuple[int, int]] = []
    heights: list[float] = []
    done: list[tuple[float, int]] = []  # for each finished subtree: how high it reaches, its node
    n_leaves = 0
    for node in nodes:
        count, height, top = len(getattr(node, children)), 0.0, n_leaves
        n_leaves += count == 0
        if count:
            parts = done[-count:]
            del done[-count:]
            height, top = max(parts)[0], parts[0][1]
            for _, other in parts[1:]:
                merges.append((top, other))
                heights.append(height)
                top = len(names) + len(merges) - 1
        own = getattr(node, length)
        done.append((height + (missing if own is None else max(own, 0.0)), top))
    order = np.argsort(heights, kind="stable")
    numbers = np.r_[: len(names), len(names) + np.argsort(order)]
    Z = linkage_matrix(numbers[np.array(merges)[order]], np.array(heights)[order], "raw")
    return NamedTree(Z, [str(it) for it in names])


def _check_names(names: list[Any]) -> None:
    if len(names) < 2:
        raise ValueError("The tree has only one leaf. Clustering needs at least 2.")
    if unnamed := sum(it in (None, "") for it in names):
        raise ValueError(f"The tree has no name for {unnamed} of its {len(names)} leaves.")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"The tree has {count} leaves named {name!r}. Give each its own name.")


def rows_of_leaves(leaves: list[str], names: Sequence[Any] | None, n: int) -> Ints:
    """Return the row of the data that each leaf stands for. Unnamed rows go by their numbers."""
    texts = label_texts(range(n) if names is None else names)
    if not set(leaves) <= set(texts):  # in Newick text, an underscore may stand for a space
        leaves, texts = ([it.replace("_", " ") for it in side] for side in (leaves, texts))
    rows = {text: row for row, text in enumerate(texts)}
    lead = "The tree's leaves are matched to the rows of the data by name, but"
    if strays := [repr(it) for it in leaves if it not in rows]:
        remedy = "Prune the tree." if names else "Pass the data as a DataFrame with those names."
        raise ValueError(f"{lead} no row is named {listing(strays, 4)}. {remedy}")
    if len(set(leaves)) < n:
        absent = [repr(it) for it in sorted(rows.keys() - set(leaves))]
        fault = f"it has no leaf {listing(absent, 4)}" if absent else "two rows have one name"
        raise ValueError(f"{lead} {fault}. Drop those rows.")
    return np.array([rows[it] for it in leaves], dtype=np.int64)


def read_tree(Z: Any, names: Sequence[Any] | None, n: int) -> Any:
    """Return a named tree as a linkage matrix on n rows with these names, and else ``Z`` itself."""
    if not is_named_tree(Z):
        return Z
    linkage, leaves = parse(Z)
    return relabel_leaves(linkage, rows_of_leaves(leaves, names, n))
