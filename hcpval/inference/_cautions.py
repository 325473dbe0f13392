"""The warnings that a set of answers calls for."""

from collections.abc import Sequence
from typing import Protocol

from .._input.assumptions import unfit
from .._report.alerts import Caution, listing
from ..merge_log import MergeLog
from ._engine.questions import check_testable
from ._statistics.base import IMPRECISE


class _Judged(Protocol):
    @property
    def status(self) -> str: ...
    @property
    def misfit(self) -> str: ...


def of_data(log: MergeLog) -> list[Caution]:
    """Return the ways in which a tree's observations void its tests."""
    return unfit(check_testable(log), log.metric, log.feature_names)


def of_answers(answers: Sequence[_Judged], names: Sequence[str], rtol: float) -> list[Caution]:
    """Return the doubts about single tests; ``names`` say what each answer tested."""
    found = [Caution(it, it) for it in dict.fromkeys(answer.misfit for answer in answers) if it]
    missed = [name for name, it in zip(names, answers, strict=True) if it.status == IMPRECISE]
    if missed:
        message = (
            f"rtol={rtol:g} was not reached for {listing(missed)}; `error` gives the "
            "accuracy that was. Loosen rtol or, for small n, pass a larger dps where there is one."
        )
        found.append(Caution("rtol", message, UserWarning))
    return found
