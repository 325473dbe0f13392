"""Principal coordinates: points whose Euclidean distances come nearest to the given ones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform

from ..._common.input.assumptions import sample_of
from ..._common.input.rounding import distance_slack
from ..._common.input.ties import distance_step
from ..._common.runtime import memory
from ..._common.types import Floats, Ints
from .dissimilarities import Dissimilarities

#: A negative variance beyond this share of the first is more than the rounding of float32.
_NOT_EUCLIDEAN = 1e-6
#: Past this many rows, so many *landmarks* are placed, in so many coordinates at most, and the
#: other rows by their distances to those (de Silva and Tenenbaum's landmark scaling).
_MOST_EXACT, _LANDMARKS, _LEADING = 2000, 1000, 100
#: Rows measured at a time, and rows among which ties are looked for.
_BLOCK, _FOR_TIES = 50, 400


class Coordinates(NamedTuple):
    """Points for some distances, and what was learnt of those on the way."""

    values: Floats  # (n, r)
    negative_share: float  # of the eigenvalues' total size
    step: float  # of the grid that tied distances come from, or 0
    repeats: float  # the share of rows at distance 0 from an earlier one


def _axes(squares: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and vectors of the inner products that squared distances imply."""
    gram = -0.5 * squares
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    variances, vectors = np.linalg.eigh(gram)
    return variances, vectors


def step_of(square: Floats) -> float:
    """Return the `distance_step` of a square matrix, from a sample of its rows."""
    rows = sample_of(len(square), _FOR_TIES)
    pairs = squareform(square[rows][:, rows], checks=False)
    exponent = math.frexp(pairs.max())[1]
    return math.ldexp(distance_step(np.ldexp(pairs, -exponent)), exponent) if pairs.any() else 0.0


def euclidean_coordinates(pairs: Floats, name: str) -> Coordinates:
    """Return points with exactly these condensed distances, or refuse them. O(n³)."""
    memory.require("Finding coordinates", 10.0 * pairs.nbytes, "Pass the observations themselves.")
    exponent = math.frexp(pairs.max())[1]
    variances, vectors = _axes(squareform(np.ldexp(pairs, -exponent)) ** 2)
    if pairs.min() < 0 or variances[0] < -_NOT_EUCLIDEAN * variances[-1]:
        raise ValueError(
            f"{name} is 1-D, so it is read as condensed distances, but they are not Euclidean. "
            'Pass metric="precomputed", which takes any distances, or the (n, p) observations.'
        )
    real = variances > max(-10 * variances[0], 1e-12 * variances[-1])
    values = np.ldexp(vectors[:, real] * np.sqrt(variances[real]), exponent)
    square = squareform(pairs)
    return Coordinates(values, 0.0, step_of(square), _repeats(square))


def _repeats(square: Floats) -> float:
    return float(np.tril(square <= 1e-12 * square.max(), -1).any(axis=1).mean())


def principal_coordinates(
    distances: Dissimilarities, rng: np.random.Generator, tick: Callable[[int], None]
) -> Coordinates:
    """Return the coordinates with positive eigenvalues. ``tick`` is told of rows placed.

    Distortion adds positive eigenvalues as well as negative ones. Those axes bend a flat cloud,
    and a bend shows a valley. So none is kept that is smaller than the largest negative one.
    """
    n = distances.n
    is_exact = n <= _MOST_EXACT
    marks = np.arange(n) if is_exact else np.sort(rng.choice(n, _LANDMARKS, replace=False))

    def to_marks(rows: Ints, count: bool) -> Floats:
        block = distances.between(rows, marks)
        tick(len(rows) * count)
        return block

    square = np.vstack([to_marks(it, is_exact) for it in _blocks(marks)])
    _check_symmetric(square, marks)
    exponent = math.frexp(square.max())[1]
    squares = np.ldexp(square, -exponent) ** 2
    variances, vectors = _axes(squares)
    negative_share = -variances[variances < -1e-9 * variances[-1]].sum() / (
        abs(variances).sum() or 1
    )
    floor = max(1e-12 * variances[-1], min(-variances[0], 0.5 * variances[-1]))
    kept = np.flatnonzero(variances > floor)[::-1][: None if is_exact else _LEADING]
    if is_exact:
        values = vectors[:, kept] * np.sqrt(variances[kept])
    else:
        weights, usual = -0.5 * vectors[:, kept] / np.sqrt(variances[kept]), squares.mean(axis=0)
        values = np.empty((n, len(kept)))
        for rows in _blocks(np.arange(n)):
            values[rows] = (np.ldexp(to_marks(rows, True), -exponent) ** 2 - usual) @ weights
    values = np.ldexp(values, exponent, out=values) if kept.size else np.zeros((n, 1))
    return Coordinates(values, abs(float(negative_share)), step_of(square), _repeats(square))


def _blocks(rows: Ints) -> list[Ints]:
    return np.split(rows, range(_BLOCK, len(rows), _BLOCK))


def _check_symmetric(square: Floats, rows: Ints) -> None:
    misfits = abs(square - square.T)
    if misfits.max() > 10 * distance_slack(square.max()):
        i, j = divmod(int(misfits.argmax()), len(square))
        raise ValueError(
            f"metric is not symmetric: it gives {square[i, j]:g} from row {rows[i]} to row "
            f"{rows[j]}, and {square[j, i]:g} back. Return the mean of the two."
        )
