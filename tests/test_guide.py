"""Guides: that they resemble log w, save evaluations of it, and cannot spoil a p-value."""

import math

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import hcpval
import slow
from cases import blobs, lopsided_row, tree
from hcpval._kernels import ties
from hcpval.inference._integral.guided import integrate_guided
from hcpval.inference._integral.refinement import Weight
from hcpval.inference._statistics.densities import LengthDensity
from hcpval.inference._statistics.model import Model
from hcpval.inference._weight import guide, replays
from hcpval.inference._weight.selection import Selection

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def with_outliers(n, p, method, count=2):
    """Return a tree whose last merge joins a few far points to all the others."""
    X = blobs(n, p, 0)[0]
    X[:count] = 0.1 * X[:count] + 1.5 * np.sqrt(p) + 4
    return tree(X, method)


def weights(log, row, covariance):
    """Return the selection, and a merge's log w and its guide as functions of the coordinate."""
    model, sides = Model(log.data, covariance, "euclidean"), log.members(row)
    selection, n_steps = Selection(log, model.points, 1e-9), row % len(log.children) + 1
    selection.prepare(sum(map(len, sides)))
    path, density, *_ = model.contrast(*sides).motion
    found = selection.weight(path, n_steps), selection.guide(path, min(sides, key=len), n_steps)
    return selection, *(it.after(density.stretches).at for it in found)


def evaluations(tests):
    return sum(answer.n_evaluations for answer in tests._answers)


@pytest.mark.parametrize("method", ["single", "complete", "average", "centroid", "median"])
@pytest.mark.parametrize("count", [1, 3])
def test_the_guide_is_log_w_if_the_large_side_keeps_its_shape(method, count, monkeypatch):
    monkeypatch.setattr(guide, "_FEWER_STEPS", 0)
    log = with_outliers(110, 3, method, count)
    path = slow.make_path(log.data, *log.members(-1), 1.0)
    at = path.observed * np.linspace(0.7, 1.1, 11)  # within the record's reach
    expected = slow.log_probabilities(path.distances(at, "euclidean"), log.children, method, "auto")
    assert np.ptp(expected.sum(0)) > 0.1
    assert_allclose(weights(log, -1, 1.0)[2](at - path.observed), expected.sum(0), atol=1e-4)


@pytest.mark.parametrize("method", slow.SCIPY_METHODS)
def test_the_guide_is_log_w_at_the_observed_data(method, monkeypatch):
    monkeypatch.setattr(guide, "_FEWER_PAIRS", 0)
    monkeypatch.setattr(guide, "_FEWER_STEPS", 0)
    log = tree(blobs(110, 10, 0)[0], method)
    expected = slow.log_probabilities(squareform(pdist(log.data)), log.children, method, "auto")
    for row in np.flatnonzero(log.sizes >= 3)[::5]:
        likeness = weights(log, row, "spherical")[2]
        assert_allclose(likeness(np.zeros(8)), expected[: row + 1].sum(), rtol=0, atol=1e-7)


@pytest.mark.parametrize("seed", range(16))
def test_a_guide_changes_no_pvalue(seed, monkeypatch):
    log, row, covariance = lopsided_row(seed)
    guided = hcpval.merge_pvalues(log, row, covariance=covariance)
    monkeypatch.setattr(Selection, "guide", lambda *_: None)
    plain = hcpval.merge_pvalues(log, row, covariance=covariance, rtol=1e-5)
    assert guided.error[0] <= 1e-4
    assert guided.log_pvalue[0] == pytest.approx(plain.log_pvalue[0], abs=1e-4)


def test_a_guide_and_its_ties_each_save_evaluations(monkeypatch):
    log = tree(blobs(400, 10, 0)[0], "single")
    counts = [evaluations(hcpval.merge_pvalues(log, range(-40, 0, 2)))]
    for owner, name in ((replays.Replays, "ties"), (Selection, "guide")):
        monkeypatch.setattr(owner, name, lambda *_: None)
        counts.append(evaluations(hcpval.merge_pvalues(log, range(-40, 0, 2))))
    assert counts[0] < 0.8 * counts[1] < 0.8**2 * counts[2]


def kinked(x):
    return -20 - 0.5 * abs(x - 0.3) - 4 * np.logaddexp(0, -6 * (x + 1))


