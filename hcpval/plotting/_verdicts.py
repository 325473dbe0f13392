"""What a figure says of each merge, and which merges it says it of."""

import math
from typing import Any

import numpy as np

from .._input.arguments import check_fraction
from .._input.types import Floats, Ints
from .._report.display import typeset_probability
from ..inference import MergeTests
from ..n_clusters import ClusterEstimate

SIGNIFICANT, NOT_SIGNIFICANT, UNTESTED = range(3)

#: How many merges are labelled unasked: for being at the top, and for their result.
N_TOP, _N_NOTABLE = 7, 16


class Verdicts:
    """The p-value, the level and the verdict of every row of a tree."""

    def __init__(self, result: Any, children: Ints, alpha: float | None) -> None:
        self.estimate = result if isinstance(result, ClusterEstimate) else None
        self.alpha = 0.05 if alpha is None else check_fraction("alpha", alpha, 0.05)
        if self.estimate is not None:
            if alpha is not None and self.alpha != result.alpha:
                raise ValueError(
                    f"alpha={alpha:g}, but the estimate was made at {result.alpha:g}. Leave alpha "
                    "out here, and give it to estimate_n_clusters."
                )
            self.alpha = result.alpha
        self._log_pvalue = _read(result if self.estimate is None else result.tests, children)
        self._log_level = np.full(len(children), math.log(self.alpha))
        if self.estimate is not None:
            self._log_level[result.tests.row] = result.log_alpha
        self.kinds = np.where(self._log_pvalue < self._log_level, SIGNIFICANT, NOT_SIGNIFICANT)
        self.kinds[np.isnan(self._log_pvalue)] = UNTESTED
        if self.estimate is not None and result.n_clusters > 1:
            self.kinds[result.tests.row[-1]] = SIGNIFICANT

    def text(self, row: int) -> str:
        """Return a merge's label."""
        if np.isnan(self._log_pvalue[row]):
            return "n/a" if self.kinds[row] == UNTESTED else "no variance"
        log_pvalue, log_level = self._log_pvalue[row], self._log_level[row]
        text = typeset_probability(log_pvalue, math.exp(log_level))
        if log_level <= log_pvalue < math.log(self.alpha):  # else a reader would expect a rejection
            text += f"\n(level {typeset_probability(log_level, math.exp(log_pvalue))})"
        return text

    def legend(self) -> tuple[str, tuple[str, str, str]]:
        """Return the legend's title, and its entry for each kind of verdict."""
        if self.estimate is not None:
            return "", ("rejected", "not rejected", "not tested")
        count = int(np.count_nonzero(self.kinds != UNTESTED))
        title = f"{count:,} unadjusted p-value{'s' * (count != 1)}"
        return title, (f"p < {self.alpha:g}", f"p ≥ {self.alpha:g}", "not tested")

    def choose(self, drawn: list[int]) -> tuple[list[int], list[int]]:
        """Return the rows to label, the most needed first, and the rows to mark."""
        downward = sorted(drawn, reverse=True)
        significant = [row for row in downward if self.kinds[row] == SIGNIFICANT]
        tested = [row for row in downward if self.kinds[row] != UNTESTED]
        # A few tests were each chosen for a reason. Of many, the significant and top ones matter.
        others = tested if len(tested) <= _N_NOTABLE else tested[:N_TOP]
        notable = significant if len(significant) <= _N_NOTABLE else significant[:N_TOP]
        labelled = [*notable, *others]
        marked = [*significant, *others, *downward[:N_TOP]]
        return list(dict.fromkeys(labelled)), sorted(set(marked))


def _read(result: Any, children: Ints) -> Floats:
    """Return the log p-value of every row, NaN where there is none."""
    if isinstance(result, MergeTests):
        if not np.array_equal(np.sort(result._log.children), np.sort(children)):
            raise ValueError("pvalues are the tests of another tree than Z. Pass that tree's Z.")
        log_pvalue = np.full(len(children), np.nan)
        log_pvalue[result.row] = result.log_pvalue
        return log_pvalue
    try:
        given: Any = np.ma.filled(np.ma.array(result, dtype=object), np.nan)
        pvalue = given.astype(np.float64)
    except (TypeError, ValueError):
        pvalue = np.empty(0)
    if pvalue.shape != (len(children),):
        raise ValueError(
            f"pvalues must be a MergeTests, a ClusterEstimate, or {len(children)} numbers: one "
            "for each row of Z, with NaN where a merge was not tested."
        )
    outside = np.flatnonzero((pvalue < 0) | (pvalue > 1))
    if outside.size:
        raise ValueError(
            f"pvalues holds {pvalue[outside[0]]:g} at row {outside[0]}. Pass probabilities from "
            "0 to 1, not their logarithms."
        )
    with np.errstate(divide="ignore"):
        log_pvalue = np.log(pvalue)
    for row in np.flatnonzero(pvalue == 0):
        if hasattr(given[row], "context"):  # an mpmath number, perhaps below float64's range
            log_pvalue[row] = float(given[row].context.log(given[row]))
    return np.asarray(log_pvalue, dtype=np.float64)
