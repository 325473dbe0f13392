"""Warnings that point at the user's own line, and errors for optional packages."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from .._input.types import Ints


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning attributed to the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "hcpval":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_each(messages: Iterable[str]) -> None:
    """Issue each distinct message once."""
    for message in dict.fromkeys(messages):
        warn(message)


def listing(items: Sequence[Any] | Ints, limit: int = 8) -> str:
    """Return the first few items, separated by commas, and a count of the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"


def missing_extra(feature: str, package: str, extra: str) -> ImportError:
    """Return the error for a feature whose optional dependency is not installed."""
    return ImportError(
        f"{feature} needs {package}. Install it with `pip install {package}`, "
        f"or install hcpval with its extra, hcpval[{extra}]."
    )
