"""The shortcuts of the default search, each against the long way."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hcpval._common.runtime.monitor import Monitor
from hcpval._review.verdict import Comparison
from hcpval._valleys.evidence import find_valley, small_valleys
from hcpval.significance._search.contacts import _contacts


@pytest.mark.parametrize("p", [1, 2, 9, 70])
def test_small_sets_have_the_same_valleys_in_a_stack_as_alone(p):
    rng = np.random.default_rng(p)
    points, order = rng.normal(size=(300, p)) * np.geomspace(1, 30, p), rng.permutation(300)
    points[order[:150]] += 40
    points[order[:8]] = 1.0
    sizes = [200, 120, 61, 60, 33, 20, 12, 12, 9, 6, 5, 4]
    places = [
        150 + np.array([-(it // 2), rng.integers(-1, 1) * (it > 5), it - it // 2]) for it in sizes
    ]
    places = np.array([*places, [0, 4, 8], [200, 203, 206]])
    found = list(small_valleys(points, order, places, lambda: None))
    expected = [find_valley(points[order[a:c]], b - a) for a, b, c in places]
    np.testing.assert_allclose([it.depth for it in found], [it.depth for it in expected], 1e-6)
    assert found[0].pvalue < 0.01 < found[-2].pvalue == 1


@pytest.mark.parametrize(("n", "p"), [(12, 1), (90, 1), (900, 2), (900, 8)])
def test_the_rows_near_the_borders_have_all_the_contacts(n, p):
    sample = np.random.default_rng(n).normal(size=(n, p))
    labels = np.argsort(np.argsort(sample[:, 0])) * 3 // n
    sample, labels = np.r_[sample, np.tile(sample, (2, 1)) + 1e9], np.r_[labels, [3] * 2 * n]
    squares, reach = cdist(sample, sample, "sqeuclidean"), np.bincount(labels)[labels] // 4
    is_near = squares <= np.sort(squares)[np.arange(3 * n), np.minimum(reach, 10), None]
    links = sorted(np.argwhere(is_near & is_near.T).tolist(), key=lambda it: -squares[it[0], it[1]])
    expected = {
        (labels[i], labels[j]): (sample[i] + sample[j]) / 2
        for i, j in links
        if labels[i] < labels[j]
    }
    assert expected or n < 20
    np.testing.assert_equal(_contacts(sample, labels, Monitor()), expected)


def test_the_draws_of_a_wide_table_need_not_share_their_axes():
    points = np.random.default_rng(0).normal(size=(60, 2)) * [100, 1]
    points[30:, 1] += 5
    turned, pieces = np.c_[points[:, ::-1], np.zeros(60)], (np.arange(30), np.arange(30, 60))
    alone, mixed = (
        Comparison(draws, pieces, np.arange(0), None, 3)
        for draws in ([points], [points, turned, turned])
    )
    assert mixed.pvalue == pytest.approx(alone.pvalue)


def test_a_brief_comparison_agrees_with_the_whole_verdict():
    rng, strengths = np.random.default_rng(0), []
    for distance in np.linspace(1, 4, 80):
        points = np.sort(rng.gamma(4, 0.5, (70, 1)) + distance * (rng.random((70, 1)) < 0.4), 0)
        pieces = np.arange(5, 42), np.arange(42, 70)
        brief, whole = (Comparison([points], pieces, np.arange(5), None, 3) for _ in range(2))
        strengths.append(whole.verdict.strength)
        assert [brief.reaches(it) for it in (0, -1)] == [strengths[-1] >= it for it in (0, -1)]
        assert brief.verdict == whole.verdict
    assert np.histogram(strengths, [-np.inf, -1, 0, np.inf])[0].all()
