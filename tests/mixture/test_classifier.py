"""The classifier labels ordinary new rows, and refuses far ones."""

import numpy as np
import pytest
from scipy import stats

from hcpval._mixture.classifier import fit_classifier


def groups(rng, sizes, p, separation=8.0, spreads=None):
    """Return groups on the first axes, or along the only axes that there are."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(len(labels), p))
    if spreads is not None:
        X *= np.array(spreads)[labels, None]
    X[np.arange(len(X)), labels % p] += separation * (labels // p + (labels > 0))
    return X, labels


@pytest.mark.parametrize(("sizes", "p"), [((30, 12, 3), 3), ((8, 5), 1), ((20, 2), 2)])
def test_probabilities_are_those_of_the_shrunken_gaussians(sizes, p):
    rng = np.random.default_rng(0)
    (X, labels), new = groups(rng, sizes, p, 3.0), 2 * rng.normal(size=(50, p))
    parts = [X[labels == k] for k in range(len(sizes))]
    scatters = [(len(it) - 1) * np.atleast_2d(np.cov(it.T)) for it in parts]
    pooled = sum(scatters) / (len(X) - len(sizes))
    densities = np.transpose(
        [
            len(it)
            * stats.multivariate_normal.pdf(
                new, it.mean(axis=0), (scatter + 5 * p * pooled) / (len(it) - 1 + 5 * p)
            )
            for it, scatter in zip(parts, scatters, strict=True)
        ]
    )
    expected = densities / densities.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fit_classifier(X, labels).probabilities(new), expected, rtol=1e-8)


@pytest.mark.parametrize("p", [1, 2, 10, 21, 60])
@pytest.mark.parametrize("spread", [1, 3])
def test_gaussian_tails_are_assigned_even_in_a_rare_cluster(p, spread):
    rng, spreads = np.random.default_rng(p), [1, 1, 1, spread]
    classifier = fit_classifier(*groups(rng, [1400, 500, 80, 20], p, 30.0, spreads))
    new, labels = groups(rng, [10_000] * 4, p, 30.0, spreads)
    assert np.count_nonzero(classifier.classify(new) != labels) <= (2 if spread == 1 else 10)


@pytest.mark.parametrize("p", [2, 10, 40])
@pytest.mark.parametrize("label", [None, -1, 0, 2])
@pytest.mark.parametrize("distance", [20, 1e4])
def test_a_far_group_is_refused_even_if_one_of_its_rows_was_fitted(p, label, distance):
    rng = np.random.default_rng(1)
    X, labels = groups(rng, [400, 200, 20], p)
    far = rng.normal(size=(101, p)) - distance * np.eye(p)[-1]
    if label is not None:
        X, labels = np.vstack([X, far[100]]), np.append(labels, label)
    assert (fit_classifier(X, labels).classify(far) == -1).all()


def test_a_row_that_is_far_only_outside_the_components_is_refused():
    X, labels = groups(np.random.default_rng(2), [50, 50], 40)
    classifier = fit_classifier(X, labels)
    outside = np.linalg.svd(classifier.subspace.axes)[2][-1]
    moved = X + 20 * outside
    np.testing.assert_allclose(classifier.probabilities(moved), classifier.probabilities(X))
    assert (classifier.classify(moved) == -1).all()


@pytest.mark.parametrize("sizes", [(30, 30), (50, 10), (20, 20, 3)])
def test_wide_data_suit_both_fitted_and_new_rows(sizes):
    rng = np.random.default_rng(3)
    centres, labels = 0.5 * rng.normal(size=(3, 3000)), np.repeat(range(len(sizes)), sizes)
    X, new = centres[labels] + rng.normal(size=(2, len(labels), 3000))
    classifier = fit_classifier(X, labels)
    assert (classifier.classify(X) == labels).all()
    assert (classifier.classify(new) == labels).all()
    assert (classifier.classify(new + 2 * rng.normal(size=3000)) == -1).all()


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e200), (0, 1e-200)])
@pytest.mark.parametrize("p", [2, 30])
def test_the_units_do_not_matter(offset, scale, p):
    rng = np.random.default_rng(4)
    (X, labels), new = groups(rng, [40, 40], p, 4.0), groups(rng, [20, 20], p, 4.0)[0]
    new[0] += 100
    plain, moved = fit_classifier(X, labels), fit_classifier(offset + scale * X, labels)
    assert (moved.classify(offset + scale * new) == plain.classify(new)).all()
    np.testing.assert_allclose(
        moved.probabilities(offset + scale * new), plain.probabilities(new), atol=1e-4
    )


def test_a_constant_column_may_vary_a_little():
    X, labels = groups(np.random.default_rng(5), [40, 40], 2)
    classifier = fit_classifier(np.c_[X, np.full(80, 0.1)], labels)
    assert (classifier.classify(np.c_[X, np.full(80, 1.1)]) == labels).all()
    assert (classifier.classify(np.c_[X, np.full(80, 20)]) == -1).all()


@pytest.mark.parametrize("n_clusters", [1, 2, 6])
@pytest.mark.parametrize("size", [2, 3, 12])
@pytest.mark.parametrize("p", [1, 2, 50])
@pytest.mark.parametrize("noise", [0, 1])
def test_tiny_clusters_and_duplicates(n_clusters, size, p, noise):
    rng, labels = np.random.default_rng(6), np.repeat(range(n_clusters), size)
    X = groups(rng, [size] * n_clusters, p, 50.0, [noise] * n_clusters)[0]
    classifier = fit_classifier(X, labels)
    far = np.array([[-1e3], [1e308], [-1e308]]) * np.ones(p)
    assert (classifier.classify(X) == labels).all()
    assert (classifier.classify(far) == -1).all()
    np.testing.assert_allclose(classifier.probabilities(far).sum(axis=1), 1)
    assert classifier.probabilities(X[:0]).shape == (0, n_clusters)


def test_remoteness_grows_with_the_distance_and_far_rows_keep_a_most_probable_cluster():
    classifier = fit_classifier(*groups(np.random.default_rng(7), [2000, 2000], 1))
    labels, remoteness = classifier.assess(np.array([[-3.0], [-12.0], [28.0]]))
    assert labels.tolist() == [0, 0, 1]
    np.testing.assert_allclose(remoteness, np.divide([3, 12, 12], stats.norm.isf(5e-9)), rtol=0.1)


def test_groups_behind_stronger_factors_need_more_components():
    rng, labels = np.random.default_rng(8), np.repeat([0, 1], 15)
    X, new = (
        rng.normal(size=(2, 30, 6)) * [50, 40, 30, 20, 1, 1] + 10 * np.eye(6)[4] * labels[:, None]
    )
    assert (fit_classifier(X, labels, n_components=5).classify(new) == labels).mean() > 0.9
    assert (fit_classifier(X, labels).classify(new) == labels).mean() < 0.8


def test_some_row_must_be_assigned():
    with pytest.raises(ValueError, match="No observation belongs"):
        fit_classifier(np.eye(3), np.full(3, -1))
