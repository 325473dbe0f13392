"""Equal values that would pass for clusters: in coarse columns, in piles, and among distances."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..report.alerts import Caution, listing
from ..types import Floats
from .rounding import near_one

#: A column is coarse if two rows share its value this often, as with ten equally likely values.
_COARSE, _FEWEST_TIES = 0.1, 3
#: Coarse columns matter once they hold this share of the variance, and piled ones this share.
_INFLUENTIAL, _PILES_INFLUENTIAL = 0.05, 0.1
#: A pile holds this share of the rows, and has this many times the repeats of any other value. All
#: piles together have this many repeats.
_PILE, _TALLER, _FEWEST_PILED = 0.04, 4, 5
#: Distances are equal if they differ by this share of the largest, which is the rounding of
#: float32. They are coarse if the step between them is this share of a short one's square.
_EQUAL, _COARSE_STEP = 2e-7, 0.02
#: The share of the distances that count as short.
_SHORT = 0.25
_ASSUMPTION = (
    "The tests assume continuous Gaussian noise and take such steps for clusters, so the p-values "
    "may be far too small."
)


def tied_columns(rows: Floats, chosen: Any, names: Sequence[Any] | None) -> list[Caution]:
    """Return a caution for piles in the ``chosen`` columns, and one for coarse ones."""
    n, p = rows.shape
    columns = np.arange(p)[chosen]
    ranked = np.sort(rows[:, columns], axis=0)
    rank = np.arange(1, n)[:, None]
    run_start = np.maximum.accumulate(np.where(ranked[1:] != ranked[:-1], rank, 0), axis=0)
    repeats = rank - run_start  # how many equal values come before each
    varying = ranked[0] < ranked[-1]
    piled = _piles(ranked, repeats) * varying
    coarse = (repeats.sum(axis=0) >= max(_COARSE * n * (n - 1) / 2, _FEWEST_TIES)) & varying
    if not (coarse.any() or piled.any()):
        return []
    ranked = near_one(np.where(varying, ranked, 0.0))
    variances = (ranked - ranked[0]).var(axis=0)

    def name(mask: Any) -> str:
        found = [repr((names or range(p))[j]) for j in columns[mask]]
        if len(found) == 1:
            return f"column {found[0]}"
        return (
            f"columns {listing(found)}"
            if p == len(columns)
            else f"many columns, such as {found[0]}"
        )

    cautions = []
    if variances[coarse].sum() >= _INFLUENTIAL * variances.sum():
        message = (
            f"The data are binary or coarse: a few values fill most rows of {name(coarse)}. "
            f"{_ASSUMPTION} Leave those columns out, average many such items into a few scores, or "
            'use significant_clusters with null="unimodal".'
        )
        cautions.append(Caution("coarse", message))
    matter = variances[piled > 0].sum() >= _PILES_INFLUENTIAL * variances.sum()
    if matter and piled.sum() >= _FEWEST_PILED:
        message = (
            f"There is a pile of equal values at the edge of {name(piled > 0)}, as when gaps are "
            "filled with the minimum or with 0. Rows that share a pile look like a cluster, so the "
            "p-values may be far too small. Leave those columns out, or fill gaps with the mean."
        )
        cautions.append(Caution("pile", message))
    return cautions


def _piles(ranked: Floats, repeats: Any) -> Any:
    """Return the repeats in a pile at the edge of each sorted column, or 0 if it has none."""
    at_edge = (ranked[1:] == ranked[0]) | (ranked[1:] == ranked[-1])
    tallest = np.where(at_edge, repeats, 0).max(axis=0)
    inner = np.where(at_edge, 0, repeats)
    # The rest of the column must be fine-grained, or this is just one step of a coarse one.
    n_distinct = np.count_nonzero(~at_edge & (repeats == 0), axis=0)
    is_fine = n_distinct >= np.maximum(0.25 * np.count_nonzero(~at_edge, axis=0), 3)
    is_tall = (tallest + 1 >= _PILE * len(ranked)) & (tallest >= _TALLER * inner.max(axis=0))
    return tallest * (is_fine & is_tall)


def distance_step(pairs: Floats) -> float:
    """Return the step of the grid that these distances, at most about 1, come from; or else 0.

    On a grid with step s, squared Euclidean distances lie s² apart. So s² is taken to be the usual
    gap from one squared distance to the next, among the short ones, which lie within clusters.
    """
    ranked = np.sort(pairs[pairs > 0])
    firsts = np.flatnonzero(np.diff(ranked, prepend=-1) > _EQUAL * pairs.max())
    squares, counts = ranked[firsts] ** 2, np.diff(firsts, append=len(ranked))
    if len(squares) == 1:  # all distinct rows are equally far apart
        return float(ranked[0]) * (len(ranked) < len(pairs))
    if 2 * len(squares) > len(ranked):
        return 0.0
    gaps = np.diff(squares)
    nearest = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    is_short = firsts < _SHORT * len(ranked)
    squared_step = float(np.average(nearest[is_short], weights=counts[is_short]))
    return squared_step**0.5 if squared_step >= _COARSE_STEP * squares[is_short][-1] else 0.0


def coarse_distances() -> Caution:
    """Return the caution for distances that have a `distance_step`, under a rotation test."""
    return Caution(
        "coarse",
        f"The distances take only a few values, so the data behind them are binary or coarse. "
        f'{_ASSUMPTION} Pass metric="precomputed", which allows for ties.',
    )
