"""Tight tolerances, mpmath, and p-values below float64's range."""

import pickle
from functools import cache

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import pdist

import hcpval
from hcpval._common.report.display import format_probability, typeset_probability
from hcpval._common.runtime.monitor import Monitor
from hcpval._randomized.engine import digits
from hcpval._randomized.precise.integrand import PrecisePath
from hcpval._randomized.precise.metrics import PRECISE_METRICS
from hcpval._randomized.statistics.model import Model
from tests.support.cases import blobs, slow_log_pvalue, tree

pytestmark = pytest.mark.filterwarnings("ignore:The F test assumes")


def test_the_kinks_of_a_path_are_where_the_automatic_tau_reaches_its_bound():
    X = blobs(5, 2, 4)[0]
    log, context = tree(X, "average", tau="auto"), mpmath.mp.clone()
    context.dps, model = 30, Model(X, "auto", "euclidean")
    contrast = model.contrast(*log.members(3))
    motion = contrast.motion
    path = PrecisePath(context, log, model.points, contrast, motion, 4, lambda: None)
    between, within = motion.path.parts(model.points.values)

    def excess(x):
        s, t = motion.density.coefficients(np.array([x]))[0]
        pairs = pdist(model.points.values[motion.path.members] + s * between + t * within)
        return pairs.std() / pairs.mean() - 0.6

    ends = motion.density.domain(-50.0)
    assert [*map(float, path.kinks([*map(context.mpf, ends)]))] == [
        pytest.approx(brentq(excess, *ends), abs=1e-10)
    ]


@pytest.mark.slow
def test_30_and_50_digits_agree_to_25():
    log, before = tree(blobs(5, 2, 4)[0], "average", tau="auto"), mpmath.mp.dps
    low, high = (hcpval.merge_pvalues(log, -1, dps=dps) for dps in (30, 50))
    assert mpmath.mp.dps == before
    with mpmath.workdps(60):
        gap = abs(low.mp_pvalue[0] / high.mp_pvalue[0] - 1)
    assert 0 < gap < 1e-25
    assert gap <= low.error[0] < 1e-25
    assert pickle.loads(pickle.dumps(high)).mp_pvalue[0] == high.mp_pvalue[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "metric", "covariance"),
    [
        *((it, "euclidean", "spherical") for it in ("single", "median", "minimax")),
        *(("ward", "euclidean", it) for it in ("full", 2.0, np.eye(3) + 0.5)),
        *(("average", it, "spherical") for it in PRECISE_METRICS),
    ],
)
@pytest.mark.filterwarnings("ignore:Fewer digits than dps")
def test_mpmath_agrees_with_brute_force(method, metric, covariance, monkeypatch):
    monkeypatch.setattr(digits, "_USELESS_FLOOR", 0)
    log = tree(blobs(5, 3, 3)[0] + 9, method, metric=metric, tau=0.2)
    test = hcpval.merge_pvalues(log, -1, covariance=covariance, dps=6)
    expected = slow_log_pvalue(log, -1, covariance, 300)
    assert abs(test.log_pvalue[0] - expected) < 1e-5 + test.error[0]


