"""Read a matrix of distances, which may be square or condensed, with or without names.

The columns of a named matrix are put in the order of its rows. Rows with no names take those of the
columns. A square matrix must be symmetric, not negative and 0 on the diagonal, to within rounding.
"""

from typing import Any

from ..assumptions.similarities import question_distances
from ..numerics.rounding import distance_slack, extent
from ..types import Floats
from . import observations
from .containers import is_distance_container
from .matching import are_row_numbers, reordering
from .observations import Observations

PRECOMPUTED = "precomputed"
#: Symmetry is checked for this many rows at a time.
_BLOCK = 500


def is_precomputed(metric: Any) -> bool:
    """Tell whether ``metric`` says that the data are distances."""
    return isinstance(metric, str) and metric.lower() == PRECOMPUTED


def read_matrix(source: Any, name: str) -> Observations:
    """Return a checked square or condensed matrix of distances, with its names."""
    ids = None
    if is_distance_container(source):
        source, ids = source.redundant_form(), tuple(source.ids)
    given = observations.read(source, name, limited=False, are_distances=True)
    values, names, index = given.values, ids or given.leaf_labels, given.pandas_index
    if values.ndim == 2:
        order = reordering(given.feature_names, given.leaf_labels)
        values = values if order is None else values[:, order]
        has_header = order is None and not are_row_numbers(given.feature_names or ())
        if has_header and are_row_numbers(names or ()):
            names, index = given.feature_names, None
        _check_square(values, name, names or range(given.n))
        question_distances(values, given.n, name)
    elif values.min() < 0:
        raise ValueError(
            f"{name} holds {values.min():g} at position {values.argmin()}, but distances cannot be "
            f"negative. If these are correlations, pass 1 - {name}."
        )
    return Observations(values, given.n, names, None, index)


def _check_square(values: Floats, name: str, names: Any) -> None:
    lead = f'With metric="{PRECOMPUTED}", {name} must hold distances, but'
    if values.shape[0] != values.shape[1]:
        raise ValueError(
            f"{lead} it has shape {values.shape} and is not square. If its rows are observations, "
            "name their metric instead. If its first column names the rows, make that the index."
        )
    slack, diagonal = distance_slack(extent(values)), values.diagonal()
    if extent(diagonal - 1) <= slack and extent(values) <= 1 + slack:
        raise ValueError(
            f"{lead} it has 1 all along its diagonal, like a correlation matrix or another "
            f"similarity. Pass 1 - {name}, or 1 - abs({name}) if the sign does not matter."
        )
    if extent(diagonal) > slack:
        i = int(abs(diagonal).argmax())
        raise ValueError(
            f"{lead} its diagonal is not 0: it gives {diagonal[i]:g} from {names[i]!r} to itself. "
            "Turn similarities or covariances into distances first."
        )
    if values.min() < -slack:
        i, j = divmod(int(values.argmin()), len(values))
        raise ValueError(
            f"{lead} it is negative from {names[i]!r} to {names[j]!r}: {values[i, j]:g}. If these "
            "are correlations, pass one minus each."
        )
    for start in range(0, len(values), _BLOCK):
        misfits = abs(values[start : start + _BLOCK] - values[:, start : start + _BLOCK].T)
        if misfits.max() > slack:
            i, j = divmod(int(misfits.argmax()) + start * len(values), len(values))
            raise ValueError(
                f"{lead} it is not symmetric: {values[i, j]:g} from {names[i]!r} to {names[j]!r}, "
                f"and {values[j, i]:g} back. Put its rows and columns in one order. If only one "
                f"triangle is filled, pass {name} + {name}.T. To average the two triangles, pass "
                f"({name} + {name}.T) / 2."
            )
