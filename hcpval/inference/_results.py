"""What the results of all selective tests have in common.

A result holds one answer for each test, and presents each field of the answers as an array. Its
pickle holds the answers as plain tuples, so that it names no private class.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import mpmath
import numpy as np
from numpy.typing import NDArray

from .._common.report.adjustment import Adjustable
from .._common.report.alerts import Warned
from .._common.report.display import Tabulated, format_probability, make_frame
from .._common.report.frozen import Frozen, probabilities, read_only
from .._common.types import Floats
from .._randomized.engine.questions import Answer


@dataclass(frozen=True, eq=False, repr=False)
class Columns(Frozen, Warned, Tabulated, Adjustable):
    """Aligned arrays with one entry per test."""

    _answers: Sequence[Any]
    #: The named tuple that each answer is.
    _answer_type: ClassVar[Callable[..., Any]] = Answer

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_answers": tuple(map(tuple, self._answers))}

    def _restore(self, state: dict[str, Any]) -> dict[str, Any]:
        answers = tuple(type(self)._answer_type(*fields) for fields in state["_answers"])
        return state | {"_answers": answers}

    def _column(self, name: str, dtype: type) -> NDArray[Any]:
        key = f"_column_{name}"
        if key not in vars(self):
            values = [getattr(answer, name) for answer in self._answers]
            vars(self)[key] = read_only(np.array(values, dtype=dtype))
        column: NDArray[Any] = vars(self)[key]
        return column

    @property
    def log_pvalue(self) -> Floats:
        """The natural logarithm of the p-value, which never underflows."""
        return self._column("log_pvalue", float)

    @property
    def pvalue(self) -> Floats:
        """The selective p-value. Below 5e-324 it underflows to 0.0, but `log_pvalue` does not."""
        return probabilities(self.log_pvalue)

    @property
    def error(self) -> Floats:
        """The estimated absolute error of `log_pvalue`, which is the p-value's relative error."""
        return self._column("error", float)

    @property
    def log_naive_pvalue(self) -> Floats:
        """The natural logarithm of `naive_pvalue`."""
        return self._column("log_naive_pvalue", float)

    @property
    def naive_pvalue(self) -> Floats:
        """The classical p-value, which ignores the clustering. It is invalid: do not report it."""
        return probabilities(self.log_naive_pvalue)

    @property
    def status(self) -> NDArray[np.str_]:
        """Either "ok", or the reason for a NaN or for an `error` above `rtol`."""
        return self._column("status", str)

    def _log_pvalues(self) -> Floats:
        return self.log_pvalue

    def __len__(self) -> int:
        return len(self._answers)

    def _cells(self, i: int, **after_pvalue: str) -> dict[str, str]:
        answer = self._answers[i]
        return {
            "pvalue": format_probability(answer.log_pvalue),
            **after_pvalue,
            "error": f"{answer.error:.0e}".replace("nan", "NaN"),
            "naive_pvalue": format_probability(answer.log_naive_pvalue),
            "status": answer.status,
        }

    def _frame(self, leading: dict[str, Any], *more: str) -> Any:
        names = "pvalue", "log_pvalue", "error", *more, "naive_pvalue", "log_naive_pvalue", "status"
        frame = make_frame(leading | {name: getattr(self, name) for name in names})
        for name in [name for name in ("pvalue", "adjusted_pvalue") if name in names]:
            frame[f"{name}_text"] = [format_probability(it) for it in frame[f"log_{name}"]]
        return frame


@dataclass(frozen=True, eq=False, repr=False)
class Results(Columns):
    """The tests of whether pairs of clusters share one mean."""

    @property
    def statistic(self) -> Floats:
        """The test statistic."""
        return self._column("statistic", float)

    @property
    def mp_pvalue(self) -> NDArray[np.object_]:
        """The p-value as an mpmath number, with all the digits that `dps` gave it."""
        return read_only(np.array([_mp_pvalue(it) for it in self._answers], dtype=object))

    @property
    def test(self) -> NDArray[np.str_]:
        """The test used: "hotelling", "principal", "F" or "chi"."""
        return self._column("test", str)

    def _cells(self, i: int, **after_pvalue: str) -> dict[str, str]:
        statistic = f"{self.statistic[i]:.4g}".replace("nan", "NaN")
        return {"test": self.test[i], "statistic": statistic} | super()._cells(i, **after_pvalue)

    def _frame(self, leading: dict[str, Any], *more: str) -> Any:
        return super()._frame(leading | {"test": self.test, "statistic": self.statistic}, *more)


class Adjusted(Columns):
    """Tests that form one family."""

    @cached_property
    def log_adjusted_pvalue(self) -> Floats:
        """The natural logarithm of `adjusted_pvalue`."""
        return self.adjusted("holm", log=True)

    @property
    def adjusted_pvalue(self) -> Floats:
        """The p-value after Holm's adjustment, which controls the family-wise error rate."""
        return probabilities(self.log_adjusted_pvalue)

    def _cells(self, i: int, **after_pvalue: str) -> dict[str, str]:
        return super()._cells(i, adjusted_pvalue=format_probability(self.log_adjusted_pvalue[i]))

    def _frame(self, leading: dict[str, Any], *more: str) -> Any:
        return super()._frame(leading, "adjusted_pvalue", "log_adjusted_pvalue", *more)


def _mp_pvalue(answer: Answer) -> Any:
    if answer.precise_pvalue is None:
        return mpmath.exp(answer.log_pvalue, prec=53)
    return mpmath.mpf(answer.precise_pvalue, prec=answer.precise_pvalue[0].bit_length() + 1)
