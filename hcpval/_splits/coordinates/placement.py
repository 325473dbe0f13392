"""From a table or from distances to points. Ties are smoothed here, once, for every route.

Counts, ratings and indicators lie on a lattice, whose steps are valleys but not clusters. Where the
columns show the lattice, each value is spread over its step. Elsewhere the distances must show it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..._common.numerics.points import Points
from ..._common.numerics.rounding import extent, first_copies, safe_exponent
from ..._common.numerics.whitening import whiten_components
from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints
from ..constants import BENT
from . import lattice, order, steps
from .dissimilarities import Dissimilarities, from_metric
from .principal import principal_coordinates

#: Ties are smoothed this many times, and the median result counts, so the seed matters little.
#: Past this many rows one draw is used, as each costs a copy of the data.
_DRAWS, _MOST_FOR_DRAWS = 5, 5000
#: Each whitened component is this much shorter than the one before. With exactly equal variances,
#: rounding errors would choose the axes from which the rotation test starts.
_TAPER = 1e-6


class Placement(NamedTuple):
    """The rows as points, in the order in which they were given."""

    points: Floats  # in few columns
    exponent: int  # they are in the data's own units divided by this power of two
    draws: list[Floats]  # the points with their ties smoothed; just the points if there are none
    order: Ints  # of the rows, by their values
    has_lattice: bool = False  # whether the distances show one
    n_values: dict[int, int] | None = None  # of each column whose ties were spread
    negative_share: float = 0.0
    repeats: float = 0.0  # of distances, the share of rows at 0 from an earlier one
    even_draws: list[Floats] | None = None  # with every value given equal room, if that differs


def _count_draws(n: int) -> int:
    return _DRAWS if n <= _MOST_FOR_DRAWS else 1


def _narrowed(values: Floats) -> Floats:
    return Points(values).narrowed("euclidean").values


def place_table(table: Floats, rng: np.random.Generator, monitor: Monitor) -> Placement:
    """Place rows that are compared by their Euclidean distances."""
    whole, n_draws = Points(table), _count_draws(len(table))
    if whole.values.size == 0:
        origin = np.zeros((len(table), 1))
        return Placement(origin, 0, [origin], np.arange(len(table)))
    rows, columns = order.of_table(whole.values)
    monitor.tick()
    values = whole.values.take(columns, axis=1)
    points, found = _narrowed(values), steps.find_steps(values)
    placed, sample = Placement(points, whole.exponent, [points], rows), lattice.sample_rows(rows)
    monitor.tick()
    # Where no column shows a lattice, one may lie askew, as in principal components.
    some, is_shown = points[sample], _shows_steps(values[sample])
    if hidden := None if is_shown else lattice.find_lattice(cdist(some, some), some):
        draws = lattice.blur(points, hidden, from_metric(points, "euclidean"), rows, n_draws, rng)
        return placed._replace(draws=draws, has_lattice=True)
    if not found:
        return placed

    def draw(rooms: list[steps.Steps]) -> list[Floats]:
        return [_narrowed(steps.spread_ties(values, rooms, rows, rng)) for _ in range(n_draws)]

    has_majority = any(2 * it.counts.max() > len(values) for it in found)
    originals = np.flatnonzero(whole.varying)[columns].tolist()
    return placed._replace(
        draws=draw([steps.with_narrow_majority(it) for it in found]),
        even_draws=draw(found) if has_majority else None,
        n_values={originals[it.column]: len(it.values) for it in found},
    )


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
    rows = order.of_distances(distances) if table is None else order.of_table(table)[0]
    values, negative_share = principal_coordinates(
        distances, rows, partial(monitor.tick, unit="row")
    )
    exponent, points = safe_exponent(extent(values)), np.empty_like(values)
    points[rows] = np.ldexp(values, -exponent, out=values)
    sample = lattice.sample_rows(rows)
    square = distances.between(sample, sample)
    repeats = 1 - lattice.are_firsts(square).mean()
    placed = Placement(points, exponent, [points], rows, False, None, negative_share, repeats)
    exact = None if negative_share > BENT else np.ldexp(points[sample], exponent)
    if hidden := lattice.find_lattice(square, exact, lattice.step_of_table(distances, sample)):
        draws = lattice.blur(points, hidden, distances, rows, n_draws, rng)
        return placed._replace(draws=draws, has_lattice=True)
    return placed


def whiten_placement(placed: Placement, n_components: int) -> Placement:
    """Return the placement in its leading principal components, each scaled to unit variance.

    Ties are jittered first, while the columns still show them, and each draw is then whitened.
    """

    def whiten(values: Floats) -> Floats:
        points = whiten_components(values, n_components).points
        return np.asarray(points * (1 - _TAPER * np.arange(points.shape[1])))

    points = whiten(placed.points)
    draws = [points if it is placed.points else whiten(it) for it in placed.draws]
    even_draws = placed.even_draws and [whiten(it) for it in placed.even_draws]
    return placed._replace(points=points, exponent=0, draws=draws, even_draws=even_draws)
