"""The observations in the form that the tests use, with what follows from them cached.

Constant columns are dropped and extreme units are rescaled. The dimension that the observations
span sets the tests' degrees of freedom.
"""

from functools import cached_property

import numpy as np

from ..types import Floats, Metric
from .components import centre, narrow, narrow_centred, narrow_with_means
from .metrics import canonical
from .rounding import column_sizes, extent, rank_tolerance, safe_exponent, varying_columns


class Points:
    """The columns of ``data`` that vary, in units in which nothing overflows."""

    def __init__(self, data: Floats) -> None:
        self.data, self.varying = data, varying_columns(data)
        values = data if self.varying.all() else data[:, self.varying]
        #: ``values`` are the data divided by this power of two.
        self.exponent = safe_exponent(extent(values))
        self.values: Floats = np.ldexp(values, -self.exponent) if self.exponent else values

    @cached_property
    def centred(self) -> Floats:
        """The points minus their mean."""
        return centre(self.values)[0]

    @cached_property
    def gram(self) -> Floats:
        """The inner products of the centred points."""
        gram: Floats = self.centred @ self.centred.T
        return gram

    @cached_property
    def dimension(self) -> int:
        """The dimension that the points span.

        Points that span as much as their number allows say nothing about collinear columns, and
        then every column counts. The same goes for wide data that keep at least half of those
        dimensions: they have lost the rest to dependent rows, as after centring each batch.
        """
        n, p = self.values.shape
        if p <= 1 or (p >= n - 1 and self._is_saturated()):
            return max(p, 1)
        singular = np.linalg.svd(
            centre(self.values)[0] / column_sizes(self.values), compute_uv=False
        )
        rank = max(int((singular > rank_tolerance(n, p)).sum()), 1)
        n_distinct = len(np.unique(self.values, axis=0)) if rank < p else n
        return p if rank * (2 if p >= n else 1) >= n_distinct - 1 else rank

    def narrowed(self, metric: Metric) -> "Points":
        """Return wide points in about n coordinates, if neither the metric nor a test can tell.

        That holds for any test that is invariant to rotations, and it makes the cost of the
        tests independent of p.
        """
        n, name = len(self.data), canonical(metric)
        if self.values.shape[1] <= n + 1 or self.dimension <= n + 1 or self.exponent:
            return self
        if name in ("euclidean", "sqeuclidean", "minkowski"):
            return Points(narrow_centred(self.centred, self.gram))
        if name in ("cosine", "correlation") and not safe_exponent(extent(self.data)):
            return Points(narrow(self.data) if name == "cosine" else narrow_with_means(self.data))
        return self

    def _is_saturated(self) -> bool:
        """Tell cheaply if the points surely span n - 1 dimensions."""
        try:
            pivots = np.linalg.cholesky(self.gram[1:, 1:]).diagonal()
        except np.linalg.LinAlgError:
            return False
        return bool(pivots.min() > 1e-5 * pivots.max())
