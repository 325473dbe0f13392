"""The Read stage, which turns the user's objects into one checked `Dataset`."""

from typing import Any, NamedTuple

import numpy as np

from ..report.frozen import read_only
from .covariates import Covariates, read_covariates
from .observations import Observations, read
from .subjects import Subjects, read_subjects


class Dataset(NamedTuple):
    """The observations as they were given, with whatever was matched to them."""

    rows: Observations
    covariates: Covariates | None = None
    subjects: Subjects | None = None

    def kept(self, is_table: bool) -> "Dataset":
        """Return what a result keeps. Distances are too large, so they leave no columns."""
        rows, covariates, subjects = self
        values = rows.values if is_table else np.empty((rows.n, 0))
        covariates = covariates and Covariates(covariates.design, covariates.coding)
        return Dataset(rows._replace(values=read_only(values)), covariates, subjects)

    def to_plain(self) -> dict[str, Any]:
        """Return a kept dataset as dicts, so that its pickle names no private class."""
        return {name: part and part._asdict() for name, part in self._asdict().items()}

    @staticmethod
    def from_plain(parts: dict[str, Any]) -> "Dataset":
        """Undo `to_plain`."""
        rows, covariates, subjects = (parts[name] for name in Dataset._fields)
        return Dataset(
            Observations(**rows),
            covariates and Covariates(**covariates),
            subjects and Subjects(**subjects),
        ).kept(is_table=True)


def read_dataset(
    X: Any, covariates: Any = None, subjects: Any = None, rows: Observations | None = None
) -> Dataset:
    """Return the observations in X, with their covariates and subjects in the same order.

    A caller that has to read X in a way of its own passes the result as ``rows``.
    """
    rows = read(X, "X", limited=False) if rows is None else rows
    return Dataset(
        rows,
        None if covariates is None else read_covariates(covariates, X, rows.axis),
        None if subjects is None else read_subjects(subjects, X, rows.axis),
    )
