"""Bring what earlier releases pickled to today's form. No other module knows that it differs.

A pickle holds the attributes of a result or an estimator, and the number of their format. On
loading, they pass through one step for each later format. A step takes the names of the object's
classes and changes its attributes, which are plain values, in place.

Format 0 was written before release 0.3.0, and holds no number. Neither does an estimator of 0.3.0,
and that release could store an older result again without filling it in. So a step must leave alone
whatever is already in its new form.
"""

import importlib
import math
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .tree import leaf_ranges

State = dict[str, Any]

#: Raise this, and add a step, whenever a release would misread the pickles of the next.
PICKLE_FORMAT = 2
_KEY = "_pickle_format"


def stamp(state: State) -> State:
    """Return the attributes to pickle, with the number of their format."""
    return state | {_KEY: PICKLE_FORMAT}


def migrate(owner: object, stored: State) -> State:
    """Return the unpickled attributes of ``owner`` in today's format."""
    state = dict(stored)
    found = state.pop(_KEY, 0)
    if found > PICKLE_FORMAT:
        raise pickle.UnpicklingError(
            f"This {type(owner).__name__} was saved by a later version of hcpval, in format "
            f"{found}. This version reads formats up to {PICKLE_FORMAT}. Upgrade it with "
            "`pip install --upgrade hcpval`."
        )
    for step in _STEPS[found:]:
        step({it.__name__ for it in type(owner).__mro__}, state)
    return state


def _fill(state: State, **defaults: Any) -> None:
    state.update(defaults | state)


def _to_format_1(kinds: set[str], state: State) -> None:
    """Replace the private objects that results held before release 0.3.0 by plain values."""
    if "SignificantClusters" in kinds:
        if "valley_pvalue" not in state:
            _fill(state, **_columns_of_tests(state["_tests"], state["n_clusters"]))
        if (branches := state.pop("_branches", None)) is not None:
            old = vars(branches)
            pools = np.minimum(old["_pools"], old["_limits"])
            state["_scene"] = old["points"], old["children"], old["_order"], old["_spans"], pools
    if "SignificantClustering" in kinds and (measure := state.pop("_measure", None)) is not None:
        state["_metric"] = ("abscorrelation",) if measure.func is _absolute else measure.args


def _columns_of_tests(tests: Any, n_clusters: int) -> State:
    """Return the arrays that a result lacks if it was stored before valleys were measured."""
    tests = sorted(tests, key=lambda it: -it.row)
    floors = [(it.outcome.is_floor, it.uniform.is_floor) for it in tests]
    grounds = ["rotation test" if it.outcome.pvalue <= it.level else "" for it in tests]
    return {
        "valley_pvalue": np.full(len(tests), math.nan),
        "ground": np.array(grounds, dtype=str),
        "_is_floor": np.array(floors, bool).reshape(-1, 2),
        "_is_decisive": np.ones(len(tests), dtype=bool),
        "gaussian_pvalue": np.full(n_clusters, math.nan),
        "gradient_pairs": np.empty((0, 2), dtype=np.int64),
    }


def _to_format_2(kinds: set[str], state: State) -> None:
    """Gather the data of a result in a dataset, and fill in every attribute that it lacks."""
    if "MergeLog" in kinds:
        _fill(state, design=None, _uncorrected=None, _coding=None)
    if "ClusterComparisons" in kinds:
        _fill(state, _notes=(), share=None, n_trees=None)
    if "FeatureComparisons" in kinds:
        _fill(state, _notes=())
    if "Markers" in kinds:
        unknown = np.full(len(state["difference"]), math.nan)
        _fill(state, naive_difference=unknown, _lead=unknown)
    if "Clusters" in kinds:
        _fill(state, _decisions=())
    if "ClusterEstimate" in kinds:
        state.pop("_passed_over", None)
        state["_covariance"] = _by_position(state["_covariance"])
    if "Consensus" in kinds:
        _consensus_to_2(state)
    if "SignificantClusters" in kinds:
        _significant_to_2(state)
    if "RandomizedAgglomerativeClustering" in kinds:
        _randomized_estimator_to_2(state)
    if "SignificantClustering" in kinds:
        _significant_estimator_to_2(state)


def _by_position(covariance: Any) -> Any:
    """Drop the names of a known covariance, so that later tests read it as the stored ones did."""
    return covariance if isinstance(covariance, str) else np.asarray(covariance)


def _gather_dataset(state: State) -> None:
    n, data, codes = (
        len(state["labels"]),
        state.pop("_data", None),
        state.pop("_subject_of_row", None),
    )
    names, coding = state.pop("_subject_names", None), state.pop("_coding", None)
    correction = state.get("_correction")
    state["_dataset"] = {
        "rows": {
            "values": np.empty((n, 0)) if data is None else data,
            "n": n,
            "leaf_labels": state.pop("_leaf_labels"),
            "feature_names": state.pop("_feature_names", None),
            "pandas_index": state.pop("_index"),
        },
        "covariates": correction and {"design": correction[0], "coding": coding},
        "subjects": None if codes is None else {"codes": codes, "names": names},
    }
    fields = "design", "slopes", "unit_design"
    state["_correction"] = correction and dict(zip(fields, correction, strict=True))


