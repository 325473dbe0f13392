"""The Read stage, which turns the user's objects into one checked `Dataset`."""

from typing import Any, NamedTuple

from .covariates import Covariates, read_covariates
from .observations import Observations, read
from .subjects import Subjects, read_subjects


class Dataset(NamedTuple):
    """The observations as they were given, with whatever was matched to them."""

    rows: Observations
    covariates: Covariates | None = None
    subjects: Subjects | None = None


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
