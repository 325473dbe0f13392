"""Read ``subjects=``, which names the independent unit of each observation, and average by it.

Repeated measurements of one subject are not independent, and every test would take them for a
cluster. Their mean is one independent observation, so the tests run on the subjects' means.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..numerics.metrics import is_discrete, name_of
from ..report.alerts import counted
from ..types import Floats, Ints, Metric
from .columns import in_order_of_appearance, read_column
from .matching import Axis


class Subjects(NamedTuple):
    """The m subjects of n observations, numbered in order of first appearance."""

    codes: Ints  # (n,): the subject of each observation
    names: tuple[Any, ...]  # (m,)

    @property
    def first_rows(self) -> Ints:
        """The first observation of each subject."""
        return np.asarray(np.unique(self.codes, return_index=True)[1])

    def averaging_matrix(self) -> Any:
        """Return the sparse (m, n) matrix whose product with a table gives the subjects' means."""
        n, weights = len(self.codes), 1 / np.bincount(self.codes)[self.codes]
        return sparse.csr_array((weights, (self.codes, np.arange(n))), (len(self.names), n))

    def average(self, values: Floats) -> Floats:
        """Return the (m, p) means of an (n, p) table.

        A value that is constant within a subject is returned exactly, so ties remain ties.
        """
        firsts = values[self.first_rows].astype(np.float64, copy=False)
        deviations = firsts[self.codes]
        np.subtract(values, deviations, out=deviations)
        return np.asarray(firsts + self.averaging_matrix() @ deviations)


def read_subjects(subjects: Any, X: Any, rows: Axis) -> Subjects:
    """Return the subject of each of the ``rows`` of X, in whose ``obs`` a string is looked up."""
    codes, names = in_order_of_appearance(read_column(subjects, "subjects", rows, X), "subjects")
    if (missing := np.flatnonzero(codes < 0)).size:
        name = "" if rows.names is None else f" ({rows.names[missing[0]]!r})"
        raise ValueError(
            f"subjects has {counted(len(missing), 'missing value')}, the first at row "
            f"{missing[0]}{name}. Drop those observations, or give each its own identifier if "
            "they are independent."
        )
    if len(names) < 2:
        raise ValueError(
            f"subjects gives all {rows.size} observations to one subject, {names[0]!r}, but "
            "clustering needs at least 2 subjects. To cluster the observations of one subject, "
            "leave subjects out."
        )
    return Subjects(codes, tuple(names))


def refuse_discrete_metric(metric: Metric) -> None:
    """Refuse a metric for binary or categorical values, which the means of subjects are not."""
    if is_discrete(metric):
        raise ValueError(
            f"subjects= averages the observations of each subject, but metric={name_of(metric)!r} "
            "is meant for binary or categorical values, and would misread their means. Pass the "
            "distances between the observations to significant_clusters with "
            'metric="precomputed", or use a metric for proportions, such as "cityblock".'
        )
