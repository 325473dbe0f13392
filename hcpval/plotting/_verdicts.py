"""Turn a result's evidence into the label and the marker of each merge, and choose which to show.

An array of p-values is first given the form of a result's evidence. Tests that come without a
verdict are judged here, at the figure's alpha and after any adjustment for multiple testing.
"""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._common.input.arguments import check_fraction
from .._common.input.containers import is_pandas
from .._common.input.matching import reordering
from .._common.report.adjustment import TITLES, adjust_logs
from .._common.report.alerts import counted
from .._common.report.display import format_bound, typeset_probability
from .._views import Evidence, Finding, Verdict

#: How many merges are labelled by default for being at the top, and how many for being tested.
N_TOP, _N_NOTABLE = 7, 16
#: The most characters in a line of a reason, and the same beside a heat map.
_LINE, _NARROW_LINE = 20, 8
_SPLITS = Verdict.SIGNIFICANT, Verdict.NO_CLEAR_GAP, Verdict.SET_ASIDE
_NAMES = {it: it.name.lower().replace("_", " ") for it in Verdict} | {
    Verdict.SIGNIFICANT: "significant split",
    Verdict.JOINED: "joined again by the review",
    Verdict.CONFOUNDED: "explained by the covariates",
    Verdict.UNTESTED: "not tested",
}


class Verdicts:
    """The findings of a tree by row, with the legend's entries, ``names``, and its ``notes``."""

    def __init__(self, evidence: Evidence, alpha: float | None, adjust: str | None) -> None:
        level = 0.05 if alpha is None else check_fraction("alpha", alpha, 0.05)
        if alpha is not None and evidence.alpha not in (None, level):
            raise ValueError(
                f"alpha={alpha:g}, but the clusters were chosen at {evidence.alpha:g}. Leave alpha "
                "out here, and give it to the function that chose them."
            )
        self.evidence, self.alpha = evidence, evidence.alpha or level
        self._is_adjusted, self._has_clusters = adjust is not None, evidence.labels is not None
        findings, logs = evidence.findings, np.array([it.log_pvalue for it in evidence.findings])
        self.notes, n_tested = list(evidence.notes), np.count_nonzero(~np.isnan(logs))
        if adjust is not None:
            findings = [
                it._replace(log_pvalue=log, bound=None, log_combined=None)
                for it, log in zip(findings, adjust_logs(logs, adjust).tolist(), strict=True)
            ]
        if adjust is not None and findings:
            note = f"{counted(n_tested, 'p-value')}, {TITLES[adjust]}-adjusted"
            ending = [f"{note};", "K was chosen without that"]
            self.notes = self.notes + ending if self._has_clusters else [note]
        if any(it.log_combined is not None for it in findings):
            self.notes.append("† combined with the rotation test")
        self.findings = {it.row: self._judged(it) for it in findings}
        self.names = _NAMES | dict(evidence.legend)
        if not self._has_clusters:
            self.names[Verdict.SIGNIFICANT] = f"p < {self.alpha:g}"
            self.names[Verdict.NOT_SIGNIFICANT] = f"p ≥ {self.alpha:g}"

    def _judged(self, finding: Finding) -> Finding:
        if finding.verdict is not None:
            return finding
        level = math.log(self.alpha)
        verdict = Verdict.SIGNIFICANT if finding.log_pvalue < level else Verdict.NOT_SIGNIFICANT
        verdict = Verdict.UNTESTED if math.isnan(finding.log_pvalue) else verdict
        return finding._replace(log_level=level, verdict=verdict)

    def at(self, row: int) -> Finding:
        """Return the finding at a merge. In a summary, its own row is that of the full tree."""
        return self.findings.get(row) or Finding(row, math.nan)

    def kind(self, row: int) -> Verdict:
        """Return the verdict on a merge."""
        return self.at(row).verdict or Verdict.UNTESTED

    def is_significant(self, row: int) -> bool:
        """Tell whether a merge's two sides are judged to differ."""
        return self.kind(row) in _SPLITS

    def text(self, row: int, is_narrow: bool) -> str:
        """Return a merge's label: its p-value, and under that any reason for its verdict."""
        it, pvalue = self.at(row), self._pvalue_text(row)
        lines = [pvalue.replace(": p = ", "\n") if is_narrow else pvalue]
        if it.reason and math.isnan(it.log_pvalue):
            lines = []
        width = _NARROW_LINE if is_narrow else _LINE
        return "\n".join(lines + textwrap.wrap(it.reason, width, break_long_words=False))

    def _pvalue_text(self, row: int) -> str:
        it, kind = self.at(row), self.kind(row)
        if math.isnan(it.log_pvalue):
            words = {Verdict.SIGNIFICANT: "no variance", Verdict.CONFOUNDED: "confounded"}
            return words.get(kind, "n/a")
        if it.log_combined is not None:
            return typeset_probability(it.log_combined, math.exp(it.log_level)) + "†"
        if it.bound is not None:
            return format_bound(it.bound, True)
        text = typeset_probability(it.log_pvalue, math.exp(it.log_level))
        looks_significant = it.log_pvalue < math.log(self.alpha) and not self._is_adjusted
        if kind is Verdict.NOT_SIGNIFICANT and looks_significant:
            text += f"\n(level {typeset_probability(it.log_level, math.exp(it.log_pvalue))})"
        return text if it.k is None else f"K > {it.k}: p = {text}"

    def choose(self, drawn: Iterable[int]) -> tuple[list[int], list[int]]:
        """Return the rows to label, the most needed first, and the rows to mark."""
        downward = sorted((row for row in drawn if self.at(row).is_decisive), reverse=True)
        significant = [row for row in downward if self.is_significant(row)]
        tested = [row for row in downward if self.kind(row) is not Verdict.UNTESTED]
        # A few tests were each chosen for a reason. Of many, the significant and top ones matter.
        others = tested if len(tested) <= _N_NOTABLE or self._has_clusters else tested[:N_TOP]
        notable = significant if len(significant) <= _N_NOTABLE else significant[:N_TOP]
        labelled = [row for row in (*notable, *others) if self.kind(row) is not Verdict.OPENED]
        explained = [row for row in downward if self.at(row).reason]
        labelled[len(notable) : len(notable)] = explained
        if any(self.at(row).k for row in labelled):
            # If not all tests of k can be labelled, the two that settled K are the ones to keep.
            labelled = sorted(labelled, key=lambda row: self.at(row).k or 0)
            labelled = [*labelled[-2:], *labelled]
        # Where every merge could have been tested, those at the top show whether they were.
        shows_top = self.evidence.n_branches or not (
            self._has_clusters or self.evidence.awaits_tests
        )
        top = downward[:N_TOP] if shows_top else []
        return list(dict.fromkeys(labelled)), sorted({*significant, *explained, *others, *top})


