"""What a figure says of each merge, and which merges it says it of."""

import math
from typing import Any

import numpy as np

from .._common import tree
from .._common.input.arguments import check_fraction
from .._common.report.adjustment import TITLES, adjust_logs
from .._common.report.alerts import counted
from .._common.report.display import format_bound, typeset_probability
from .._common.types import Floats, Ints
from .._splits.search.decision import BELOW, ROTATION
from ..consensus import Consensus
from ..inference import MergeTests
from ..merge_log import MergeLog
from ..n_clusters import ClusterEstimate
from ..significance import SignificantClusters

SIGNIFICANT, NO_CLEAR_GAP, NOT_SIGNIFICANT, ABOVE_THE_CUT, UNTESTED, SET_ASIDE, OPENED = range(7)

#: How many merges are labelled unasked: for being at the top, and for their result.
N_TOP, _N_NOTABLE = 7, 16


class Verdicts:
    """The p-value, the level and the verdict of every row of a tree, all judged at ``alpha``."""

    #: The clusters that the result chose, if any, and the line that says so.
    labels: Ints | None = None
    verdict = ""
    #: Whether annotating a tree also colours it by `labels`.
    recolours = False
    #: Whether the notes say why there are no p-values, and so need a key of their own.
    explains_absence = False

    def __init__(
        self, log_pvalue: Floats, alpha: float, adjust: str | None, kind: str = ""
    ) -> None:
        self._log_pvalue = log_pvalue if adjust is None else adjust_logs(log_pvalue, adjust)
        self.alpha, self._is_adjusted = alpha, adjust is not None
        self._log_level = np.full(len(log_pvalue), math.log(alpha))
        self.kinds = np.where(self._log_pvalue < self._log_level, SIGNIFICANT, NOT_SIGNIFICANT)
        self.kinds[np.isnan(log_pvalue)] = UNTESTED
        n_tested = np.count_nonzero(self.kinds != UNTESTED)
        #: The lines of the key's title, and its entry for each kind of verdict.
        self.notes = [counted(n_tested, f"{kind} p-value".strip())]
        if adjust is not None:
            self.notes = [f"{counted(n_tested, 'p-value')}, {TITLES[adjust]}-adjusted"]
        self.names = {SIGNIFICANT: f"p < {alpha:g}", NOT_SIGNIFICANT: f"p ≥ {alpha:g}"}
        self.names[UNTESTED] = "not tested"

    def _adopt(self, result: Any, rows: Ints, log_levels: Floats | float) -> None:
        """Take the clusters of a search, and the levels that it gave its tests."""
        self.labels, self.verdict = result.labels, f"K = {result.n_clusters}, α = {self.alpha:g}"
        self._log_level[rows], self.kinds[rows] = log_levels, NOT_SIGNIFICANT
        self.names |= {SIGNIFICANT: "significant split", NOT_SIGNIFICANT: "not significant"}
        self.notes = [f"{self.notes[0]};", "K was chosen without that"] if self._is_adjusted else []

    def cut_height(self, Z: Floats) -> float:
        """Return the height at which the result cuts the tree, or NaN if it has none."""
        return math.nan

    def is_significant(self, row: int) -> bool:
        """Tell whether a merge's two sides are judged to differ."""
        return bool(self.kinds[row] in (SIGNIFICANT, NO_CLEAR_GAP, SET_ASIDE))

    def narrow_text(self, row: int) -> str:
        """Return a merge's label for axes with little width."""
        return self.text(row).replace(": ", "\n")

    def text(self, row: int) -> str:
        """Return a merge's label."""
        if np.isnan(self._log_pvalue[row]):
            return "n/a" if self.kinds[row] == UNTESTED else "no variance"
        log_pvalue, log_level = self._log_pvalue[row], self._log_level[row]
        text = typeset_probability(log_pvalue, math.exp(log_level))
        if (
            self.kinds[row] == NOT_SIGNIFICANT
            and log_pvalue < math.log(self.alpha)
            and not self._is_adjusted
        ):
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
    def __init__(self, estimate: ClusterEstimate, children: Ints, adjust: str | None) -> None:
        tests, log_pvalue = estimate.tests, _read(estimate.tests, children)
        above = estimate.tests_above
        log_pvalue[above.row] = above.log_pvalue
        super().__init__(log_pvalue, estimate.alpha, adjust)
        self._adopt(estimate, tests.row, estimate.log_alpha)
        self._n_clusters = estimate.n_clusters
        self.kinds[above.row[~np.isnan(above.log_pvalue)]] = ABOVE_THE_CUT
        if estimate.n_clusters > 1:
            self.kinds[tests.row[-1]] = SIGNIFICANT
        self.names[ABOVE_THE_CUT] = "above the cut: played no\npart in choosing K"

    def cut_height(self, Z: Floats) -> float:
        return tree.cut_height(Z, self._n_clusters)


