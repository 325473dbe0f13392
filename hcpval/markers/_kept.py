"""The columns of the best markers, which a result keeps so that a heat map can show them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from .._common.numerics.kmeans import within_groups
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
    block = features.columns(columns)
    parts = (block.data, block.indices, block.indptr) if sparse.issparse(block) else (block,)
    return tuple(map(read_only, parts))


def restore_columns(stored: Stored, places: Ints, labels: Ints, design: Floats) -> Floats:
    """Return some of the stored columns, dense and without the effects of the (n, d) covariates."""
    matrix: Any = stored[0]
    if len(stored) > 1:
        shape = len(labels), len(stored[2]) - 1
        matrix = sparse.csc_array(stored, shape=shape, copy=True)
    values = matrix[:, places]
    values = np.array(values.toarray() if len(stored) > 1 else values, dtype=np.float64)
    if not design.size:
        return values
    is_assigned = labels >= 0
    own, labels = design[is_assigned], labels[is_assigned]
    # A combination of the covariates that is constant within every cluster gets no slope.
    within, least = within_groups(own, labels), LEAST_DEVIATION * np.sqrt(len(own))
    return np.asarray(values - design @ (linalg.pinv(within, atol=least) @ values[is_assigned]))
