"""The questions that are asked of a tree, their answers, and the check that it can be tested."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..._common.types import Floats, Ints
from ..trees.drawn import DrawnTree
from ..trees.rules import Rule, rule_for


class Question(NamedTuple):
    """Do two clusters differ, given the tree's first ``n_steps`` merges?"""

    sides: Callable[[], tuple[Ints, Ints]]  # deferred, since all the sides together take O(n²)
    size: int
    n_steps: int
    log_level: float | None = None  # given if only the comparison with this level matters


def merge_question(log: DrawnTree, row: int, log_level: float | None = None) -> Question:
    """Return the question whether the two sides of a merge differ."""
    return Question(partial(log.members, row), int(log.sizes[row]), row + 1, log_level)


class Answer(NamedTuple):
    """The result of one test."""

    test: str
    statistic: float
    status: str
    log_pvalue: float
    error: float
    log_naive_pvalue: float
    precise_pvalue: tuple[int, int] | None = None  # mantissa and exponent; pickling rounds an mpf
    n_evaluations: int = 0
    misfit: str = ""  # a warning, if the rows clearly break the test's own assumption


def check_testable(log: Any) -> Floats:
    """Return the observations of a log whose merges can be tested."""
    if not isinstance(log, DrawnTree):
        raise TypeError(
            f"log must be a MergeLog, got {type(log).__name__}. Pass the second value of "
            "`Z, log = hcpval.randomized_linkage(X, ...)`. To test a tree from SciPy, use "
            "hcpval.significant_clusters(X, Z)."
        )
    return check_observed(log._values, rule_for(log.tau, log.method))


def check_observed(values: Floats, rule: Rule) -> Floats:
    """Return observations whose trees can be tested, if drawn under this rule."""
    if values.ndim == 1:
        raise ValueError(
            "P-values need the observations, but this tree was built from condensed distances. "
            "Pass the (n, p) matrix itself, with `metric=`."
        )
    if not rule.is_random:
        raise ValueError(
            "A tree built with tau=0 has no p-values: they are computed from the probabilities "
            "of randomized merges. Cluster again with tau='robust', or test this tree with "
            "hcpval.significant_clusters."
        )
    return values
