"""The base class of the results that choose clusters."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common.analysis import Analysis
from .._common.input.covariates import describe_coding, encode_covariates
from .._common.input.dataset import Dataset
from .._common.input.matching import Axis
from .._common.input.observations import read_new_rows
from .._common.input.subjects import Subjects
from .._common.report.adjustment import Adjustable
from .._common.report.alerts import Kind, Warned, listing
from .._common.report.display import Tabulated
from .._common.report.frozen import UNKNOWN, Frozen, read_only
from .._common.report.membership import Labelled
from .._common.types import Floats, Ints
from .._prepare.covariates import Correction
from .._review.decisions import OPENED, SET_ASIDE, Decision
from .._review.verdict import EXPLAINED
from .._views import Finding, TreeView, Verdict
from .assignment import Assigner, Rule, embed, sample_examples

_VERDICTS = {OPENED: Verdict.OPENED, SET_ASIDE: Verdict.SET_ASIDE, EXPLAINED: Verdict.CONFOUNDED}


def _name_rows(rows: list[int]) -> str:
    return f"{'rows' if len(rows) > 1 else 'row'} {listing(rows)}"


class Clusters(Frozen, Warned, Tabulated, Labelled, Adjustable):
    """Clusters of the n observations of a `Dataset`, which belong to m independent units.

    A subclass is a frozen dataclass that has the five attributes below, as fields or as
    properties, and implements `_rule`.
    """

    n_clusters: int
    labels: Ints
    _dataset: Dataset  # as `Dataset.kept` returns it
    _correction: Correction | None
    _decisions: tuple[Decision, ...]  # of the review, from the root down; none if there was none

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_assigner", None)
        correction = self._correction and self._correction._asdict()
        state["_decisions"] = tuple(map(tuple, self._decisions))
        return state | {"_dataset": self._dataset.to_plain(), "_correction": correction}

    def _restore(self, state: dict[str, Any]) -> dict[str, Any]:
        state = state | {"_decisions": tuple(Decision(*it) for it in state["_decisions"])}
        if "_dataset" not in state:  # It is then derived from another attribute.
            return state
        dataset, correction = Dataset.from_plain(state["_dataset"]), state["_correction"]
        return state | {"_dataset": dataset, "_correction": correction and Correction(**correction)}

    @property
    def reasons(self) -> dict[int, str]:
        """Why the review split or joined the two sides of a merge, by its row of `linkage`."""
        return {it.row: it.reason for it in self._decisions if it.reason}

    @property
    def is_borderline(self) -> bool:
        """Whether a decision was close, so that another seed or sample may give another K."""
        return any(it.is_close for it in self._decisions)

    @property
    def corrected_data(self) -> Floats | None:
        """The observations less the effects of the covariates, with the column means kept."""
        if self._correction is None or self._data is None:
            return None
        return read_only(self._corrected(self._data))

    def predict(self, X: ArrayLike, *, covariates: Any = None) -> Ints:
        """Return the most probable cluster of new observations, or -1 if none is near.

        Parameters
        ----------
        X : array_like of shape (m, p)
            New observations of the same features, prepared in the same way. Columns are matched by
            name if both tables have names, and otherwise by position.
        covariates : array_like, Series or DataFrame, optional
            Their covariates, if the clusters were found with some. Every level must be one that
            was fitted. An AnnData supplies them from its ``obs``.

        Returns
        -------
        ndarray of shape (m,)
            Labels as in `labels`.

        See Also
        --------
        predict_proba : The probability of each cluster.

        Notes
        -----
        Each cluster is taken to be a Gaussian in the leading principal components. An observation
        gets -1 if it is much farther from every cluster than the fitted observations are, either
        within those components or outside them. A fitted observation near a boundary may be
        predicted to lie in another cluster than its label says.

        The standardised Euclidean, cosine and correlation distances are allowed for by scaling the
        data. With any other metric that is not Euclidean, or with single linkage, an observation
        takes the label of the nearest fitted one, and `predict_proba` gives only 0 and 1.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> X[20:, 0] += 12
        >>> hcpval.consensus_clusters(X, rng=0).predict([[11, 1], [0, 0], [6, 50]])
        array([ 1,  0, -1])
        """
        rows = self._read_new(X, covariates)
        return self._assigner.classify(rows)

    def predict_proba(self, X: ArrayLike, *, covariates: Any = None) -> Floats:
        """Return the probability of each cluster for new observations.

        Parameters
        ----------
        X : array_like of shape (m, p)
            New observations, as in `predict`.
        covariates : array_like, Series or DataFrame, optional
            Their covariates, as in `predict`.

        Returns
        -------
        ndarray of shape (m, K)
            Each row sums to 1. It assumes that the observation belongs to one of the clusters, so
            it means little where `predict` gives -1.

        Examples
        --------
        >>> import hcpval, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(40, 2))
        >>> X[20:, 0] += 12
        >>> hcpval.consensus_clusters(X, rng=0).predict_proba([[11, 1]]).round(3)
        array([[0., 1.]])
        """
        rows = self._read_new(X, covariates)
        return self._assigner.probabilities(rows)

    def _rule(self) -> Rule:
        """Return how observations were compared when the clusters were found."""
        raise NotImplementedError

    @property
    def _data(self) -> Floats | None:
        """The (n, p) observations as they were given, unless only their distances were."""
        values = self._dataset.rows.values
        return values if values.size else None

    @property
    def _subjects(self) -> Subjects | None:
        return self._dataset.subjects

    def _names(self) -> tuple[tuple[Any, ...] | None, Any]:
        return self._dataset.rows.leaf_labels, self._dataset.rows.pandas_index

    def _corrected(self, rows: Floats) -> Floats:
        return rows if self._correction is None else self._correction.apply_to_fitted(rows)

    def _units_of(self, rows: Floats) -> Floats:
        """Return the (m, p) corrected means of the units, from the (n, p) observations."""
        rows = self._corrected(rows)
        return rows if self._subjects is None else self._subjects.average(rows)

    def _units(self) -> Floats:
        """Return the (m, p) units, or coordinates that stand in for them if the result has any."""
        return self._units_of(self._dataset.rows.values)

    def _unit_data(self) -> Floats | None:
        """Return the (m, p) values that were clustered, before any whitening."""
        return None if self._data is None else self._units_of(self._data)

    def _unit_labels(self) -> Ints:
        """Return the cluster of each unit."""
        return self.labels if self._subjects is None else self.labels[self._subjects.first_rows]

    def _unit_names(self) -> tuple[Any, ...] | None:
        return self._names()[0] if self._subjects is None else self._subjects.names

    def _unit_design(self) -> Floats | None:
        """Return the (m, d) covariates that a test of the units must allow for."""
        return None if self._correction is None else self._correction.unit_design

    def _points(self) -> tuple[Floats, int]:
        """Return Euclidean coordinates of the units, and how many components are yet to whiten."""
        units, rule = self._units(), self._rule()
        return embed(units, units, rule.metric), rule.n_components

    def _analysis(self) -> Analysis:
        """Return what the search for markers reads."""
        (points, n_components), rows = self._points(), self._dataset.rows
        return Analysis(
            labels=self.labels,
            points=points,
            data=self._data,
            feature_names=rows.feature_names,
            row_names=rows.leaf_labels,
            subject_of_row=None if self._subjects is None else self._subjects.codes,
            design=None if self._correction is None else self._correction.design,
            n_components=n_components,
        )

    def _view_of(self, linkage: Floats) -> TreeView:
        """Return a tree whose leaves are the units, with the names and data that figures show."""
        rows = self._dataset.rows
        view = TreeView(linkage, rows.leaf_labels, self._data, rows.feature_names)
        if (corrected := self.corrected_data) is not None:
            view = view._replace(data=corrected, data_name="corrected for covariates")
        if self._subjects is None:
            return view
        codes, names = self._subjects
        return view._replace(leaves="subjects", leaf_of_row=codes, group_names=names)

    def _reasons_at(self, rows: Ints) -> NDArray[np.str_]:
        reasons = self.reasons
        return np.array([reasons.get(it, "") for it in rows.tolist()], dtype=str)

    def _with_reasons(self, findings: Iterable[Finding]) -> list[Finding]:
        """Return the tests to draw with the review's verdicts, and its untested merges too."""
        by_row = {it.row: it for it in findings}
        for row, is_split, reason, *_ in self._decisions:
            if reason:
                verdict = Verdict.SIGNIFICANT if is_split else Verdict.JOINED
                finding = by_row.get(row, Finding(row, math.nan))
                by_row[row] = finding._replace(
                    verdict=_VERDICTS.get(reason, verdict), reason=reason
                )
        return list(by_row.values())

    def _reason_lines(self) -> list[str]:
        """Return a sentence for each reason that the review gave, with the merges that have it."""
        rows: dict[tuple[bool, str], list[int]] = {}
        for it in self._decisions:
            if it.reason:
                reason = f"{it.reason} ({it.evidence})" if it.evidence else it.reason
                rows.setdefault((it.is_split, reason), []).append(it.row)
        return [
            f"{'Split' if is_split else 'Not split'} at {_name_rows(found)} of the tree: {reason}."
            for (is_split, reason), found in rows.items()
        ]

    def _borderline_lines(self) -> list[str]:
        rows = [it.row for it in self._decisions if it.is_close]
        return (
            [f"K is borderline: the evidence at {_name_rows(rows)} is close to the limit."]
            if rows
            else []
        )

    def _covariate_lines(self) -> list[str]:
        """Return how any covariates were read, and what cannot be told from their effects."""
        if (covariates := self._dataset.covariates) is None:
            return []
        confounded = [it.message for it in self.warnings if it.kind is Kind.CONFOUNDED]
        return [f"Covariates: {describe_coding(covariates.coding)}.", *confounded]

    def _require_known(self, name: str, setting: Any) -> None:
        """Refuse to go on without a setting that a pickle does not hold."""
        if setting == UNKNOWN:
            raise ValueError(
                f"This result was stored without its {name}. Earlier releases did not always keep "
                "it, and pickle cannot store a lambda or a local function. Find the clusters again."
            )

    def _read_new(self, X: ArrayLike, covariates: Any) -> Floats:
        """Return new observations, checked and corrected."""
        if self._data is None:
            raise ValueError(
                "These clusters were found from distances, or stored without their data, so new "
                "observations cannot be placed among them. Cluster the observations themselves."
            )
        self._require_known("metric", self._rule().metric)
        rows, fitted, _ = self._dataset
        new = read_new_rows(X, Axis(self._data.shape[1], rows.feature_names))
        if fitted is not None and self._correction is not None:
            design = encode_covariates(covariates, fitted.coding, X, new.axis)
            return self._correction.apply(new.values, design)
        if covariates is not None:
            raise ValueError(
                "These clusters were found without covariates, so their effects are unknown. Leave "
                "covariates out, or find the clusters with them too."
            )
        return new.values

    def _example_rows(self) -> Ints | slice:
        """Return the observations that `predict` learns from."""
        return sample_examples(self.labels)

    @cached_property
    def _assigner(self) -> Assigner:
        """The rule for single observations, which vary more than the means of subjects."""
        rows, corrected = self._example_rows(), self._corrected(self._dataset.rows.values)
        return Assigner(corrected[rows], self.labels[rows], self._rule())
