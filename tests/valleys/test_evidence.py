"""The test for a valley between two sets of rows, against its slow twin and its own null."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hcpval._kernels.separation.valley import deepest
from hcpval._valleys.evidence import find_valley
from hcpval._valleys.scores import fit_sides
from hcpval._valleys.tail import tail_probability
from tests.support import slow_valley
from tests.support.cases import blobs, most


@pytest.mark.parametrize("shape", [(6, 1), (12, 3), (40, 5), (20, 60), (60, 59), (90, 12)])
@pytest.mark.parametrize("separation", [0, 5])
def test_scores_are_those_of_fits_that_leave_the_row_out(shape, separation):
    rows = blobs(*shape, separation)[0] * np.geomspace(1, 30, shape[1])
    fit = fit_sides(rows - rows.mean(axis=0), shape[0] // 3)
    expected = slow_valley.ridge_scores(rows, shape[0] // 3)
    assert_allclose(fit.scores, expected, rtol=1e-6, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize("shape", [(400, 3), (40, 50)])
def test_a_neighbour_is_scored_on_the_members_scale(shape):
    rows = blobs(*shape, 60, k=2)[0]
    fit = fit_sides(centred := rows - rows.mean(axis=0), shape[0] // 2)
    assert_allclose(centred @ fit.direction, fit.scores, atol=0.05 * fit.scores.max())


@pytest.mark.parametrize("n", [4, 5, 9, 30, 150])
def test_the_scan_matches_its_slow_twin(n):
    for seed, separation in enumerate([0, 0, 0, 3, 6, 40]):
        scores = np.sort(blobs(n, 1, separation, seed)[0].ravel())
        low, high = np.quantile(scores, [0.1 * seed, 0.8])
        expected = slow_valley.depth(scores, low, high)
        assert deepest(scores, low, high, 1)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("n", "count"), [(20, 2000), (70, 2000), (700, 600), (9000, 200)])
def test_uniform_rows_have_about_uniform_pvalues(n, count):
    rng = np.random.default_rng(n)
    found = np.array([find_valley(np.sort(rng.random((n, 1)), 0), n // 2)[0] for _ in range(count)])
    for level in (0.01, 0.05, 0.2):
        assert (
            stats.binom.ppf(0.001, count, level / 2)
            <= (found <= level).sum()
            <= most(count, level * 1.2)
        )


def test_the_tail_falls_with_the_depth_and_rises_with_the_size():
    depths, sizes = np.linspace(0, 3000, 4000) ** 2 / 3000, [4, 6, 11, 80, 5000, 40_000]
    tails = np.array([[tail_probability(depth, size) for depth in depths] for size in sizes])
    assert (np.diff(tails, axis=1) <= 0).all()
    assert (np.diff(tails[2:, depths < 100], axis=0) >= 0).all()
    assert (tails[:, 0] == 1).all()
    assert (tails > 0).all()


def test_wide_noise_shows_no_valley_where_the_full_fit_does():
    rows = np.random.default_rng(0).normal(size=(40, 2000))
    overfitted = rows @ fit_sides(rows - rows.mean(axis=0), 20).direction
    assert find_valley(overfitted[:, None], 20).pvalue < 1e-6 < 0.05 < find_valley(rows, 20).pvalue


def test_neighbours_in_line_close_a_valley_and_none_opens_one():
    rows = np.random.default_rng(0).random((600, 2)) * [3, 1]
    rows = rows[np.argsort(rows[:, 0])]
    ends, middle = np.delete(rows, slice(200, 400), axis=0), rows[200:400]
    assert find_valley(ends, 200).pvalue < 1e-9
    assert find_valley(ends, 200, middle).pvalue > 0.05
    assert find_valley(ends, 200, middle + np.array([0, 9])).pvalue < 1e-9
    left = np.delete(rows[:400], slice(195, 205), axis=0)
    crowd = np.repeat(left[::4], 9, axis=0) + 1e-4 * rows[:1].T[0]
    assert 1e-3 < find_valley(left, 195).pvalue <= find_valley(left, 195, crowd).pvalue < 0.25


def test_a_diffuse_side_stays_in_the_tube_beside_a_larger_tight_one():
    rows = np.random.default_rng(0).normal(size=(500, 60))
    rows[100:] = 0.4 * rows[100:] + 7 * np.eye(60)[0]
    assert find_valley(rows, 100, np.empty((0, 60))).pvalue < 1e-9
