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
_ROTATION_NOTES = {
    "level": "the share of alpha that this merge has, in proportion to its size",
    "uniform_pvalue": "the same test against a uniform distribution",
    "valley_pvalue": _VALLEY,
}
_UNIMODAL_NOTES = {
    "valley_pvalue": _VALLEY,
    "level": "what valley_pvalue must reach to split the merge by itself",
    "uniform_pvalue": "the rotation test against a uniform distribution; it strengthens a valley, "
    "but alone it may only mean that the cluster is curved",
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
    notes, columns = _ROTATION_NOTES, ["statistic", "pvalue", *_ROTATION_NOTES]
    if found.null == "auto":
        notes, columns = _REVIEW_NOTES, ["test", "pvalue", "level"]
    elif found.null == "unimodal":
        notes = _UNIMODAL_NOTES.copy()
        if np.isnan(found.uniform_pvalue).all():
            del notes["uniform_pvalue"]
        columns = list(notes)
    sides, pvalues = found._layout().side_sizes()[found.row], found._shown()
    shown, verdicts = np.flatnonzero(found._is_decisive), _verdicts(found)

    def line(k: int) -> dict[str, str]:
        i = shown[k]
        cells = {
            "row": str(found.row[i]),
            "sizes": f"{sides[i, 0]}+{sides[i, 1]}",
            "test": found.test[i],
            "statistic": f"{found.statistic[i]:.3f}",
            "pvalue": _text(*pvalues[i]),
            "level": _text(found.level[i], False),
            "uniform_pvalue": _text(found.uniform_pvalue[i], found._is_floor[i, 1]),
            "valley_pvalue": _text(*as_shown(found.valley_pvalue[i])),
            "verdict": verdicts[i],
        }
        return {name: cells[name] for name in ("row", "sizes", *columns, "verdict")}

    lines = [_title(found), *_summary(found), *_details(found)]
    return Table(lines, len(shown), line, notes, found.null not in NULLS)


def _verdicts(found: Record) -> list[str]:
    if found.null == "unimodal":
        return [_VERDICTS.get(it, "not split") for it in found.ground]
    if found.null == "auto":
        words = np.where(found.significant, "split", "not split").tolist()
        pairs = zip(words, found._reasons_at(found.row), strict=True)
        return [f"{verdict}: {reason}" if reason else verdict for verdict, reason in pairs]
    verdicts = np.full(len(found.row), "one cluster", dtype=object)
    verdicts[found.significant] = "small side unassigned"
    verdicts[found._is_capped()] = _VERDICTS[CAPPED]
    verdicts[found._is_split()] = "split, no clear gap"
    verdicts[found._is_split() & found.clear_gap] = "split, clear gap"
    return list(verdicts)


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


def _summary(found: Record) -> list[str]:
    splits, is_capped = found._is_split(), CAPPED in found.ground
    if found.null == "auto":
        none = ["No split was kept, which does not rule clusters out."]
        return (none if found.n_clusters == 1 and not is_capped else []) + found._borderline_lines()
    n_opened, n_clear = np.count_nonzero(found.ground == BELOW), (splits & found.clear_gap).sum()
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
    return [summary, f"The null: {found._null_in_words()}."]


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
        pairs = listing([f"{a} and {b}" for a, b in found.gradient_pairs.tolist()])
        pairs = pairs.replace(",", ";")
        details.append(
            f"Clusters {pairs} touch with no valley there, so they may be parts of one gradient."
        )
    if found.null != "unimodal":
        return details
    sizes = np.bincount(found._unit_labels() + 1)[1:]
    non_gaussian = np.flatnonzero(found.gaussian_pvalue <= found.alpha * sizes / sizes.sum())
    if non_gaussian.size:
        subject = "Cluster" if non_gaussian.size == 1 else "Each of clusters"
        subject += f" {listing(non_gaussian)}"
        details.append(
            f"{subject} is unimodal but not Gaussian, so it may hold overlapping groups."
        )
    return details
