"""What a figure says of each merge, and which merges it says it of."""

import math
from typing import Any

import numpy as np

from .._common.input.arguments import check_fraction
from .._common.report.alerts import counted
from .._common.report.display import format_bound, typeset_probability
from .._common.types import Floats, Ints
from ..inference import MergeTests
from ..n_clusters import ClusterEstimate
from ..significance import SignificantClusters

SIGNIFICANT, NO_CLEAR_GAP, NOT_SIGNIFICANT, ABOVE_THE_CUT, UNTESTED, SET_ASIDE = range(6)

#: How many merges are labelled unasked: for being at the top, and for their result.
N_TOP, _N_NOTABLE = 7, 16


class Verdicts:
    """The p-value, the level and the verdict of every row of a tree, all judged at ``alpha``."""

    #: The clusters that the result chose, if any, and whether the tree is cut at one height.
    labels: Ints | None = None
    has_cut_line = False
    #: Whether annotating a tree also colours it by `labels`.
    recolours = False

    def __init__(self, log_pvalue: Floats, alpha: float) -> None:
        self._log_pvalue, self.alpha = log_pvalue, alpha
        self._log_level = np.full(len(log_pvalue), math.log(alpha))
        self.kinds = np.where(log_pvalue < self._log_level, SIGNIFICANT, NOT_SIGNIFICANT)
        self.kinds[np.isnan(log_pvalue)] = UNTESTED
        #: The legend's title, and its entry for each kind of verdict.
        self.title = counted(np.count_nonzero(self.kinds != UNTESTED), "unadjusted p-value")
        self.names = {SIGNIFICANT: f"p < {alpha:g}", NOT_SIGNIFICANT: f"p ≥ {alpha:g}"}
        self.names[UNTESTED] = "not tested"

    def _adopt(self, result: Any, rows: Ints, log_levels: Floats) -> None:
        """Take the clusters of a search, and the levels that it gave its tests."""
        self.labels, self.title = result.labels, f"K = {result.n_clusters}, α = {self.alpha:g}"
        self._log_level[rows], self.kinds[rows] = log_levels, NOT_SIGNIFICANT
        self.names |= {SIGNIFICANT: "significant split", NOT_SIGNIFICANT: "not significant"}

    def is_significant(self, row: int) -> bool:
        """Tell whether a merge's two sides are judged to differ."""
        return bool(self.kinds[row] in (SIGNIFICANT, NO_CLEAR_GAP, SET_ASIDE))

    def text(self, row: int) -> str:
        """Return a merge's label."""
        if np.isnan(self._log_pvalue[row]):
            return "n/a" if self.kinds[row] == UNTESTED else "no variance"
        log_pvalue, log_level = self._log_pvalue[row], self._log_level[row]
        text = typeset_probability(log_pvalue, math.exp(log_level))
        if self.kinds[row] == NOT_SIGNIFICANT and log_pvalue < math.log(self.alpha):
            text += f"\n(level {typeset_probability(log_level, math.exp(log_pvalue))})"
        return text

    def choose(self, drawn: list[int]) -> tuple[list[int], list[int]]:
        """Return the rows to label, the most needed first, and the rows to mark."""
        downward = sorted(drawn, reverse=True)
        significant = [row for row in downward if self.is_significant(row)]
        tested = [row for row in downward if self.kinds[row] != UNTESTED]
        # A few tests were each chosen for a reason. Of many, the significant and top ones matter.
        is_few = len(tested) <= _N_NOTABLE or self.labels is not None
        others = tested if is_few else tested[:N_TOP]
        notable = significant if len(significant) <= _N_NOTABLE else significant[:N_TOP]
        labelled = [*notable, *others]
        marked = [*significant, *others, *downward[:N_TOP]]
        return list(dict.fromkeys(labelled)), sorted(set(marked))


class _OfEstimate(Verdicts):
    has_cut_line = True

    def __init__(self, estimate: ClusterEstimate, children: Ints) -> None:
        tests, log_pvalue = estimate.tests, _read(estimate.tests, children)
        above = estimate.tests_above
        log_pvalue[above.row] = above.log_pvalue
        super().__init__(log_pvalue, estimate.alpha)
        self._adopt(estimate, tests.row, estimate.log_alpha)
        self.kinds[above.row[~np.isnan(above.log_pvalue)]] = ABOVE_THE_CUT
        if estimate.n_clusters > 1:
            self.kinds[tests.row[-1]] = SIGNIFICANT
        self.names[ABOVE_THE_CUT] = "above the cut: played no\npart in choosing K"


class _OfSignificance(Verdicts):
    recolours = True

    def __init__(self, found: SignificantClusters, children: Ints) -> None:
        _check_same_tree(found.linkage[:, :2], children)
        log_pvalue = np.full(len(children), np.nan)
        log_pvalue[found.row] = np.log(found.pvalue)
        super().__init__(log_pvalue, found.alpha)
        self._adopt(found, found.row, np.log(found.level))
        self.labels = found._leaf_clusters()
        self.kinds[found.row[found.significant]] = SET_ASIDE
        self.kinds[found.row[found._is_split()]] = NO_CLEAR_GAP
        self.kinds[found.row[found.clear_gap]] = SIGNIFICANT
        self.names[SIGNIFICANT] = "significant split, clear gap"
        self.names[NO_CLEAR_GAP] = "significant split, no clear gap"
        self.names[SET_ASIDE] = "stragglers set aside"
        if found.null == "unimodal":
            self.title += "\nvalley p-values, calibrated"
        shown = zip(found.row.tolist(), found._shown(), strict=True)
        self._bounds = {row: value for row, (value, is_bound) in shown if is_bound}
        self._decisive = set(found.row[found._is_decisive].tolist())

    def text(self, row: int) -> str:
        return format_bound(self._bounds[row], True) if row in self._bounds else super().text(row)

    def choose(self, drawn: list[int]) -> tuple[list[int], list[int]]:
        return super().choose([row for row in drawn if row in self._decisive])


def verdicts_of(result: Any, children: Ints, alpha: float | None) -> Verdicts:
    """Return the verdicts that a result, or an array of p-values, gives on a tree."""
    level = 0.05 if alpha is None else check_fraction("alpha", alpha, 0.05)
    if not isinstance(result, ClusterEstimate | SignificantClusters):
        return Verdicts(_read(result, children), level)
    if alpha is not None and level != result.alpha:
        raise ValueError(
            f"alpha={alpha:g}, but the clusters were chosen at {result.alpha:g}. Leave alpha out "
            "here, and give it to the function that chose them."
        )
    if isinstance(result, ClusterEstimate):
        return _OfEstimate(result, children)
    return _OfSignificance(result, children)


def _check_same_tree(tested: Any, children: Ints) -> None:
    if not np.array_equal(np.sort(tested), np.sort(children)):
        raise ValueError("pvalues are the tests of another tree than Z. Pass that tree's Z.")


def _read(result: Any, children: Ints) -> Floats:
    """Return the log p-value of every row, NaN where there is none."""
    if isinstance(result, MergeTests):
        _check_same_tree(result._log.children, children)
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
            "pvalues must be a MergeTests, a ClusterEstimate, a SignificantClusters, or "
            f"{len(children)} numbers: one for each row of Z, with NaN where a merge was not "
            "tested."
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
