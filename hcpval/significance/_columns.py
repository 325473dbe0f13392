"""The arrays of a result that are aligned with its ``row``, from either search."""

import math
from typing import Any

import numpy as np

from .._splits.search.descent import NOT_RUN, NodeTest
from .._splits.search.valleys import ROTATION, Forks, ValleySearch
from .._splits.valley.evidence import CLEAR


def of_valleys(search: ValleySearch, forks: Forks, n_leaves: int) -> dict[str, Any]:
    """Return the columns under the unimodal null: one line for each fork."""
    ground = search.ground.astype(str)
    rotations = [search.rotations.get(i, NOT_RUN) for i in range(len(ground))]
    return {
        "row": forks.nodes - n_leaves,
        "statistic": forks.depth,
        "pvalue": forks.pvalue,
        "level": search.level,
        "significant": ground != "",
        "uniform_pvalue": np.array([it.pvalue for it in rotations]),
        "clear_gap": (ground != "") & (forks.pvalue <= CLEAR),
        "valley_pvalue": forks.pvalue,
        "ground": ground,
        "_is_floor": np.array([(False, it.is_floor) for it in rotations], bool).reshape(-1, 2),
        "_tests": (),
        "_is_decisive": search.reached,
    }


def of_rotations(tests: list[NodeTest], forks: Forks | None, n_leaves: int) -> dict[str, Any]:
    """Return the columns under the other nulls: one line for each node that was tested."""
    tests = sorted(tests, key=lambda test: -test.row)
    valleys = {} if forks is None else dict(zip(forks.nodes - n_leaves, forks.pvalue, strict=True))
    valley_pvalue = np.array([valleys.get(it.row, math.nan) for it in tests])
    is_not_flat = np.array([it.uniform.pvalue <= it.level for it in tests], dtype=bool)
    floors = [(it.outcome.is_floor, it.uniform.is_floor) for it in tests]
    return {
        "row": np.array([it.row for it in tests], dtype=np.int64),
        "statistic": np.array([it.statistic for it in tests]),
        "pvalue": np.array([it.outcome.pvalue for it in tests]),
        "level": np.array([it.level for it in tests]),
        "significant": np.array([it.significant for it in tests], dtype=bool),
        "uniform_pvalue": np.array([it.uniform.pvalue for it in tests]),
        "clear_gap": is_not_flat & (valley_pvalue <= CLEAR),
        "valley_pvalue": valley_pvalue,
        "ground": np.array([ROTATION * it.significant for it in tests], dtype=str),
        "_is_floor": np.array(floors, bool).reshape(-1, 2),
        "_tests": tuple(tests),
        "_is_decisive": np.ones(len(tests), dtype=bool),
    }
