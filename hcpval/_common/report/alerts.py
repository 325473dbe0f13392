"""Issue warnings at the user's own line, and keep them with the result that they are about."""

import contextvars
import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, ParamSpec, TypeVar

from ..types import Ints

# The pickles of earlier releases look for the two unused classes in this module.
from .warning_types import AssumptionWarning, HcpvalWarning, SquareMatrixWarning, WarningKind  # noqa: F401

Kind = WarningKind


class Alert(NamedTuple):
    """A warning that is yet to be issued. Those of one ``kind`` differ only in their details."""

    kind: Kind
    message: str

    def as_warning(self) -> HcpvalWarning:
        """Return an instance of the class that belongs to this kind."""
        warning = self.kind._category(self.message)
        warning.kind = self.kind
        return warning


#: One list for each running function that records its warnings, from the outermost inwards.
_records: contextvars.ContextVar[tuple[list[Alert], ...]] = contextvars.ContextVar(
    "hcpval_warnings", default=()
)


def warn(kind: Kind, message: str) -> None:
    """Issue a warning attributed to the first caller outside this package."""
    alert = Alert(kind, message)
    for record in _records.get():
        record.append(alert)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "hcpval":
        frame, level = frame.f_back, level + 1
    warnings.warn(alert.as_warning(), stacklevel=level)


def warn_each(alerts: Iterable[Alert]) -> None:
    """Issue each distinct warning once."""
    for alert in dict.fromkeys(alerts):
        warn(*alert)


class Warned:
    """A result that keeps the warnings that were issued while it was computed."""

    @property
    def warnings(self) -> tuple[HcpvalWarning, ...]:
        """The warnings that were issued while this result was computed, even those filtered out.

        Each has a ``kind``, which is a `WarningKind`, and a ``message``.
        """
        stored = vars(self).get("_warnings", ())
        return tuple(Alert(Kind(kind), message).as_warning() for kind, message in stored)


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=Warned)


def records_warnings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a public function keep its warnings in its result, as plain strings."""

    @functools.wraps(function)
    def recording(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        record: list[Alert] = []
        token = _records.set((*_records.get(), record))
        try:
            result = function(*args, **kwargs)
        finally:
            _records.reset(token)
        vars(result)["_warnings"] = tuple(
            (kind.value, message) for kind, message in dict.fromkeys(record)
        )
        return result

    return recording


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
