"""Keep old pickles loading after the private classes that they name have moved.

A pickle names each class by its module. Unpickling imports `hcpval` first, which registers each old
module path in ``sys.modules`` as another name for the module that took its place. An entry is never
removed. A private name that has not moved needs no entry, but must stay importable where it is:
``tests/test_promises.py`` loads a pickle of each.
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
    "_search.descent": "significance._search.descent",
    "_search.rotation": "significance._search.rotation",
    "_valley.branches": "_common.migrations",
    "_input.dissimilarities": "_coordinates.dissimilarities",
    "_splits.coordinates.dissimilarities": "_coordinates.dissimilarities",
    "stability": "n_clusters",
    "_report.alerts": "_common.report.alerts",
}


class Branches:
    """What the third release kept in a `SignificantClusters`, for `plot_split`."""

    def as_scene(self) -> tuple[Any, ...]:
        """Return its contents as the tuple of arrays that a result keeps now."""
        old = vars(self)
        pools = np.minimum(old["_pools"], old["_limits"])
        return old["points"], old["children"], old["_order"], old["_spans"], pools


def register_old_paths() -> None:
    """Let each old path import the module that took its place."""
    for old, new in _MOVED.items():
        sys.modules[f"hcpval.{old}"] = importlib.import_module(f"hcpval.{new}")
