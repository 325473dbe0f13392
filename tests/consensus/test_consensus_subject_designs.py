"""Subjects together with covariates that change slowly, and together with sampling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hcpval import compare_clusters, consensus_clusters
from tests.support.cases import blobs


def visits(n_subjects, rng, n_visits=3):
    """Return the rows of subjects in two clusters, with each row's subject and cluster."""
    means, labels = blobs(n_subjects, 3, 14, rng, k=2)
    subjects = np.repeat(range(n_subjects), n_visits)
    return means[subjects] + rng.normal(size=(len(subjects), 3)), subjects, labels[subjects]


@pytest.mark.parametrize("others", [[], ["dose"], ["site"], ["dose", "site"]], ids=str)
def test_a_covariate_that_varies_mostly_between_subjects_is_removed(others):
    rng = np.random.default_rng(0)
    clean, subjects, truth = visits(80, rng)
    columns = {
        "age": rng.normal(50, 10, size=80)[subjects] + np.tile([0, 1, 2], 80),
        "dose": rng.normal(size=240),
        "site": subjects % 2 == 1,
    }
    slopes = {"age": [0.3, -1, 0.5], "dose": [4, 6, 0], "site": [0, 9, 20]}
    covariates = {name: columns[name] for name in ("age", *others)}
    X = clean + sum(np.outer(it, slopes[name]) for name, it in covariates.items())
    found = consensus_clusters(X, covariates=covariates, subjects=subjects, n_trees=7, rng=0)
    assert_array_equal(found.labels, truth)
    # The effects have a spread of 10. Estimating one from 80 subjects leaves about 0.13 of that.
    assert (found.corrected_data - clean).std(axis=0).max() < 0.5
    assert_array_equal(found.predict(X, covariates=covariates), truth)


def test_subjects_whose_age_explains_their_spread_are_one_cluster():
    rng = np.random.default_rng(0)
    subjects = np.repeat(range(60), 3)
    age = 30.0 + 40 * (subjects % 2) + np.tile([0, 1, 2], 60)
    X = rng.normal(size=(60, 3))[subjects] + rng.normal(size=(180, 3)) + age[:, None] / 2
    options = {"subjects": subjects, "n_trees": 7, "rng": 0}
    assert consensus_clusters(X, **options).n_clusters == 2
    assert consensus_clusters(X, covariates={"age": age}, **options).n_clusters == 1


def test_a_sample_of_subjects_predicts_from_all_the_rows_of_those_subjects():
    rng = np.random.default_rng(0)
    X, subjects, truth = visits(150, rng, n_visits=4)
    found = consensus_clusters(X, subjects=subjects, sample_size=60, n_trees=7, rng=0)
    assert found.sample_size == 60
    assert_array_equal(found.labels, truth)
    # Single rows vary more than the means of subjects, and must not be taken for outliers.
    new, _, expected = visits(200, rng, n_visits=1)
    assert_array_equal(found.predict(new), expected)
    assert_allclose(found.predict_proba(new), np.eye(2)[expected], atol=1e-3)
    assert found.predict([[7, 40, 0]]).tolist() == [-1]


def test_the_comparison_of_pairs_says_that_it_tested_subjects():
    X, subjects, _ = visits(30, np.random.default_rng(0))
    found = consensus_clusters(X, subjects=subjects, n_trees=5, rng=0)
    assert "The means of 30 subjects were clustered" in str(compare_clusters(found))
