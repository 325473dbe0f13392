"""How a `SignificantClusters` prints."""

import math

import numpy as np

from .._common.report.alerts import counted, listing
from .._common.report.display import Table, format_bound, label_texts
from .._review.division import BELOW, HERE
from .._review.joining import CAPPED
from .._review.rotation import NULLS, ROTATION
from .._review.verdict import TWO_MODES
from .._valleys.tail import as_shown
from ._record import Record

_VALLEY = "for a dip in density between the two sides; calibrated by simulation, not exact"
_UNIFORM = (
    "the rotation test against a uniform distribution; it strengthens a valley, but alone it may "
    "only mean that the cluster is curved"
)
_ROTATION_NOTES = {
    "level": "the share of alpha that this merge has, in proportion to its size",
    "uniform_pvalue": "the same test against a uniform distribution",
    "valley_pvalue": _VALLEY,
}
_REVIEW_NOTES = {
    "test": "valleys and gaps are calibrated by simulation; the others are proved for one Gaussian",
}
_VERDICTS = {
    HERE: "split: valley here",
    ROTATION: "split: rotation test",
    BELOW: "opened: valley below",
    CAPPED: "not split: over max_clusters",
}
_MOST_LINES = 12


def build_table(found: Record) -> Table:
    """Return the summary, and a line for each deciding node of a `SignificantClusters`."""
    if found.null == "auto":
        return _reviewed_table(found)
    sides, splits = found._layout().side_sizes()[found.row], found._is_split()
    shown, is_unimodal = np.flatnonzero(found._is_decisive), found.null == "unimodal"
    has_rotations = not np.isnan(found.uniform_pvalue).all()

    def line(k: int) -> dict[str, str]:
        i = shown[k]
        cells = {"row": str(found.row[i]), "sizes": f"{sides[i, 0]}+{sides[i, 1]}"}
        uniform = {"uniform_pvalue": _text(found.uniform_pvalue[i], found._is_floor[i, 1])}
        valley = {"valley_pvalue": _text(*as_shown(found.valley_pvalue[i]))}
        level = {"level": format_bound(found.level[i], False)}
        if is_unimodal:
            verdict = _VERDICTS.get(found.ground[i], "not split")
            return (
                cells | valley | level | (uniform if has_rotations else {}) | {"verdict": verdict}
            )
        verdict = "small side unassigned" if found.significant[i] else "one cluster"
        verdict = _VERDICTS[CAPPED] if found.ground[i] == CAPPED else verdict
        if splits[i]:
            verdict = "split, clear gap" if found.clear_gap[i] else "split, no clear gap"
        cells["statistic"] = f"{found.statistic[i]:.3f}"
        cells["pvalue"] = format_bound(found.pvalue[i], found._is_floor[i, 0])
        return cells | level | uniform | valley | {"verdict": verdict}

    notes = _ROTATION_NOTES
    if is_unimodal:
        notes = {
            "valley_pvalue": _VALLEY,
            "level": "what valley_pvalue must reach to split the merge by itself",
        }
        if has_rotations:
            notes["uniform_pvalue"] = _UNIFORM
    return Table([*_headline(found), *_details(found)], len(shown), line, notes, is_unimodal)


def _reviewed_table(found: Record) -> Table:
    sides, shown = found._layout().side_sizes()[found.row], found._shown()
    reasons = found._reasons_at(found.row)

    def line(i: int) -> dict[str, str]:
        verdict = "split" if found.significant[i] else "not split"
        return {
            "row": str(found.row[i]),
            "sizes": f"{sides[i, 0]}+{sides[i, 1]}",
            "test": found.test[i],
            "pvalue": _text(*shown[i]),
            "level": _text(found.level[i], False),
            "verdict": f"{verdict}: {reasons[i]}" if reasons[i] else verdict,
        }

    lines = [_title(found), *found._borderline_lines(), *_details(found)]
    if found.n_clusters == 1 and CAPPED not in found.ground:
        lines.insert(1, "No split was kept, which does not rule clusters out.")
    return Table(lines, len(found.row), line, _REVIEW_NOTES, True)


