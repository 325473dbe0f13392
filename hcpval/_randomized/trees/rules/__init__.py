"""One object per temperature rule. Stored trees depend on them, so their meanings never change."""

from typing import Any

from ...._common.scalars import is_real, unwrap
from ...._common.types import Method
from .automatic import Automatic
from .base import Rule
from .fixed import Fixed
from .local import Local
from .robust import Robust

__all__ = ["Rule", "rule_for"]

_NAMED: dict[str, Rule] = {"robust": Robust(), "auto": Automatic(), "local": Local()}


def rule_for(tau: Any, method: Method) -> Rule:
    """Return the rule that the argument ``tau`` stands for, under a linkage."""
    tau = unwrap(tau)
    if isinstance(tau, str) and tau in _NAMED:
        return _NAMED[tau].for_linkage(method)
    if not is_real(tau) or not 0 <= tau <= 1e30:
        raise ValueError(
            f"tau must be {', '.join(map(repr, _NAMED))} or a number from 0 to 1e30, got {tau!r}. "
            "Use 'robust' unless you have a reason. The paper uses 0.1, and 0 is SciPy's tree."
        )
    return Fixed(float(tau))
