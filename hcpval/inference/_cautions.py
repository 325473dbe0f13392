"""The warnings that a set of answers calls for."""

from collections.abc import Sequence

from .._input.distances import is_discrete
from .._report.alerts import listing
from ._engine.questions import Answer
from ._engine.solving import MeanSolver
from ._statistics.base import IMPRECISE


def cautions(solver: MeanSolver, answers: Sequence[Answer], names: Sequence[str]) -> list[str]:
    """Return the messages; ``names`` say what each answer tested."""
    messages = []
    if answers and is_discrete(solver.log.metric):
        messages.append(
            f"metric={solver.log.metric!r} is for binary or categorical data, but the tests assume "
            "continuous Gaussian noise. These p-values are no better than naive ones: do not "
            "report them. Test continuous measurements under a continuous metric."
        )
    messages += dict.fromkeys(answer.misfit for answer in answers if answer.misfit)
    missed = [name for name, it in zip(names, answers, strict=True) if it.status == IMPRECISE]
    if missed:
        messages.append(
            f"rtol={solver.rtol:g} was not reached for {listing(missed)}; `error` gives the "
            "accuracy that was. Loosen rtol or, for small n, pass a larger dps."
        )
    return messages
