"""Numbers and tables as people read them, in plain text and in HTML."""

import enum
import html
import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from .alerts import missing_extra

_MAX_LABEL = 16
_MIDNIGHT = re.compile(r"(\d+-\d+-\d+)([ T]00:00(:00(\.0+)?)?([+-][\d:]+)?)?")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _scientific(log_value: float, digits: int) -> tuple[str, int]:
    """Return the rounded mantissa and the decimal exponent of exp(log_value)."""
    decimal = log_value / math.log(10)
    exponent = math.floor(decimal)
    mantissa = round(10 ** (decimal - exponent), digits - 1)
    if mantissa >= 10:
        mantissa, exponent = 1.0, exponent + 1
    return f"{mantissa:.{digits - 1}f}", exponent


def format_probability(log_value: float) -> str:
    """Write exp(log_value) for a table, as 0.0312 or 4.1e-2101."""
    if not math.isfinite(log_value):
        return "NaN" if math.isnan(log_value) else "0"
    if log_value >= math.log(1e-3):
        return f"{math.exp(log_value):#.3g}"
    mantissa, exponent = _scientific(log_value, 2)
    return f"{mantissa}e{exponent:03d}"


def typeset_probability(log_value: float, alpha: float) -> str:
    """Write exp(log_value) for a figure, as 0.031 or 4×10⁻²¹⁰¹.

    Digits are added where rounding would carry the value to the other side of ``alpha``.
    """
    if log_value == -math.inf:  # a float64 that underflowed before it came here
        return "<10" + "-323".translate(_SUPERSCRIPTS)
    # Either may have come through a logarithm, which turns 0.05 into 0.05000000000000001.
    value, alpha = (float(f"{it:.12g}") for it in (math.exp(log_value), alpha))
    for digits in (2, 3, 4) if value >= 1e-3 else (1, 2, 3, 4):
        text = number = f"{value:#.{digits}g}"
        if value < 1e-3:
            mantissa, exponent = _scientific(log_value, digits)
            number = f"{mantissa}e{exponent}"
            text = f"{mantissa}×10{str(exponent).translate(_SUPERSCRIPTS)}"
        if (float(number) < alpha) == (value < alpha):
            break
    return text


def spell_probability(log_value: float) -> str:
    """Write exp(log_value) to four digits, for a program to read."""
    if log_value >= math.log(1e-3):
        return f"{math.exp(log_value):.4g}"
    return "{}e{}".format(*_scientific(log_value, 4))


def format_bound(value: float, is_floor: bool) -> str:
    """Write a Monte Carlo p-value for a table. One that no draw matched is an upper bound."""
    if not is_floor:
        return format_probability(math.log(value))
    unit = 10.0 ** (math.floor(math.log10(value) + 1e-9) - 1)
    return f"≤ {math.ceil(value / unit - 1e-9) * unit:.2g}"


def label_texts(labels: Iterable[Any]) -> list[str]:
    """Write labels as a person would: levels joined by commas, and days with no time of day."""
    items = list(labels)
    if items and all(isinstance(it, tuple) and len(it) == len(items[0]) > 0 for it in items):
        levels = map(label_texts, zip(*items, strict=True))
        return [", ".join(parts) for parts in zip(*levels, strict=True)]
    texts = [str(it.name if isinstance(it, enum.Enum) else it) for it in items]
    moments = [k for k, it in enumerate(items) if isinstance(it, datetime | np.datetime64)]
    days = {k: _MIDNIGHT.fullmatch(texts[k]) for k in moments if texts[k] != "NaT"}
    if all(days.values()):
        texts = [day[1] if (day := days.get(k)) else text for k, text in enumerate(texts)]
    return texts


def name_cluster(texts: Sequence[str], members: Sequence[int]) -> str:
    """Name a cluster by its first two distinct labels, with long ones cut."""
    distinct = list(dict.fromkeys(texts[i] for i in members))
    names = [" ".join(name.split()) for name in distinct[:2]]
    names = [name if len(name) <= _MAX_LABEL else name[: _MAX_LABEL - 3] + "..." for name in names]
    return ", ".join([*names, "..."] if len(distinct) > 2 else names)


def make_frame(columns: dict[str, Any], index: Any = None, caller: str = "to_frame()") -> Any:
    """Return a pandas DataFrame that owns a copy of the columns."""
    try:
        import pandas as pd
    except ImportError as error:
        raise missing_extra(caller, "pandas", "pandas") from error
    return pd.DataFrame(columns, index=index, copy=True)


class Table:
    """Lines of text above a table, and ``notes`` on its columns below.

    Of a long table, only the two ends are ever formatted, and more of the end that matters.
    """

    MAX_LINES = 60

    def __init__(
        self,
        preamble: Sequence[str],
        n_rows: int,
        row: Callable[[int], dict[str, str]],
        notes: dict[str, str] | None = None,
        head_first: bool = False,
    ) -> None:
        head, tail = (20, 5) if head_first else (5, 20)
        self._preamble = list(preamble)
        self._footer = [f"{column}: {note}." for column, note in (notes or {}).items() if n_rows]
        shown = [*range(n_rows)]
        if n_rows > self.MAX_LINES:
            shown = shown[:head] + shown[-tail:]
            self._preamble.append(f"Showing {len(shown)} of {n_rows} rows; to_frame() has all.")
        rows = [row(i) for i in shown]
        self._lines = [list(rows[0]), *(list(cells.values()) for cells in rows)] if rows else []
        if n_rows > self.MAX_LINES:
            self._lines.insert(1 + head, ["..."] * len(rows[0]))

    def text(self) -> str:
        """Return the table with its columns aligned."""
        widths = [max(map(len, column)) for column in zip(*self._lines, strict=True)]
        lines = ["  ".join(map(str.rjust, line, widths)) for line in self._lines]
        return "\n".join(self._preamble + lines + self._footer)

    def html(self) -> str:
        """Return the table for a notebook, with every cell escaped."""

        def tagged(tag: str, texts: Sequence[str]) -> str:
            # A notebook would typeset whatever stands between two dollar signs.
            safe = (html.escape(text).replace("$", "<span>$</span>") for text in texts)
            return "".join(f"<{tag}>{text}</{tag}>" for text in safe)

        table = ""
        if self._lines:
            body = "".join(f"<tr>{tagged('td', line)}</tr>" for line in self._lines[1:])
            head = f"<thead><tr>{tagged('th', self._lines[0])}</tr></thead>"
            table = f"<table>{head}<tbody>{body}</tbody></table>"
        return f"<div>{tagged('p', self._preamble)}{table}{tagged('p', self._footer)}</div>"


class Tabulated:
    """Shows a result as its `_table`, when printed and in a notebook."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
