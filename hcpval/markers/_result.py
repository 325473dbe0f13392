"""The tests of every feature in every cluster, as arrays, as a table and as ranked lists."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.input.arguments import check_integer
from .._common.report.adjustment import adjust_logs
from .._common.report.alerts import Warned, counted, listing
from .._common.report.display import Table, Tabulated, format_probability, label_texts, make_frame
from .._common.report.frozen import Frozen, probabilities, read_only
from .._common.types import Adjustment, Floats, Ints, Mask
from .._views import FeatureView
from ._kept import N_KEPT, Stored, restore_columns
from ._testing import OK

#: A table that is too long to print shows at most this many markers of each cluster.
_N_PRINTED = 10
_NOTES = {
    "difference": "the estimate for the true groups, which allows for uncertain labels",
    "naive_difference": "between the clusters as they are labelled",
    "effect_size": "the difference over the pooled standard deviation (Cohen's d)",
    "adjusted_pvalue": "by Holm's method, over all the tests; the intervals are not adjusted",
    "naive_pvalue": "Welch's t-test on the found labels, which ignores the clustering",
}


@dataclass(frozen=True, eq=False, repr=False)
class Markers(Frozen, Warned, Tabulated):
    """The features that distinguish each cluster, as aligned read-only arrays.

    There is one entry for each cluster and feature: first all features of cluster 0 in the order
    of the columns, then those of cluster 1, and so on. For a `pair` there is one entry for each
    feature. The p-values and intervals are calibrated by simulation, and are not exact.

    Attributes
    ----------
    cluster : ndarray of int
        The cluster that is compared with all the others, or the first of the `pair`.
    feature : ndarray
        Each column's name, or its position if the table had no names.
    difference : ndarray
        The estimated mean of the true group behind the cluster, minus that of the others or of the
        second of the `pair`. It allows for the covariates, and for the uncertainty of the labels.
    naive_difference : ndarray
        The same difference between the clusters as they are labelled, with the same covariates and
        subjects. Where they overlap, the clustering itself makes a part of it.
    ci_low, ci_high : ndarray
        The confidence interval of `difference`. The intervals are not adjusted for one another.
    effect_size : ndarray
        The difference over the pooled standard deviation of the two groups, which is Cohen's d.
    pvalue, log_pvalue : ndarray
        The two-sided p-value for no difference, and its natural logarithm, which never underflows.
    adjusted_pvalue, log_adjusted_pvalue : ndarray
        The same after Holm's adjustment over all clusters and features.
    naive_pvalue, log_naive_pvalue : ndarray
        From Welch's t-test on the found labels, with the same covariates and subjects. It ignores
        the clustering, and is given for comparison only.
    status : ndarray of str
        Either "ok", or the reason for a NaN p-value: "constant feature", "confounded" or "too few
        observations". A feature that is "constant within groups" but differs between them has no
        t statistic, and gets the p-value of the permutation test.
    pair : tuple of int or None
        The two clusters that were compared, if only two were.
    sizes : ndarray of shape (K,)
        The number of observations in each found cluster, or the number of subjects.
    confidence_level : float
        The level of the intervals.
    agreement : float
        The mean share of the labels that stay as they were found when they are drawn again. At 1,
        the test is Welch's. Below 0.85, there is a warning.

    See Also
    --------
    find_markers : The function that returns this result.
    plot_heatmap, plot_features : They draw the best markers.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(60, 4))
    >>> X[:30, 2] += 10
    >>> markers = hcpval.find_markers(hcpval.consensus_clusters(X, rng=0), rng=0)
    >>> is_marker = (markers.cluster == 0) & (markers.adjusted_pvalue < 0.01)
    >>> markers.feature[is_marker].tolist()
    [2]
    """

    cluster: Ints
    feature: NDArray[Any]
    difference: Floats
    naive_difference: Floats
    ci_low: Floats
    ci_high: Floats
    effect_size: Floats
    log_pvalue: Floats
    log_naive_pvalue: Floats
    status: NDArray[Any]
    pair: tuple[int, int] | None
    sizes: Ints
    confidence_level: float
    agreement: float
    _lead: Floats  # the least t statistic against any one other cluster, or NaN
    _unit: str  # "observation" or "subject"
    _labels: Ints  # (n,): the found cluster of each observation
    _design: Floats  # (n, d): the standardised covariates
    _kept_columns: Ints  # the sorted positions of the columns in ``_kept_values``
    _kept_values: Stored

    @property
    def pvalue(self) -> Floats:
        """The calibrated p-value. Below 5e-324 it is 0.0: see `log_pvalue`."""
        return probabilities(self.log_pvalue)

    @cached_property
    def log_adjusted_pvalue(self) -> Floats:
        """The natural logarithm of `adjusted_pvalue`."""
        return self.adjusted(log=True)

    @property
    def adjusted_pvalue(self) -> Floats:
        """The p-value after Holm's adjustment, which controls the family-wise error rate."""
        return probabilities(self.log_adjusted_pvalue)

    @property
    def naive_pvalue(self) -> Floats:
        """The p-value of Welch's t-test, which ignores the clustering. Do not report it."""
        return probabilities(self.log_naive_pvalue)

    def __len__(self) -> int:
        """Return the number of entries."""
        return len(self.log_pvalue)

    def adjusted(self, method: Adjustment = "holm", *, log: bool = False) -> Floats:
        """Return the p-values, adjusted for testing every feature in every cluster.

        A NaN stays one, and does not count as a test. With two clusters, each feature's two entries
        are the same test, and count once.

        Parameters
        ----------
        method : {"holm", "bh", "by"}, default "holm"
            Holm's method controls the family-wise error rate. Benjamini and Hochberg's controls the
            false discovery rate of independent or positively dependent tests, and Benjamini and
            Yekutieli's controls it under any dependence.
        log : bool, default False
            Whether to return natural logarithms, which never underflow.

        Returns
        -------
        ndarray
            The adjusted p-values, aligned with `pvalue`.
        """
        logs = self._adjust(method, "method")
        return read_only(logs) if log else probabilities(logs)

    def top(self, n: int = 10) -> dict[int, list[Any]]:
        """Return each cluster's best markers among the features that are higher in it.

        The significant features come first, ranked by their least t statistic against any one other
        cluster. So a feature that is higher than in every other cluster precedes one that two
        clusters share. The rest follow in the order of their p-values. A feature is significant
        if its `adjusted_pvalue` is below ``1 - confidence_level``.

        Parameters
        ----------
        n : int, default 10
            The most features to list for each cluster.

        Returns
        -------
        dict
            For each cluster, or for both of the `pair`, a list of names or positions, the best
            first.
        """
        return {k: self.feature[tests].tolist() for k, tests in self._best(n).items()}

    def to_frame(self, *, adjust: Adjustment | None = None) -> Any:
        """Return the tests as a pandas DataFrame, with one line for each cluster and feature.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            The method behind the adjusted p-values, as in `adjusted`. It is Holm's by default.

        Returns
        -------
        pandas.DataFrame
            The aligned arrays of this result, and ``pvalue_text`` and ``adjusted_pvalue_text``,
            which never underflow.
        """
        logs = self._adjust("holm" if adjust is None else adjust, "adjust")
        leading = "cluster", "feature", "difference", "ci_low", "ci_high", "effect_size"
        columns = {name: getattr(self, name) for name in (*leading, "pvalue", "log_pvalue")}
        columns |= {"adjusted_pvalue": probabilities(logs), "log_adjusted_pvalue": logs}
        naive = "naive_difference", "naive_pvalue", "log_naive_pvalue"
        columns |= {name: getattr(self, name) for name in (*naive, "status")}
        for name in ("pvalue", "adjusted_pvalue"):
            columns[f"{name}_text"] = list(map(format_probability, columns[f"log_{name}"].tolist()))
        return make_frame(columns)

    @property
    def _n_features(self) -> int:
        return len(self) if self.pair is not None else len(self) // len(self.sizes)

    def _adjust(self, method: str, argument: str) -> Floats:
        if self.pair is None and len(self.sizes) == 2:
            return np.tile(adjust_logs(self.log_pvalue[: self._n_features], method, argument), 2)
        return adjust_logs(self.log_pvalue, method, argument)

    @property
    def _is_significant(self) -> Mask:
        return self.adjusted_pvalue < 1 - self.confidence_level

    def _best(self, n: int) -> dict[int, Ints]:
        """Return the positions of each cluster's n best tests, among those where it is higher."""
        n, is_tested = check_integer("n", n, 1), ~np.isnan(self.log_pvalue)
        leads = np.where(self._is_significant & ~np.isnan(self._lead), self._lead, -np.inf)
        order = np.lexsort((self.log_pvalue, -leads))
        order = order[is_tested[order] & (self.difference[order] != 0)]
        lower = -1 if self.pair is None else self.pair[1]
        higher = np.where(self.difference > 0, self.cluster, lower)[order]
        return {k: order[higher == k][:n] for k in self.pair or range(len(self.sizes))}

    def _values(self, tests: Ints) -> Floats:
        columns = np.asarray(tests, dtype=np.int64) % self._n_features
        if not np.isin(columns, self._kept_columns).all():
            raise ValueError(
                f"A Markers result keeps the values of the best {N_KEPT} markers of each cluster. "
                "Ask for fewer markers, or select the columns yourself and pass them as X."
            )
        places = np.searchsorted(self._kept_columns, columns)
        return restore_columns(self._kept_values, places, self._labels, self._design)

    def _feature_view(self) -> FeatureView:
        sides = "cluster − others"
        if self.pair is not None:
            sides = f"cluster {self.pair[0]} − cluster {self.pair[1]}"
        return FeatureView(
            feature=self.feature.tolist(),
            difference=self.difference,
            ci_low=self.ci_low,
            ci_high=self.ci_high,
            log_pvalue=self.log_pvalue,
            log_adjusted_pvalue=self.log_adjusted_pvalue,
            confidence_level=self.confidence_level,
            contrast=f"estimated difference in true means, {sides}",
            caveat="calibrated",
            naive_difference=self.naive_difference,
            top=self._best,
            values=self._values,
            labels=self._labels,
            n_comparisons=len(self.sizes) if self.pair is None else 1,
            data_name="corrected for covariates" if self._design.size else "",
        )

    def _summary(self) -> list[str]:
        what, sizes = f"each of {len(self.sizes)} clusters against the others", self.sizes
        if self.pair is not None:
            what = f"cluster {self.pair[0]} minus cluster {self.pair[1]}"
            sizes = sizes[list(self.pair)]
        is_significant = self._is_significant
        counts = [np.count_nonzero(is_significant[it]) for it in self._best(len(self)).values()]
        lines = [
            f"Markers: {what} ({listing(sizes)} {self._unit}s), "
            f"{counted(self._n_features, 'feature')}",
            f"The p-values and {100 * self.confidence_level:g}% intervals are calibrated. They "
            f"allow for the clustering: {self.agreement:.1%} of the labels stay when drawn again.",
            f"Features that are higher in each cluster, with an adjusted p-value below "
            f"{1 - self.confidence_level:.3g}: {listing(counts)}.",
        ]
        if self._design.size:
            lines.append("The differences are adjusted for the covariates.")
        if n_left := np.count_nonzero(self._labels < 0):
            lines.append(f"The tests leave out {counted(n_left, 'unassigned observation')}.")
        return lines + [warning.message for warning in self.warnings]

    def _table(self) -> Table:
        lines, shown = self._summary(), np.arange(len(self))
        if len(self) > Table.MAX_LINES:
            n_lists = len(self.sizes) if self.pair is None else 2
            each = int(np.clip(Table.MAX_LINES // n_lists, 1, _N_PRINTED))
            shown = np.concatenate(list(self._best(each).values()))
            lines.append(f"Showing the best {each} for each cluster; to_frame() has all.")
        texts, has_status = label_texts(self.feature[shown]), (self.status[shown] != OK).any()

        def line(k: int) -> dict[str, str]:
            i = shown[k]
            cells = {"cluster": str(self.cluster[i])} if self.pair is None else {}
            cells["feature"] = texts[k]
            for name in ("difference", "ci_low", "ci_high", "effect_size", "naive_difference"):
                cells[name] = f"{getattr(self, name)[i]:.4g}".replace("nan", "NaN")
            for name in ("pvalue", "adjusted_pvalue", "naive_pvalue"):
                cells[name] = format_probability(getattr(self, f"log_{name}")[i])
            return cells | {"status": self.status[i]} if has_status else cells

        return Table(lines, len(shown), line, _NOTES, head_first=True)
