"""What the figures and the export show of a `SignificantClusters`."""

import math
from functools import partial

import numpy as np

from .._common.report.alerts import counted
from .._review.division import BELOW
from .._review.rotation import ROTATION
from .._views import Evidence, Finding, SplitView, Valleys, Verdict
from ._record import Record

_LEGEND = {
    Verdict.SIGNIFICANT: "significant split, clear gap",
    Verdict.NO_CLEAR_GAP: "significant split, no clear gap",
    Verdict.SET_ASIDE: "small branch left unassigned",
    Verdict.OPENED: "opened for a valley below",
}


def gather_evidence(found: Record) -> Evidence:
    """Return the verdict on each tested merge, and the words that explain the tests."""
    verdicts = np.full(len(found.row), Verdict.NOT_SIGNIFICANT, dtype=object)
    verdicts[found.significant] = Verdict.SET_ASIDE
    verdicts[found._is_split()] = Verdict.NO_CLEAR_GAP
    verdicts[found.clear_gap] = Verdict.SIGNIFICANT
    verdicts[found.ground == BELOW] = Verdict.OPENED
    # Where the rotation test made the difference, the p-value that decided is the combined one.
    is_combined = (found.ground == ROTATION) & (found.null == "unimodal")
    combined, is_capped = found.combined_pvalue, found._is_capped()
    findings = [
        Finding(
            row=int(found.row[i]),
            log_pvalue=math.log(found.pvalue[i]),
            log_level=math.log(found.level[i]),
            verdict=verdicts[i],
            bound=shown if is_bound else None,
            log_combined=math.log(combined[i]) if is_combined[i] else None,
            is_decisive=bool(found._is_decisive[i] and not is_capped[i]),
        )
        for i, (shown, is_bound) in enumerate(found._shown())
    ]
    notes = [f"null: {found._null_in_words()}"]
    if found.null == "unimodal":
        notes.append("valley p-values, calibrated")
    elif found.null == "auto":
        notes = ["p: the test of each split;\nwords: the review's verdict"]
    if found._correction is not None:
        notes.append("allowing for covariates")
    if found.n_subjects:
        notes.append(f"tests on the means of {found.n_subjects:,} subjects")
    if found.n_components:
        notes.append(f"tests in {counted(found.n_components, 'whitened component')}")
    if found.n_cells:
        notes.append(f"leaves: {found.n_cells:,} k-means cells")
    return Evidence(
        found._with_reasons(findings),
        {} if found.null == "auto" else _LEGEND,
        notes,
        labels=found.labels,
        alpha=found.alpha,
        caveat="max_clusters" if is_capped.any() else "borderline" if found.is_borderline else "",
        cut_height=found.cut_height,
        valleys=_valleys(found),
    )


def _valleys(found: Record) -> Valleys:
    is_split = found._is_split()
    others = np.flatnonzero(~is_split & ~np.isnan(found.valley_pvalue))
    others = others[np.argsort(found.valley_pvalue[others] / found.level[others], kind="stable")]
    rows = found.row[is_split].tolist(), found.row[others].tolist()
    return Valleys(found._null_in_words(), found._min_size, *rows, partial(_view_split, found))


def _view_split(found: Record, row: int) -> SplitView:
    scene = found._searched()
    sizes = scene.layout.side_sizes()[row].tolist()
    picture = scene.picture(row) if min(sizes) >= found._min_size else None
    verdict = "not split"
    for ground in found.ground[found.significant & (found.row == row)]:
        verdict = f"opened ({ground})" if ground == BELOW else f"split ({ground})"
    if reason := found.reasons.get(row):
        verdict = f"{verdict.split(' (')[0]} ({reason})"
    # The rotation nulls keep no record of the merges that their search never reached.
    pvalues = [*found.valley_pvalue[found.row == row], picture.valley.pvalue if picture else 1.0]
    return SplitView(sizes, verdict, pvalues[0], picture)
