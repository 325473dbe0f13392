"""Find the grid of discrete data in their distances, and jitter the points along its links.

Observations at distance 0 share a *site*, and a *link* joins two sites that are near each other.
There are four signs of a grid, each of which is looked for in a sample:

- The distances between sites repeat. Then every column is discrete.
- The table is known, and one step of a column is longer than the usual link.
- Euclidean points fall on few sites once the span of their shortest links is taken out. Those
  links stay within one cell of the grid, and so they span the continuous columns.
- The detour through a third observation repeats. Under the city-block metric and Gower's it is a
  whole number of steps whenever the third lies between the other two in each continuous column.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from .._common.assumptions.sampling import sample_of
from .._common.types import Floats, Ints, Mask
from . import constants, steps
from .dissimilarities import Dissimilarities, in_blocks


class Grid(NamedTuple):
    """The lengths of the links that join neighbouring cells of a grid."""

    shortest: float  # any shorter link stays within a cell
    longest: float  # any longer link crosses a gap
    strength: float = 1.0  # the length of a move, in links
    continuous: Floats | None = None  # directions in which nothing is tied, as rows
    needs_repeats: bool = False  # whether a site that has only one row is off the grid
    # Whether the steps are so unequal that no one length tells a step from a gap, as Jaccard's are
    # between sparse rows and between dense ones. Each site's own nearest link then sets the limit.
    has_local_steps: bool = False


def find_sites(square: Floats) -> tuple[Mask, Mask]:
    """Tell which rows of a matrix of distances are the first at their site, and which share it."""
    is_same = square <= _zero_distance(square)
    return np.asarray(~np.tril(is_same, -1).any(axis=1)), is_same.sum(axis=1) > 1


def _shortest_links(square: Floats) -> Floats:
    """Return the distance from each row of a square matrix to the nearest other."""
    return np.partition(square, 1)[:, 1]


def _zero_distance(square: Floats) -> float:
    """Return the distance up to which two rows are equal apart from rounding."""
    return constants.EQUAL * float(np.quantile(square[square > 0], 0.25)) if square.any() else 0.0


def sample_rows(order: Ints) -> Ints:
    """Return the rows among which a grid is looked for."""
    return np.asarray(order[sample_of(len(order), constants.GRID_SAMPLE)])


def find_grid(square: Floats, points: Floats | None, table_step: float = 0.0) -> Grid | None:
    """Return the grid of a sample's distances, if it has one.

    ``points`` have exactly these distances, in the same units, or else are None. ``table_step`` is
    as `table_step_length` gives it.
    """
    unit, (firsts, repeats) = square.max(), find_sites(square)
    if firsts.sum() < 3:
        return None
    if coarse := _coarse_grid(square, firsts):
        return coarse
    # A few rows off the grid can make up most of the sites, but they do not repeat.
    has_few_singles = 0.5 < repeats.mean() < 1 and (firsts & repeats).sum() >= 3
    if has_few_singles and (coarse := _coarse_grid(square, firsts & repeats)):
        return coarse._replace(needs_repeats=True)
    sites = square[firsts][:, firsts] / unit
    step, continuous = table_step / unit, None
    if points is not None:
        step, continuous = _step_between_cells(sites, points[firsts] / unit)
    elif step < np.median(_shortest_links(sites)):
        step = _step_from_detours(sites)
    step *= unit
    if not step:
        return None
    return Grid(step * (1 - constants.NEARLY_EQUAL), constants.WIDE_STEP * step, 1.0, continuous)


def _coarse_grid(square: Floats, is_site: Mask) -> Grid | None:
    """Return the grid of the chosen sites, if the distances between them repeat."""
    unit = square.max()
    sites = square[is_site][:, is_site] / unit
    links = _shortest_links(sites)
    if not _is_coarse(sites, np.sort(links)):
        return None
    # Where no rows repeat, most sites are empty, and a link is several steps long.
    strength = min(1.5 - is_site.mean(), 1.0)
    longest = constants.WIDE_STEP * np.quantile(links, 0.9) * unit
    return Grid(_zero_distance(square), longest, strength, has_local_steps=longest >= unit)


def _runs(ranked: Floats, tolerance: Floats | float) -> tuple[Floats, Ints]:
    """Return the distinct values among sorted ones, and how often each occurs."""
    starts = np.flatnonzero(np.diff(ranked, prepend=-1) > tolerance)
    return ranked[starts], np.diff(starts, append=len(ranked))


def _is_coarse(sites: Floats, links: Floats) -> bool:
    """Tell whether the short distances between sites repeat, in steps that are not fine.

    ``links`` are the sorted distances from each site to its nearest.
    """
    link, n_distinct = np.median(links), len(_runs(links, constants.EQUAL * links)[0])
    if 2 * (n_distinct - 1) >= len(links):  # two sites may share one link
        return False
    ranked = np.sort(squareform(sites, checks=False))
    short = ranked[: max(len(ranked) // 4, len(sites))]
    values = _runs(ranked, constants.EQUAL * ranked)[0]
    if values.searchsorted(short[-1], "right") > constants.DISTINCT * len(short):
        return False
    # On a grid with step s, squared distances lie s² apart.
    first, last = values.searchsorted([link * (1 - constants.NEARLY_EQUAL), 1.25 * link])
    squares = values[first : last + 1] ** 2
    return len(squares) < 2 or bool(np.diff(squares).max() >= (constants.FINE_STEP * link) ** 2)


def _step_between_cells(sites: Floats, points: Floats) -> tuple[float, Floats]:
    """Return the step between cells, or 0; and the span of the shortest links, which lie in one."""
    rows = np.argsort(_shortest_links(sites))[: 1 + len(sites) // 4]
    others = np.argsort(sites[rows], axis=1)[:, 1]
    _, singular, axes = np.linalg.svd(points[rows] - points[others], full_matrices=False)
    span = axes[singular > constants.NEARLY_EQUAL * singular[0]]
    if len(span) >= min(points.shape[1], len(rows) / 4):  # so few links span little anyway
        return 0.0, span
    along = points @ span.T
    between = squareform(pdist(points - along @ span))
    firsts = ~np.tril(between <= constants.NEARLY_EQUAL, -1).any(axis=1)
    n_cells = int(firsts.sum())
    if not 2 <= n_cells <= constants.DISTINCT * len(sites):
        return 0.0, span
    step = float(np.median(_shortest_links(between[firsts][:, firsts])))
    is_gap = steps.is_gap(step, n_cells, constants.BIMODAL_DISTANCE * along.std(axis=0).max())
    return 0.0 if is_gap else step, span


def _step_from_detours(sites: Floats) -> float:
    """Return the least length that half a detour often has, if another one is common too.

    A single such length belongs to one column of two values, whose gap is taken to be real.
    """
    start, via, stop = np.random.default_rng(0).integers(len(sites), size=(3, constants.DETOURS))
    halves = (sites[start, via] + sites[via, stop] - sites[start, stop]) / 2
    values, counts = _runs(np.sort(halves[halves > constants.NEARLY_EQUAL]), constants.EQUAL)
    # One pair of rows gives equal detours too, however often it is drawn.
    common = values[counts >= constants.REPEATS + 10 * constants.DETOURS / len(sites) ** 2]
    return float(common[0]) if len(common) > 1 else 0.0


def table_step_length(distances: Dissimilarities, rows: Ints) -> float:
    """Return how far one step of a column takes these rows, under their metric, or 0 if none does.

    That is the median over the columns that lie on a grid.
    """
    if distances.table is None or distances.measure is None:
        return 0.0
    sample, lengths = distances.table[rows], []
    coarse = [it for it in steps.find_steps(sample) if 4 * len(it.values) <= len(sample)]
    for column, values, *_ in sorted(coarse, key=lambda it: len(it.values))[: constants.LINKS]:
        moved, places = sample[:50].copy(), values.searchsorted(sample[:50, column])
        moved[:, column] = values[np.where(places + 1 < len(values), places + 1, places - 1)]
        lengths.append(np.median(distances.measure(sample[:50], moved).diagonal()))
    return float(np.nan_to_num(np.median(lengths))) if lengths else 0.0


def jitter_along_links(
    points: Floats,
    grid: Grid,
    distances: Dissimilarities,
    order: Ints,
    n_draws: int,
    rng: np.random.Generator,
) -> list[Floats]:
    """Return copies of the points, each row moved by a random mix of its links to nearby sites.

    A move is about as long as one link, and so fills the steps of the grid wherever they are.
    """
    targets = order[sample_of(len(order), constants.MOST_LINKED)]
    square = distances.between(targets, targets)
    is_site, repeats = find_sites(square)
    if grid.needs_repeats:
        is_site &= repeats
    targets, square = targets[is_site], square[is_site][:, is_site]
    reach = np.full(len(targets), np.inf)
    if grid.has_local_steps and len(targets) > 1:
        reach = constants.WIDE_STEP * _shortest_links(square)
    draws = [points.copy() for _ in range(n_draws)]
    for rows in in_blocks(order):
        lengths = distances.between(rows, targets)
        lengths[lengths > reach] = np.inf
        lengths /= grid.longest
        lengths[lengths < grid.shortest / grid.longest] = np.inf
        nearest = np.argsort(lengths.round(6), axis=1, kind="stable")[:, : constants.LINKS]
        is_link = np.take_along_axis(lengths, nearest, axis=1) <= 1
        n_links = np.maximum(is_link.sum(axis=1, keepdims=True), 1)
        weights = grid.strength * is_link / np.sqrt(n_links)
        links = points[targets[nearest]] - points[rows, None]
        if grid.continuous is not None:
            links -= links @ grid.continuous.T @ grid.continuous
        for draw in draws:
            mix = weights * rng.standard_normal(weights.shape)
            draw[rows] += np.einsum("ik,ikj->ij", mix, links)
    return draws
