"""The rotation test that some rows are one Gaussian.

If they are, the frame U of their SVD is uniformly random, whatever the covariance. So their
separation is compared with that of fresh frames, under the same singular values. With covariates
the same holds in the space that is orthogonal to the rows' own design.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .._common.numerics.components import centre, count_components, principal_axes
from .._common.numerics.regression import find_basis, remove_least_squares
from .._common.numerics.rounding import EPS, column_sizes, extent
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from .._coordinates.placement import Placement
from .._kernels.separation import wilks
from .._valleys import constants, limits
from .division import Fork, Search, Test

#: How each null hypothesis fills a frame, before it is made orthonormal.
NULLS: dict[str, Callable[..., Floats]] = {
    "gaussian": np.random.Generator.standard_normal,
    "uniform": np.random.Generator.random,
}

#: The ground for a split that this test made.
ROTATION = "rotation test"
#: Under this share of the observations, it is made only where the review would keep the split. It
#: would otherwise cut a large flat cluster into many pieces, only for the review to join them.
_LEAST_SHARE = 0.1
#: It proposes no split at a level below this, which would take too many draws.
_LEAST_LEVEL = 1e-4
_MOST_COMPONENTS, _USUAL_DRAWS = 20, 999
#: Drawing stops once this many draws have matched the data (Besag and Clifford, 1991).
_ENOUGH = 20
#: A test that has used ``_COSTLY`` random numbers may stop if no draw has matched, where
#: ``_PLAIN`` matches were to be expected at its level. The level rises by 0.13% of itself.
_COSTLY, _PLAIN = 500_000, 5
#: Separations this close are equal but for rounding.
_TIE = 1e-12
#: Random numbers in a batch, at most, and the draws in the first one. Later batches grow.
_BATCH, _FIRST_BATCH = 200_000, 32


class Outcome(NamedTuple):
    """A Monte Carlo p-value, and whether no draw matched the data, so that it is only a bound."""

    pvalue: float
    is_floor: bool


NOT_RUN = Outcome(math.nan, False)


class RotationTest:
    """The separation of some rows, ready to be compared with draws."""

    def __init__(self, rows: Floats, design: Floats | None = None) -> None:
        self._size, self._basis = len(rows), np.empty((len(rows), 0))
        if design is not None and design.size:
            rows, self._basis = remove_least_squares(rows, design), find_basis(design).vectors
        n_free = self._size - 1 - self._basis.shape[1]
        centred = centre(rows)[0]
        self.statistic, self._variances = 0.0, np.empty(0)
        scale = extent(centred)
        if scale == 0 or n_free < 1:
            return
        centred /= scale
        singular, axes = principal_axes(centred, min(_MOST_COMPONENTS, n_free))
        # A component within the rounding of the columns that make it up is no component.
        rounding = np.maximum(abs(axes) @ column_sizes(rows) / scale, singular[0])
        real = singular > 16 * EPS * np.sqrt(self._size) * rounding
        if real.any():
            self._variances = (singular[real] / singular[0]) ** 2
            frame = np.asarray(axes[real] @ centred.T, dtype=np.float64)
            self.statistic = float(self._measure(frame[None])[0])

    def _measure(self, frames: Floats) -> Floats:
        ones = np.ones(min(count_components(self._size), len(self._variances)))
        work, out = wilks.allocate(*frames.shape[1:]), np.empty(len(frames))
        wilks.measure(np.ascontiguousarray(frames), self._variances, ones, work, out)
        return out

    def _draw(self, null: str, seed: list[int], monitor: Monitor, batch: tuple[int, int]) -> Floats:
        monitor.tick()
        rng = np.random.default_rng([*seed, list(NULLS).index(null), batch[0]])
        frames = NULLS[null](rng, (batch[1], len(self._variances), self._size))
        if self._basis.size:
            frames -= frames @ self._basis @ self._basis.T
        return self._measure(frames)

    def _batches(self, n_draws: int) -> Iterator[tuple[int, int]]:
        """Yield the number of draws before each batch, and in it."""
        done, largest = 0, max(1, _BATCH // (len(self._variances) * self._size))
        while done < n_draws:
            count = min(max(done, _FIRST_BATCH), largest, n_draws - done)
            yield done, count
            done += count

    def run(
        self,
        null: str,
        n_draws: int,
        seed: list[int],
        monitor: Monitor,
        apply: Callable[..., Any],
        level: float = 0.0,
    ) -> Outcome:
        """Return the p-value from at most ``n_draws`` draws. ``apply`` is a lazy, ordered `map`.

        Each batch has its own stream of random numbers, so no digit depends on the workers. Given
        a ``level``, a costly test stops once its verdict is plain.
        """
        if self._variances.size == 0:
            return Outcome(1.0, False)
        done = matched = 0
        for found in apply(partial(self._draw, null, seed, monitor), self._batches(n_draws)):
            monitor.tick(len(found), "draw")
            hits = np.flatnonzero(found >= self.statistic - _TIE)
            if matched + len(hits) >= _ENOUGH:
                return Outcome(_ENOUGH / (done + int(hits[_ENOUGH - matched - 1]) + 1), False)
            done, matched = done + len(found), matched + len(hits)
            is_costly = done * len(self._variances) * self._size >= _COSTLY
            if is_costly and not matched and done * level >= _PLAIN:
                break
        return Outcome((matched + 1) / (done + 1), matched == 0)


class SampledTest(NamedTuple):
    """The rotation test on some rows, or on a random sample of them if they are many."""

    n_draws: int
    seed: list[int]
    monitor: Monitor
    apply: Callable[..., Any] = map
    design: Floats | None = None

    @classmethod
    def for_review(cls, search: Search) -> "SampledTest":
        """Return the test for a caller that has no settings for it. Its seed is fixed."""
        return cls(_USUAL_DRAWS, [0], search.monitor, map, search.design)

    def run(
        self, draws: Sequence[Floats], rows: Ints, null: str, level: float = 0.0
    ) -> tuple[float, Outcome]:
        """Return the median separation of some rows among the draws, and its p-value."""
        seed = [*self.seed, len(rows)]
        if len(rows) > limits.MOST_ROTATED:
            rows = np.random.default_rng(seed).choice(rows, limits.MOST_ROTATED, replace=False)
        design = None if self.design is None else self.design[rows]
        tests = [RotationTest(it[rows], design) for it in draws]
        test = sorted(tests, key=attrgetter("statistic"))[len(tests) // 2]
        return test.statistic, test.run(null, self.n_draws, seed, self.monitor, self.apply, level)

    def propose(
        self, placed: Placement, alpha: float, fork: Fork, least_share: float = _LEAST_SHARE
    ) -> Test | None:
        """Test that a fork's rows are one Gaussian. Discrete distances need a valley as well."""
        share = len(fork.rows) / len(placed.points)
        level = alpha * share
        if level < _LEAST_LEVEL or (placed.has_grid and fork.valley_pvalue > constants.CLEAR):
            return None
        if share < least_share and not fork.compare_sides().reaches(0):
            return None
        enough = self._replace(n_draws=max(self.n_draws, math.ceil(2 / level)))
        statistic, (pvalue, is_floor) = enough.run(placed.even_draws, fork.rows, "gaussian", level)
        return Test(ROTATION, pvalue, level, statistic, is_floor, pvalue <= level)
