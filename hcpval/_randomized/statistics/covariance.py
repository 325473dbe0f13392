"""Check a covariance that the user knows, and factorise it to whiten differences in means."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import linalg

from ..._common.input.arguments import check_choice
from ..._common.input.containers import as_frame, is_pandas, unpack
from ..._common.input.matching import Axis, align_columns, are_row_numbers, reordering
from ..._common.numerics.rounding import EPS
from ..._common.scalars import unwrap
from ..._common.types import Floats, Mask

_OR_KNOWN = ", or the known covariance: a matrix, a vector of variances, or one variance"


class KnownCovariance:
    """The checked covariance of the columns that vary."""

    def __init__(self, values: Floats) -> None:
        self.values = values  # variances (1-D) or a matrix
        self._root = _square_root(values)

    def whiten(self, gap: Floats) -> Floats:
        """Return a difference of observations in units of the noise."""
        if self._root.ndim == 1:
            return gap / self._root
        white: Floats = linalg.solve_triangular(self._root, gap, lower=True, check_finite=False)
        return white


def read_covariance(
    covariance: Any, choices: Collection[str], varying: Mask, names: Sequence[Any] | None
) -> str | KnownCovariance:
    """Return one of the ``choices``, or the covariance of the ``varying`` columns of the data."""
    if isinstance(unwrap(covariance), str):
        return check_choice("covariance", covariance, choices, _OR_KNOWN)
    covariance = _in_order(as_frame(covariance, "covariance"), Axis(varying.size, names))
    try:
        given = np.asarray(covariance)
    except ValueError:
        given = np.array(None)
    if given.dtype.kind not in "iuf" or np.ma.is_masked(covariance):
        options = ", ".join(map(repr, choices))
        raise ValueError(f"covariance={covariance!r} is not understood. Use {options}{_OR_KNOWN}.")
    return KnownCovariance(_checked(given, varying))


def _in_order(covariance: Any, features: Axis) -> Any:
    """Match a table or a Series to the data's columns. A table's rows follow its own columns."""
    if is_pandas(covariance) and covariance.ndim == 1:
        given = Axis(len(covariance), tuple(covariance.index))
        return unpack(covariance, "covariance").cells[align_columns(given, features, "covariance")]
    if not hasattr(covariance, "columns"):
        return covariance
    table = unpack(covariance, "covariance")
    if table.cells.shape[0] != table.cells.shape[1]:
        return table.cells
    names, rows = table.columns, reordering(table.row_names, table.columns)
    if rows is None and are_row_numbers(names or ()):
        names = table.row_names or names
    order = align_columns(Axis(len(table.cells), names), features, "covariance")
    return table.cells[np.ix_(order if rows is None else rows[order], order)]


def _checked(given: Any, varying: Mask) -> Floats:
    p = varying.size
    if given.shape not in ((), (p,), (p, p)):
        raise ValueError(
            f"covariance has shape {given.shape}, but the data have {p} columns. Pass a "
            f"({p}, {p}) matrix, {p} variances, or one variance."
        )
    if not np.isfinite(given).all():
        raise ValueError("covariance holds a NaN or an infinity. Pass finite values.")
    given = given.astype(np.float64)
    variances = given.diagonal() if given.ndim == 2 else np.broadcast_to(given, p)
    faulty = (variances < 0) | ((variances == 0) & varying)
    if faulty.any():
        column = int(faulty.argmax())
        raise ValueError(
            f"covariance gives column {column} the variance {variances[column]:g}. It must be "
            "positive definite; use covariance='auto' if the noise is unknown."
        )
    if given.ndim < 2:
        return np.array(variances[varying])
    spread = np.sqrt(variances)
    uneven = abs(given - given.T) > 1e-6 * np.outer(spread, spread)
    if uneven.any():
        row, column = np.argwhere(uneven)[0]
        raise ValueError(
            f"covariance is not symmetric at ({row}, {column}). Pass the covariance matrix "
            "itself, not a factor of it."
        )
    return np.array((0.5 * (given + given.T))[np.ix_(varying, varying)])


def _square_root(covariance: Floats) -> Floats:
    if covariance.ndim == 1:
        return np.sqrt(covariance)
    try:
        root: Floats = np.linalg.cholesky(covariance).astype(np.float64)
    except np.linalg.LinAlgError:
        root = np.zeros_like(covariance)
    if (root.diagonal() ** 2 <= 64 * EPS * covariance.diagonal()).any():
        raise ValueError(
            "covariance is singular or not positive definite. Drop collinear columns, or use "
            "covariance='auto' if the noise is unknown."
        )
    return root
