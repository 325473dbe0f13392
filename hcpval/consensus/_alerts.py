"""The warnings of a consensus that need more than the result to be worked out."""

from collections.abc import Sequence

from .._common.report.alerts import Alert, Kind, counted, listing
from .._common.types import Floats, Ints, Method
from .._randomized.statistics.base import CONFOUNDED, IMPRECISE, NO_VARIANCE
from . import _pooling as pooling
from ._counting import NO_MERGE, Outcome
from ._forest import Forest
from ._settings import Settings
from ._stages import examiner_for, plant_forest

#: A log p-value is rough if its error is more than this, and more than this share of its size.
_ROUGH = 0.01


def advise_on_chaining(method: Method) -> str:
    """Return the remedy for trees whose merges have one very small side."""
    if method == "ward":
        return "Lower min_size if smaller clusters matter to you."
    return "Use a linkage that chains less, such as 'ward', or lower min_size."


def obstacle_alerts(
    outcome: Outcome, claim: str, settings: Settings, could_split: bool = True
) -> list[Alert]:
    """Return what kept the trees from testing a ``claim``, such as "K = 2 is enough".

    If no cluster ``could_split`` into two large ones, it is no fault that the trees have no merge.
    """
    misfits = dict.fromkeys(it.misfit for it in outcome.answers if it.misfit)
    alerts = [Alert(Kind.COVARIANCE_MISFIT, it) for it in misfits]
    # The error of a log p-value is the relative error of the p-value.
    n_rough = sum(
        it.status == IMPRECISE and it.error > _ROUGH * max(1.0, -it.log_pvalue)
        for it in outcome.answers
    )
    if n_rough > abs(outcome.pooled.share - 0.5) * outcome.pooled.n_trees:
        message = (
            f"In the test that {claim}, the p-values of {counted(n_rough, 'tree')} could not be "
            "computed accurately, and they are enough to change its verdict. Do not rely on it."
        )
        alerts.append(Alert(Kind.TOLERANCE_MISSED, message))
    obstacle, kind = outcome.obstacle, Kind.UNTESTED
    if obstacle is None or (obstacle == NO_MERGE and not could_split):
        return alerts
    if obstacle == CONFOUNDED:
        kind = Kind.CONFOUNDED
        reason = (
            "the covariates alone tell the two sides of their merge apart. A covariate may act "
            "differently in each cluster, or there may be a cluster that coincides with a batch."
        )
    elif obstacle == NO_VARIANCE:
        reason = (
            f"their merge has {NO_VARIANCE} along the gap between its sides. Look for duplicate "
            'rows and discrete columns, or use significant_clusters with null="unimodal".'
        )
    elif obstacle == NO_MERGE:
        reason = (
            f"they have no merge of two clusters of min_size={settings.min_size} observations "
            f"there. {advise_on_chaining(settings.method)}"
        )
    elif isinstance(settings.covariance, str) and settings.covariance == "auto":
        reason = "their merge has too few observations for a test. Use fewer covariates."
    else:
        reason = 'their merge has too few observations for its test. Pass covariance="auto".'
    lead = f"Most trees could not test whether {claim}, so there may be more clusters: "
    return [*alerts, Alert(kind, lead + reason)]


def local_rule_finds_more(
    forest: Forest, settings: Settings, design: Floats | None, reference: Ints | None, k: int
) -> bool:
    """Tell whether a few trial trees with ``tau="local"`` find more than k clusters."""
    if settings.tau == "local" or callable(settings.method):
        return False
    trial, count = settings._replace(tau="local"), min(pooling.COUNTS[0], len(forest.seeds))
    trees = plant_forest(
        forest.given, trial, forest.seeds[:count], reference, forest.n_workers, forest.monitor
    )
    examiner = examiner_for(trees, trial, design, [count])
    # The test of k comes first, since it is the one that usually fails.
    return all(examiner.test(it, 'Trying tau="local"').pooled.rejects for it in range(k, 0, -1))


def scale_alerts(found: list[Alert], local_helps: bool, holds_groups: bool) -> list[Alert]:
    """Return the sampler's alerts about unequal scales that matter, with a remedy that works."""
    if local_helps:
        remedy = 'Trial trees with tau="local" found more clusters, so pass tau="local".'
    elif holds_groups:
        remedy = "Run consensus_clusters again on the observations of each cluster."
    else:
        return [it for it in found if it.kind is Kind.GROSS_OUTLIERS]
    return [Alert(it.kind, f"{it.message} {remedy}") for it in found]


def rare_group_alerts(groups: Sequence[Ints], n: int, sample_size: int, unit: str) -> list[Alert]:
    """Return an alert that names the far groups that were too rare to be tested."""
    if not groups:
        return []
    sizes, firsts = [f"{len(it):,}" for it in groups], [it[0] for it in groups]
    what = f"A group of {sizes[0]} {unit}s, the first of which is number {firsts[0]}, lies"
    if len(groups) > 1:
        what = f"Groups of {listing(sizes)} {unit}s, beginning at numbers {listing(firsts)}, lie"
    message = (
        f"{what} apart from every cluster. That is too few of the {n:,} to be tested in samples of "
        f"{sample_size:,}, so they have the label -1 and K does not count them. Look at the "
        f"{unit}s with that label, or raise sample_size."
    )
    return [Alert(Kind.RARE_GROUP, message)]
