"""Read new observations in the columns of the fitted ones."""

from typing import Any

import numpy as np

from .._common.input import observations
from .._common.input.observations import Observations
from .._common.report.alerts import listing
from .._common.report.display import label_texts
from .._common.types import Ints


def read_new_rows(X: Any, names: tuple[Any, ...] | None, n_columns: int) -> Observations:
    """Return a checked copy of X with the fitted columns, matched by name if both have names."""
    is_flat_list = isinstance(X, list | tuple) and all(map(np.isscalar, X))
    if is_flat_list or len(getattr(X, "shape", ())) == 1:
        raise ValueError(
            f"X must be a matrix with one row for each new observation and {n_columns} columns, "
            "but it is 1-D. For a single observation, pass np.reshape(X, (1, -1)), or X.iloc[[i]] "
            "for one row of a DataFrame."
        )
    values, row_names, columns = observations.read_values(_named_columns(X, names), "X")
    positions = _match_columns(columns, names, values.shape[1], n_columns)
    if not np.array_equal(positions, np.arange(values.shape[1])):
        values = values[:, positions]
    if not np.isfinite(values).all():
        row, column = (int(it) for it in np.argwhere(~np.isfinite(values))[0])
        fault = "an infinite" if np.isinf(values[row, column]) else "a missing or masked"
        text = str(row) if row_names is None else label_texts([row_names[row]])[0]
        row_name = "" if text == str(row) else f" ({text!r})"
        column_name = column if columns is None else columns[positions[column]]
        raise ValueError(
            f"X has {fault} value at row {row}{row_name}, column {column_name!r}. Every value "
            "must be finite: drop such observations, or impute their missing values."
        )
    return Observations(values, len(values), row_names, names, None)


def _named_columns(X: Any, names: tuple[Any, ...] | None) -> Any:
    """Leave out the other columns of a DataFrame that has all the fitted ones; they may be text."""
    if names is None or not hasattr(X, "iloc") or not set(names) < set(X.columns):
        return X
    return X if _are_positions(names) else X.loc[:, X.columns.isin(names)]


def _are_positions(names: tuple[Any, ...]) -> bool:
    return names == tuple(range(len(names)))


def _match_columns(
    found: tuple[Any, ...] | None, wanted: tuple[Any, ...] | None, n_found: int, n_wanted: int
) -> Ints:
    """Return the position among the new columns of each fitted one."""
    if found is not None and wanted is not None and found != wanted:
        if set(found).isdisjoint(wanted) and set(map(str, found)) == set(map(str, wanted)):
            return _match_by_name(tuple(map(str, found)), tuple(map(str, wanted)))  # as from a CSV
        are_unrelated = set(found).isdisjoint(wanted)
        if not (are_unrelated and (_are_positions(found) or _are_positions(wanted))):
            return _match_by_name(found, wanted)
    if n_found != n_wanted:
        raise ValueError(
            f"X has {n_found} columns, but the clusters were found in {n_wanted}. Pass the same "
            "features, in the same order and prepared in the same way."
        )
    return np.arange(n_wanted)


def _match_by_name(found: tuple[Any, ...], wanted: tuple[Any, ...]) -> Ints:
    places = {name: position for position, name in enumerate(found)}
    if missing := [repr(it) for it in wanted if it not in places]:
        raise ValueError(
            f"X lacks the column {listing(missing, 5)}, in which the clusters were found. Columns "
            "are matched by name; pass an array to match them by position."
        )
    if len(places) < len(found) or len(set(wanted)) < len(wanted):
        raise ValueError(
            "The columns of X cannot be matched by name, since a name occurs twice. Make the "
            "names unique, or pass an array to match the columns by position."
        )
    return np.array([places[it] for it in wanted], dtype=np.int64)
