"""The checks that `find_markers` makes of its own tests, and the warnings that follow from them."""

import numpy as np
from scipy.special import log_ndtr

from .._common.report.alerts import Alert, Kind, counted, listing
from .._common.types import Floats, Mask
from ._testing import CONFOUNDED, RARE_COUNT, TOO_FEW, Tester, Tests

#: The least share of all labels, and the least Jaccard index of a cluster, that the draws may keep.
_LEAST_AGREEMENT, _LEAST_OVERLAP = 0.9, 0.5
#: The usual limit for a variance inflation factor.
_MOST_INFLATION = 10
#: Two tests disagree if their p-values differ by more than this factor.
_DISAGREEMENT = 10


def drift_alerts(tester: Tester) -> list[Alert]:
    """Return a warning if the drawn labels stray far from the found ones."""
    blurred = np.flatnonzero(tester.overlap < _LEAST_OVERLAP)
    if tester.agreement < _LEAST_AGREEMENT:
        symptom = f"Only {int(100 * tester.agreement)}% of the labels stay as they were found"
    elif blurred.size:
        symptom = f"Cluster {listing(blurred)} changes more than half of its members"
    else:
        return []
    message = (
        f"{symptom} when the labels are drawn again from a Gaussian mixture. The clusters overlap, "
        "or are not well described by Gaussians. The markers are those of the mixture's groups, "
        "and their p-values are less reliable. Transform skewed features before clustering, or "
        "use fewer clusters, and look at the markers with plot_heatmap."
    )
    return [Alert(Kind.NON_GAUSSIAN_CLUSTERS, message)]


def comparison_alerts(tester: Tester, pair: tuple[int, int] | None, noun: str) -> list[Alert]:
    """Return warnings of the comparisons that cannot be made, or that the covariates weaken."""

    def name(chosen: list[bool]) -> str:
        if pair is None:
            return f"cluster {listing(np.flatnonzero(chosen))} and the others"
        return f"clusters {pair[0]} and {pair[1]}"

    alerts = []
    confounded = [it == CONFOUNDED for it in tester.obstacles]
    if any(confounded):
        remedy = "Cluster without that covariate only if you know that it has no effect."
        if pair is None and len(confounded) > 2:
            remedy = f"Clusters that share a batch can still be compared with pair=. {remedy}"
        message = (
            f"The covariates alone could explain any difference between {name(confounded)}, as "
            f"when a batch holds only one cluster. Those tests are NaN. {remedy}"
        )
        alerts.append(Alert(Kind.CONFOUNDED, message))
    inflation = np.where([it is None for it in tester.obstacles], tester.covariates.inflation, 1)
    if inflation.max() > _MOST_INFLATION:
        message = (
            f"The covariates almost separate {name(list(inflation > _MOST_INFLATION))}, which "
            f"multiplies the variance of a difference by up to {inflation.max():.0f}. Those tests "
            f"have little power, and rest on a few {noun}s or on the effects being linear. Check "
            "how the clusters are distributed over the covariates."
        )
        alerts.append(Alert(Kind.CONFOUNDED, message))
    too_few = [it == TOO_FEW for it in tester.obstacles]
    if any(too_few):
        message = (
            f"There are too few {noun}s to estimate a variance in comparing {name(too_few)}, so "
            "those tests are NaN. Cluster again with a larger min_size, or with fewer covariates."
        )
        alerts.append(Alert(Kind.SMALL_CLUSTERS, message))
    return alerts


def unrelated_alerts(tester: Tester, tests: Tests) -> list[Alert]:
    """Return a warning if not even the naive test finds a marker, as happens with shuffled rows.

    Welch's test errs on a rare count that a small cluster lacks, and the test with a pooled
    variance errs on one that it has. So both must agree that a feature differs.
    """
    logs = np.maximum(tests.log_naive_pvalue, _log_pooled_pvalues(tester, tests))
    logs = logs[~np.isnan(logs)]
    if not logs.size or logs.min() < _log_level(tests):
        return []
    message = (
        "No column of X differs between the clusters, even by the naive test. If the clustered "
        "coordinates were computed from X, its rows are probably in another order. Give both "
        "tables row names, and not just numbers, to match them by."
    )
    return [Alert(Kind.ROW_ORDER, message)]


def find_rare_counts(tester: Tester, tests: Tests) -> Mask:
    """Return the tests in which Welch's p-value cannot be trusted, because a count is rare.

    A small group may lack a rare count by chance. Its variance is then near zero, and Welch's test
    takes its mean to be known precisely. The test with a pooled variance does not err in this way.
    """
    is_smaller_lower = tests.difference * (tester.sizes[:, :1] - tester.sizes[:, 1:]) > 0
    log_pooled = _log_pooled_pvalues(tester, tests)
    disagree = log_pooled > np.maximum(tests.log_pvalue + np.log(_DISAGREEMENT), _log_level(tests))
    return np.asarray(tests.is_mostly_zero & is_smaller_lower & disagree)


def rare_count_alerts(tests: Tests) -> list[Alert]:
    """Return a warning if a test of a rare count would pass for a marker."""
    count = np.count_nonzero((tests.status == RARE_COUNT) & (tests.log_pvalue < _log_level(tests)))
    if not count:
        return []
    message = (
        f"In {counted(count, 'significant test')}, a feature that is mostly zero is lower in the "
        "smaller group, which may lack it by chance. Welch's test gives p-values that are too "
        f'small for such features. They have the status "{RARE_COUNT}": leave them out of what '
        f"you report, as in frame[frame.status != {RARE_COUNT!r}]."
    )
    return [Alert(Kind.POINT_MASS, message)]


def _log_pooled_pvalues(tester: Tester, tests: Tests) -> Floats:
    """Return the log p-values of the test with a pooled variance, in its normal approximation."""
    root_sizes = np.sqrt(tester.sizes.prod(axis=1) / tester.sizes.sum(axis=1))
    return np.asarray(np.log(2) + log_ndtr(-abs(tests.effect_size) * root_sizes[:, None]))


def _log_level(tests: Tests) -> float:
    """Return the logarithm of 5% after Bonferroni's correction."""
    n_tests = int(np.count_nonzero(~np.isnan(tests.log_pvalue)))
    n_repeats = 2 if len(tests.log_pvalue) == 2 else 1  # two clusters make one comparison
    return float(np.log(0.05 * n_repeats / max(n_tests, 1)))