class _OfConsensus(Verdicts):
    recolours = True

    def __init__(self, found: Consensus, children: Ints, adjust: str | None) -> None:
        _check_same_tree(found.linkage[:, :2], children)
        is_drawn, log_pvalue = found.row >= 0, np.full(len(children), np.nan)
        rows = found.row[is_drawn]
        log_pvalue[rows] = found.log_pvalue[is_drawn]
        super().__init__(log_pvalue, found.alpha, adjust)
        self._adopt(found, rows, math.log(found.alpha))
        self._ranks = {row: k for k, row in enumerate(found.row.tolist(), 1)}
        self._cut_height = found.cut_height
        self.kinds[rows[found.share[is_drawn] > 0.5]] = SIGNIFICANT
        self.names |= {SIGNIFICANT: "k clusters are too few", NOT_SIGNIFICANT: "k is not rejected"}
        self.verdict += " (borderline)" * found.is_borderline
        pooled = f"pooled over {counted(found.n_trees.max(), 'tree')}"
        self.notes.insert(0, f"p for k Gaussian clusters,\n{pooled}")
        self.notes += ["no valley: may be one skewed cloud"] * found._lacks_valleys()
        self.notes += ["a cluster holds a clear valley"] * found._holds_valley()

    def cut_height(self, Z: Floats) -> float:
        return self._cut_height

    def text(self, row: int) -> str:
        return (f"k = {self._ranks[row]}: " if row in self._ranks else "") + super().text(row)

    def choose(self, drawn: list[int]) -> tuple[list[int], list[int]]:
        return super().choose([row for row in drawn if row in self._ranks])


class _OfSignificance(Verdicts):
    recolours = True

    def __init__(self, found: SignificantClusters, children: Ints, adjust: str | None) -> None:
        _check_same_tree(found.linkage[:, :2], children)
        # Where the rotation test made the difference, the p-value that decided is the combined one.
        is_combined = (found.ground == ROTATION) & (found.null == "unimodal") & (adjust is None)
        log_pvalue = np.full(len(children), np.nan)
        log_pvalue[found.row] = np.log(np.where(is_combined, found.combined_pvalue, found.pvalue))
        super().__init__(log_pvalue, found.alpha, adjust)
        self._adopt(found, found.row, np.log(found.level))
        self.labels = found._leaf_clusters()
        self.kinds[found.row[found.significant]] = SET_ASIDE
        self.kinds[found.row[found._is_split()]] = NO_CLEAR_GAP
        self.kinds[found.row[found.clear_gap]] = SIGNIFICANT
        self.kinds[found.row[found.ground == BELOW]] = OPENED
        self.names[SIGNIFICANT] = "significant split, clear gap"
        self.names[NO_CLEAR_GAP] = "significant split, no clear gap"
        self.names[SET_ASIDE] = "stragglers set aside"
        self.names[OPENED] = "opened for a valley below"
        is_capped = found._is_capped()
        self.verdict += " (max_clusters)" * bool(is_capped.any())
        self.notes.insert(0, f"null: {found._null_in_words()}")
        self.notes += ["valley p-values, calibrated"] * (found.null == "unimodal")
        self.notes += ["† combined with the rotation test"] * bool(is_combined.any())
        self.notes += [f"leaves: {found.n_cells:,} k-means cells"] * bool(found.n_cells)
        shown = zip(found.row.tolist(), found._shown(), strict=True)
        self._bounds = {row: value for row, (value, is_bound) in shown if is_bound and not adjust}
        self._combined = set(found.row[is_combined].tolist())
        self._decisive = set(found.row[found._is_decisive & ~is_capped].tolist())

    def text(self, row: int) -> str:
        if row in self._combined:
            return super().text(row) + "†"
        return format_bound(self._bounds[row], True) if row in self._bounds else super().text(row)

    def choose(self, drawn: list[int]) -> tuple[list[int], list[int]]:
        labelled, marked = super().choose([row for row in drawn if row in self._decisive])
        return [row for row in labelled if self.kinds[row] != OPENED], marked


def _of_bare_log(log: MergeLog, alpha: float) -> Verdicts:
    verdicts = Verdicts(np.full(len(log.children), np.nan), alpha, None)
    verdicts.notes, verdicts.explains_absence = [], True
    if log.data is None:
        verdicts.notes = [
            "No p-values: the tree was built from\ndistances, and the tests need the rows"
        ]
    elif log.tau == 0:
        verdicts.notes = ["No p-values: with tau = 0 the\ntree is not randomized"]
    return verdicts


def verdicts_of(result: Any, children: Ints, alpha: float | None, adjust: str | None) -> Verdicts:
    """Return the verdicts that a result, or an array of p-values, gives on a tree."""
    level = 0.05 if alpha is None else check_fraction("alpha", alpha, 0.05)
    if isinstance(result, MergeLog):
        return _of_bare_log(result, level)
    if not isinstance(result, ClusterEstimate | Consensus | SignificantClusters):
        # Nothing is known of p-values that the user supplies, so the key claims nothing of them.
        kind = "unadjusted" if isinstance(result, MergeTests) else ""
        return Verdicts(_read(result, children), level, adjust, kind)
    if alpha is not None and level != result.alpha:
        raise ValueError(
            f"alpha={alpha:g}, but the clusters were chosen at {result.alpha:g}. Leave alpha out "
            "here, and give it to the function that chose them."
        )
    if isinstance(result, ClusterEstimate):
        return _OfEstimate(result, children, adjust)
    if isinstance(result, Consensus):
        return _OfConsensus(result, children, adjust)
    return _OfSignificance(result, children, adjust)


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
            "pvalues must be a MergeTests, a ClusterEstimate, a Consensus, a SignificantClusters, "
            f"or {len(children)} numbers: one for each row of Z, with NaN where a merge was not "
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
