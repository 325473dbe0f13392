"""Turn a table or distances into points. Ties are jittered here, once, for every route.

Counts, ratings and indicators lie on a grid, whose steps are valleys but not clusters. Where the
columns show the grid, each value is spread over its step. Otherwise the distances must show it.
"""

import copy
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .._common.numerics.points import Points
from .._common.numerics.rounding import extent, first_copies, safe_exponent
from .._common.numerics.whitening import limit_components, whiten_components
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints
from . import constants, links, order, steps
from .dissimilarities import Dissimilarities, from_metric
from .principal import principal_coordinates

#: Each whitened component is this much shorter than the one before. With exactly equal variances,
#: rounding errors would choose the axes from which the rotation test starts.
_TAPER = 1e-6


class Placement(NamedTuple):
    """The observations as points, in the order in which they were given."""

    points: Floats  # in at most about n columns
    exponent: int  # they are in the data's own units divided by this power of two
    draws: list[Floats]  # the points with their ties jittered, or just the points if there are none
    order: Ints  # of the observations, by their values
    has_grid: bool = False  # whether the distances show discrete values
    n_values: dict[int, int] | None = None  # for each column whose ties were jittered
    negative_share: float = 0.0
    repeats: float = 0.0  # among distances, the share of observations at 0 from an earlier one
    # If a majority got a narrower jitter, this makes the draws in which it has the full width.
    draw_evenly: Callable[[], list[Floats]] | None = None
    n_faint: int = 0  # the components that whitening left out although they may be real

    @property
    def even_draws(self) -> list[Floats]:
        """The draws for Gaussian models, to which a narrowly jittered majority is a cluster."""
        return self.draw_evenly() if self.draw_evenly else self.draws


def _count_draws(n: int) -> int:
    return constants.JITTER_DRAWS if n <= constants.MOST_FOR_DRAWS else 1


def _narrowed(values: Floats) -> Floats:
    return Points(values).narrowed("euclidean").values


def place_table(
    table: Floats, rng: np.random.Generator, monitor: Monitor, recorded: Floats | None = None
) -> Placement:
    """Place rows that are compared by their Euclidean distances.

    Removing covariates shifts the grid of each batch by another amount. The ties are then found and
    jittered in the table as it was ``recorded``, and each row gets its correction afterwards.
    """
    whole, n_draws = Points(table), _count_draws(len(table))
    if whole.values.size == 0:
        origin = np.zeros((len(table), 1))
        return Placement(origin, 0, [origin], np.arange(len(table)))
    rows, columns = order.order_table(whole.values)
    monitor.tick()
    values = whole.values.take(columns, axis=1)
    points = linked = _narrowed(values)
    placed, sample = Placement(points, whole.exponent, [points], rows), links.sample_rows(rows)
    originals, shifts = np.flatnonzero(whole.varying)[columns].tolist(), None
    if recorded is not None:
        linked = np.ldexp(recorded.take(originals, axis=1), -whole.exponent)
        values, shifts = linked, values - linked
    found = steps.find_steps(values)
    values = steps.snap_to_grid(values, found)
    monitor.tick()
    # Where no column shows a grid, it may have been rotated, as in principal components.
    some, is_shown = linked[sample], _shows_steps(values[sample])
    if hidden := None if is_shown else links.find_grid(cdist(some, some), some):
        draws = links.jitter_along_links(
            linked, hidden, from_metric(linked, "euclidean"), rows, n_draws, rng
        )
        draws = draws if shifts is None else [_narrowed(it + shifts) for it in draws]
        return placed._replace(draws=draws, has_grid=True)
    if not found:
        return placed

    def draw(widths: list[steps.Steps], source: np.random.Generator) -> list[Floats]:
        jittered = (steps.jitter_ties(values, widths, rows, source) for _ in range(n_draws))
        return [_narrowed(it if shifts is None else it + shifts) for it in jittered]

    placed = placed._replace(
        draws=draw([steps.with_narrow_majority(it) for it in found], rng),
        n_values={originals[it.column]: len(it.values) for it in found},
    )
    if all(2 * it.counts.max() <= len(values) for it in found):
        return placed
    # Many searches never read the even draws, so they are made on first use. Their random numbers
    # are set aside now, so that later results do not depend on whether they are made.
    set_aside = copy.deepcopy(rng)
    for _ in range(n_draws * len(found)):
        rng.random(len(values))
    return placed._replace(draw_evenly=cache(partial(draw, found, set_aside)))


def _shows_steps(sample: Floats) -> bool:
    """Tell whether some column has far fewer values than there are distinct rows."""
    n_values = 1 + np.count_nonzero(np.diff(np.sort(sample, axis=0), axis=0), axis=0)
    return bool(sample.shape[1] == 1 or 2 * n_values.min() <= len(set(first_copies(sample))))


def place_distances(
    distances: Dissimilarities, rng: np.random.Generator, monitor: Monitor
) -> Placement:
    """Place rows by any distances."""
    monitor.begin(distances.n, "row")
    table, n_draws = distances.table, _count_draws(distances.n)
    rows = order.order_distances(distances) if table is None else order.order_table(table)[0]
    tick = partial(monitor.tick, unit="row")
    values, negative_share = principal_coordinates(distances, rows, tick)
    exponent, points = safe_exponent(extent(values)), np.empty_like(values)
    points[rows] = np.ldexp(values, -exponent, out=values)
    sample = links.sample_rows(rows)
    square = distances.between(sample, sample)
    repeats = 1 - links.find_sites(square)[0].mean()
    placed = Placement(points, exponent, [points], rows, False, None, negative_share, repeats)
    exact = None if negative_share > constants.BENT else np.ldexp(points[sample], exponent)
    if hidden := links.find_grid(square, exact, links.table_step_length(distances, sample)):
        draws = links.jitter_along_links(points, hidden, distances, rows, n_draws, rng)
        return placed._replace(draws=draws, has_grid=True)
    return placed


def whiten_placement(placed: Placement, n_components: int, has_columns: bool) -> Placement:
    """Return the placement in its leading principal components, each scaled to unit variance.

    Ties are jittered first, while the columns still show them, and each draw is then whitened.
    """
    n_faint = 0
    if not has_columns:
        n_components, n_faint = limit_components(placed.points, n_components)

    def taper(points: Floats) -> Floats:
        return np.asarray(points * (1 - _TAPER * np.arange(points.shape[1])))

    def whiten(values: Floats) -> Floats:
        return taper(whiten_components(values, n_components).points)

    whitening = whiten_components(placed.points, n_components)
    points, n_faint = taper(whitening.points), n_faint + whitening.n_faint
    draws = [points if it is placed.points else whiten(it) for it in placed.draws]
    placed = placed._replace(points=points, exponent=0, draws=draws, n_faint=n_faint)
    if (draw_evenly := placed.draw_evenly) is None:
        return placed
    return placed._replace(draw_evenly=cache(lambda: [whiten(it) for it in draw_evenly()]))
