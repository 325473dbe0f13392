"""Whitened principal components, against scikit-learn's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA

from hcpval._common.numerics.whitening import check_whiten, whiten_components


@pytest.mark.parametrize(("n", "p"), [(2, 1), (3, 2), (4, 50), (50, 1), (40, 300), (500, 8)])
@pytest.mark.parametrize("unit", [1.0, 1e-200, 1e200])
def test_the_components_are_those_of_scikit_learn(n, p, unit):
    rng = np.random.default_rng(0)
    X = 100 + rng.normal(size=(n, p)) * rng.lognormal(size=p)
    expected = PCA(min(5, n - 1, p), whiten=True, svd_solver="full").fit_transform(X)
    given = unit * X
    found = whiten_components(given, 5)
    assert_allclose(found.points * np.sign(found.points[0] * expected[0]), expected, atol=1e-8)
    assert_allclose(found.transform(given), found.points, atol=1e-8)
    assert_array_equal(given, unit * X)


def test_rounding_is_no_component_but_a_small_unit_is():
    rng = np.random.default_rng(0)
    shares = rng.dirichlet(np.ones(3), 200)
    assert whiten_components(shares + 1e6, 5).points.shape == (200, 2)
    assert whiten_components(shares.astype(np.float32).astype(float), 5).points.shape == (200, 2)
    assert whiten_components(rng.normal(size=(200, 2)) * [1, 1e-9], 5).points.shape == (200, 2)
    assert_array_equal(whiten_components(np.full((9, 3), 0.1), 5).points, np.zeros((9, 1)))


def test_true_means_five_and_a_number_means_itself():
    assert [check_whiten(it) for it in (False, True, np.True_, 1, np.int64(7))] == [0, 5, 5, 1, 7]


@pytest.mark.parametrize("whiten", [0, -1, 0.9, "yes", None])
def test_other_values_are_refused(whiten):
    with pytest.raises(ValueError, match="whiten must be False, True"):
        check_whiten(whiten)


def test_a_weak_component_is_kept_unless_rounding_explains_it():
    size, difference = np.random.default_rng(0).normal(size=(2, 200))
    X = np.c_[10 * size, 10 * size + 0.4 * difference]
    assert whiten_components(X.round(1), 5).points.shape == (200, 2)
    assert whiten_components(np.c_[size, 0.9 * size].round(1), 5).points.shape == (200, 1)
