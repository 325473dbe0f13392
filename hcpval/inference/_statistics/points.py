"""Observations as the tests see them."""

from functools import cached_property

import numpy as np

from ..._input.rounding import column_sizes, extent, rank_tolerance, safe_exponent, varying_columns
from ..._input.types import Floats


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
        """The points less their mean."""
        centred: Floats = self.values - self.values.mean(axis=0)
        return centred

    @cached_property
    def gram(self) -> Floats:
        """The inner products of the centred points."""
        gram: Floats = self.centred @ self.centred.T
        return gram

    @cached_property
    def dimension(self) -> int:
        """The dimension that the points span.

        Points that span as much as their number allows say nothing about collinear columns, and
        then every column counts.
        """
        n, p = self.values.shape
        if p <= 1 or (p >= n - 1 and self._is_saturated()):
            return max(p, 1)
        scaled = (self.values - self.values[0]) / column_sizes(self.values)
        singular = np.linalg.svd(scaled - scaled.mean(axis=0), compute_uv=False)
        rank = max(int((singular > rank_tolerance(n, p)).sum()), 1)
        n_distinct = len(np.unique(self.values, axis=0)) if rank < p else n
        return p if rank >= n_distinct - 1 else rank

    def _is_saturated(self) -> bool:
        """Tell cheaply if the points surely span n - 1 dimensions."""
        try:
            pivots = np.linalg.cholesky(self.gram[1:, 1:]).diagonal()
        except np.linalg.LinAlgError:
            return False
        return bool(pivots.min() > 1e-5 * pivots.max())
