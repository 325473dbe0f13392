"""The fields of a `Consensus` and what follows from them, which its table and figures read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._clusters.assignment import Rule, embed
from .._clusters.result import Clusters
from .._common.input.dataset import Dataset
from .._common.report.frozen import probabilities, read_only, storable
from .._common.types import Floats, Ints, Mask
from .._prepare.covariates import Correction
from .._review.decisions import Decision
from .._valleys.scene import Stored
from ._pooling import is_borderline
from ._settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Record(Clusters):
    """What a consensus found. `hcpval.Consensus` documents the public attributes."""

    n_clusters: int
    labels: Ints
    linkage: Floats
    cut_height: float
    alpha: float
    log_pvalue: Floats
    share: Floats
    n_trees: Ints
    row: Ints
    support: Floats
    confidence: Floats
    sample_size: int | None
    _dataset: Dataset
    _correction: Correction | None
    _coordinates: Floats | None  # (n, q): observations that have the distances that were clustered
    _settings: dict[str, Any]
    _seed: int
    _is_capped: bool  # whether the last k that was tested is max_clusters
    _valleys: Floats  # the valley p-value of every merge, or NaN
    _decisions: tuple[Decision, ...]
    _scene: Stored  # of the reference set
    _n_averaged: int  # the number of trees in the consensus tree
    _reference: Ints | None  # the leaves in the reference set, or None for all
    _n_attached: int  # the number of merges that come before those of the reference set

    def __getstate__(self) -> dict[str, Any]:
        functions = {name: storable(self._settings[name]) for name in ("method", "metric")}
        return super().__getstate__() | {"_settings": self._settings | functions}

    @property
    def pvalue(self) -> Floats:
        """The pooled p-value of each k. Below 5e-324 it is 0.0: see `log_pvalue`."""
        return probabilities(self.log_pvalue)

    @property
    def level(self) -> Floats:
        """The level of each pooled test, which is `alpha`."""
        return read_only(np.full(len(self.row), self.alpha))

    @property
    def significant(self) -> Mask:
        """Whether each pooled test rejects, which means that k clusters are too few."""
        return read_only(self.share > 0.5)

    @property
    def valley_pvalue(self) -> Floats:
        """The p-value of a valley at the merge of each k."""
        return read_only(np.where(self.row < 0, np.nan, self._valleys[self.row]))

    @property
    def is_borderline(self) -> bool:
        """Whether another seed may well give another K."""
        return bool(self._are_borderline().any()) or super().is_borderline

    @property
    def _options(self) -> Settings:
        return Settings(**self._settings)

    def _rule(self) -> Rule:
        return self._options.rule

    def _units(self) -> Floats:
        """Return what the leaves of the tree stand for: corrected observations, or their means."""
        rows = self._dataset.rows.values if self._coordinates is None else self._coordinates
        return self._units_of(rows)

    def _points(self) -> tuple[Floats, int]:
        units, settings = self._units(), self._options
        return embed(units, units, settings.metric), settings.n_components

    def _example_rows(self) -> Ints | slice:
        if self._reference is None:
            return slice(None)
        if self._subjects is None:
            return self._reference
        return np.flatnonzero(np.isin(self._subjects.codes, self._reference))

    def _log_pvalues(self) -> Floats:
        return self.log_pvalue

    def _are_borderline(self) -> Mask:
        found = np.array([is_borderline(*it) for it in zip(self.share, self.n_trees, strict=True)])
        found[-1] &= not self._is_capped
        found[self.n_clusters :] = False  # The review joined what those tests would have split.
        return found