def _consensus_to_2(state: State) -> None:
    method, min_size = state.pop("_method"), state.pop("_min_size")
    if state.get("_settings") is None:
        # Release 0.2.0 kept no metric, but some linkages and condensed input allow only one.
        is_table = state["_data"] is not None
        is_known = not is_table or method in ("ward", "centroid", "median")
        settings = {"method": method, "metric": "euclidean" if is_known else "", "tau": "auto"}
        state["_settings"] = settings | {"alpha": state["alpha"], "min_size": min_size}
        state["_coordinates"] = None if is_table and is_known else state["_scene"][0]
    state["_settings"]["covariance"] = _by_position(state["_settings"].get("covariance", "auto"))
    _fill(state, sample_size=None, _seed=0, _n_averaged=0, _reference=None, _n_attached=0)
    state["_moot"] = ()
    del state["_rows_with_valleys"]
    _gather_dataset(state)


def _significant_to_2(state: State) -> None:
    del state["_tests"]
    # No release kept the metric, and before 0.3.0 none said whether there was one.
    state["_metric"] = "" if state.pop("_has_metric", True) else "euclidean"
    if state.get("_scene") is None:
        children = state["linkage"][:, :2].astype(np.int64)
        order, starts, stops = leaf_ranges(children)
        edges, pools = np.column_stack([starts, stops]), np.full(len(starts), len(starts) - 1)
        state["_scene"] = np.empty((len(order), 0)), children, order, edges, pools
    _fill(state, negative_share=0.0, n_components=0, _leaf_of_row=None, _group_names=None)
    test = "valley" if state["null"] == "unimodal" else "rotation"
    _fill(state, _draws=(999, 0), _assumed="", test=np.full(len(state["row"]), test))
    _gather_dataset(state)


def _randomized_estimator_to_2(state: State) -> None:
    _fill(state, n_trees=1, sample_size="auto", whiten=False)
    if "labels_" in state:
        _fill(state, consensus_=None, _examples=None)
    if state.get("_examples") is not None:
        rows, labels, settings = state["_examples"]
        rule = {name: settings[name] for name in ("metric", "n_components", "steps")}
        rule["is_chained"] = settings["method"] == "single"
        state["_examples"] = rows, labels, rule, state.pop("_feature_names")


def _significant_estimator_to_2(state: State) -> None:
    _fill(state, max_clusters=None, whiten=False)
    if "result_" not in state:
        return
    result, kept, rows = state["result_"], state.pop("_kept"), state.pop("_exemplars")
    metric, _ = state.pop("_metric", None) or ["euclidean"], state.pop("_projection", None)
    rule = {"metric": metric[0], "n_components": result.n_components}
    names = result._dataset.rows.feature_names
    state["_examples"] = None if rows is None else (rows, state["labels_"][kept], rule, names)
    state["_reach"] = math.inf if rows is None else None


_STEPS: tuple[Callable[[set[str], State], None], ...] = _to_format_1, _to_format_2

#: The modules that old pickles name, and that no longer exist. This module stands in for each.
_OLD_PATHS = (
    "_engine.features",
    "_engine.questions",
    "_input.dissimilarities",
    "_search.descent",
    "_search.rotation",
    "_splits.coordinates.dissimilarities",
    "_valley.branches",
    "inference._engine.features",
    "inference._engine.questions",
    "stability",
)


def register_old_paths() -> None:
    """Let pickle find this module under each old path."""
    sys.modules.update({f"hcpval.{path}": sys.modules[__name__] for path in _OLD_PATHS})


def __getattr__(name: str) -> Any:
    """Return a public class or function that is named by an old path."""
    package = importlib.import_module("hcpval")
    if name not in getattr(package, "__all__", ()):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(package, name)


class Answer(tuple[Any, ...]):
    """Stands in for a named tuple that results now store as a plain one."""

    def __new__(cls, *fields: Any) -> "Answer":
        return super().__new__(cls, fields)


FeatureAnswer = Answer


class Outcome(NamedTuple):
    """Stands in for the p-value of a rotation test."""

    pvalue: float
    is_floor: bool


class NodeTest(NamedTuple):
    """Stands in for the rotation tests of one merge."""

    row: int
    statistic: float
    level: float
    outcome: Outcome
    uniform: Outcome


class Branches:
    """Stands in for the points and the tree that a result kept for `plot_split`."""


def _cdist() -> None:
    """Stand in for the function that an estimator kept, bound to its metric."""


def _absolute() -> None:
    """Stand in for the function that an estimator kept for the absolute correlation."""
