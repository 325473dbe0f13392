"""Trees in the Newick format: writing one with its p-values, and reading one from elsewhere."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ._common.input.labels import read_column
from ._common.input.trees import NamedTree, parse
from ._common.report.alerts import Kind, listing, warn
from ._common.report.display import label_texts, spell_probability
from ._views import Result, view_of

__all__ = ["from_newick", "to_newick"]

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

    A branch's length is the height of its parent less its own. The tree may be of any depth.
    A leaf's name is quoted only where the format needs it, with any quote in it doubled.

    Biopython cannot read three things, however they are written: a line break, a quote at the start
    of a name, and a backslash before a quote or at the end. A space is put in for the first and
    beside the others, with a warning, so that every reader gets the same names.

    Parameters
    ----------
    result : MergeLog, MergeTests, ClusterEstimate, Consensus or SignificantClusters
        Merges that it did not test get no label. An estimate also gives its `tests_above`.
        P-values have four digits, and keep them below the range of a float. One that is only a
        bound is written as text, such as ``'<=0.001'``. A consensus writes ``k2-p0.0003`` for the
        pooled test that 2 clusters are enough, which is no test of the merge that bears it.
    labels : sequence, Series or dict, optional
        A name for each leaf. A Series or a dict is matched to the leaves' own names: the index of
        the data, or else the row numbers, which are also the default. Leaves that are k-means
        cells are named by their number and size, as ``cell7-212rows``, with a warning.
    quote_underscores : bool, default True
        In the format, a bare underscore stands for a space, and DendroPy and scikit-bio read it so.
        Pass False for R's ape, which keeps underscores, and keeps quotes as part of the name.

    Returns
    -------
    str
        One tree, ending in a semicolon.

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
        names = read_column(list(labels) if is_lazy else labels, "labels", n, names).values
    texts = _readable(label_texts(names or range(n)))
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


def _readable(texts: list[str]) -> list[str]:
    """Return the names, mended where a reader would get them wrong."""
    mended = [_ESCAPING.sub(r"\g<0> ", _LINE_BREAK.sub(" ", it)) for it in texts]
    mended = [" " * it.startswith("'") + it for it in mended]
    changes = [f"{old!r} as {new!r}" for old, new in zip(texts, mended, strict=True) if old != new]
    if changes and len(set(mended)) < len(set(texts)):
        raise ValueError(
            f"Two leaves would get one name, since Newick needs {listing(changes, 3)}. "
            "Pass labels=."
        )
    if changes:
        warn(
            Kind.OUTPUT_CHANGED,
            "Some Newick readers cannot take a line break, a leading quote, or a backslash before "
            f"a quote or at the end. Wrote {listing(changes, 3)}. Pass labels= to choose the "
            "names.",
        )
    return mended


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


def from_newick(tree: Any) -> NamedTree:
    """Return a tree from elsewhere as a linkage matrix and the names of its leaves.

    `significant_clusters` takes the result, or the tree itself, as its `Z`, and matches the leaves
    to the rows of the data by name.

    A linkage matrix is binary, and has every leaf at the height 0. So:

    - A polytomy becomes a run of merges at one height, from left to right. Their order means
      nothing.
    - If the leaves are at different depths, each node's height is the distance to its farthest
      leaf, and the branches to nearer leaves are stretched. The tests use the merges alone.
    - Nodes with one child are dropped. A negative or missing length counts as 0; if no branch has
      a length, each counts as 1.

    Parameters
    ----------
    tree : str, path, Bio.Phylo tree or skbio.TreeNode
        Newick text and files are read by Biopython, which keeps underscores as they are. The tree
        may be of any depth.

    Returns
    -------
    linkage : ndarray of shape (n - 1, 4)
    names : list of str
        The name of each leaf, by its number in `linkage`.

    Raises
    ------
    ValueError
        If the text is broken, or the leaves do not all have names of their own.

    Examples
    --------
    >>> import hcpval
    >>> Z, names = hcpval.from_newick("((a:1,b:1):2,c:3);")
    >>> Z[:, 2].tolist(), names
    ([1.0, 3.0], ['a', 'b', 'c'])
    """
    return parse(tree)
