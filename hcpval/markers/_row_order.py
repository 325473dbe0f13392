"""Notice that a table without row names has its rows in another order than the clustered one.

The third and fourth moments and the extremes of a standardised column depend neither on its units
nor on the order of its rows. A column of X that shares them with a clustered column is a copy of
it, and must then agree with it row by row.
"""

import numpy as np
from scipy.spatial import KDTree

from .._common.types import Floats, Mask

#: Only this many clustered columns are looked for.
_MOST_COLUMNS = 50
#: Two different columns with fewer distinct values than this may well have the same histogram.
_FEWEST_VALUES = 15
#: Standardised values that differ by less than this are equal. It allows for single precision.
_TOLERANCE = 1e-4


class OrderCheck:
    """Looks through the columns of X for copies of the clustered columns."""

    def __init__(self, data: Floats | None) -> None:
        columns = np.zeros((1, 0)) if data is None else data[:, :_MOST_COLUMNS]
        n_values = 1 + np.count_nonzero(np.diff(np.sort(columns, axis=0), axis=0), axis=0)
        columns = _standardised(columns[:, n_values >= _FEWEST_VALUES])
        signatures = _signatures(columns)
        # Ranks, and other columns that were given one common distribution, prove nothing.
        copies = KDTree(signatures).query_ball_point(signatures, _TOLERANCE, return_length=True)
        self._columns, self._signatures = columns[:, copies == 1], KDTree(signatures[copies == 1])
        self._has_shuffled_copy = False
        self.is_confirmed = False

    def inspect(self, block: Floats) -> None:
        """Compare some dense columns of X with the clustered ones."""
        if self.is_confirmed or not self._columns.size:
            return
        block = _standardised(block[:, _varies(block)])
        gaps, matches = self._signatures.query(_signatures(block))
        for column in np.flatnonzero(gaps <= _TOLERANCE):
            given, clustered = block[:, column], self._columns[:, matches[column]]
            if np.allclose(given, clustered, rtol=0, atol=_TOLERANCE):
                self.is_confirmed = True
            elif np.allclose(np.sort(given), np.sort(clustered), rtol=0, atol=_TOLERANCE):
                self._has_shuffled_copy = True

    def conclude(self) -> None:
        """Raise `ValueError` if X has copies of clustered columns, and none is in their order."""
        if self._has_shuffled_copy and not self.is_confirmed:
            raise ValueError(
                "X holds the values of a clustered column in another order, so its rows do not "
                "line up with the labels. Pass an array with its rows in the order that was "
                "clustered, or give both tables the same unique row names to match them by."
            )


def _varies(block: Floats) -> Mask:
    """Tell which columns are finite and not constant."""
    low, high = block.min(axis=0), block.max(axis=0)
    return np.asarray(np.isfinite(low) & np.isfinite(high) & (low < high))


def _standardised(columns: Floats) -> Floats:
    standard: Floats = columns - columns.mean(axis=0)
    standard /= abs(standard).max(axis=0)  # so that no square overflows
    standard /= np.sqrt(np.einsum("ij,ij->j", standard, standard) / len(standard))
    return standard


def _signatures(standard: Floats) -> Floats:
    """Return a row of four numbers for each standardised column."""
    squares = standard * standard
    third = np.einsum("ij,ij->j", squares, standard) / len(standard)
    fourth = np.einsum("ij,ij->j", squares, squares) / len(standard)
    return np.column_stack([third / fourth, fourth**0.25, standard.min(0), standard.max(0)])