@cache
def root_of_six(**options):
    return hcpval.merge_pvalues(tree(blobs(6, 2, 4)[0], "average", tau="auto"), -1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("rtol", [1e-2, 1e-6, 1e-9, 1e-14])
def test_rtol_is_honoured(rtol):
    test, truth = root_of_six(rtol=rtol), root_of_six(dps=18)
    assert test.status[0] == "ok"
    assert abs(test.log_pvalue[0] - truth.log_pvalue[0]) <= test.error[0] <= rtol


def test_an_rtol_out_of_reach_is_reported():
    with pytest.warns(UserWarning, match="rtol=1e-15 was not reached for row 58"):
        test = hcpval.merge_pvalues(tree(blobs(60, 2, 4)[0]), -1, rtol=1e-15)
    assert test.status[0] == "rtol not reached"
    assert 1e-15 < test.error[0] < 1e-8


def test_a_pvalue_below_the_range_of_float64_is_never_shown_as_zero():
    log = tree(blobs(12, 2, 200, k=2)[0], "average")
    test = hcpval.merge_pvalues(log, -1, covariance=1.0)
    assert test.log_pvalue[0] == pytest.approx(slow_log_pvalue(log, -1, 1.0, 300), abs=1e-4)
    assert test.pvalue[0] == test.naive_pvalue[0] == 0 < test.mp_pvalue[0]
    assert test.log_naive_pvalue[0] == pytest.approx(-3 * test.statistic[0] ** 2 / 2, rel=1e-12)
    cells = str(test).splitlines()[2].split()
    assert cells[4] == mpmath.nstr(test.mp_pvalue[0], 2, strip_zeros=False)
    assert cells[6] == mpmath.nstr(mpmath.exp(test.log_naive_pvalue[0]), 2, strip_zeros=False)
    assert "×10⁻" in hcpval.plot_dendrogram(test).texts[10].get_text()


@pytest.mark.parametrize(
    ("value", "in_table", "in_figure"),
    [
        ("4.1e-2101", "4.1e-2101", "4×10⁻²¹⁰¹"),
        ("3e-12", "3.0e-12", "3×10⁻¹²"),
        ("9.99e-5", "1.0e-04", "1×10⁻⁴"),
        ("0.0499", "0.0499", "0.0499"),
        ("0.312", "0.312", "0.31"),
        ("1", "1.00", "1.0"),
    ],
)
def test_formats(value, in_table, in_figure):
    log_value = float(mpmath.log(mpmath.mpf(value)))
    assert format_probability(log_value) == in_table
    assert typeset_probability(log_value, 0.05) == in_figure


def test_residuals_lost_in_rounding_are_recovered_in_mpmath():
    X = blobs(5, 2, 1e12, k=2)[0] @ [[0.6, 0.8], [-0.8, 0.6]]
    log = tree(X, "average")
    test, truth = (
        hcpval.merge_pvalues(log, -1, covariance="spherical", dps=it) for it in (None, 7)
    )
    assert abs(test.log_pvalue[0] - truth.log_pvalue[0]) <= test.error[0] <= 1e-4


def test_where_the_metric_is_undefined_the_weight_is_zero(monkeypatch):
    """If that is so for every smaller statistic, the whole mass lies in the tail."""
    distances = digits.PrecisePath._distances
    monkeypatch.setattr(digits, "_USELESS_FLOOR", 0)
    monkeypatch.setattr(
        digits.PrecisePath, "_distances", lambda path, x: distances(path, x) if x >= 0 else x / 0
    )
    test = hcpval.merge_pvalues(tree(blobs(4, 2, 3)[0], "average"), -1, covariance=1.0, dps=4)
    assert test.pvalue[0] == pytest.approx(1, abs=1e-4)


def test_mpmath_with_a_callable_linkage(monkeypatch):
    monkeypatch.setattr(digits, "_USELESS_FLOOR", 0)
    log = tree(blobs(5, 2, 3)[0], lambda D, a, b: D[np.ix_(a, b)].mean())
    plain, precise = (hcpval.merge_pvalues(log, -1, dps=it) for it in (None, 8))
    assert precise.log_pvalue[0] == pytest.approx(plain.log_pvalue[0], abs=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Fewer digits than dps")
@pytest.mark.parametrize(
    ("method", "covariance", "n", "separation"),
    [
        ("ward", "auto", 5, 4),
        ("average", 1.0, 5, 60),
        ("complete", "spherical", 5, 3),
        ("ward", "full", 4, 1e7),
    ],
)
def test_status_and_error_hold_against_twice_the_precision(method, covariance, n, separation):
    log = tree(blobs(n, 2, separation, k=2)[0], method)
    low, high = (hcpval.merge_pvalues(log, -1, covariance=covariance, dps=it) for it in (10, 20))
    with mpmath.workdps(30):
        assert abs(low.mp_pvalue[0] / high.mp_pvalue[0] - 1) <= low.error[0] + high.error[0]
    for found, dps in ((low, 10), (high, 20)):
        assert (found.status[0] == "ok") == (found.error[0] <= 10.0**-dps)
    assert low.status[0] == "ok" or method == "complete" or separation > 1e6


def test_ten_digits_need_no_weights_from_mpmath(monkeypatch):
    monkeypatch.setattr(digits, "PrecisePath", None)
    log = tree(blobs(120, 3, 5)[0])
    test, plain = (hcpval.merge_pvalues(log, -1, **it) for it in ({"dps": 10}, {"rtol": 1e-8}))
    assert (test.status[0], test.error[0] <= 1e-10) == ("ok", True)
    assert test.log_pvalue[0] == pytest.approx(plain.log_pvalue[0], abs=1e-8)


def test_too_few_digits_are_reported():
    with pytest.warns(UserWarning, match="Fewer digits than dps were reached for row 38"):
        test = hcpval.merge_pvalues(tree(blobs(40, 2, 4)[0], "complete"), -1, dps=10)
    assert test.status[0] == "dps not reached"
    assert 1e-10 < test.error[0] < 1e-4


@pytest.mark.filterwarnings("ignore:Fewer digits than dps")
def test_the_bar_moves_within_a_row(monkeypatch):
    shown = []
    monkeypatch.setattr(Monitor, "_show", lambda self: shown.append(self._done))
    hcpval.merge_pvalues(tree(blobs(5, 3, 4)[0]), -1, dps=12, progress=True)
    assert len({it for it in shown if 0.01 < it < 0.99}) > 5
    assert shown[-1] == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Fewer digits than dps")
@pytest.mark.parametrize(
    ("method", "n", "p", "row"),
    [("ward", 9, 1, -2), ("average", 4, 1, -1), ("complete", 7, 2, -1), ("centroid", 4, 3, -1)],
)
def test_more_digits_never_give_a_worse_answer(method, n, p, row):
    log = tree(np.random.default_rng(0).normal(size=(n, p)), method)
    found = [hcpval.merge_pvalues(log, row, dps=dps) for dps in (2, 9, 10, 11, 12, 14, 17)]
    errors = [it.error[0] for it in found]
    assert errors == sorted(errors, reverse=True)
    assert errors[0] <= 1e-4
    assert errors[-1] < 1e-10
    with mpmath.workdps(30):
        for it in found:
            assert abs(it.mp_pvalue[0] / found[-1].mp_pvalue[0] - 1) <= it.error[0] + errors[-1]


@pytest.mark.filterwarnings("ignore:Fewer digits than dps")
@pytest.mark.parametrize("dps", [11, 14])
def test_weights_from_mpmath_are_not_computed_in_vain(dps, monkeypatch):
    """In one dimension the weight has a kink wherever two observations cross."""
    monkeypatch.setattr(digits.PrecisePath, "log_integrand", None)
    log = tree(np.random.default_rng(0).normal(size=(9, 1)), "ward")
    assert hcpval.merge_pvalues(log, -2, dps=dps).error[0] <= 2e-11
