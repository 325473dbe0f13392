"""Warnings that point at the user's own line, and errors for optional packages."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..types import Ints


class AssumptionWarning(UserWarning):
    """The data or the tree break an assumption, so a result may not mean what it seems to.

    Each message names the cause and a remedy. To stop at any of them, make them errors.

    Examples
    --------
    >>> import hcpval, numpy as np, warnings
    >>> twice = np.repeat(np.random.default_rng(0).normal(size=(20, 3)), 2, axis=0)
    >>> Z, log = hcpval.randomized_linkage(twice, "ward", rng=0)
    >>> with warnings.catch_warnings(action="error", category=hcpval.AssumptionWarning):
    ...     hcpval.merge_pvalues(log, -1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    hcpval._common.report.alerts.AssumptionWarning: 20 of the 40 rows repeat an earlier row...
    """


class Caution(NamedTuple):
    """A warning that is yet to be issued. Those of one ``kind`` differ only in their details."""

    kind: str
    message: str
    category: type[Warning] = AssumptionWarning


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning attributed to the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "hcpval":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_each(cautions: Iterable[Caution]) -> None:
    """Issue each distinct caution once."""
    for caution in dict.fromkeys(cautions):
        warn(caution.message, caution.category)


def listing(items: Sequence[Any] | Ints, limit: int = 8) -> str:
    """Return the first few items, separated by commas, and a count of the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"


def counted(count: Any, noun: str) -> str:
    """Return a number and its noun, as "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def missing_extra(feature: str, package: str, extra: str) -> ImportError:
    """Return the error for a feature whose optional dependency is not installed."""
    return ImportError(
        f"{feature} needs {package}. Install it with `pip install {package}`, "
        f"or install hcpval with its extra, hcpval[{extra}]."
    )
