"""The warnings of a consensus that need more than the result to be worked out."""

from .._common.assumptions.shape import unfit
from .._common.report.alerts import Alert, Kind, counted
from .._prepare.stage import Prepared
from .._randomized.engine.alerts import unfit_with_covariates
from .._randomized.statistics.base import CONFOUNDED, IMPRECISE, NO_VARIANCE
from ._counting import NO_MERGE, Outcome
from ._settings import Settings

#: A log p-value is rough if its error is more than this, and more than this share of its size.
_ROUGH = 0.01


def data_alerts(prepared: Prepared, settings: Settings) -> list[Alert]:
    """Return the signs that the units are not independent Gaussian observations."""
    values, names = prepared.units.values, prepared.dataset.rows.feature_names
    if (recorded := prepared.recorded) is None:
        return unfit(values, settings.metric, names)
    return unfit_with_covariates(recorded, values, settings.metric, names)


def obstacle_alerts(
    outcome: Outcome, claim: str, settings: Settings, matters: bool = True
) -> list[Alert]:
    """Return what kept the trees from testing a ``claim``, such as "K = 2 is enough".

    A test that could not be made is passed over unless it ``matters`` to the answer.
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
    if obstacle is None or not matters:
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
            "rows and discrete columns, or use significant_clusters."
        )
    elif obstacle == NO_MERGE:
        remedy = "Use a linkage that chains less, such as 'ward', or lower min_size."
        if settings.method == "ward":
            remedy = "Lower min_size if smaller clusters matter to you."
        reason = (
            f"they have no merge of two clusters of min_size={settings.min_size} observations "
            f"there. {remedy}"
        )
    elif isinstance(settings.covariance, str) and settings.covariance == "auto":
        reason = "their merge has too few observations for a test. Use fewer covariates."
    else:
        reason = 'their merge has too few observations for its test. Pass covariance="auto".'
    lead = f"Most trees could not test whether {claim}, so there may be more clusters: "
    return [*alerts, Alert(kind, lead + reason)]
