"""From a `Dataset` to the independent units that are clustered, and from those to points.

`prepare` removes the effects of the covariates, and then averages the observations of each subject.
`whiten` gives the coordinates in which randomized trees are drawn. `place` gives the points among
which valleys are sought, which it jitters before it whitens them. Each step is optional.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._common.input.covariates import misread_alerts
from .._common.input.dataset import Dataset
from .._common.input.matrices import is_precomputed
from .._common.input.observations import Observations
from .._common.input.subjects import refuse_discrete_metric
from .._common.numerics.metrics import name_of
from .._common.numerics.whitening import limit_components, whiten_components
from .._common.report.alerts import Alert, warn_each
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints, Metric
from .._coordinates.dissimilarities import Dissimilarities, from_matrix, from_metric
from .._coordinates.placement import Placement, place_distances, place_table, whiten_placement
from .._valleys.hidden_gaps import faint_components
from .confounding import confounding_alerts, rival_alerts
from .covariates import Correction, estimate_correction
from .subjects import average_subjects, unit_steps


class Prepared(NamedTuple):
    """The m independent units of a dataset, its observations or subjects, free of covariates."""

    dataset: Dataset
    rows: Floats  # the values as given, or the coordinates that stand in for given distances
    units: Observations  # a table, or distances in the form in which they were given
    correction: Correction | None = None
    rivals: tuple[Ints, ...] = ()  # the units' groups under other corrections that fit as well

    @property
    def unit_design(self) -> Floats | None:
        """The (m, d) covariates that the tests must allow for."""
        return None if self.correction is None else self.correction.unit_design

    @property
    def recorded(self) -> Floats | None:
        """The (m, p) units before the covariates were removed, or None without covariates."""
        if self.correction is None:
            return None
        subjects = self.dataset.subjects
        return self.rows if subjects is None else subjects.average(self.rows)

    def by_row(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return for each observation the value of its unit."""
        return values if self.dataset.subjects is None else values[self.dataset.subjects.codes]

    def alerts(self, labels: Ints) -> list[Alert]:
        """Return the signs that these clusters of the units cannot be told from the covariates."""
        if self.dataset.covariates is None or self.correction is None:
            return []
        factors, unit_of_row = self.dataset.covariates.factors, self.by_row(np.arange(len(labels)))
        units = self.units.values
        confounded = confounding_alerts(factors, self.correction, units, labels, unit_of_row)
        return confounded + rival_alerts(self.rivals, labels)


def prepare(
    dataset: Dataset,
    metric: Metric | None,
    rng: np.random.Generator,
    coordinates: Floats | None = None,
) -> Prepared:
    """Return the units. ``coordinates`` replace distances by observations that have them."""
    given, covariates, subjects = dataset
    rows = given.values if coordinates is None else coordinates
    are_distances = rows.ndim == 1 or (coordinates is None and is_precomputed(metric))
    if subjects is not None and metric is not None and not are_distances:
        refuse_discrete_metric(metric)
    prepared = Prepared(dataset, rows, given._replace(values=rows))
    if covariates is not None:
        if are_distances:
            raise ValueError(
                "covariates can be removed only from observations, but X holds distances. Pass "
                "the (n, p) matrix itself, with `metric=`."
            )
        correction, rivals = estimate_correction(rows, covariates.design, subjects, rng)
        corrected = given._replace(values=correction.apply_to_fitted(rows))
        warn_each(misread_alerts(covariates, corrected.values))
        prepared = Prepared(dataset, rows, corrected, correction, rivals)
    if subjects is None:
        return prepared
    return prepared._replace(units=average_subjects(prepared.units, subjects, are_distances))


def whiten(prepared: Prepared, n_components: int) -> tuple[Observations, int, Floats | None]:
    """Return the units' leading components at unit variance, or for 0 the units as they are.

    The other two values are the arguments with which `whiten_components` treats some units alike.
    """
    (given, covariates, subjects), n_faint, steps = prepared.dataset, 0, None
    if not n_components:
        return prepared.units, 0, None
    if given.values.ndim == 1:
        n_components, n_faint = limit_components(prepared.rows, n_components)
    elif covariates is not None or subjects is not None:
        steps = unit_steps(prepared.rows, subjects)
    whitening = whiten_components(prepared.units.values, n_components, steps)
    warn_each(filter(None, [faint_components(n_faint + whitening.n_faint)]))
    points = prepared.units._replace(values=whitening.points, feature_names=None)
    return points, n_components, steps


def distances_of(units: Observations, metric: Metric | None) -> Dissimilarities | None:
    """Return the distances among the units, or None if those are Euclidean between their rows."""
    if units.values.ndim == 1 or is_precomputed(metric):
        return from_matrix(units)
    if metric is None or name_of(metric) == "euclidean":
        return None
    return from_metric(units.values, metric)


def place(
    units: Observations,
    metric: Metric | None,
    n_components: int,
    rng: np.random.Generator,
    monitor: Monitor,
    recorded: Floats | None = None,
) -> tuple[Placement, Placement]:
    """Return the units as points with their ties jittered, before and after any whitening.

    ``recorded`` holds the same units before the covariates were removed, where their ties show.
    """
    if (distances := distances_of(units, metric)) is None:
        plain = place_table(units.values, rng, monitor, recorded)
    else:
        plain = place_distances(distances, rng, monitor)
    if not n_components:
        return plain, plain
    return plain, whiten_placement(plain, n_components, has_columns=distances is None)
