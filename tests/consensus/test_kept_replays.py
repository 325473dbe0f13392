"""A consensus replays each tree once for all its tests, and that changes no digit."""

import pytest

from hcpval import consensus_clusters
from hcpval._randomized.engine.solving import MeanSolver
from hcpval.consensus import _counting, _pooling
from tests.support.cases import blobs


@pytest.mark.parametrize("tau", ["robust", "auto"])
def test_kept_replays_give_the_digits_of_fresh_ones(tau, monkeypatch):
    solvers = []

    def make_solver(*arguments, **options):
        solvers.append(MeanSolver(*arguments, **options))
        return solvers[-1]

    monkeypatch.setattr(_counting, "MeanSolver", make_solver)
    X = blobs(90, 3, 12)[0]
    kept = consensus_clusters(X, n_trees=5, tau=tau, rng=0)
    assert (len(kept.pvalue), len(solvers)) == (3, 5)

    monkeypatch.setattr(_pooling, "tree_counts", lambda n: [1])  # Only the first round is kept.
    fresh = consensus_clusters(X, n_trees=5, tau=tau, rng=0)
    assert len(solvers) == 5 + 1 + 3 * 4
    assert kept.log_pvalue.tolist() == fresh.log_pvalue.tolist()
