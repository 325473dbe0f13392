"""What a clustering hands on to the analyses that follow it, such as the search for markers."""

from typing import Any, NamedTuple

from .types import Floats, Ints


class Analysis(NamedTuple):
    """A clustering of n observations, which belong to m independent subjects.

    Without repeated measurements every observation is its own subject, and m equals n.
    """

    labels: Ints  # (n,): the cluster of each observation, or -1
    points: Floats  # (m, q): the coordinates that were clustered, free of any covariates
    data: Floats | None  # (n, p): the table as it was given, or None if it was not kept
    feature_names: tuple[Any, ...] | None
    row_names: tuple[Any, ...] | None
    subject_of_row: Ints | None = None  # (n,): the row of ``points`` for each observation
    design: Floats | None = None  # (n, d): the covariates as numbers, without an intercept
    n_components: int = 0  # the clusters may lie in any of this many leading components
