"""Warnings for an answer that the valleys in the data contradict."""

import numpy as np

from .._common.report.alerts import Alert, Kind, counted, listing
from .._common.types import Mask
from . import constants
from .forks import Forks
from .layout import Layout

_REMEDY = "Leave null out. The default follows valleys, whatever the clusters' shape."


def contradictions(
    null: str, layout: Layout, forks: Forks, is_split: Mask, is_embedded: bool
) -> list[Alert]:
    """Return where a rotation test's splits, a mask of the forks, disagree with the valleys.

    The coordinates of distances that span every dimension, ``is_embedded``, are seldom Gaussian,
    so there one split without a valley is enough.
    """
    found = []
    has_clear_below = forks.above(is_split & (forks.pvalue <= constants.CLEAR), layout)
    lacks_valley = forks.pvalue > (constants.CLEAR if is_embedded else constants.NO_VALLEY)
    n_without = np.count_nonzero(is_split & lacks_valley & ~has_clear_below)
    if n_without >= (1 if is_embedded else constants.MANY_WITHOUT_VALLEY):
        message = (
            f"There is no valley at {n_without} of the {counted(is_split.sum(), 'split')} under "
            f"null={null!r}, so K is probably too large: that null cuts a skewed or flat "
            "cluster into pieces. "
        )
        found.append(Alert(Kind.NO_VALLEY, message + _REMEDY))
    stands_out = forks.pvalue <= constants.WARNING_LEVEL * forks.share
    inside = forks.nodes[~is_split & stands_out] - layout.n_leaves
    if inside.size:
        message = (
            f"There is a clear valley inside a cluster that null={null!r} did not split, at row "
            f"{listing(inside)} of the tree, so K is probably too small. {_REMEDY}"
        )
        found.append(Alert(Kind.VALLEY_INSIDE, message))
    return found
