"""Write a tree and its p-values in a form that other programs read."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ._common.input.labels import read_column
from ._common.report.alerts import listing, warn
from ._common.report.display import label_texts, spell_probability
from ._common.types import Floats
from .inference import MergeTests
from .merge_log import MergeLog
from .n_clusters import ClusterEstimate
from .significance import SignificantClusters

__all__ = ["to_newick"]

_LINE_BREAK = re.compile(r"\r\n?|\n")
#: An odd run of backslashes, which Biopython would take to escape the quote after it.
_ESCAPING = re.compile(r"(?<!\\)(?:\\\\)*\\(?='|\Z)")


def to_newick(
    result: MergeLog | MergeTests | ClusterEstimate | SignificantClusters,
    *,
    labels: Iterable[Any] | None = None,
) -> str:
    """Return a tree in the Newick format, with its p-values as the labels of inner nodes.

    A branch's length is the height of its parent less its own. The tree may be of any depth.
    Every leaf's name is quoted, with any quote in it doubled, so that it may hold any text.

    Biopython cannot read three things, however they are written: a line break, a quote at the start
    of a name, and a backslash before a quote or at the end. A space is put in for the first and
    beside the others, with a warning, so that every reader gets the same names.

    Parameters
    ----------
    result : MergeLog, MergeTests, ClusterEstimate or SignificantClusters
        Merges that it did not test get no label. An estimate also gives its `tests_above`.
        P-values have four digits, and keep them below the range of a float. One that is only a
        bound is written as text, such as ``'<=0.001'``.
    labels : sequence, Series or dict, optional
        A name for each leaf. A Series or a dict is matched to the leaves' own names: the index of
        the data, or else the row numbers, which are also the default.

    Returns
    -------
    str
        One tree, ending in a semicolon.

    Examples
    --------
    >>> import hcpval
    >>> Z, log = hcpval.randomized_linkage([[0], [1], [9]], "single", rng=0)
    >>> hcpval.to_newick(log, labels=["a", "b", "c's"])
    "('c''s':8.0,('a':1.0,'b':1.0):7.0);"
    """
    Z, names, pvalues = _unpack(result)
    n = len(Z) + 1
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
            pieces.append("'" + texts[node].replace("'", "''") + "'")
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
            "Some Newick readers cannot take a line break, a leading quote, or a backslash before "
            f"a quote or at the end. Wrote {listing(changes, 3)}. Pass labels= to choose the names."
        )
    return mended


def _unpack(result: Any) -> tuple[Floats, Sequence[Any] | None, dict[int, str]]:
    """Return the linkage matrix, the leaves' names, and the p-values as text, by row."""
    if isinstance(result, MergeLog):
        return result.linkage, result.leaf_labels, {}
    if isinstance(result, ClusterEstimate):
        Z, names, texts = _unpack(result.tests)
        return Z, names, texts | _unpack(result.tests_above)[2]
    if isinstance(result, MergeTests):
        logs = zip(result.row.tolist(), result.log_pvalue.tolist(), strict=True)
        texts = {row: spell_probability(it) for row, it in logs if not math.isnan(it)}
        return result._log.linkage, result._log.leaf_labels, texts
    if isinstance(result, SignificantClusters):
        texts = {}
        for row, (value, is_bound) in zip(result.row.tolist(), result._shown(), strict=True):
            text = spell_probability(math.log(value))
            texts[row] = f"'<={text}'" if is_bound else text
        return result.linkage, result._leaf_names(), texts
    raise TypeError(
        "result must be a MergeLog, a MergeTests, a ClusterEstimate or a SignificantClusters, "
        f"got {type(result).__name__}."
    )
