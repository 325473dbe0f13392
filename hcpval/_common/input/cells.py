"""Turn the cells of a table into floats, or name the row and the column of one that is at fault."""

import math
import re

import numpy as np

from ..numerics.rounding import extent
from ..report.display import label_texts
from ..types import Floats
from .containers import Contents

_REAL = "Pass real numbers: take the real part or the modulus, or use two columns."
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?")


def as_floats(contents: Contents, name: str) -> Floats:
    """Return a C-ordered float64 copy, with NaN for each missing or masked value."""
    cells = contents.cells
    if cells.dtype.kind == "c":
        raise TypeError(f"{name} is complex. {_REAL}")
    if cells.dtype.kind not in "biufO":
        raise TypeError(f"{name} has dtype {cells.dtype}. Convert it to a matrix of numbers.")
    if cells.dtype.kind == "O" and not set(map(type, cells.flat)) <= {float, int, np.float64}:
        _refuse_other_cells(contents, name)
    values = np.array(cells, dtype=np.float64, order="C")
    values[np.ma.getmask(cells)] = np.nan
    return values


def as_finite(contents: Contents, name: str, remedy: str) -> Floats:
    """Return finite floats. For missing values, ``remedy`` ends the advice to drop their rows."""
    values = as_floats(contents, name)
    if math.isfinite(extent(values)):
        return values
    is_bad = ~np.isfinite(values)
    at = tuple(np.argwhere(is_bad)[0])
    kind = "a masked value" if np.ma.getmaskarray(contents.cells)[at] else "a missing value (NaN)"
    if np.isinf(values[at]):
        kind, remedy = "an infinite value", "."
    remedy = f"drop those rows{remedy}"
    if values.ndim == 2 and len(values) > 1 and is_bad[:, at[1]].all():
        remedy = "drop that column, which has no other values."
    elif values.ndim == 2 and values.shape[1] > 1 and is_bad[at[0]].all():
        remedy = "drop that row, which has no other values."
    raise ValueError(
        f"{name} has {kind} at {_place(at, contents)} ({is_bad.sum()} in all). Every value must be "
        f"finite: {remedy}"
    )


def _refuse_other_cells(contents: Contents, name: str) -> None:
    """Raise an error that names a cell which is neither a real number nor None, if there is one."""
    cells = contents.cells
    for at, cell in np.ndenumerate(cells):
        if isinstance(cell, complex | np.complexfloating):
            raise TypeError(f"{name} is complex at {_place(at, contents)}. {_REAL}")
        is_number = hasattr(cell, "__float__") and not isinstance(
            cell, np.flexible | np.datetime64 | np.timedelta64
        )
        if cell is None or (is_number and np.ndim(cell) == 0):
            continue
        if isinstance(cell, str) and cells.ndim == 2:
            # One stray cell makes a reader keep its whole column as text, so that cell is named.
            strays = (isinstance(it, str) and not _NUMBER.fullmatch(it) for it in cells[:, at[1]])
            at = next((i for i, is_stray in enumerate(strays) if is_stray), at[0]), at[1]
            cell = str(cells[at])
        kind = "text" if isinstance(cell, str | bytes) else "a value that is not a number"
        raise ValueError(
            f"{name} has {kind}, {cell!r}, at {_place(at, contents)}. Every column must be "
            "numeric: drop that one, convert it, or make it the DataFrame's index."
        )


def _place(at: tuple[int, ...], contents: Contents) -> str:
    if len(at) == 1:
        return f"position {at[0]}"
    (row, column), names, columns = at, contents.row_names, contents.columns
    text = str(row) if names is None else label_texts(names)[row]
    label = f" ({text!r})" if text != str(row) else ""
    return f"row {row}{label}, column {column if columns is None else repr(columns[column])}"
