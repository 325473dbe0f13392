"""Remove covariates before one tree is drawn, and warn when that has probably done harm.

The tests of one tree are exact only if the effects are estimated by least squares. Where the groups
are spread unevenly over the covariates, least squares also removes part of the difference between
the groups. To detect that, its slopes are compared with those that are estimated beside a mixture.
The mixture decides nothing but the warning.
"""

from typing import Any, NamedTuple

import numpy as np

from ._common.input.covariates import Covariates, misread_alerts, read_covariates
from ._common.input.observations import Observations, read
from ._common.numerics.regression import find_basis, remove_least_squares
from ._common.numerics.rounding import length, near_one, varying_columns
from ._common.report.alerts import Alert, Kind
from ._common.types import Floats, Ints
from ._mixture.effects import estimate_effects

#: From this share of the variance between the groups on, removing it often spoils the tree.
_HARMFUL_SHARE = 0.1


class Correction(NamedTuple):
    """Observations before and after the effects of their covariates were removed."""

    given: Observations
    corrected: Observations
    covariates: Covariates | None = None

    def log_fields(self) -> dict[str, Any]:
        """Return the fields in which a `MergeLog` records the correction."""
        if self.covariates is None:
            return {}
        design, coding = self.covariates.design, self.covariates.coding
        fields = {"_uncorrected": self.given.values, "_coding": coding}
        return fields | {"design": design if design.size else None}

    def alerts(self) -> list[Alert]:
        """Return the signs that a covariate was misread, or that real groups were removed."""
        if self.covariates is None or self.covariates.design.size == 0:
            return []
        values = self.corrected.values
        misread = misread_alerts(self.covariates, values)
        return misread or _removed_group_alerts(self.given.values, values, self.covariates.design)


def read_corrected(source: Any, covariates: Any, name: str) -> Correction:
    """Read the observations in ``source``, and remove the covariates, if there are any."""
    given = read(source, name)
    if covariates is None:
        return Correction(given, given)
    if given.values.ndim == 1:
        raise ValueError(
            f"covariates can be removed only from observations, but {name} holds condensed "
            "distances. Pass the (n, p) matrix itself, with `metric=`."
        )
    found = read_covariates(covariates, source, given.axis)
    values = remove_least_squares(given.values, found.design) if found.design.size else given.values
    return Correction(given, given._replace(values=values), found)


def _removed_group_alerts(given: Floats, corrected: Floats, design: Floats) -> list[Alert]:
    varying = varying_columns(corrected)
    if not varying.any():
        return []
    data = near_one(given[:, varying])
    # A seed of its own leaves the tree's random numbers alone, and makes the warning repeatable.
    effects = estimate_effects(data, design, np.random.default_rng(0))
    if effects.n_groups == 1:
        return []
    beside_groups = data - (design - design.mean(axis=0)) @ effects.slopes
    share = _share_removed(beside_groups, design, effects.groups)
    if share < _HARMFUL_SHARE:
        return []
    message = (
        "Removing the covariates has probably removed real groups as well. The data seem to hold "
        f"{effects.n_groups} groups that are spread unevenly over the covariates, and least "
        f"squares takes {share:.0%} of the variance between them for the covariates' effect. The "
        "p-values remain valid, but the tree may miss or mix up those groups. Use "
        "significant_clusters with the same covariates, which estimates the effects and the "
        "groups together."
    )
    return [Alert(Kind.GROUPS_REMOVED, message)]


def _share_removed(data: Floats, design: Floats, groups: Ints) -> float:
    """Return the share of the variance between the groups' means that least squares removes."""
    means = np.array([data[groups == it].mean(axis=0) for it in range(groups.max() + 1)])
    between = (means - data.mean(axis=0))[groups]
    total = length(between)
    return float(length(find_basis(design).vectors.T @ between) / total) ** 2 if total else 0.0
