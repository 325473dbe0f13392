"""Place rows along the direction that tells two sides apart, without overfitting it."""

from typing import NamedTuple

import numpy as np

from .._common.types import Floats
from . import constants


class Fit(NamedTuple):
    """A ridge regression of the side on the rows."""

    scores: Floats  # of each row, by the fit to all the others
    direction: Floats  # the coefficients of the fit to all rows


def fit_sides(centred: Floats, n_left: int) -> Fit:
    """Regress the side on centred rows that are not all 0. The first ``n_left`` are one side.

    Scores from the fit to all rows would show a valley in any wide noise. One eigendecomposition
    serves every ridge, and the ridge whose scores correlate best with the side is kept.
    """
    n, p = centred.shape
    side = np.full(n, n_left / n)
    side[:n_left] -= 1
    variances, vectors = np.linalg.eigh(centred.T @ centred if n > p else centred @ centred.T)
    variances = np.maximum(variances, 0)
    components = centred @ vectors if n > p else vectors * np.sqrt(variances)
    inverses = 1 / (variances[:, None] + variances[-1] * np.array(constants.RIDGES))
    inverses = inverses[
        :, : max(1, np.count_nonzero(variances @ inverses <= n / constants.ROWS_PER_DEGREE))
    ]
    coefficients = inverses * (side @ components)[:, None]
    leverages = (components * components) @ inverses
    # The leave-one-out prediction less its intercept, which would give the row's own side away.
    scores = (components @ coefficients - leverages * side[:, None] * (n / (n - 1))) / (
        1 - 1 / n - leverages
    )
    spreads = np.einsum("ij,ij->j", scores, scores) - scores.sum(axis=0) ** 2 / n
    best = int(np.argmax(side @ scores / np.sqrt(np.maximum(spreads, 1e-300))))
    if n > p:
        return Fit(scores[:, best], vectors @ coefficients[:, best])
    return Fit(scores[:, best], vectors @ (inverses[:, best] * (side @ vectors)) @ centred)
