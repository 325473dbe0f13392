"""What a consensus says, in its warnings and its legend, when its count may be wrong."""

import numpy as np
import pytest

import hcpval
from hcpval import WarningKind, consensus_clusters
from hcpval._randomized.engine.solving import MeanSolver
from hcpval._randomized.statistics.base import IMPRECISE
from hcpval.consensus._summary import average_trees
from tests.support.cases import blobs

X = blobs(40, 2, 12, k=2)[0]


def search(data, *arguments, **options):
    return consensus_clusters(data, *arguments, **({"n_trees": 5, "rng": 0} | options))


def messages(found, kind):
    return " ".join(it.message for it in found.warnings if it.kind is kind)


def legend(found):
    box = hcpval.plot_dendrogram(found).ax.get_legend()
    return " ".join(it.get_text() for it in (box.get_title(), *box.get_texts()))


@pytest.mark.parametrize(("error", "warns"), [(1e-3, False), (100.0, True)])
@pytest.mark.filterwarnings("ignore:.*could not be computed accurately")
def test_inaccurate_pvalues_that_could_change_a_verdict_are_reported(error, warns, monkeypatch):
    solve = MeanSolver.solve

    def solve_roughly(*arguments):
        return solve(*arguments)._replace(status=IMPRECISE, error=error)

    monkeypatch.setattr(MeanSolver, "solve", solve_roughly)
    text = messages(search(X), WarningKind.TOLERANCE_MISSED)
    assert ("K = 2 is enough, the p-values of 5 trees could not be computed" in text) == warns


@pytest.mark.filterwarnings("ignore:Most trees could not test")
def test_merges_that_are_too_small_for_the_chosen_test_are_reported_with_a_remedy():
    wide = blobs(32, 15, 30, k=2)[0]
    text = messages(search(wide, covariance="full"), WarningKind.UNTESTED)
    assert "K = 2 is enough" in text
    assert 'too few observations for its test. Pass covariance="auto"' in text
    assert messages(search(wide), WarningKind.UNTESTED) == ""


@pytest.mark.filterwarnings("ignore:Most trees could not test")
def test_merges_that_are_too_small_for_the_covariates_are_reported_with_a_remedy():
    rng = np.random.default_rng(0)
    rows, covariates = rng.normal(size=(8, 2)), rng.normal(size=(8, 6))
    text = messages(search(rows, covariates=covariates, min_size=2), WarningKind.UNTESTED)
    assert "too few observations for a test. Use fewer covariates" in text
    assert search(rows, covariates=covariates[:, :1], min_size=2).warnings == ()


def test_several_groups_that_are_too_rare_for_the_samples_become_clusters():
    rows = np.random.default_rng(0).normal(size=(20_000, 2))
    rows[-70:-30, 0] += 20
    rows[-30:, 1] += 20
    found = search(rows, sample_size=100)
    assert found.labels[-70:].tolist() == [1] * 40 + [2] * 30
    assert (found.n_clusters, found.labels[:-70].max(), found.warnings) == (3, 0, ())


@pytest.mark.filterwarnings("ignore:Most trees could not test")
def test_a_gross_outlier_does_not_hide_the_groups_under_a_custom_linkage():
    rows = np.vstack([blobs(14, 2, 12, k=2)[0], [[1e5, 0]]])
    found = search(rows, lambda D, a, b: D[np.ix_(a, b)].mean(), n_trees=1, covariance=1.0)
    assert found.labels.tolist() == [0] * 7 + [1] * 7 + [-1]


def test_the_review_mends_a_tree_with_fewer_clusters_than_the_tests_found(monkeypatch):
    def average_two(forest, n_clusters):
        return average_trees(forest, 2)

    monkeypatch.setattr("hcpval.consensus._run.average_trees", average_two)
    rows, truth = blobs(60, 2, 14)
    assert search(rows).labels.tolist() == truth.tolist()


@pytest.mark.parametrize(
    ("data", "covariance", "k"),
    [(np.random.default_rng(0).normal(size=(60, 2)), 0.05, 1), (X, 1e4, 2)],
)
def test_the_review_overrules_tests_with_a_wrong_variance(data, covariance, k):
    found = search(data, max_clusters=3, covariance=covariance)
    assert (found.n_clusters, found.significant[0]) == (k, k == 1)
    assert found.reasons


@pytest.mark.parametrize(
    ("note", "data", "options"),
    [
        ("allowing for covariates", X, {"covariates": ["a", "b"] * 20}),
        ("in whitened components", X, {"whiten": True}),
    ],
)
def test_the_legend_notes_what_qualifies_the_tests(note, data, options):
    assert note in legend(search(data, max_clusters=3, **options))
    assert note not in legend(search(X))
