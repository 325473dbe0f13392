"""Checks of the arguments that are not data."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .._kernels.lance_williams import METHODS
from .types import Ints, Method, Seed


def unwrap(value: Any) -> Any:
    """Return the Python scalar inside a 0-d array, which is how `numpy.load` returns one."""
    is_scalar = isinstance(value, np.ndarray | np.generic) and value.ndim == 0
    return value.item() if is_scalar else value


def is_real(value: Any) -> bool:
    """Tell whether a value is a finite real number, and not a bool."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def check_choice(name: str, value: Any, choices: Collection[str], also: str = "") -> str:
    """Return one of the named choices."""
    value = unwrap(value)
    if not (isinstance(value, str) and value in choices):
        options = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name}={value!r} is not known. Use one of {options}{also}.")
    return value


def check_method(method: Any, name: str = "method") -> Method:
    """Return a linkage's name, or a callable."""
    if callable(method):
        checked: Method = method
        return checked
    return check_choice(name, method, METHODS, ", or a callable f(D, a, b)")


def check_fraction(name: str, value: Any, usual: float) -> float:
    """Return a number strictly between 0 and 1."""
    value = unwrap(value)
    if not is_real(value) or not 0 < value < 1:
        raise ValueError(
            f"{name} must be a number strictly between 0 and 1, got {value!r}. Use {usual}, say."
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
