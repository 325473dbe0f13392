"""The warnings that a set of answers calls for."""

from collections.abc import Sequence

from .._alerts import listing
from .._distances import is_discrete
from ._engine import Answer, Engine
from ._paths import IMPRECISE


def cautions(engine: Engine, answers: Sequence[Answer], names: Sequence[str]) -> list[str]:
    """Return the messages; ``names`` say what each answer tested."""
    messages = []
    if answers and is_discrete(engine.log.metric):
        messages.append(
            f"metric={engine.log.metric!r} is for binary or categorical data, but the tests assume "
            "continuous Gaussian noise. These p-values are no better than naive ones: do not "
            "report them. Test continuous measurements under a continuous metric."
        )
    if any(answer.non_spherical for answer in answers):
        messages.append(
            "The F test assumes spherical noise (uncorrelated features of equal variance), but "
            "the residuals are clearly not spherical. Unless that is because one side of a merge "
            "holds several clusters, p-values whose `test` is 'F' may be far too small. Use "
            "Hotelling's test alone: covariance='full'. It needs more observations in a merge "
            "than features, so cluster a few principal components of wide data."
        )
    missed = [name for name, it in zip(names, answers, strict=True) if it.status == IMPRECISE]
    if missed:
        messages.append(
            f"rtol={engine.rtol:g} was not reached for {listing(missed)}; `error` gives the "
            "accuracy that was. Loosen rtol or, for small n, pass a larger dps."
        )
    return messages
