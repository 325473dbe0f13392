"""Read one label for each observation, for every function that takes such a thing.

Where both the labels and the data have names, they are matched by name, and otherwise by position.
"""

import contextlib
import enum
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..report.alerts import listing
from ..types import Ints
from .containers import without_coordinates
from .numbering import check_repeated_numbers


class Column(NamedTuple):
    """One value for each observation, in the order of the data."""

    values: list[Any]
    title: str
    categories: list[Any] | None  # their order, for a categorical


class Classes(NamedTuple):
    """The distinct values of a `Column`."""

    codes: Ints  # each observation's place in ``names``, or -1 if its value is missing
    names: list[Any]


def read_columns(source: Any, argument: str, n: int, names: Sequence[Any] | None) -> list[Column]:
    """Return each column of a table of labels, or the one column of anything else."""
    source = _as_pandas(source, argument)
    if hasattr(source, "get_columns"):  # polars
        columns = {it.name: it for it in source.get_columns()}.items()
    elif hasattr(source, "column_names"):  # pyarrow
        columns = dict(zip(source.column_names, source.columns, strict=True)).items()
    elif hasattr(source, "columns") and hasattr(source, "items"):
        columns = source.items()
    else:
        return [read_column(source, argument, n, names)]
    found = [
        read_column(it, argument, n, names)._replace(title=str(title)) for title, it in columns
    ]
    if not found:
        raise ValueError(f"{argument} is a table with no columns.")
    return found


def read_column(source: Any, argument: str, n: int, names: Sequence[Any] | None) -> Column:
    """Return a label for each of n observations, which have these ``names`` if they have any."""
    source = _as_pandas(source, argument)
    title = getattr(source, "name", None)
    is_one_dimensional = np.iterable(source) and getattr(source, "ndim", 1) == 1
    if isinstance(source, str | bytes | set | frozenset) or not is_one_dimensional:
        raise ValueError(
            f"{argument} must hold one label for each of the {n} observations: a list, an array, "
            f"a Series or a dict. Got {type(source).__name__}"
            + (f" of shape {source.shape}." if hasattr(source, "shape") else ".")
        )
    if isinstance(source, Mapping):
        wanted = range(n) if names is None else names
        values = _by_name(list(source), list(source.values()), wanted, argument)
    else:
        values = _as_list(source)
        if hasattr(source, "iloc") and names is not None:
            keys = list(source.index)
            if not _are_positions(keys, list(names)):
                check_repeated_numbers(keys, names, argument)
                values = _by_name(keys, values, names, argument)
    if len(values) != n:
        raise ValueError(
            f"{argument} has {len(values)} labels, but must hold one for each of the {n} "
            "observations."
        )
    categories = getattr(getattr(source, "dtype", None), "categories", None)
    order = None if categories is None else _as_list(categories)
    return Column(values, "" if title is None else str(title), order)


def _as_pandas(source: Any, argument: str) -> Any:
    """Return an xarray object, or an Arrow table with an index, as a Series or a DataFrame."""
    source = without_coordinates(source, argument)
    if not (hasattr(source, "dims") and hasattr(source, "to_pandas")):
        return source
    converted = source.to_pandas()
    return converted.rename(source.name) if len(source.dims) == 1 else converted


def _as_list(source: Any) -> list[Any]:
    if hasattr(source, "to_pylist"):  # pyarrow
        return list(source.to_pylist())
    if isinstance(source, np.ndarray) and source.dtype.kind not in "mM":
        return list(source.tolist())  # a masked cell becomes None
    return list(source)


def _are_positions(keys: list[Any], names: list[Any]) -> bool:
    """Tell whether a Series is in the data's order, or one of the two was never given names."""
    if keys == names:
        return True
    is_unnamed = any(it == list(range(len(it))) for it in (keys, names))
    return is_unnamed and len(keys) == len(names) and set(keys).isdisjoint(names)


def _by_name(keys: list[Any], values: list[Any], names: Sequence[Any], argument: str) -> list[Any]:
    advice = "Give it the index of the data, or pass a list or an array to match by position."
    known = dict(zip(keys, values, strict=True))
    missing = [name for name in names if name not in known]
    if missing:
        raise ValueError(
            f"{argument} is matched to the data by name, but has no label for "
            f"{listing([repr(it) for it in missing], 5)}. {advice}"
        )
    if len(known) < len(keys):
        twice = Counter(keys).most_common(1)[0][0]
        raise ValueError(f"{argument} is matched by name, but has {twice!r} twice. {advice}")
    return [known[name] for name in names]


def positions_by_name(
    found: Sequence[Any] | None,
    wanted: Sequence[Any] | None,
    n_found: int,
    n_wanted: int,
    what: str,
) -> Ints:
    """Return where a result's observations lie among the rows or columns of a table X."""
    if found is None or wanted is None or _are_positions(list(found), list(wanted)):
        if n_found != n_wanted:
            raise ValueError(
                f"X has {n_found} {what}, but the tree of the {what} has {n_wanted}. A tree of the "
                "columns is made from the transposed data."
            )
        return np.arange(n_found)
    check_repeated_numbers(found, wanted, "X")
    places = {name: k for k, name in enumerate(found)}
    missing = [repr(it) for it in wanted if it not in places]
    if missing or len(places) < n_found:
        fault = f"lacks {listing(missing, 5)}" if missing else "has one of those names twice"
        raise ValueError(
            f"The {what} of X are matched to their tree by name, but X {fault}. Pass an array to "
            "match by position."
        )
    return np.array([places[it] for it in wanted], dtype=np.int64)


def is_missing(value: Any) -> bool:
    """Tell whether a value is None, NaN, NaT or pandas's NA."""
    is_itself = value == value  # This is False for NaN and NaT, and not a boolean for NA.
    return value is None or not (isinstance(is_itself, bool | np.bool_) and is_itself)


def classify(column: Column, argument: str, also_missing: Sequence[Any] = ()) -> Classes:
    """Return the classes that occur: in a categorical's or an enum's order, or else sorted."""
    try:
        distinct = dict.fromkeys(column.values)
    except TypeError:
        raise ValueError(
            f"{argument} must hold one label for each observation, such as a number or a string, "
            "and not lists or arrays."
        ) from None
    names = [it for it in distinct if not is_missing(it) and it not in also_missing]
    if column.categories is not None:
        names.sort(key={it: k for k, it in enumerate(column.categories)}.__getitem__)
    elif names and all(isinstance(it, enum.Enum) for it in names):
        names.sort(key=lambda it: (str(type(it)), [*type(it).__members__.values(), it].index(it)))
    else:
        with contextlib.suppress(TypeError):  # Mixed types keep their order of appearance.
            names = sorted(names)
    places = {name: k for k, name in enumerate(names)}
    return Classes(np.array([places.get(it, -1) for it in column.values], dtype=np.int64), names)


def obs_column(X: Any, name: Any) -> Any:
    """Return the column of an AnnData's ``obs`` that a string names, or else the argument."""
    if not isinstance(name, str):
        return name
    if not hasattr(X, "obs"):
        raise ValueError(
            f"labels={name!r} names a column of an AnnData's obs, but X is a {type(X).__name__}. "
            "Pass the labels themselves, one for each row."
        )
    if name not in X.obs:
        raise ValueError(f"labels={name!r} is not a column of X.obs, which has {list(X.obs)}.")
    return X.obs[name]