def read_pvalues(pvalues: Any, n_merges: int) -> Evidence:
    """Return an array of p-values as evidence. Nothing is known of them, so it claims nothing."""
    try:
        given: Any = np.ma.filled(np.ma.array(pvalues, dtype=object), np.nan)
        pvalue = given.astype(np.float64)
    except (TypeError, ValueError):
        pvalue = np.empty(0)
    if pvalue.shape != (n_merges,):
        raise ValueError(
            "pvalues must be a MergeTests, a ClusterEstimate, a Consensus, a SignificantClusters, "
            f"or {n_merges} numbers: one for each row of Z, with NaN where a merge was not tested."
        )
    if is_pandas(pvalues) and reordering(pvalues.index, range(n_merges)) is not None:
        raise ValueError(
            "pvalues is a Series whose index is not in the order of the rows of Z. Add "
            ".sort_index() if the index holds those rows, or .to_numpy() to match by position."
        )
    outside = np.flatnonzero((pvalue < 0) | (pvalue > 1))
    if outside.size:
        raise ValueError(
            f"pvalues holds {pvalue[outside[0]]:g} at row {outside[0]}. Pass probabilities from "
            "0 to 1, not their logarithms."
        )
    with np.errstate(divide="ignore"):
        logs = np.log(pvalue)
    for row in np.flatnonzero(pvalue == 0):
        if hasattr(given[row], "context"):  # an mpmath number, perhaps below float64's range
            logs[row] = float(given[row].context.log(given[row]))
    findings = [Finding(row, it) for row, it in enumerate(logs.tolist()) if not math.isnan(it)]
    return Evidence(findings, notes=[counted(len(findings), "p-value")])