def _text(value: float, is_bound: bool) -> str:
    return "-" if math.isnan(value) else format_bound(value, is_bound)


def _title(found: Record) -> str:
    labels, unit = found._unit_labels(), "subject" if found.n_subjects else "observation"
    n_ungrouped = 0 if found._leaf_of_row is None else np.count_nonzero(found._leaf_of_row < 0)
    n_unassigned = np.count_nonzero(labels < 0) - n_ungrouped
    null = "" if found.null == "auto" else f" ({found.null} null)"
    title = (
        f"SignificantClusters: K = {found.n_clusters} at alpha = {found.alpha:g}{null}; "
        f"cluster sizes {listing(np.bincount(labels[labels >= 0]))}"
    )
    if found.n_subjects:
        title += " (subjects)"
    if n_unassigned:
        title += f", plus {counted(n_unassigned, f'unassigned {unit}')}"
    if n_ungrouped:
        title += f", and {counted(n_ungrouped, unit)} in no group"
    return title


def _headline(found: Record) -> list[str]:
    splits = found._is_split()
    is_capped, n_opened = CAPPED in found.ground, np.count_nonzero(found.ground == BELOW)
    n_clear = (splits & found.clear_gap).sum()
    summary = (
        f"{counted(splits.sum() - n_opened, 'significant split')}, {n_clear} with a clear gap."
    )
    if not (splits.any() or is_capped):
        summary = "No split was significant, which does not rule clusters out."
    if n_opened:
        summary += f" {counted(n_opened, 'merge')} above had to be opened too."
    if splits.sum() >= found.n_clusters:
        summary += " Pieces with no valley between them were joined again."
    if is_capped:
        summary += " More splits are significant, but were undone for max_clusters."
    return [_title(found), summary, f"The null: {found._null_in_words()}."]


def _details(found: Record) -> list[str]:
    details = [found._assumed] if found._assumed and found.null not in NULLS else []
    details += found._covariate_lines()
    if found.n_subjects:
        details.append(
            f"The {len(found.labels):,} observations were averaged within {found.n_subjects:,} "
            "subjects, and all sizes count subjects."
        )
    if found.n_components:
        components = counted(found.n_components, "leading principal component")
        details.append(f"The data were whitened: the tests use {components} at unit variance.")
    if found.n_cells:
        details.append(
            f"The leaves are {found.n_cells:,} k-means cells; the tests use the observations."
        )
    merged = list((found.merged_groups or {}).items())
    for label, names in merged[:_MOST_LINES]:
        owner = f"Cluster {label}" if label >= 0 else "Unassigned"
        noun = "groups" if len(names) > 1 else "group"
        details.append(f"{owner}: {noun} {listing(label_texts(names), 12)}.")
    if len(merged) > _MOST_LINES:
        details.append("The remaining clusters are listed in merged_groups.")
    if found.negative_share:
        details.append(
            f"The tests use principal coordinates. The negative eigenvalues, which make up "
            f"{found.negative_share:.1%} of the total, were left out."
        )
    # One pair that touches is no news if the review found two modes. A chain of them is.
    if len(found.gradient_pairs) > (TWO_MODES in found.reasons.values()):
        pairs = listing([f"{a} and {b}" for a, b in found.gradient_pairs.tolist()]).replace(
            ",", ";"
        )
        details.append(
            f"Clusters {pairs} touch with no valley there, so they may be parts of one gradient."
        )
    if found.null != "unimodal":
        return details
    sizes = np.bincount(found._unit_labels() + 1)[1:]
    non_gaussian = np.flatnonzero(found.gaussian_pvalue <= found.alpha * sizes / sizes.sum())
    if non_gaussian.size:
        subject = (
            f"Cluster {non_gaussian[0]}"
            if non_gaussian.size == 1
            else f"Each of clusters {listing(non_gaussian)}"
        )
        details.append(
            f"{subject} is unimodal but not Gaussian, so it may hold overlapping groups."
        )
    return details
