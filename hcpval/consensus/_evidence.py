"""What the figures and the export show of a `Consensus`."""

import math
from functools import partial

import numpy as np

from .._common.report.alerts import counted
from .._valleys.scene import Scene
from .._views import Evidence, Finding, SplitView, Valleys, Verdict
from ._record import Record

_LEGEND = {
    Verdict.SIGNIFICANT: "evidence of more clusters",
    Verdict.NOT_SIGNIFICANT: "no evidence of more",
}


def gather_evidence(found: Record) -> Evidence:
    """Return the pooled test of each k, at the merge that goes from k + 1 clusters to k."""
    findings = [
        Finding(
            row=row,
            log_pvalue=float(found.log_pvalue[i]),
            log_level=math.log(found.alpha),
            verdict=Verdict.SIGNIFICANT if found.significant[i] else Verdict.NOT_SIGNIFICANT,
            k=i + 1,
        )
        for i, row in enumerate(found.row.tolist())
        if row >= 0
    ]
    fewest, trees = found.n_trees.min(), counted(found.n_trees.max(), "tree")
    if fewest < found.n_trees.max():
        trees = f"{fewest:,} to {trees}"
    notes = [f"tests of K Gaussian clusters,\neach pooled over {trees}"]
    if found.sample_size is not None:
        notes[0] += f"\non samples of {found.sample_size:,}"
        notes[0] += "" if found._subjects is None else " subjects"
    if found._correction is not None:
        notes.append("allowing for covariates")
    if found._options.n_components:
        notes.append("in whitened components")
    return Evidence(
        found._with_reasons(findings),
        _LEGEND,
        notes,
        labels=found.labels,
        alpha=found.alpha,
        caveat="borderline" if found.is_borderline else "",
        cut_height=found.cut_height,
        valleys=_valleys(found),
    )


def _valleys(found: Record) -> Valleys:
    splits = [it.row for it in found._decisions if it.is_split]
    others = [it.row for it in found._decisions if not it.is_split and it.reason]
    tested = [it for it in found.row.tolist() if it >= 0]
    others += [*tested[found.n_clusters - 1 :], *(it.row for it in found._decisions)]
    splits = splits or tested[: found.n_clusters - 1]
    rows = splits, [it for it in others if it not in splits]
    return Valleys(
        "a cluster is one group", found._options.min_size, *rows, partial(_view_split, found)
    )


def _view_split(found: Record, row: int) -> SplitView:
    n, scene, own_row = len(found.linkage) + 1, Scene(*found._scene), row - found._n_attached
    children = found.linkage[row, :2].astype(np.int64)
    sizes = [1 if node < n else int(found.linkage[node - n, 3]) for node in children]
    # The scene holds only the reference set, and its merges.
    is_drawn = 0 <= own_row < len(scene.children) and min(sizes) >= found._options.min_size
    is_drawn = is_drawn and scene.layout.side_sizes()[own_row].min() >= 2
    picture = scene.picture(own_row) if is_drawn else None
    verdict = "split" if found.linkage[row, 2] > found.cut_height else "not split"
    verdict += f" ({found.reasons[row]})" if row in found.reasons else ""
    return SplitView(sizes, verdict, found._valleys[row], picture)
