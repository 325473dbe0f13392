"""cluster_stability, against its definition."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import hcpval
from hcpval._common.report.alerts import Alert
from hcpval._randomized.statistics.model import Model
from hcpval.n_clusters import _choice
from tests.support.cases import SEARCH_OPTIONS, blobs, tree


def test_the_summary_follows_from_the_runs():
    X, truth = blobs(45, 2, 6.5)
    levels = [0.00625] * 8  # These have no review, which would give every run the same K.
    result = hcpval.cluster_stability(X, "ward", n_runs=25, spending=levels, rng=3)
    seeds = np.random.default_rng(3).integers(2**63, size=(25, 2))
    logs = [tree(X, seed=np.random.default_rng(seed)) for seed in seeds]
    estimates = [hcpval.estimate_n_clusters(log, spending=levels).n_clusters for log in logs]
    together = np.mean([np.equal.outer(log.cut(3), log.cut(3)) for log in logs], axis=0)
    assert len(set(estimates)) > 1
    assert result.estimates.tolist() == estimates
    assert result.n_clusters == max(estimates, key=estimates.count) == 3
    assert_allclose(result.cooccurrence, together)
    assert np.mean(result.labels == truth) > 0.95
    for i, label in enumerate(result.labels):
        others = (result.labels == label) & (np.arange(45) != i)
        assert result.confidence[i] == pytest.approx(together[i, others].mean())


def test_a_point_between_two_clusters_has_the_least_confidence():
    X = pd.DataFrame(np.vstack([blobs(40, 2, 12, k=2)[0], [6, 0]]), index=[*range(40), "odd"])
    frame = hcpval.cluster_stability(X, "average", n_clusters=2, rng=0).to_frame()
    assert frame["confidence"].idxmin() == "odd"


def test_a_given_k_needs_no_observations():
    X = np.vstack([blobs(20, 2, 0)[0], [9, 0]])
    result = hcpval.cluster_stability(pdist(X), "average", n_runs=10, n_clusters=2, rng=0)
    assert_array_equal(result.estimates, 2)
    assert (result.labels[-1], result.confidence[-1]) == (1, 1)
    with pytest.raises(ValueError, match="condensed"):
        hcpval.cluster_stability(pdist(X))


def test_a_warning_is_given_once_with_its_count():
    with pytest.warns(UserWarning, match="In 5 of 5 runs: No merge could be tested") as caught:
        hcpval.cluster_stability(blobs(20, 2, 5)[0], n_runs=5, n_min=10, rng=0, n_jobs=2)
    assert len(caught) == 1


def test_a_gap_gives_a_warning_only_if_most_trees_miss_it():
    with mock.patch.object(_choice, "gap_alerts") as gaps:
        missed = [Alert(hcpval.WarningKind.HIDDEN_GAP, "A gap.")]
        gaps.side_effect = [missed] * 2 + [[]] * 3 + [missed] * 3 + [[]] * 2
        assert not hcpval.cluster_stability(blobs(40, 2, 9)[0], n_runs=5, rng=0).warnings
        with pytest.warns(hcpval.MissedClustersWarning, match="In 3 of 5 runs: A gap"):
            hcpval.cluster_stability(blobs(40, 2, 9)[0], n_runs=5, rng=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "choices",
    [
        *SEARCH_OPTIONS.values(),
        ({}, {"tau": 2.0}),
        ({"tau": 0.2}, {"tau": 0.2, "metric": "cosine"}),
    ],
)
@pytest.mark.filterwarnings("ignore::hcpval.AssumptionWarning")
def test_each_option_reaches_every_run(choices):
    X, seeds = blobs(60, 2, 7)[0], np.random.default_rng(0).integers(2**63, size=(5, 2))
    found = []
    for options in choices:
        found.append(hcpval.cluster_stability(X, "complete", n_runs=5, rng=0, **options).estimates)
        drawing = {key: options[key] for key in options.keys() & {"tau", "metric"}}
        search = {key: options[key] for key in options.keys() - drawing.keys()}
        logs = [tree(X, "complete", np.random.default_rng(seed), **drawing) for seed in seeds]
        expected = [hcpval.estimate_n_clusters(log, **search).n_clusters for log in logs]
        assert found[-1].tolist() == expected
    assert not np.array_equal(*found)


def test_the_noise_model_is_built_once(monkeypatch):
    built, build = [], Model.__init__
    monkeypatch.setattr(Model, "__init__", lambda *a, **k: built.append(1) or build(*a, **k))
    hcpval.cluster_stability(blobs(30, 2, 9)[0], "ward", n_runs=4, rng=0)
    assert len(built) == 1
