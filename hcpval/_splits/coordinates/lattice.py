"""Find a lattice in distances, and blur the points that stand for them along its links.

Rows at distance 0 share a *site*. There are four signs of a lattice, each looked for in a sample:

- The distances between sites repeat. Then every column lies on one.
- The table is known, and one step of a column is longer than the usual link between two rows.
- Euclidean points fall on few sites once the span of their shortest links is taken out. Those
  links stay within one cell of the lattice, and so span the continuous columns.
- The detour through a third row repeats. Under the city-block metric and Gower's it is a whole
  number of steps whenever that row lies between the other two in each continuous column.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ..._common.assumptions.shape import sample_of
from ..._common.types import Floats, Ints, Mask
from . import steps
from .dissimilarities import Dissimilarities, in_blocks

#: Signs are looked for among this many rows, and links lead to this many.
_SAMPLE, _MOST_LINKED = 400, 1000
#: Two lengths are equal if they differ by this share, which is the rounding of float32. Lengths
#: that were computed from others, as among coordinates, may differ by the second share.
_EQUAL, _NEARLY = 2e-7, 1e-3
#: Distances repeat if at most this share of the shortest quarter are distinct.
_DISTINCT = 0.7
#: Rounded measurements tie too, but their step is below this share of a link's length.
_FINE = 0.15
#: A detour repeats if this many of this many random ones have its length.
_REPEATS, _DETOURS = 50, 20_000
#: A row is blurred along its links to this many sites.
_LINKS = 8


class Lattice(NamedTuple):
    """The lengths of the links that join neighbouring cells of a lattice."""

    shortest: float  # any shorter link stays within a cell
    longest: float  # any longer link crosses a gap
    strength: float = 1.0  # the length of a move, in links
    continuous: Floats | None = None  # directions in which nothing is tied, as rows


def are_firsts(square: Floats) -> Mask:
    """Tell which rows of a square matrix of distances are the first at their site."""
    return np.asarray(~np.tril(square <= _nothing(square), -1).any(axis=1))


def _nothing(square: Floats) -> float:
    """Return the distance up to which two rows are the same but for rounding."""
    return _EQUAL * float(np.quantile(square[square > 0], 0.25)) if square.any() else 0.0


def sample_rows(order: Ints) -> Ints:
    """Return the rows among which a lattice is looked for."""
    return np.asarray(order[sample_of(len(order), _SAMPLE)])


def find_lattice(square: Floats, points: Floats | None, table_step: float = 0.0) -> Lattice | None:
    """Return the lattice of a sample's distances, if it has one.

    ``points`` have exactly these distances, in the same units, or else are None. ``table_step`` is
    as `step_of_table` gives it.
    """
    unit, firsts = square.max(), are_firsts(square)
    if firsts.sum() < 3:
        return None
    sites = square[firsts][:, firsts] / unit
    links = np.sort(sites, axis=1)[:, 1]
    if _is_coarse(sites, np.sort(links)):
        # Where no rows repeat, most sites are empty, and a link is several steps long.
        strength = min(1.5 - firsts.mean(), 1.0)
        return Lattice(_nothing(square), steps.WIDE * np.quantile(links, 0.9) * unit, strength)
    step, continuous = table_step / unit, None
    if step < np.median(links) and points is None:
        step = _of_detours(sites)
    elif points is not None:
        step, continuous = _of_cells(sites, points[firsts] / unit)
    step *= unit
    return Lattice(step * (1 - _NEARLY), steps.WIDE * step, 1.0, continuous) if step else None


def _runs(ranked: Floats, tolerance: Floats | float) -> tuple[Floats, Ints]:
    """Return the distinct values among sorted ones, and how often each occurs."""
    starts = np.flatnonzero(np.diff(ranked, prepend=-1) > tolerance)
    return ranked[starts], np.diff(starts, append=len(ranked))


def _is_coarse(sites: Floats, links: Floats) -> bool:
    """Tell whether the short distances between sites repeat, in steps that are not fine.

    ``links`` are the sorted distances from each site to its nearest.
    """
    link = np.median(links)
    if 2 * (len(_runs(links, _EQUAL * links)[0]) - 1) >= len(links):  # two sites may share one link
        return False
    ranked = np.sort(squareform(sites, checks=False))
    short = ranked[: max(len(ranked) // 4, len(sites))]
    values = _runs(ranked, _EQUAL * ranked)[0]
    if values.searchsorted(short[-1], "right") > _DISTINCT * len(short):
        return False
    # On a grid with step s, squared distances lie s² apart.
    first, last = values.searchsorted([link * (1 - _NEARLY), 1.25 * link])
    squares = values[first : last + 1] ** 2
    return len(squares) < 2 or bool(np.diff(squares).max() >= (_FINE * link) ** 2)


def _of_cells(sites: Floats, points: Floats) -> tuple[float, Floats]:
    """Return the step between cells, or 0; and the span of the shortest links, which lie in one."""
    lengths, others = np.sort(sites, axis=1)[:, 1], np.argsort(sites, axis=1)[:, 1]
    rows = np.argsort(lengths)[: 1 + len(sites) // 4]
    _, singular, axes = np.linalg.svd(points[rows] - points[others[rows]], full_matrices=False)
    span = axes[singular > _NEARLY * singular[0]]
    if len(span) >= min(points.shape[1], len(rows) / 4):  # the links may span it by their fewness
        return 0.0, span
    along = points @ span.T
    between = squareform(pdist(points - along @ span))
    firsts = ~np.tril(between <= _NEARLY, -1).any(axis=1)
    n_cells = int(firsts.sum())
    if not 2 <= n_cells <= _DISTINCT * len(sites):
        return 0.0, span
    step = float(np.median(np.sort(between[firsts][:, firsts], axis=1)[:, 1]))
    is_gap = steps.is_gap(step, n_cells, steps.APART * along.std(axis=0).max())
    return 0.0 if is_gap else step, span


def _of_detours(sites: Floats) -> float:
    """Return the least length that half a detour often has, if another one is common too.

    A single such length belongs to one column of two values, whose gap is taken to be real.
    """
    start, via, stop = np.random.default_rng(0).integers(len(sites), size=(3, _DETOURS))
    halves = (sites[start, via] + sites[via, stop] - sites[start, stop]) / 2
    values, counts = _runs(np.sort(halves[halves > _NEARLY]), _EQUAL)
    # One pair of rows gives equal detours too, however often it is drawn.
    common = values[counts >= _REPEATS + 10 * _DETOURS / len(sites) ** 2]
    return float(common[0]) if len(common) > 1 else 0.0


def step_of_table(distances: Dissimilarities, rows: Ints) -> float:
    """Return how far one step of a column takes these rows, under their metric, or 0 if none does.

    That is the median over the columns that lie on a lattice.
    """
    if distances.table is None or distances.measure is None:
        return 0.0
    sample, lengths = distances.table[rows], []
    coarse = [it for it in steps.find_steps(sample) if 4 * len(it.values) <= len(sample)]
    for column, values, *_ in sorted(coarse, key=lambda it: len(it.values))[:_LINKS]:
        moved, places = sample[:50].copy(), values.searchsorted(sample[:50, column])
        moved[:, column] = values[np.where(places + 1 < len(values), places + 1, places - 1)]
        lengths.append(np.median(distances.measure(sample[:50], moved).diagonal()))
    return float(np.nan_to_num(np.median(lengths))) if lengths else 0.0


def blur(
    points: Floats,
    lattice: Lattice,
    distances: Dissimilarities,
    order: Ints,
    n_draws: int,
    rng: np.random.Generator,
) -> list[Floats]:
    """Return copies of the points, each row moved by a random mix of its links to nearby sites.

    A move is about as long as one link, and so fills the steps of the lattice wherever they are.
    """
    marks = order[sample_of(len(order), _MOST_LINKED)]
    marks = marks[are_firsts(distances.between(marks, marks))]
    draws = [points.copy() for _ in range(n_draws)]
    for rows in in_blocks(order):
        lengths = distances.between(rows, marks) / lattice.longest
        lengths[lengths < lattice.shortest / lattice.longest] = np.inf
        nearest = np.argsort(lengths.round(6), axis=1, kind="stable")[:, :_LINKS]
        is_link = np.take_along_axis(lengths, nearest, axis=1) <= 1
        weights = (
            lattice.strength * is_link / np.sqrt(np.maximum(is_link.sum(axis=1, keepdims=True), 1))
        )
        links = points[marks[nearest]] - points[rows, None]
        if lattice.continuous is not None:
            links -= links @ lattice.continuous.T @ lattice.continuous
        for draw in draws:
            draw[rows] += np.einsum(
                "ik,ikj->ij", weights * rng.standard_normal(weights.shape), links
            )
    return draws
