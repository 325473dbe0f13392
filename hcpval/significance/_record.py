"""The fields of a `SignificantClusters` and what follows from them, for its table and figures."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._clusters.assignment import Rule
from .._clusters.result import Clusters
from .._common.input.dataset import Dataset
from .._common.numerics.metrics import name_of
from .._common.report.frozen import read_only, storable
from .._common.runtime.monitor import Monitor
from .._common.types import Floats, Ints, Mask, Metric
from .._prepare.covariates import Correction
from .._review import branches
from .._review.decisions import Decision, is_close
from .._review.joining import CAPPED
from .._review.rotation import SampledTest
from .._valleys.layout import Layout, cluster_rows
from .._valleys.scene import Scene, Stored
from .._valleys.tail import as_shown
from .._views import TreeView
from ._search.decision import combined

NULL_WORDS = {
    "auto": "one group of any shape",
    "unimodal": "unimodal",
    "gaussian": "one Gaussian",
    "uniform": "uniform",
}


@dataclass(frozen=True, eq=False, repr=False)
class Record(Clusters):
    """What a search found. `hcpval.SignificantClusters` documents the public attributes."""

    n_clusters: int
    labels: Ints
    linkage: Floats
    alpha: float
    null: str
    row: Ints
    test: NDArray[np.str_]
    statistic: Floats
    pvalue: Floats
    level: Floats
    significant: Mask
    uniform_pvalue: Floats
    clear_gap: Mask
    valley_pvalue: Floats
    ground: NDArray[np.str_]
    gradient_pairs: Ints
    negative_share: float
    n_components: int
    _dataset: Dataset
    _correction: Correction | None
    _decisions: tuple[Decision, ...]
    _metric: Metric
    _min_size: int
    _is_floor: Mask  # (rows, 2): whether no draw matched, for pvalue and for the uniform
    _is_decisive: Mask  # whether the descent from the root reached the merge
    # With subjects, the next two have one entry for each subject.
    _scene: Stored
    _leaf_of_row: Ints | None
    _group_names: tuple[Any, ...] | None
    _draws: tuple[int, ...]  # n_resamples, and then the seed
    _assumed: str  # what was assumed of tied values

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_metric": storable(self._metric)}

    @cached_property
    def gaussian_pvalue(self) -> Floats:
        """The p-value of the rotation test that each cluster is Gaussian, made on first use."""
        scene, test = Scene(*self._scene), self._rotation_test(Monitor())
        clusters = cluster_rows(scene.order, self._unit_labels())
        found = [test.run([scene.points], rows, "gaussian")[1].pvalue for rows in clusters]
        return read_only(np.array(found))

    @property
    def cut_height(self) -> float:
        """A height at which ``fcluster`` gives the clusters, or NaN if no single height does."""
        return branches.cut_height(self.linkage, self._tree_view().by_leaf(self.labels))

    @property
    def is_borderline(self) -> bool:
        """Whether a decision was close, so that another seed or sample may give another K."""
        if self.null == "auto":
            return super().is_borderline
        return bool((self._is_decisive & is_close(self.pvalue, self.level)).any())

    @property
    def log_pvalue(self) -> Floats:
        """The natural logarithm of `pvalue`."""
        return read_only(np.log(self.pvalue))

    @property
    def combined_pvalue(self) -> Floats:
        """Fisher's combination of `valley_pvalue` and `uniform_pvalue`, under "unimodal"."""
        if self.null != "unimodal":
            return read_only(np.full(len(self.row), math.nan))
        return read_only(combined(self.valley_pvalue, self.uniform_pvalue))

    @property
    def merged_groups(self) -> dict[int, list[Any]] | None:
        """The given groups in each cluster, by name; None if no ``labels`` were given."""
        if self._group_names is None:
            return None
        clusters = self._tree_view().by_leaf(self.labels).tolist()
        merged: dict[int, list[Any]] = {label: [] for label in sorted(set(clusters))}
        for name, label in zip(self._group_names, clusters, strict=True):
            merged[label].append(name)
        return merged

    @property
    def n_cells(self) -> int:
        """The number of k-means cells that stood in for the rows as leaves, or 0."""
        has_cells = self._leaf_of_row is not None and self._group_names is None
        return len(self.linkage) + 1 if has_cells else 0

    @property
    def n_subjects(self) -> int:
        """The number of subjects whose means were clustered, or 0 without ``subjects=``."""
        return 0 if self._subjects is None else len(self._subjects.names)

    def _rule(self) -> Rule:
        return Rule(self._metric, n_components=self.n_components)

    def _points(self) -> tuple[Floats, int]:
        is_transformed = self.n_components or name_of(self._metric) != "euclidean"
        points = None if is_transformed else self._unit_data()
        return self._searched().points if points is None else points, 0

    def _rotation_test(self, monitor: Monitor) -> SampledTest:
        n_draws, *seed = self._draws
        return SampledTest(n_draws, seed, monitor, map, self._unit_design())

    def _searched(self) -> Scene:
        """Return the points among which valleys were sought, with their tree."""
        if not self._scene[0].size:
            raise ValueError("This result kept no data. Call significant_clusters again.")
        return Scene(*self._scene)

    def _log_pvalues(self) -> Floats:
        return self.log_pvalue

    def _shown(self) -> list[tuple[float, bool]]:
        """Return each p-value as it is to be shown, and whether that is only a bound."""
        columns = self.test, self.pvalue.tolist(), self._is_floor[:, 0].tolist()
        return [
            (pvalue, is_floor) if test == "rotation" else as_shown(pvalue)
            for test, pvalue, is_floor in zip(*columns, strict=True)
        ]

    def _tree_view(self) -> TreeView:
        view, leaves = self._view_of(self.linkage), self._leaf_of_row
        if leaves is None:
            return view
        return view._replace(
            leaves="cells" if self.n_cells else "groups",
            leaf_of_row=leaves if self._subjects is None else leaves[self._subjects.codes],
            group_names=self._group_names,
        )

    def _layout(self) -> Layout:
        """Return the units under each node."""
        return Scene(*self._scene).layout

    def _is_split(self) -> Mask:
        """Tell which of `row` were split, rather than only losing a small side."""
        smaller = self._layout().side_sizes()[self.row].min(axis=1)
        return np.asarray(self.significant & (smaller >= self._min_size))

    def _is_capped(self) -> Mask:
        """Tell which of `row` are significant, but were not split because of ``max_clusters``."""
        return np.asarray(self.ground == CAPPED)

    def _null_in_words(self) -> str:
        return f"a cluster is {NULL_WORDS[self.null]}"
