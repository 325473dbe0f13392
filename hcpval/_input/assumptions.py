"""What makes data unfit for a test, as far as it shows without a tree.

Each check is meant to be silent on Gaussian clusters, however they are rounded, shifted or placed.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from .._report.alerts import Caution, listing
from .metrics import canonical, is_discrete
from .rounding import first_copies, near_one
from .types import Floats, Metric

#: The checks of shape look at about this many rows and columns at most.
_SAMPLE = 400
#: A column is coarse if two rows share its value this often, as with ten equally likely values.
_COARSE, _FEWEST_TIES = 0.1, 3
#: Coarse columns matter once they hold this share of the variance.
_INFLUENTIAL = 0.05
#: Repeats matter from this share of the rows, and this many.
_REPEATED, _FEWEST_REPEATS = 0.1, 2
#: Squared lengths are equal if they vary by this share of the least that a Gaussian's could, and
#: lengths if they vary by this share of the distance between near rows.
_THIN, _THIN_LOCALLY = 0.02, 0.05
#: On a sphere of d dimensions, the tests find false clusters from about d² times this many rows.
_ROWS_PER_SQUARED_DIMENSION, _FEWEST_ON_SPHERE = 0.25, 8
#: What a metric ignores matters from this share of the variance, beyond this many features' worth.
_IGNORED, _BY_CHANCE = 0.1, 2.5


def unfit(
    data: Floats, metric: Metric, names: Sequence[Any] | None, any_sphere: bool = False
) -> list[Caution]:
    """Return a caution for each way in which the data void a test. ``names`` are the columns'.

    A sphere of many dimensions counts only if ``any_sphere``: it misleads the rotation test alone.
    """
    if is_discrete(metric):
        message = (
            f"metric={canonical(metric)!r} is for binary or categorical data, but the tests assume "
            "continuous Gaussian noise. These p-values are no better than naive ones: do not "
            "report them. Test continuous measurements under a continuous metric."
        )
        return [Caution("coarse", message)]
    if (data[1] == data[0]).all() and (data == data[0]).all():
        return []
    rows = sample_of(len(data), min(_SAMPLE, max(50, 1_000_000 // data.shape[1])))
    sample = near_one(data[rows])
    coarse = _coarse_columns(data[sample_of(len(data), _SAMPLE)], names)
    found = [coarse] if coarse else [_repeated_rows(data), _sphere(sample, len(data), any_sphere)]
    return [caution for caution in (*found, _ignored_by_metric(sample, metric)) if caution]


def sample_of(count: int, most: int) -> Any:
    """Return an index of about ``most`` items, in no step with any period of the data."""
    if count <= most:
        return slice(None)
    return np.unique((np.arange(most) * (math.sqrt(5) - 1) / 2 % 1 * count).astype(np.int64))


def _coarse_columns(rows: Floats, names: Sequence[Any] | None) -> Caution | None:
    n, p = rows.shape
    columns = np.arange(p)[sample_of(p, _SAMPLE)]
    ranked = np.sort(rows[:, columns], axis=0)
    rank = np.arange(1, n)[:, None]
    run_start = np.maximum.accumulate(np.where(ranked[1:] != ranked[:-1], rank, 0), axis=0)
    ties = (rank - run_start).sum(axis=0)
    varying = ranked[0] < ranked[-1]
    coarse = (ties >= max(_COARSE * n * (n - 1) / 2, _FEWEST_TIES)) & varying
    if not coarse.any():
        return None
    ranked = near_one(np.where(varying, ranked, 0.0))
    variances = (ranked - ranked[0]).var(axis=0)
    if variances[coarse].sum() < _INFLUENTIAL * variances.sum():
        return None
    found = [repr((names or range(p))[j]) for j in columns[coarse]]
    which = f"columns {listing(found)}" if p <= _SAMPLE else f"many columns, such as {found[0]}"
    which = f"column {found[0]}" if len(found) == 1 else which
    return Caution(
        "coarse",
        f"The data are binary or coarse: a few values fill most rows of {which}. The tests assume "
        "continuous Gaussian noise and take such steps for clusters, so the p-values may be far "
        "too small. Leave those columns out, or average many such items into a few scores.",
    )


def _repeated_rows(data: Floats) -> Caution | None:
    n, enough = len(data), max(_REPEATED * len(data), _FEWEST_REPEATS)
    # Rows can repeat only as often as the values of any one column do.
    if any(n - len(np.unique(column)) < enough for column in data.T[:3]):
        return None
    firsts, counts = np.unique(first_copies(data), return_counts=True)
    if n - len(firsts) < enough:
        return None
    by_rounding = _count_neighbours(data[firsts], counts)
    if (counts * (counts - 1) / 2).sum() <= 1.5 * by_rounding + 5 * math.sqrt(by_rounding):
        return None
    return Caution(
        "repeated",
        f"{n - len(firsts)} of the {n} rows repeat an earlier row. The tests assume independent "
        "observations and take repeats for clusters, so the p-values may be far too small. Keep "
        "one row for each independent unit, as np.unique(X, axis=0) or X.drop_duplicates() does.",
    )


def _count_neighbours(distinct: Floats, counts: Any) -> float:
    """Count the pairs of rows one step of rounding apart. As many are equal by rounding alone."""
    finest = int(np.argmax([len(np.unique(column)) for column in distinct.T[:_SAMPLE]]))
    values, others = distinct[:, finest] / 2, np.delete(distinct, finest, axis=1)
    groups = first_copies(others)
    order = np.lexsort([values, groups])
    step = np.diff(np.unique(values)).min(initial=math.inf)
    adjacent = (np.diff(groups[order]) == 0) & (np.diff(values[order]) / 1.5 <= step)
    if adjacent.sum() == 1 and others.size == 0:  # the closest two of any values: there is no grid
        return 0.0
    return float(counts[order][1:][adjacent] @ counts[order][:-1][adjacent])


def _sphere(rows: Floats, n: int, any_sphere: bool) -> Caution | None:
    p = rows.shape[1]
    is_narrow = n >= _ROWS_PER_SQUARED_DIMENSION * (p - 1) ** 2
    if p < 2 or n < _FEWEST_ON_SPHERE or not (is_narrow or any_sphere):
        return None
    if not any(map(_have_one_length, (rows, rows - rows.mean(axis=1, keepdims=True)))):
        return None
    message = "Every row has been scaled to one length, which puts the rows on a sphere. "
    if is_narrow:
        message += (
            f"With only {p} features that is far from Gaussian, so the p-values may be far too "
            "small. Standardise the columns instead of the rows."
        )
    else:
        message += (
            "That is flatter than a Gaussian, so the p-values may be far too small. Pass "
            "null='uniform', or pass the same tree with the rows as they were before."
        )
    return Caution("sphere", message)


def _have_one_length(rows: Floats) -> bool:
    squares, centred = (rows * rows).sum(axis=1), rows - rows.mean(axis=0)
    scatter = centred @ centred.T if len(rows) < rows.shape[1] else centred.T @ centred
    if not squares.std() < _THIN * math.sqrt(2) * np.linalg.norm(scatter) / len(rows):
        return False
    return bool(np.sqrt(squares).std() <= _THIN_LOCALLY * np.quantile(pdist(rows), 0.1))


def _ignored_by_metric(rows: Floats, metric: Metric) -> Caution | None:
    name = canonical(metric)
    if name not in ("correlation", "cosine"):
        return None
    shapes = rows - rows.mean(axis=1, keepdims=True) if name == "correlation" else rows
    lengths = np.linalg.norm(shapes, axis=1, keepdims=True)
    ignored = rows - shapes * (lengths.mean() / np.where(lengths > 0, lengths, 1))
    threshold = min(_IGNORED + _BY_CHANCE / rows.shape[1], 0.9)
    if ignored.var(axis=0).sum() <= threshold * rows.var(axis=0).sum():
        return None
    what, remedy = "lengths", "sklearn.preprocessing.normalize(X)"
    if name == "correlation":
        what, remedy = "levels and scales", "scipy.stats.zscore(X, axis=1)"
    return Caution(
        "raw means",
        f"metric={canonical(metric)!r} ignores the rows' {what}, but the tests compare raw "
        "means, and here those differences are large enough to hide real clusters or to make false "
        f"ones. Scale the rows first, with {remedy}, which leaves the tree as it is. With few "
        "features, use the Euclidean metric instead.",
    )
