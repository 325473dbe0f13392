"""The module paths that stored pickles name, and where their classes live now.

Unpickling imports `hcpval` first, which registers these. An entry is never removed.
"""

import importlib
import sys
from typing import Any

import numpy as np

_MOVED = {
    "inference._engine.questions": "_randomized.engine.questions",
    "inference._engine.features": "_randomized.engine.features",
    "_engine.questions": "_randomized.engine.questions",
    "_engine.features": "_randomized.engine.features",
    "_search.descent": "_splits.search.descent",
    "_search.rotation": "_splits.search.rotation",
    "_valley.branches": "_compat",
    "_input.dissimilarities": "_splits.coordinates.dissimilarities",
    "_report.alerts": "_common.report.alerts",
}


class Branches:
    """What the third release kept in a `SignificantClusters`, for `plot_split`."""

    def as_scene(self) -> tuple[Any, ...]:
        """Return the same as the arrays that a result keeps now."""
        old = vars(self)
        pools = np.minimum(old["_pools"], old["_limits"])
        return old["points"], old["children"], old["_order"], old["_spans"], pools


def register_old_paths() -> None:
    """Let each old path import the module that took its place."""
    for old, new in _MOVED.items():
        sys.modules[f"hcpval.{old}"] = importlib.import_module(f"hcpval.{new}")
