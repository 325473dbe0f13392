"""What a search hands over to the result, whatever its null."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .._common.types import Floats, Ints
from .._review.decisions import Decision
from .._review.joining import CAPPED
from .._review.rotation import NOT_RUN, NULLS, Outcome
from .._valleys import constants
from .._valleys.forks import Forks
from .._valleys.layout import Layout


class Tested(NamedTuple):
    """The test of one merge. `hcpval.SignificantClusters` documents the fields."""

    row: int
    test: str
    statistic: float
    pvalue: float
    level: float
    ground: str = ""
    is_floor: bool = False  # whether no draw matched the data
    uniform: Outcome = NOT_RUN
    is_decisive: bool = True  # whether the descent from the root reached the merge


class Findings(NamedTuple):
    """The clusters of the m units, their tree, and what its tests say."""

    linkage: Floats
    leaf_of_row: Ints | None  # None if the leaves are the units
    layout: Layout
    forks: Forks
    labels: Ints  # (m,)
    tests: list[Tested]  # from the root down
    decisions: tuple[Decision, ...] = ()

    def columns(self, null: str, pairs: Ints) -> dict[str, Any]:
        """Return the result's arrays that are aligned with ``row``, given its gradient pairs."""

        def column(name: str, kind: type) -> Any:
            return np.array(list(map(attrgetter(name), self.tests)), kind)

        rows, levels, grounds = (
            column("row", np.int64),
            column("level", float),
            column("ground", str),
        )
        uniform, valleys = (
            column("uniform.pvalue", float),
            self.forks.pvalues_by_row(self.layout)[rows],
        )
        is_split = ~np.isin(grounds, ("", CAPPED))
        is_clear = is_split & (valleys <= constants.CLEAR)
        if null in NULLS:
            is_clear &= uniform <= levels
        # Two clusters that touch have no clear gap, whatever a straight line between them crosses.
        is_clear[is_clear] = [not self._parts_any(it, pairs) for it in rows[is_clear]]
        return {
            "row": rows,
            "test": column("test", str),
            "statistic": column("statistic", float),
            "pvalue": column("pvalue", float),
            "level": levels,
            "significant": is_split,
            "uniform_pvalue": uniform,
            "clear_gap": is_clear,
            "valley_pvalue": valleys,
            "ground": grounds,
            "_is_floor": np.c_[column("is_floor", bool), column("uniform.is_floor", bool)],
            "_is_decisive": column("is_decisive", bool),
        }

    def _parts_any(self, row: int, pairs: Ints) -> bool:
        """Tell whether a merge has one of the ``pairs`` of clusters on its two sides."""
        sides = self.layout.children[row]
        left, right = (np.isin(pairs, self.labels[self.layout.under(it)]) for it in sides)
        return bool((left & right[:, ::-1]).any())
