"""Place rows along the direction that tells two sides apart, without overfitting it."""

from typing import Any, NamedTuple

import numpy as np

from .._common.types import Floats, Ints
from . import constants

_RIDGES = np.array(constants.RIDGES)


class Fit(NamedTuple):
    """A ridge regression of the side on the rows."""

    scores: Floats  # of each row, by the fit to all the others
    direction: Floats  # the coefficients of the fit to all rows


def fit_sides(centred: Floats, n_left: int) -> Fit:
    """Regress the side on centred rows that are not all 0. The first ``n_left`` are one side."""
    n, p = centred.shape
    side = np.full(n, n_left / n)
    side[:n_left] -= 1
    vectors, inverses, coefficients, scores, best = _fit_ridges(centred, side, n)
    if n > p:
        return Fit(scores[:, best], vectors @ coefficients[:, best])
    return Fit(scores[:, best], vectors @ (inverses[:, best] * (side @ vectors)) @ centred)


def score_stack(centred: Floats, n_left: Ints, n: Ints) -> Floats:
    """Return the scores of `fit_sides` for m sets of ``n`` rows, each padded with rows of 0."""
    places, n_left, n = np.arange(centred.shape[1]), n_left[:, None], n[:, None]
    side = (n_left / n - (places < n_left)) * (places < n)
    *_, scores, best = _fit_ridges(centred, side, n[:, None])
    return scores[np.arange(len(scores)), :, best]


def _fit_ridges(
    centred: Floats, side: Floats, n: Any
) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """Fit every ridge to an (n, p) table, or to each of a stack, whose ``n`` is then (m, 1, 1).

    Scores from the fit to all rows would show a valley in any wide noise. One eigendecomposition
    serves every ridge, and the best ridge is the one whose scores correlate best with the side.
    Ridges lie along the last axis of the inverse variances, the coefficients and the scores.
    """
    is_tall, turned = centred.shape[-2] > centred.shape[-1], centred.swapaxes(-1, -2)
    variances, vectors = np.linalg.eigh(turned @ centred if is_tall else centred @ turned)
    variances, side = np.maximum(variances, 0)[..., None, :], side[..., None, :]
    components = centred @ vectors if is_tall else vectors * np.sqrt(variances)
    inverses = 1 / (variances.swapaxes(-1, -2) + variances[..., -1:] * _RIDGES)
    is_tried = variances @ inverses <= n / constants.ROWS_PER_DEGREE
    is_tried[..., 0] = True
    n_tried = is_tried.sum(axis=-1).max()
    inverses, is_tried = inverses[..., :n_tried], is_tried[..., :n_tried]
    coefficients = inverses * (side @ components).swapaxes(-1, -2)
    leverages = (components * components) @ inverses
    # The leave-one-out prediction less its intercept, which would give the row's own side away.
    scores = components @ coefficients - leverages * side.swapaxes(-1, -2) * (n / (n - 1))
    scores /= 1 - 1 / n - leverages
    squares = np.einsum("...ij,...ij->...j", scores, scores)[..., None, :]
    spreads = np.sqrt(np.maximum(squares - scores.sum(axis=-2, keepdims=True) ** 2 / n, 1e-300))
    best = np.where(is_tried, side @ scores / spreads, -np.inf).argmax(axis=-1)[..., 0]
    return vectors, inverses, coefficients, scores, best
