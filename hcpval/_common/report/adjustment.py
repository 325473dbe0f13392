"""Allow for many tests at once, on the logarithms of their p-values."""

from typing import Any

import numpy as np

from ..types import Floats
from .display import format_probability
from .frozen import probabilities, read_only

#: Each method, as a figure's key names it.
TITLES = {"holm": "Holm", "bh": "Benjamini-Hochberg", "by": "Benjamini-Yekutieli"}


def adjust_logs(log_pvalue: Floats, method: Any, name: str = "adjust") -> Floats:
    """Return the adjusted log p-values. A NaN stays one, and does not count as a test."""
    if not (isinstance(method, str) and method in TITLES):
        options = ", ".join(map(repr, TITLES))
        raise ValueError(f"{name}={method!r} is not known. Use one of {options}.")
    count = np.count_nonzero(~np.isnan(log_pvalue))
    tested, ranks = np.argsort(log_pvalue)[:count], np.arange(1, count + 1)
    if method == "holm":
        scaled = np.maximum.accumulate(log_pvalue[tested] + np.log(ranks[::-1]))
    else:
        factors = count / ranks * (np.sum(1 / ranks) if method == "by" else 1)
        scaled = np.minimum.accumulate((log_pvalue[tested] + np.log(factors))[::-1])[::-1]
    adjusted = np.full(len(log_pvalue), np.nan)
    adjusted[tested] = np.minimum(scaled, 0.0)
    return adjusted


class Adjustable:
    """A result that holds many p-values."""

    def _log_pvalues(self) -> Floats:
        raise NotImplementedError

    def adjusted(self, method: str, *, log: bool = False) -> Floats:
        """Return the p-values, adjusted for testing them all.

        Rows with no p-value stay NaN, and are not counted. A result that chose clusters has already
        allowed for its tests in its own way, and needs no adjustment.

        Parameters
        ----------
        method : {"holm", "bh", "by"}
            Holm's method bounds the chance of any false rejection, and Benjamini and Yekutieli's
            the expected share of false ones. Both hold under any dependence. Benjamini and
            Hochberg's needs independent or positively dependent p-values, which is not proved here.
        log : bool, default False
            Whether to return natural logarithms, which never underflow.

        Returns
        -------
        ndarray
            Aligned with the result's p-values.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> tests = hcpval.merge_pvalues(hcpval.randomized_linkage(X, "ward", rng=0)[1])
        >>> bool((tests.adjusted("holm") < 0.05).any())
        False
        """
        logs = adjust_logs(self._log_pvalues(), method, "method")
        return read_only(logs) if log else probabilities(logs)

    def _with_adjusted(self, frame: Any, method: str | None) -> Any:
        """Return a frame of the tests, with columns of adjusted p-values if a method is named."""
        if method is None:
            return frame
        logs = adjust_logs(self._log_pvalues(), method)
        return frame.assign(
            adjusted_pvalue=probabilities(logs).copy(),
            log_adjusted_pvalue=logs,
            adjusted_pvalue_text=[format_probability(it) for it in logs],
        )
