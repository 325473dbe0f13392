"""Which merges the search for K tests, and at what levels.

"even" divides the unspent alpha by the most tests that can still occur. "paper", and a list of
levels, follow the paper's Algorithm 2: a balanced merge takes the largest unused level.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import logsumexp

from .._common.input.arguments import check_choice, check_fraction
from .._common.scalars import is_real, unwrap
from .._common.tree import node_sizes
from .._common.types import Floats, Ints

#: Before a review, this share of alpha is kept for the rotation test.
ROTATION_SHARE = 0.2


class SpendingRule:
    """Checked settings for dividing alpha among the merges of a tree on n observations."""

    def __init__(self, n: int, alpha: Any, spending: Any, n_min: Any, n_star: Any) -> None:
        self.alpha = check_fraction("alpha", alpha, 0.05)
        self.n_min = _check_size("n_min", n_min, n / 10)
        #: The fewest observations in a reviewed cluster.
        self.min_size = max(2, math.floor(min(self.n_min, 2) if n_min is None else self.n_min) + 1)
        self._n_star = _check_size("n_star", n_star, 2 * n / 5)
        self._log_levels: Floats | None = None
        if not isinstance(unwrap(spending), str):
            self.name = "explicit"
            self._log_levels = _check_levels(spending, self.alpha)
            return
        self.name = check_choice("spending", spending, ("even", "paper"), ", or a list of levels")
        if self.name == "paper":
            decay = -0.5 * np.arange(n - 1)
            self._log_levels = math.log(self.alpha) + decay - logsumexp(decay)

    @property
    def is_reviewed(self) -> bool:
        """Whether the review follows the search. The paper's algorithm has none."""
        return self.name == "even"

    def levels(
        self, children: Ints, can_test: Callable[[int], bool]
    ) -> Iterator[tuple[int, float]]:
        """Yield the row and log level of each merge to test, from the bottom of the tree up.

        A level depends on the merges up to its own and on no p-value, as the guarantee needs.
        ``can_test`` tells whether the merge in a row is large enough for its test.
        """
        unused = deque(() if self._log_levels is None else np.sort(self._log_levels).tolist())
        least = math.floor(self.n_min) + 1
        remaining = self.alpha * (1 - ROTATION_SHARE)
        n_large, in_small = (len(children) + 1, 0) if least == 1 else (0, len(children) + 1)
        for row, sides in enumerate(node_sizes(children)[children].tolist()):
            if min(sides) >= least and can_test(row):
                if self._log_levels is None:
                    level = remaining / (n_large + in_small // least - 1)
                    remaining -= level
                    yield row, math.log(level)
                elif unused:
                    yield row, unused.pop() if min(sides) > self._n_star else unused.popleft()
                else:
                    raise ValueError(
                        f"spending has too few levels ({len(self._log_levels)}): none is left for "
                        f"row {row}. Give one per merge, {len(children)} in all."
                    )
            for size, change in ((sides[0], -1), (sides[1], -1), (sum(sides), 1)):
                if size >= least:
                    n_large += change
                else:
                    in_small += change * size


def _check_size(name: str, value: Any, default: float) -> float:
    value = default if value is None else unwrap(value)
    if not is_real(value) or value < 0:
        raise ValueError(f"{name} must be a number of observations, at least 0; got {value!r}.")
    return float(value)


def _check_levels(spending: Any, alpha: float) -> Floats:
    try:
        levels = np.array(spending, dtype=np.float64)
    except (TypeError, ValueError):
        levels = np.array(np.nan)
    if levels.ndim != 1 or not (levels >= 0).all() or not levels.any():
        raise ValueError(
            "spending must be 'even', 'paper' or a list of levels that are not negative and not "
            f"all 0, got {spending!r}."
        )
    if levels.sum() > alpha * (1 + 1e-9):
        raise ValueError(
            f"The levels in spending sum to {levels.sum():g}, more than alpha={alpha:g}. Scale "
            "them down, or raise alpha."
        )
    with np.errstate(divide="ignore"):
        return np.log(levels)
