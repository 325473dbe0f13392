"""What the results of all tests have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from .._input.types import Floats
from .._report.display import Tabulated, format_probability, make_frame
from .._report.frozen import Frozen, read_only
from ._engine.questions import Answer


@dataclass(frozen=True, eq=False, repr=False)
class Results(Frozen, Tabulated):
    """Aligned arrays with one entry per test."""

    _answers: Sequence[Answer]

    def _column(self, name: str, dtype: type) -> NDArray[Any]:
        key = f"_column_{name}"
        if key not in vars(self):
            values = [getattr(answer, name) for answer in self._answers]
            vars(self)[key] = read_only(np.array(values, dtype=dtype))
        column: NDArray[Any] = vars(self)[key]
        return column

    @property
    def statistic(self) -> Floats:
        """The test statistic."""
        return self._column("statistic", float)

    @property
    def log_pvalue(self) -> Floats:
        """The natural logarithm of the p-value, which never underflows."""
        return self._column("log_pvalue", float)

    @property
    def pvalue(self) -> Floats:
        """The selective p-value. Below 5e-324 it is 0.0: see `log_pvalue` and `mp_pvalue`."""
        return probabilities(self.log_pvalue)

    @property
    def mp_pvalue(self) -> NDArray[np.object_]:
        """The p-value as an mpmath number, with all the digits that `dps` gave it."""
        return read_only(np.array([_mp_pvalue(it) for it in self._answers], dtype=object))

    @property
    def error(self) -> Floats:
        """The estimated absolute error of `log_pvalue`, or relative error of the p-value."""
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
    def test(self) -> NDArray[np.str_]:
        """The test used: "hotelling", "principal", "F" or "chi"."""
        return self._column("test", str)

    @property
    def status(self) -> NDArray[np.str_]:
        """Either "ok", or the reason for a NaN or for an `error` above `rtol`."""
        return self._column("status", str)

    def __len__(self) -> int:
        return len(self._answers)

    def _cells(self, i: int, **after_pvalue: str) -> dict[str, str]:
        answer = self._answers[i]
        return {
            "test": answer.test,
            "statistic": f"{answer.statistic:.4g}".replace("nan", "NaN"),
            "pvalue": format_probability(answer.log_pvalue),
            **after_pvalue,
            "error": f"{answer.error:.0e}".replace("nan", "NaN"),
            "naive_pvalue": format_probability(answer.log_naive_pvalue),
            "status": answer.status,
        }

    def _frame(self, leading: dict[str, Any], trailing: dict[str, Any]) -> Any:
        names = "test", "statistic", "pvalue", "log_pvalue", "error"
        names_last = "naive_pvalue", "log_naive_pvalue", "status"
        middle, last = ({name: getattr(self, name) for name in it} for it in (names, names_last))
        return make_frame({**leading, **middle, **trailing, **last})


def _mp_pvalue(answer: Answer) -> Any:
    if answer.precise_pvalue is None:
        return mpmath.exp(answer.log_pvalue, prec=53)
    return mpmath.mpf(answer.precise_pvalue, prec=answer.precise_pvalue[0].bit_length() + 1)


def probabilities(logs: Floats) -> Floats:
    """Return exp(logs), read-only."""
    with np.errstate(under="ignore"):
        return read_only(np.exp(logs))
