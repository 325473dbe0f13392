"""Hypothesis strategies for testing code that uses hcpval.

This module needs Hypothesis. Each strategy draws a few settings and a seed, from which NumPy makes
the data, so that a failing example shrinks to a small table.
"""

import functools
import itertools
import warnings
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from ._common.input.arguments import check_integer
from ._common.report.alerts import missing_extra
from ._common.types import Floats, Method, MethodName, Tau
from .hierarchy import randomized_linkage
from .inference import merge_pvalues
from .merge_log import MergeLog
from .n_clusters import estimate_n_clusters

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise missing_extra("hcpval.testing", "hypothesis", "testing") from error

__all__ = ["datasets", "merge_logs"]

_SEEDS = st.integers(0, 2**32 - 1)
_METHODS: tuple[Method, ...] = get_args(MethodName)
#: "local" is left out, because with one feature some of its p-values take many seconds.
_RULES: tuple[Tau, ...] = ("robust", "auto")


def datasets(
    *, min_rows: int = 2, max_rows: int = 20, max_columns: int = 4, degenerate: bool = False
) -> st.SearchStrategy[Floats]:
    """Return a strategy for finite matrices of observations, with one to three Gaussian clusters.

    Parameters
    ----------
    min_rows : int, default 2
        The fewest observations.
    max_rows : int, default 20
        The most observations.
    max_columns : int, default 4
        The most features.
    degenerate : bool, default False
        Whether to add the faults of real data: rounding, duplicate rows, constant and collinear
        columns, outliers, offsets, and units from 1e-150 to 1e150.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy for float64 arrays of shape (n, p).

    See Also
    --------
    merge_logs : A strategy for trees of such data.

    Notes
    -----
    The values come from a seeded generator, so Hypothesis shrinks the shape of a failing example,
    and not its single values.

    Examples
    --------
    >>> import hcpval.testing, hypothesis
    >>> strategy = hcpval.testing.datasets(min_rows=5, max_rows=5, max_columns=1)
    >>> hypothesis.find(strategy, lambda X: True).shape
    (5, 1)
    """
    min_rows = check_integer("min_rows", min_rows, 2)
    clean = st.builds(
        _clusters,
        st.integers(min_rows, check_integer("max_rows", max_rows, min_rows)),
        st.integers(1, check_integer("max_columns", max_columns, 1)),
        st.integers(1, 3),
        st.floats(0, 10),
        _SEEDS,
    )
    if not degenerate:
        return clean
    faults = st.lists(st.sampled_from(_FAULTS), max_size=3)
    units = st.sampled_from([1.0, 1e-12, 1e12, 1e-150, 1e150])
    return st.builds(_spoil, clean, faults, units, _SEEDS)


def merge_logs(
    data: st.SearchStrategy[Floats] | None = None,
    *,
    methods: Sequence[Method] = _METHODS,
    taus: st.SearchStrategy[Tau] | None = None,
    covariates: bool = False,
) -> st.SearchStrategy[MergeLog]:
    """Return a strategy for randomized trees under the Euclidean metric.

    Parameters
    ----------
    data : hypothesis.strategies.SearchStrategy, optional
        A strategy for the observations. The default is ``datasets()``.
    methods : sequence of str or of callable, optional
        The linkage methods to choose from. The default is all eight.
    taus : hypothesis.strategies.SearchStrategy, optional
        A strategy for tau. By default it is "robust", "auto", or a number from 0.01 to 5.
    covariates : bool, default False
        Whether to draw each tree with random covariates: up to three batches and, from six
        observations on, one continuous variable.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        A strategy for `hcpval.MergeLog` objects.

    See Also
    --------
    datasets : A strategy for the observations.

    Notes
    -----
    This call compiles the code that draws and tests trees, unless that is cached, so that no
    example misses Hypothesis's deadline on that account. Tests of trees with more than a few dozen
    observations take longer than the deadline, and need ``@settings(deadline=None)``.

    Examples
    --------
    >>> import hcpval.testing, hypothesis
    >>> hypothesis.find(hcpval.testing.merge_logs(methods=["ward"]), lambda log: True).method
    'ward'
    """
    for method, tau in itertools.product(methods, _RULES if taus is None else (*_RULES, "local")):
        if isinstance(method, str):
            _warm_up(method, tau, 12)
            if data is not None and tau == "robust":
                _warm_up(method, tau, 100)  # Larger tables have faster code of their own.
    return st.builds(
        _draw,
        datasets() if data is None else data,
        st.sampled_from(methods),
        st.sampled_from(_RULES) | st.floats(0.01, 5) if taus is None else taus,
        _SEEDS,
        st.just(bool(covariates)),
    )


@functools.cache
def _warm_up(method: Method, tau: Tau, n: int) -> None:
    """Compile or load the kernels that a test of such a tree is likely to call."""
    log = _draw(_clusters(n, 2, 3, 10.0, 0), method, tau, 0, False)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        merge_pvalues(log, -1, progress=False)
        if n < 100:
            estimate_n_clusters(log, progress=False)
        log.log_probability  # noqa: B018


def _clusters(n: int, p: int, n_clusters: int, spread: float, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    centres = spread * rng.normal(size=(n_clusters, p))
    return centres[rng.integers(n_clusters, size=n)] + rng.normal(size=(n, p))


_FAULTS = ("rounded", "duplicates", "constant", "collinear", "outlier", "offset", "identical")


def _spoil(X: Floats, faults: list[str], unit: float, seed: int) -> Floats:
    rng, X = np.random.default_rng(seed), X.copy()
    for fault in faults:
        if fault == "rounded":
            X = np.round(X / 2)
        elif fault == "duplicates":
            X = X[rng.integers(len(X), size=len(X))]
        elif fault == "constant":
            X[:, 0] = 3.0
        elif fault == "collinear":
            X[:, -1] = 2 * X[:, 0]
        elif fault == "outlier":
            X[rng.integers(len(X))] *= 1e6
        elif fault == "offset":
            X += 1e7
        else:
            X[:] = X[0]
    return unit * X


def _covariates(n: int, rng: np.random.Generator) -> dict[str, Any]:
    n_batches = min(max(n // 2, 1), int(rng.integers(2, 4)))
    columns: dict[str, Any] = {"batch": rng.permutation(np.arange(n) % n_batches)}
    return columns | {"size": rng.normal(size=n)} if n >= 6 else columns


def _draw(X: Floats, method: Method, tau: Tau, seed: int, has_covariates: bool) -> MergeLog:
    covariates = _covariates(len(X), np.random.default_rng([seed, 1])) if has_covariates else None
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return randomized_linkage(X, method, tau=tau, rng=seed, covariates=covariates)[1]
