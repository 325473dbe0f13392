"""The module paths that stored pickles name, and where their classes live now.

Unpickling imports `hcpval` first, which registers these. An entry is never removed.
"""

import importlib
import sys

_MOVED = {
    "inference._engine.questions": "_randomized.engine.questions",
    "inference._engine.features": "_randomized.engine.features",
    "_engine.questions": "_randomized.engine.questions",
    "_engine.features": "_randomized.engine.features",
    "_search.descent": "_splits.search.descent",
    "_search.rotation": "_splits.search.rotation",
    "_valley.branches": "_splits.valley.branches",
    "_input.dissimilarities": "_splits.coordinates.dissimilarities",
    "_report.alerts": "_common.report.alerts",
}


def register_old_paths() -> None:
    """Let each old path import the module that took its place."""
    for old, new in _MOVED.items():
        sys.modules[f"hcpval.{old}"] = importlib.import_module(f"hcpval.{new}")
