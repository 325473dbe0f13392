"""Check the arguments that are not data.

Each function returns the value in the one form that the rest of the package uses, or raises an
error that names the argument and says what it may be.
"""

import difflib
import itertools
from collections.abc import Collection, Hashable, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from ..._kernels.linkage.lance_williams import METHODS
from ..scalars import is_real, unwrap
from ..types import Ints, Method, MethodName, Seed

Choice = TypeVar("Choice", bound=str)


def check_choice(name: str, value: Any, choices: Collection[Choice], also: str = "") -> Choice:
    """Return one of the named choices. ``also`` names any other kind of value in the error."""
    value = unwrap(value)
    if not (isinstance(value, str) and value in choices):
        options = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name}={value!r} is not known. Use one of {options}{also}.")
    return cast(Choice, value)


def check_method(method: Any, name: str = "method") -> Method:
    """Return a linkage's name, or a callable."""
    if callable(method):
        checked: Method = method
        return checked
    return cast(MethodName, check_choice(name, method, METHODS, ", or a callable f(D, a, b)"))


def check_fraction(name: str, value: Any, usual: float) -> float:
    """Return a number strictly between 0 and 1."""
    value = unwrap(value)
    if not is_real(value) or not 0 < value < 1:
        raise ValueError(
            f"{name} must be a number strictly between 0 and 1, got {value!r}. A usual value is "
            f"{usual}."
        )
    return float(value)


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return an integer from ``low`` to ``high``."""
    value = unwrap(value)
    is_integer = isinstance(value, int) and not isinstance(value, bool)
    if not is_integer or value < low or (high is not None and value > high):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {bounds}, got {value!r}.")
    return int(value)


def check_rows(rows: Any, n_rows: int, name: str = "rows") -> Ints:
    """Return rows of Z as non-negative indices, in the order given."""
    if rows is None or isinstance(rows, slice):
        return np.arange(n_rows, dtype=np.int64)[rows or slice(None)]
    advice = f"Use integers from {-n_rows} to {n_rows - 1}; -1 is the root."
    if isinstance(rows, range) and rows[2 * n_rows :]:
        rows = rows[0], rows[-1]  # One of these is at fault, and the whole may not fit in memory.
    try:
        indices = np.atleast_1d(np.asarray(rows))
    except ValueError:
        indices = np.array([None])
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        mask = " For a mask, pass np.flatnonzero(mask)." if indices.dtype == bool else ""
        raise ValueError(f"{name} must hold row numbers of Z, got {rows!r}. {advice}{mask}")
    outside = indices[(indices < -n_rows) | (indices >= n_rows)]
    if outside.size:
        raise ValueError(f"{name} holds {outside[0]}, but Z has {n_rows} rows. {advice}")
    return indices.astype(np.int64) % n_rows


def check_features(features: Any, names: Sequence[Any] | None, p: int) -> list[int]:
    """Return the positions of features given by position or by name, in the order given."""
    if features is None or isinstance(features, slice):
        return list(range(p)[features or slice(None)])
    is_one = isinstance(features, str) or not np.iterable(features)
    is_one = is_one or (isinstance(features, tuple) and features in (names or ()))
    places: dict[Any, list[int]] = {}
    for position, name in enumerate(names or ()):
        places.setdefault(name, []).append(position)
    found: dict[int, None] = {}
    for feature in map(unwrap, [features] if is_one else features):
        position = _find_feature(feature, places, p)
        if position in found:
            raise ValueError(f"features holds {feature!r} twice. Give each feature once.")
        found[position] = None
    return list(found)


def _find_feature(feature: Any, places: dict[Any, list[int]], p: int) -> int:
    if isinstance(feature, bool) or not isinstance(feature, Hashable):
        raise ValueError(
            f"features must hold column names or positions, got {feature!r}. For a mask, pass "
            "np.flatnonzero(mask)."
        )
    meanings = set(places.get(feature, ()))
    if isinstance(feature, int) and -p <= feature < p:
        meanings.add(feature % p)
    if len(meanings) == 1:
        return meanings.pop()
    if meanings:
        raise ValueError(
            f"features holds {feature!r}, which could mean any of the columns at positions "
            f"{sorted(meanings)}. Give the columns distinct names that are not numbers."
        )
    names = {str(name): name for name in places}
    close = difflib.get_close_matches(str(feature), names, 1)
    hint = f" Did you mean {names[close[0]]!r}?" if close else ""
    known = "a column's name or " if places else "(the data had no column names) "
    raise ValueError(
        f"features holds {feature!r}, which is not a column. Use {known}a position from 0 to "
        f"{p - 1}.{hint}"
    )


def check_pair(pair: Any, n_clusters: int) -> tuple[int, int]:
    """Return two different labels of a cut."""
    labels = [unwrap(it) for it in itertools.islice(pair, 3)] if np.iterable(pair) else []
    valid = all(type(it) is int and 0 <= it < n_clusters for it in labels)
    if not valid or len(labels) != 2 or labels[0] == labels[1]:
        raise ValueError(
            f"pair must be two different labels of log.cut({n_clusters}), from 0 to "
            f"{n_clusters - 1}, got {pair!r}."
        )
    return labels[0], labels[1]


def check_rng(rng: Seed, name: str = "rng") -> np.random.Generator:
    """Return a generator, without ever touching NumPy's global one."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**32, size=4, dtype=np.uint64))
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{name} must be None, a non-negative integer or a numpy Generator, got {rng!r}."
        ) from None