@pytest.mark.parametrize(
    "flaw",
    [
        np.zeros_like,
        lambda x: -3 * x * x,
        lambda x: kinked(0 * x) - kinked(x),
        lambda x: np.maximum(x - 0.7, 0) + 30 * np.minimum(x + 0.4, 0),
        lambda x: 0.1 * np.sin(1e6 * x),
        lambda x: np.where(x > 1, -1e6, 0.0),
    ],
    ids=["none", "smooth", "flat", "other kinks", "noise", "a false cliff"],
)
def test_a_poor_guide_costs_no_accuracy(flaw):
    density = LengthDensity(3, 2.0)
    likeness = Weight(lambda x: kinked(x) + flaw(x), width=8, observed=float(kinked(0.0)))
    found = integrate_guided(density, Weight(kinked, width=8), likeness, 1e-4)
    below, above = (
        slow.log_integral(lambda u: kinked(u - 2) + 2 * np.log(u) - u * u / 2, *ends, 4000)
        for ends in ((0, 2), (2, 15))
    )
    assert found.error <= 1e-4
    assert found.log_pvalue == pytest.approx(above - np.logaddexp(below, above), abs=1e-4)


def test_each_tie_bends_log_w_by_its_slope(monkeypatch):
    monkeypatch.setattr(guide, "_FEWER_STEPS", 0)
    log, n_steps, step = with_outliers(100, 6, "single"), 70, 1e-5
    found = weights(log, -1, "spherical")[0]._replays.ties()
    slopes = np.empty(len(found._ties))
    ties.differentiate(found._ties, found._lengths[:, 0].copy(), found._steps, n_steps, slopes)
    assert slopes.min() < -1 < 1 < slopes.max()
    for i in np.argsort(slopes)[np.linspace(0, len(slopes) - 1, 25).astype(int)]:
        D, (winner, loser) = np.array([squareform(pdist(log.data))] * 3), found._ends[i]
        assert D[0, *winner] < D[0, *loser] < 1.1 * D[0, *winner]
        D[:, *loser] = D[:, *loser[::-1]] = D[0, *winner] + step * np.array([-1, 0, 1])
        log_w = slow.log_probabilities(D, log.children[:n_steps], "single", "auto").sum(0)
        scale = found._lengths[i, 0] / D[0, *winner]  # the replay's unit
        assert -np.diff(log_w, 2)[0] / step == pytest.approx(scale * slopes[i], abs=0.05)


@pytest.mark.parametrize("most_in_lanes", [500_000, 5000])
def test_no_digit_depends_on_the_workers_or_the_other_rows(most_in_lanes, monkeypatch):
    monkeypatch.setattr(replays, "_MOST_IN_LANES", most_in_lanes)
    log, rows = tree(blobs(600, 5, 0)[0], "single"), [-1, -2, -3, 5]
    alone = [hcpval.merge_pvalues(log, row, n_jobs=1).log_pvalue[0] for row in rows]
    assert_array_equal(hcpval.merge_pvalues(log, rows, n_jobs=2).log_pvalue, alone)
    if most_in_lanes == 500_000:  # another process would not see the change
        with joblib.parallel_config(backend="loky"):
            assert_array_equal(hcpval.merge_pvalues(log, rows, n_jobs=2).log_pvalue, alone)


def test_a_node_has_one_value_however_the_groups_are_shared():
    _, weight, _ = weights(with_outliers(300, 3, "average"), -1, "spherical")
    nodes = np.linspace(-0.1, 0.1, 18)
    pieces = [weight(nodes[start : start + 8]) for start in range(0, 18, 8)]
    assert_array_equal(np.concatenate(pieces), weight(nodes))


@pytest.mark.parametrize("is_guided", [True, False])
def test_an_island_beyond_a_valley_is_found(is_guided, monkeypatch):
    """In the plane, a point that passes others makes w a row of islands.

    The value is that of the midpoint rule on 8,000 nodes.
    """
    log, row, covariance = lopsided_row(126)
    if not is_guided:
        monkeypatch.setattr(Selection, "guide", lambda *_: None)
    found = hcpval.merge_pvalues(log, row, covariance=covariance)
    assert found.pvalue[0] == pytest.approx(math.exp(-0.07078), rel=1e-4)
