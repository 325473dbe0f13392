"""The clusters that were found, and the tests that led to them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.analysis import Analysis
from .._common.input.subjects import Subjects
from .._common.merge_facts import MergeFacts
from .._common.report.adjustment import Adjustable
from .._common.report.alerts import Warned
from .._common.report.display import Table, Tabulated, format_bound, make_frame
from .._common.report.frozen import Frozen, read_only
from .._common.report.membership import Labelled
from .._common.runtime.monitor import Monitor
from .._common.tree import leaf_ranges
from .._common.types import Adjustment, Floats, Ints, Mask
from .._valleys.layout import Layout, cluster_rows
from .._valleys.scene import Scene, Stored
from .._valleys.tail import as_shown
from .._views import Evidence, TreeView
from ._evidence import gather_evidence
from ._search.decision import combined
from ._search.rotation import SampledTest
from ._searches import CAPPED, rotation_columns
from ._table import build_table

_ABSENT: Any = None
NULL_WORDS = {"unimodal": "unimodal", "gaussian": "one Gaussian", "uniform": "uniform"}


@dataclass(frozen=True, eq=False, repr=False)
class SignificantClusters(Frozen, Warned, Tabulated, Labelled, Adjustable):
    """The clusters of a tree, and the tests that led to them.

    `significant_clusters` returns this. A *fork* is a merge with ``min_size`` observations or more
    on both sides, and a *valley* is a dip in density between those sides. The arrays from
    `statistic` to `clear_gap` have one entry for each entry of `row`.

    Attributes
    ----------
    n_clusters : int
        The number of clusters, K. Unassigned observations do not count.
    labels : ndarray of shape (n,)
        The cluster of each observation, numbered from 0 in order of first appearance. An
        observation that is unassigned, or that was given in no group, has -1.
    linkage : ndarray of shape (leaves - 1, 4)
        The tree, with its own heights, or with Ward's if it came without any. Its leaves are the
        observations, or else the subjects, the given groups or the k-means cells.
    alpha : float
        The overall level.
    null : str
        The null hypothesis that was used: "unimodal", "gaussian" or "uniform".
    row : ndarray
        The tested merges, as rows of `linkage` from the root down. Under "unimodal" these are all
        the forks.
    statistic : ndarray
        Under "unimodal", the depth of the valley as a z-score. Otherwise, the separation of the
        merge's observations, from 0 to 1.
    pvalue : ndarray
        Under "unimodal" this is `valley_pvalue`, and otherwise it is the rotation test's p-value.
        If no Monte Carlo draw was as extreme as the data, that is one over the number of draws plus
        one, and it is printed with "≤".
    level : ndarray
        The share of `alpha` at which each merge is tested.
    significant : ndarray of bool
        Whether the merge was split. That is so if its p-value is at most its level, and under
        "unimodal" also for the other reasons that `ground` lists.
    valley_pvalue : ndarray
        The p-value for a valley between the two sides, or NaN if the merge is not a fork. It is
        calibrated, not exact. Below 0.001 it is extrapolated, and is printed as "≤ 0.001". A very
        unbalanced fork gets 1 if its smaller side shows no valley against a sample of the other.
    ground : ndarray of str
        Why the merge was split: "valley here", "valley below" or "rotation test". It is "" if the
        merge was not split, and "over max_clusters" if a significant split had to be undone.
    uniform_pvalue : ndarray
        The p-value of the rotation test against a uniform distribution, or NaN if it was not made.
    combined_pvalue : ndarray
        Under "unimodal", Fisher's combination of those two p-values where both exist, or else NaN.
    clear_gap : ndarray of bool
        Whether this split itself is clear. It must be significant, have a `valley_pvalue` of 0.05
        or less, and separate none of the `gradient_pairs`. Under the other nulls, its
        `uniform_pvalue` must also be within the level.
    gaussian_pvalue : ndarray of shape (K,)
        The p-value of the rotation test that each cluster is one Gaussian, on at most 400 of its
        observations. A small one may mean overlapping groups, or only a skewed or flat cluster.
    gradient_pairs : ndarray of shape (m, 2)
        Pairs of clusters that touch with no valley there. They may be parts of one gradient.
    merged_groups : dict of int to list, or None
        With ``labels=``, the names of the given groups in each cluster. Unassigned groups are
        listed under -1.
    n_cells : int
        The number of k-means cells that served as leaves, or 0.
    negative_share : float
        With ``metric=``, the share of negative eigenvalues, which the coordinates leave out.
    n_components : int
        The number of whitened principal components that were tested, or 0 without ``whiten=``.
    n_subjects : int
        The number of subjects whose means were clustered, or 0 without ``subjects=``. With
        subjects, the sizes and members of merges are those of subjects.

    See Also
    --------
    significant_clusters : The function that makes this result, and its assumptions.
    plot_dendrogram : Draw the tree with its tests.
    plot_split : Draw the valley at a merge.

    Examples
    --------
    >>> import hcpval, numpy as np
    >>> X = np.repeat([[0, 0], [12, 0]], 20, axis=0) + np.random.default_rng(0).normal(size=(40, 2))
    >>> found = hcpval.significant_clusters(X, null="unimodal", rng=0)
    >>> found.n_clusters, found.ground[found.significant].tolist()
    (2, ['valley here'])
    """

    n_clusters: int
    labels: Ints
    linkage: Floats
    alpha: float
    null: str
    row: Ints
    statistic: Floats
    pvalue: Floats
    level: Floats
    significant: Mask
    uniform_pvalue: Floats
    clear_gap: Mask
    _tests: tuple[Any, ...]  # filled only in the pickles of the second release
    _min_size: int
    _leaf_labels: tuple[Any, ...] | None  # the names of the rows
    _index: Any
    valley_pvalue: Floats = _ABSENT
    ground: NDArray[np.str_] = _ABSENT
    gradient_pairs: Ints = _ABSENT
    negative_share: float = 0.0
    _is_floor: Mask = _ABSENT  # (rows, 2): whether no draw matched, for pvalue and for the uniform
    _is_decisive: Mask = _ABSENT  # whether the descent from the root reached the merge
    _scene: Stored | None = None
    _leaf_of_row: Ints | None = None
    _group_names: tuple[Any, ...] | None = None
    _draws: tuple[int, ...] = ()  # n_resamples, and then the seed
    _assumed: str = ""  # what was assumed of tied values
    _data: Floats | None = None  # for plot_heatmap; not kept of very many rows
    _feature_names: tuple[Any, ...] | None = None
    n_components: int = 0
    _has_metric: bool = False  # whether the points are principal coordinates of some distances
    # With subjects, ``_scene`` and ``_leaf_of_row`` have one entry for each subject.
    _subject_of_row: Ints | None = None
    _subject_names: tuple[Any, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "valley_pvalue" not in state:  # pickled by a release that measured no valleys
            state = rotation_columns(state["_tests"], {}) | state
            state["gaussian_pvalue"] = np.full(state["n_clusters"], math.nan)
            state["gradient_pairs"] = np.empty((0, 2), dtype=np.int64)
        if (branches := state.pop("_branches", None)) is not None:
            state["_scene"] = branches.as_scene()
        # Earlier versions did not say whether there was a metric, and the scene suits either case.
        super().__setstate__({"_has_metric": True} | state | {"_tests": ()})

    @cached_property
    def gaussian_pvalue(self) -> Floats:
        """The p-value of the rotation test that each cluster is Gaussian, made on first use."""
        assert self._scene is not None
        scene, (n_draws, *seed) = Scene(*self._scene), self._draws
        test, clusters = (
            SampledTest(n_draws, seed, Monitor()),
            cluster_rows(scene.order, self._unit_labels()),
        )
        found = [test.run([scene.points], rows, "gaussian").pvalue for rows in clusters]
        return read_only(np.array(found))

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
        return len(self._subject_names)

    def to_frame(self, *, adjust: Adjustment | None = None, members: bool = False) -> Any:
        """Return the tests as a pandas DataFrame, with one line for each tested merge.

        Parameters
        ----------
        adjust : {"holm", "bh", "by"}, optional
            Add a column of p-values that are adjusted by this method.
        members : bool, default False
            Add the names of the observations, or of the subjects, on each side of each merge.

        Returns
        -------
        pandas.DataFrame
            The arrays that are aligned with `row`, the sizes of the two sides, ``pvalue_text``, and
            the ``height`` and ``effect_size`` of `MergeLog.to_frame`.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> hcpval.significant_clusters(X, rng=0).to_frame()["row"].tolist()
        [38]
        """
        left, right = self._layout().side_sizes()[self.row].T
        columns = {"row": self.row, "left_size": left, "right_size": right}
        columns |= {"statistic": self.statistic, "pvalue": self.pvalue}
        columns |= {"pvalue_text": np.array([format_bound(*it) for it in self._shown()], str)}
        names = "level", "significant", "uniform_pvalue", "clear_gap", "valley_pvalue", "ground"
        columns |= {name: getattr(self, name) for name in (*names, "combined_pvalue")}
        layout, unit_names = self._layout(), self._subject_names or self._leaf_labels
        data = self._unit_data()
        if data is None and self._scene is not None:
            data = self._scene[0]
        facts = MergeFacts(self.linkage, layout.order, layout.edges, data, unit_names)
        return self._with_adjusted(make_frame(columns | facts.columns(self.row, members)), adjust)

    def _analysis(self) -> Analysis:
        if self._scene is None:
            raise ValueError(
                "This result was stored by an early version, which kept no data. Run "
                "significant_clusters again."
            )
        is_transformed = self.n_components or self._has_metric or self.negative_share
        points = None if is_transformed else self._unit_data()
        return Analysis(
            self.labels,
            self._scene[0] if points is None else points,
            self._data,
            self._feature_names,
            self._leaf_labels,
            self._subject_of_row,
        )

    def _subjects(self) -> Subjects | None:
        codes = self._subject_of_row
        return None if codes is None else Subjects(codes, self._subject_names)

    def _unit_labels(self) -> Ints:
        """Return the cluster of each independent unit: a subject, or else an observation."""
        subjects = self._subjects()
        return self.labels if subjects is None else self.labels[subjects.first_rows]

    def _unit_data(self) -> Floats | None:
        """Return the values of each independent unit, if the data were kept."""
        subjects = self._subjects()
        return (
            self._data if subjects is None or self._data is None else subjects.average(self._data)
        )

    def _log_pvalues(self) -> Floats:
        return self.log_pvalue

    def _shown(self) -> list[tuple[float, bool]]:
        """Return each p-value as it is to be shown, and whether that is only a bound."""
        if self.null == "unimodal":
            return [as_shown(it) for it in self.pvalue.tolist()]
        return list(zip(self.pvalue.tolist(), self._is_floor[:, 0].tolist(), strict=True))

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self._leaf_labels, self._index

    def _tree_view(self) -> TreeView:
        view = TreeView(self.linkage, self._leaf_labels, self._data, self._feature_names)
        leaves, codes = self._leaf_of_row, self._subject_of_row
        if leaves is not None:
            return view._replace(
                leaves="cells" if self.n_cells else "groups",
                leaf_of_row=leaves if codes is None else leaves[codes],
                group_names=self._group_names,
            )
        if codes is None:
            return view
        return view._replace(leaves="subjects", leaf_of_row=codes, group_names=self._subject_names)

    def _evidence(self) -> Evidence:
        return gather_evidence(self)

    def _layout(self) -> Layout:
        """Return the observations under each node. An old pickle has only its tree."""
        if self._scene is not None:
            return Scene(*self._scene).layout
        children = self.linkage[:, :2].astype(np.int64)
        order, starts, stops = leaf_ranges(children)
        return Layout(children, order, np.column_stack([starts, stops]))

    def _is_split(self) -> Mask:
        """Tell which of `row` were split, rather than only losing a small side."""
        smaller = self._layout().side_sizes()[self.row].min(axis=1)
        return np.asarray(self.significant & (smaller >= self._min_size))

    def _is_capped(self) -> Mask:
        """Tell which of `row` are significant, but were not split because of ``max_clusters``."""
        return np.asarray(self.ground == CAPPED)

    def _null_in_words(self) -> str:
        return f"a cluster is {NULL_WORDS[self.null]}"

    def _table(self) -> Table:
        return build_table(self)
