"""How a `SignificantClusters` prints."""

import math
from typing import Any

import numpy as np

from .._common.report.alerts import counted, listing
from .._common.report.display import Table, format_bound, label_texts
from .._splits.search.decision import BELOW, HERE, ROTATION
from .._splits.valley.tail import as_shown
from ._searches import CAPPED

_VALLEY = "for a dip in density between the two sides; calibrated by simulation, not exact"
_HELPER = "the rotation test against a flat cloud; it adds to a valley, but alone may mean a bend"
_ROTATION_NOTES = {
    "level": "the share of alpha that a node has, in proportion to its rows",
    "uniform_pvalue": "the same test against a flat cloud",
    "valley_pvalue": _VALLEY,
}
_VERDICTS = {
    HERE: "split: valley here",
    ROTATION: "split: rotation test",
    BELOW: "opened: valley below",
    CAPPED: "not split: over max_clusters",
}
_MOST_LINES = 12


def table_of(found: Any) -> Table:
    """Return the summary, and a line for each deciding node of a `SignificantClusters`."""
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
        verdict = "stragglers set aside" if found.significant[i] else "one cluster"
        verdict = _VERDICTS[CAPPED] if found.ground[i] == CAPPED else verdict
        if splits[i]:
            verdict = "split, clear gap" if found.clear_gap[i] else "split, no clear gap"
        cells["statistic"] = f"{found.statistic[i]:.3f}"
        cells["pvalue"] = format_bound(found.pvalue[i], found._is_floor[i, 0])
        return cells | level | uniform | valley | {"verdict": verdict}

    notes = _ROTATION_NOTES
    if is_unimodal:
        notes = {"valley_pvalue": _VALLEY, "level": "what it must reach to split the merge unaided"}
        if has_rotations:
            notes["uniform_pvalue"] = _HELPER
    return Table([*_headline(found), *_remarks(found)], len(shown), line, notes, is_unimodal)


def _text(value: float, is_bound: bool) -> str:
    return "-" if math.isnan(value) else format_bound(value, is_bound)


def _headline(found: Any) -> list[str]:
    n_ungrouped = 0 if found._leaf_of_row is None else np.count_nonzero(found._leaf_of_row < 0)
    n_stragglers = np.count_nonzero(found.labels < 0) - n_ungrouped
    title = (
        f"SignificantClusters: K = {found.n_clusters} at alpha = {found.alpha:g} ({found.null} "
        "null); cluster sizes "
        + listing(np.bincount(found.labels[found.labels >= 0]))
        + f", plus {counted(n_stragglers, 'straggler')}" * bool(n_stragglers)
        + f", and {counted(n_ungrouped, 'row')} in no group" * bool(n_ungrouped)
    )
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
    return [title, summary, f"The null: {found._null_in_words()}."]


def _remarks(found: Any) -> list[str]:
    remarks = [found._assumed] if found._assumed and found.null == "unimodal" else []
    if found.n_cells:
        remarks.append(f"The leaves are {found.n_cells:,} k-means cells; the tests use the rows.")
    merged = list((found.merged_groups or {}).items())
    for label, names in merged[:_MOST_LINES]:
        owner = f"Cluster {label}" if label >= 0 else "Set aside"
        remarks.append(f"{owner}: group{'s' * (len(names) > 1)} {listing(label_texts(names), 12)}.")
    if len(merged) > _MOST_LINES:
        remarks.append("merged_groups has the rest.")
    if found.negative_share:
        remarks.append(
            f"Tested in principal coordinates; negative eigenvalues, {found.negative_share:.1%} of "
            "the total, were left out."
        )
    if len(found.gradient_pairs):
        pairs = listing([f"{a} and {b}" for a, b in found.gradient_pairs.tolist()]).replace(
            ",", ";"
        )
        remarks.append(
            f"Clusters {pairs} touch with no valley there: possibly parts of one gradient."
        )
    sizes = np.bincount(found.labels[found.labels >= 0])
    lumpy = np.flatnonzero(found.gaussian_pvalue <= found.alpha * sizes / sizes.sum())
    if lumpy.size and found.null == "unimodal":
        subject = f"Cluster {lumpy[0]}" if lumpy.size == 1 else f"Each of clusters {listing(lumpy)}"
        remarks.append(
            f"{subject} is one hill, but not one Gaussian: it may hold overlapping groups."
        )
    return remarks
