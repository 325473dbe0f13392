"""Read ``subjects=``, which names the independent unit of each observation, and average by it.

Repeated measurements of one subject are not independent, and every test would take them for a
cluster. Their mean is one independent observation, so the tests run on the subjects' means.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..numerics.metrics import is_discrete, name_of
from ..report.alerts import counted
from ..types import Floats, Ints, Metric
from .labels import is_missing, read_column
from .numbering import check_renumbered_data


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


def read_subjects(
    subjects: Any, X: Any, n: int, row_names: Sequence[Any] | None
) -> Subjects | None:
    """Return the subjects of the n observations in ``X``, or None if ``subjects`` is None.

    ``X`` is the user's own object, in whose ``obs`` a string is looked up. A Series or a dict is
    matched to ``row_names`` if there are any.
    """
    if subjects is None:
        return None
    if isinstance(subjects, str):
        subjects = _column_named(subjects, X)
    if row_names is not None and hasattr(subjects, "iloc"):
        check_renumbered_data(subjects.index, row_names, "subjects")
    values = read_column(subjects, "subjects", n, row_names).values
    try:
        numbers = {name: code for code, name in enumerate(dict.fromkeys(values))}
    except TypeError:
        raise ValueError(
            "subjects must hold one identifier for each observation, such as a number or a "
            "string, and not lists or arrays."
        ) from None
    if any(map(is_missing, numbers)):
        missing = [row for row, value in enumerate(values) if is_missing(value)]
        name = "" if row_names is None else f" ({row_names[missing[0]]!r})"
        raise ValueError(
            f"subjects has {counted(len(missing), 'missing value')}, the first at row "
            f"{missing[0]}{name}. Drop those observations, or give each its own identifier if "
            "they are independent."
        )
    if len(numbers) < 2:
        raise ValueError(
            f"subjects gives all {n} observations to one subject, {values[0]!r}, but clustering "
            "needs at least 2 subjects. To cluster the observations of one subject, leave "
            "subjects out."
        )
    return Subjects(np.array([numbers[it] for it in values], dtype=np.int64), tuple(numbers))


def refuse_discrete_metric(metric: Metric) -> None:
    """Refuse a metric for binary or categorical values, which the means of subjects are not."""
    if is_discrete(metric):
        raise ValueError(
            f"subjects= averages the observations of each subject, but metric={name_of(metric)!r} "
            "is meant for binary or categorical values, and would misread their means. Pass the "
            "distances between the observations to significant_clusters with "
            'metric="precomputed", or use a metric for proportions, such as "cityblock".'
        )


def _column_named(name: str, X: Any) -> Any:
    if not hasattr(X, "obs"):
        raise ValueError(
            f"subjects={name!r} names a column of an AnnData's obs, but X is a "
            f"{type(X).__name__}. Pass the identifiers themselves, one for each observation, and "
            "keep them out of X."
        )
    if name not in X.obs:
        raise ValueError(f"subjects={name!r} is not a column of X.obs, which has {list(X.obs)}.")
    return X.obs[name]
