"""The checks that `find_markers` makes of its own tests, and the warnings that follow from them."""

import numpy as np
from scipy.special import log_ndtr

from .._common.report.alerts import Alert, Kind, listing
from .._common.types import Mask
from ._testing import CONFOUNDED, LEAST_AGREEMENT, OK, TOO_FEW, Tester, Tests

#: The least Jaccard index of a cluster with its draws.
_LEAST_OVERLAP = 0.5
#: The usual limit for a variance inflation factor.
_MOST_INFLATION = 10


def drift_alerts(tester: Tester) -> list[Alert]:
    """Return a warning if the drawn labels stray far from the found ones."""
    blurred = np.flatnonzero(tester.overlap < _LEAST_OVERLAP)
    if tester.agreement < LEAST_AGREEMENT:
        symptom = f"Only {int(100 * tester.agreement)}% of the labels stay as they were found"
    elif blurred.size:
        symptom = f"Cluster {listing(blurred)} changes more than half of its members"
    else:
        return []
    message = (
        f"{symptom} when the labels are drawn again from a mixture. The clusters overlap much, or "
        "the mixture does not describe them well. The markers are those of the mixture's groups, "
        "and their intervals are wide. Transform skewed features before clustering, or "
        "use fewer clusters, and look at the markers with plot_heatmap."
    )
    return [Alert(Kind.NON_GAUSSIAN_CLUSTERS, message)]


def comparison_alerts(tester: Tester, pair: tuple[int, int] | None, noun: str) -> list[Alert]:
    """Return warnings of the comparisons that cannot be made, or that the covariates weaken."""

    def name(chosen: Mask) -> str:
        if pair is None:
            return f"cluster {listing(np.flatnonzero(chosen))} and the others"
        return f"clusters {pair[0]} and {pair[1]}"

    alerts = []
    confounded = tester.obstacles == CONFOUNDED
    if any(confounded):
        remedy = "Cluster without that covariate only if you know that it has no effect."
        if pair is None and len(confounded) > 2:
            remedy = f"Clusters that share a batch can still be compared with pair=. {remedy}"
        message = (
            f"The covariates alone could explain any difference between {name(confounded)}, as "
            f"when a batch holds only one cluster. Those tests are NaN. {remedy}"
        )
        alerts.append(Alert(Kind.CONFOUNDED, message))
    inflation = np.where(tester.obstacles == OK, tester.covariates.inflation, 1)
    if inflation.max() > _MOST_INFLATION:
        message = (
            f"The covariates almost separate {name(inflation > _MOST_INFLATION)}, which "
            f"multiplies the variance of a difference by up to {inflation.max():.0f}. Those tests "
            f"have little power, and rest on a few {noun}s or on the effects being linear. Check "
            "how the clusters are distributed over the covariates."
        )
        alerts.append(Alert(Kind.CONFOUNDED, message))
    too_few = tester.obstacles == TOO_FEW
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
    root_sizes = np.sqrt(tester.sizes.prod(axis=1) / tester.sizes.sum(axis=1))
    log_pooled = np.log(2) + log_ndtr(-abs(tests.effect_size) * root_sizes[:, None])
    logs = np.maximum(tests.log_naive_pvalue, log_pooled)
    logs = logs[~np.isnan(logs)]
    n_tests = logs.size / (2 if len(tester.sizes) == 2 else 1)  # two clusters make one comparison
    if not logs.size or logs.min() < np.log(0.05 / n_tests):
        return []
    message = (
        "No column of X differs between the clusters, even by the naive test. If the clustered "
        "coordinates were computed from X, its rows are probably in another order. Give both "
        "tables row names, and not just numbers, to match them by."
    )
    return [Alert(Kind.ROW_ORDER, message)]
