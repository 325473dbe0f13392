"""Notice equal values that would pass for clusters.

A column is *coarse* if it takes only a few values. It has a *pile*, or point mass, if one value is
repeated among otherwise continuous ones. Both are read from the runs in a sorted sample of rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..numerics.rounding import near_one
from ..report.alerts import Alert, Kind, listing
from ..types import Floats

#: A column is coarse if two rows share its value this often, as with ten equally likely values.
_COARSE, _FEWEST_TIES = 0.1, 3
#: Coarse columns matter once they hold this share of the variance, and piled ones this share.
_INFLUENTIAL, _PILES_INFLUENTIAL = 0.05, 0.1
#: A pile holds this share of the rows, and has this many times the repeats of any other value. All
#: piles together have this many repeats.
_PILE, _TALLER, _FEWEST_PILED = 0.04, 4, 5
_ASSUMPTION = (
    "The tests assume continuous Gaussian noise and take such steps for clusters, so the p-values "
    "may be far too small."
)


def tied_columns(rows: Floats, chosen: Any, names: Sequence[Any] | None) -> list[Alert]:
    """Return an alert for piles in the ``chosen`` columns, and one for coarse ones."""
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
        if len(columns) < p:
            return f"many columns, such as {found[0]}"
        return f"columns {listing(found)}"

    alerts = []
    if variances[coarse].sum() >= _INFLUENTIAL * variances.sum():
        message = (
            f"The data are binary or coarse: a few values fill most rows of {name(coarse)}. "
            f"{_ASSUMPTION} Leave those columns out, average many such items into a few scores, or "
            "use significant_clusters."
        )
        alerts.append(Alert(Kind.DISCRETE_VALUES, message))
    matter = variances[piled > 0].sum() >= _PILES_INFLUENTIAL * variances.sum()
    if matter and piled.sum() >= _FEWEST_PILED:
        message = (
            f"There is a pile of equal values in {name(piled > 0)}, as when missing values are "
            "imputed by a constant. Observations that share that value look like a cluster, so the "
            "p-values may be far too small. Leave out those columns or observations, or impute "
            "from the nearest neighbours, as sklearn.impute.KNNImputer does."
        )
        alerts.append(Alert(Kind.POINT_MASS, message))
    return alerts


def _piles(ranked: Floats, repeats: Any) -> Any:
    """Return the repeats in the tallest pile of each sorted column, or 0 if it has none.

    A pile may lie at either edge, or be the commonest value. A few repeats between the edges come
    about by rounding.
    """
    commonest = np.take_along_axis(ranked[1:], repeats.argmax(axis=0)[None], axis=0)
    may_be_pile = (ranked[1:] == ranked[0]) | (ranked[1:] == ranked[-1])
    may_be_pile |= (ranked[1:] == commonest) & (repeats.max(axis=0) >= _TALLER)
    tallest = np.where(may_be_pile, repeats, 0).max(axis=0)
    others = np.where(may_be_pile, 0, repeats)
    # The rest of the column must be fine-grained, or this is just one step of a coarse one.
    n_distinct = np.count_nonzero(~may_be_pile & (repeats == 0), axis=0)
    is_fine = n_distinct >= np.maximum(0.25 * np.count_nonzero(~may_be_pile, axis=0), 3)
    is_tall = (tallest + 1 >= _PILE * len(ranked)) & (tallest >= _TALLER * others.max(axis=0))
    return tallest * (is_fine & is_tall)


def coarse_distances() -> Alert:
    """Return the alert for distances that show discrete values, under an exact test."""
    return Alert(
        Kind.DISCRETE_VALUES,
        f"The distances take only a few values, so the data behind them are binary or coarse. "
        f'{_ASSUMPTION} Give significant_clusters metric="precomputed", which allows for ties.',
    )
