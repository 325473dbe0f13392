"""Compute pairwise distances with SciPy, and check them.

Data and distances that are very large or very small are divided by a power of two, which is exact
and keeps their squares from overflowing. Large tables are measured in blocks, so that Ctrl-C works.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import distance

from ..._kernels.condensed import row_offset
from ..types import Floats, Metric
from .metrics import DEGREE, canonical, is_pairwise
from .rounding import extent, forgive_rounding, safe_exponent, varying_columns

#: Multiplications in one call of SciPy, which Ctrl-C cannot interrupt.
_CALL_SIZE = 2e9


class ScaledMetric(NamedTuple):
    """A metric with fixed units, for a data set and for others that differ little from it."""

    metric: Metric
    columns: Any  # a mask of the columns that the metric uses, or None for all of them
    data_exponent: int  # the data are divided by this power of two
    exponent: int  # SciPy's distances are divided by this power of two

    @property
    def unit_exponent(self) -> int:
        """The power of two that takes a measured distance back to the data's units."""
        degree = DEGREE.get(self.metric, 0) if isinstance(self.metric, str) else 0
        return self.exponent + degree * self.data_exponent

    def measure(self, data: Floats, n_rows: int | None = None) -> Floats:
        """Return the condensed distances, or for a pairwise metric just their first rows."""
        if self.columns is not None:
            data = data[:, self.columns]
        if self.data_exponent:
            data = np.ldexp(data, -self.data_exponent)
        n = len(data)
        n_rows = n if n_rows is None else n_rows
        with np.errstate(all="ignore"):
            if n_rows == n and (n * data.size < 2 * _CALL_SIZE or not is_pairwise(self.metric)):
                pairs: Floats = distance.pdist(data, self.metric)
            else:
                pairs = _first_rows(data, self.metric, n_rows)
        forgive_proportional_rows(pairs, self.metric, data)
        if callable(self.metric):
            forgive_rounding(pairs)
        return np.ldexp(pairs, -self.exponent, out=pairs) if self.exponent else pairs

    def measure_finely(self, data: Floats, n_rows: int) -> Floats:
        """Do as `measure`, but keep the digits that 1 - cos loses for nearly parallel rows."""
        if self.metric not in ("cosine", "correlation"):
            return self.measure(data, n_rows)
        with np.errstate(all="ignore"):
            rows = unit_rows(np.ldexp(data, -self.data_exponent), self.metric)
        return ScaledMetric("sqeuclidean", None, 0, self.exponent + 1).measure(rows, n_rows)


def unit_rows(rows: Floats, metric: Metric) -> Floats:
    """Return rows whose squared distances are twice the cosine or correlation distances."""
    if metric == "correlation":
        rows = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def forgive_proportional_rows(distances: Floats, metric: Metric, *tables: Floats) -> None:
    """Replace by 0 the Jensen-Shannon distances that are NaN because 0 was rounded below 0."""
    if metric == "jensenshannon" and all(it.min() >= 0 and it.any(axis=1).all() for it in tables):
        distances[np.isnan(distances)] = 0.0


def count_pairs(n: int, n_rows: int) -> int:
    """Return the number of entries in the first rows of a condensed matrix."""
    return n_rows * n - n_rows * (n_rows + 1) // 2


def _first_rows(data: Floats, metric: Metric, n_rows: int) -> Floats:
    n = len(data)
    pairs = np.empty(count_pairs(n, n_rows))
    step = int(max(1, min(_CALL_SIZE / data.size, 128)))
    for start in range(0, n_rows, step):
        stop = min(start + step, n_rows)
        block = distance.cdist(data[start:stop], data[start:], metric)
        above = np.arange(stop - start)[:, None] < np.arange(n - start)
        pairs[count_pairs(n, start) : count_pairs(n, stop)] = block[above]
    return pairs


def measure(values: Floats, n: int, metric: Metric) -> tuple[Floats, ScaledMetric]:
    """Return the checked distances of observations or of a condensed matrix, and their metric."""
    if values.ndim == 1:
        pairs, scaled = values, ScaledMetric("given", None, 0, 0)
    else:
        scaled = _scale_metric(values, canonical(metric))
        check_defined(values, scaled.metric)
        try:
            pairs = scaled.measure(values)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise ValueError(
                f"metric={metric!r} failed on these data ({error}). Use a metric that "
                "scipy.spatial.distance.pdist can compute for them."
            ) from error
    largest = float(pairs.max())
    if not (math.isfinite(largest) and pairs.min() >= 0):
        position = int(np.argmin(np.isfinite(pairs) & (pairs >= 0)))
        row = next(i for i in range(n) if count_pairs(n, i + 1) > position)
        kind = "negative" if pairs[position] < 0 else "not finite"
        origin = "" if values.ndim == 1 else f" under metric={metric!r}"
        raise ValueError(
            f"The distance between rows {row} and {position - row_offset(n, row)}{origin} is "
            f"{kind} ({pairs[position]}, at position {position}). Distances must be finite and "
            "at least 0: turn similarities into distances, or use another metric."
        )
    scaled = scaled._replace(exponent=safe_exponent(largest))
    true_exponent = scaled.unit_exponent + math.frexp(math.ldexp(largest, -scaled.exponent))[1]
    if not -1074 <= true_exponent < 1016:
        raise ValueError("The distances are beyond the range of float64. Rescale the data.")
    return (np.ldexp(pairs, -scaled.exponent) if scaled.exponent else pairs), scaled


def _scale_metric(data: Floats, metric: Metric) -> ScaledMetric:
    if not isinstance(metric, str) or metric not in DEGREE:
        return ScaledMetric(metric, None, 0, 0)
    varying = varying_columns(data)
    if metric in ("cosine", "correlation") or varying.all():
        return ScaledMetric(metric, None, safe_exponent(extent(data)), 0)
    if not varying.any():
        return ScaledMetric("cityblock", None, 0, 0)  # every distance is 0
    return ScaledMetric(metric, varying, safe_exponent(extent(data[:, varying])), 0)


def check_defined(data: Floats, metric: Metric) -> None:
    """Refuse data for which a metric, by its full name, is undefined or means nothing."""
    if metric == "mahalanobis" and len(data) <= (p := varying_columns(data).sum()) + 1:
        raise ValueError(
            f"metric='mahalanobis' needs more rows than columns plus one, but there are "
            f"{len(data)} rows and {p} columns that vary. All rows are then equally far apart, "
            "whatever the data. Use 'seuclidean', or pass a few principal components."
        )
    if metric == "correlation":
        faulty, fault = (data == data[:, :1]).all(axis=1), "flat (constant across the columns)"
    elif metric in ("cosine", "jensenshannon"):
        faulty, fault = ~data.any(axis=1), "all zero"
    else:
        return
    if faulty.any():
        raise ValueError(
            f"The {metric} distance is undefined for row {np.argmax(faulty)}, which is {fault}. "
            f"Drop such rows ({faulty.sum()} in all) or use another metric."
        )
