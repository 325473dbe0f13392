"""Turn observations, their distances and their labels into those of subjects."""

import numpy as np
from scipy.spatial.distance import squareform

from .._common.input.columns import Classes
from .._common.input.observations import Observations
from .._common.input.subjects import Subjects
from .._common.numerics.whitening import smallest_steps
from .._common.types import Floats
from .._coordinates.dissimilarities import from_matrix, in_blocks


def average_subjects(rows: Observations, subjects: Subjects, are_distances: bool) -> Observations:
    """Return the subjects' means, or the distances between those, in the form that ``rows`` has."""
    if are_distances:
        values = _distances_between_means(rows, subjects)
        values = values if rows.values.ndim == 2 else squareform(values, checks=False)
    else:
        values = subjects.average(rows.values)
    return Observations(values, len(subjects.names), subjects.names, rows.feature_names, None)


def _distances_between_means(rows: Observations, subjects: Subjects) -> Floats:
    """Return the (m, m) distances between the subjects' centroids, in O(n²).

    The squared distance between two centroids is the mean squared distance between their subjects,
    less half of that within each. This is exact for Euclidean distances. For others the result may
    be negative, and is then taken as 0.
    """
    distances, averaging = from_matrix(rows), subjects.averaging_matrix().tocsc()
    everyone, unit = np.arange(rows.n), rows.values.max() or 1.0
    means = np.zeros((len(subjects.names),) * 2)
    for block in in_blocks(everyone):
        to_subjects = averaging @ (distances.between(everyone, block) / unit) ** 2
        weights = averaging[:, block].sum(axis=0)
        np.add.at(means, subjects.codes[block], (to_subjects * weights).T)
    within = means.diagonal()
    squares = (means + means.T - (within + within[:, None])) / 2
    return np.asarray(unit * np.sqrt(np.maximum(squares, 0)))


def group_subjects(groups: Classes, subjects: Subjects) -> Classes:
    """Return the group of each subject, which all its observations must share."""
    codes = groups.codes[subjects.first_rows]
    differing = np.flatnonzero(codes[subjects.codes] != groups.codes)
    if differing.size:
        raise ValueError(
            f"labels differ between the observations of subject "
            f"{subjects.names[subjects.codes[differing[0]]]!r}, but subjects= averages them into "
            "one. Give all the observations of a subject the same label, or leave labels out."
        )
    return Classes(codes, groups.names)


def unit_steps(rows: Floats, subjects: Subjects | None) -> Floats:
    """Return the step to which each column was rounded, reduced by any averaging of subjects."""
    shrinkage = 1.0 if subjects is None else np.mean(1 / np.bincount(subjects.codes)) ** 0.5
    return shrinkage * smallest_steps(rows)
