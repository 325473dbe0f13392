"""The columns of the best markers, which a result keeps so that a heat map can show them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._common.report.frozen import read_only
from .._common.types import Floats, Ints
from .._mixture.imputation import LEAST_DEVIATION
from ._features import Features

#: The columns of this many markers of each cluster are kept.
N_KEPT = 50

#: One dense (n, c) array, or the three arrays of a sparse one in CSC format.
Stored: TypeAlias = tuple[NDArray[Any], ...]


def store_columns(features: Features, columns: Ints) -> Stored:
    """Return a copy of some columns as plain arrays, in the order of the observations."""
    block = features.matrix[:, columns]
    if features.rows is not None:
        block = block[features.rows]
    parts = (block.data, block.indices, block.indptr) if sparse.issparse(block) else (block,)
    return tuple(map(read_only, parts))


def restore_columns(stored: Stored, places: Ints, labels: Ints, design: Floats) -> Floats:
    """Return some of the stored columns, dense and without the effects of the (n, d) covariates."""
    matrix = stored[0]
    if len(stored) > 1:
        shape = len(labels), len(stored[2]) - 1
        matrix = sparse.csc_array(stored, shape=shape, copy=True)
    values = Features(matrix, None).columns(places)
    if not design.size:
        return values
    is_assigned, within = labels >= 0, design.copy()
    for k in range(labels.max() + 1):
        within[labels == k] -= design[labels == k].mean(axis=0)
    # A combination of the covariates that is constant within every cluster gets no slope.
    left, singular, right = np.linalg.svd(within[is_assigned], full_matrices=False)
    varies = singular > LEAST_DEVIATION * np.sqrt(len(left))
    slopes = right[varies].T / singular[varies] @ (left[:, varies].T @ values[is_assigned])
    return np.asarray(values - design @ slopes)
