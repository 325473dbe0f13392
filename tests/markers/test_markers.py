"""The numbers of find_markers, against SciPy and against a slow twin, and its result."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import hcpval
from hcpval import WarningKind, find_markers
from hcpval._mixture.imputation import draw_labels
from hcpval.markers._pooling import log_two_sided
from hcpval.markers._units import Units
from tests.support.marker_models import Labelled, Line, far_groups, quiet_markers, ward_labels
from tests.support.slow_markers import pooled_test


@pytest.mark.parametrize("sizes", [(30, 12), (3, 2), (20, 3, 9, 14)])
@pytest.mark.parametrize("p", [1, 2, 1500])
def test_far_clusters_get_the_test_of_welch(sizes, p):
    X, labels = far_groups(np.random.default_rng(0), sizes, p)
    markers = find_markers(Labelled(X, labels), confidence_level=0.9, rng=0)
    assert markers.agreement == 1
    for k in range(len(sizes)):
        first, second, own = X[labels == k], X[labels != k], markers.cluster == k
        welch = stats.ttest_ind(first, second, equal_var=False)
        squares = sum(len(it) * it.var(axis=0) for it in (first, second))
        difference = first.mean(axis=0) - second.mean(axis=0)
        np.testing.assert_allclose(markers.pvalue[own], welch.pvalue, rtol=1e-8)
        np.testing.assert_allclose(markers.naive_pvalue[own], welch.pvalue, rtol=1e-8)
        np.testing.assert_allclose(
            [markers.ci_low[own], markers.ci_high[own]], welch.confidence_interval(0.9)
        )
        np.testing.assert_allclose(
            markers.effect_size[own], difference / np.sqrt(squares / (len(X) - 2))
        )


@pytest.mark.parametrize(
    ("sizes", "p", "pair"),
    [((30, 20), 1, None), ((8, 7), 2, None), ((20, 20, 10), 2, None), ((20, 20, 10), 9, (2, 1))],
)
def test_overlapping_clusters_agree_with_the_slow_twin(sizes, p, pair):
    rng = np.random.default_rng(1)
    points = Line(sizes, 3, n_irrelevant=7)(rng).points[:, :p]
    labels, X = ward_labels(points, len(sizes)), np.c_[points[:, :2], rng.random(sum(sizes))]
    markers = quiet_markers(Labelled(points, labels), X, pair=pair, rng=5)
    scores = Units(Labelled(points, labels)._analysis()).scores
    draws = draw_labels(scores, labels, np.zeros((len(X), 0)), np.random.default_rng(5))
    assert markers.agreement == pytest.approx(np.mean(draws == labels))
    assert markers.agreement < 1
    for i, (k, j) in enumerate(zip(markers.cluster, markers.feature, strict=True)):
        others = [pair[1]] if pair else [it for it in range(len(sizes)) if it != k]
        difference, pvalue, interval = pooled_test(X[:, j], labels, draws, [k], others, scores)
        found = markers.difference[i], markers.pvalue[i], markers.ci_low[i], markers.ci_high[i]
        np.testing.assert_allclose(found, [difference, pvalue, *interval], rtol=1e-7)
        welch = stats.ttest_ind(X[labels == k, j], X[np.isin(labels, others), j], equal_var=False)
        plain = X[labels == k, j].mean() - X[np.isin(labels, others), j].mean()
        assert markers.naive_difference[i] == pytest.approx(plain)
        assert markers.naive_pvalue[i] == pytest.approx(welch.pvalue, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("statistic", "degrees"), [(3, 5), (36, 1e6), (38, 1e6), (60, 900), (500, 200), (1e12, 40)]
)
def test_the_tail_of_t_keeps_its_digits(statistic, degrees):
    def log_density(t):
        return -(degrees + 1) / 2 * mpmath.log1p(t**2 / degrees)

    with mpmath.workdps(30):
        t = mpmath.mpf(statistic)
        width = (degrees + t**2) / ((degrees + 1) * t)
        area = mpmath.quad(
            lambda u: mpmath.exp(log_density(t + width * u) - log_density(t)), [0, 5, mpmath.inf]
        )
        total = mpmath.sqrt(degrees) * mpmath.beta(0.5, degrees / 2)
        expected = float(mpmath.log(2 * width * area / total) + log_density(t))
    found = log_two_sided(np.array([-float(statistic)]), np.array([float(degrees)]))
    assert found[0] == pytest.approx(expected, abs=1e-6)


def test_pvalues_do_not_underflow_and_still_rank_the_markers():
    X, labels = far_groups(np.random.default_rng(3), (400, 400), 2)
    X[:, 1] += 1000 * labels
    markers = find_markers(Labelled(X, labels), rng=0)
    assert (markers.pvalue == 0).all() and np.isfinite(markers.log_adjusted_pvalue).all()
    assert markers.top() == {0: [], 1: [1, 0]}
    assert markers.to_frame()["pvalue_text"][1] in repr(markers)


@pytest.mark.parametrize(("offset", "scale"), [(1e8, 1), (0, 1e200), (0, 1e-200)])
def test_the_units_do_not_matter(offset, scale):
    X = Line((40, 40), 4)(np.random.default_rng(4)).points
    labels = ward_labels(X, 2)
    plain, moved = (quiet_markers(Labelled(it, labels), rng=0) for it in (X, offset + scale * X))
    np.testing.assert_allclose(moved.log_pvalue, plain.log_pvalue, rtol=1e-5)
    np.testing.assert_allclose(moved.ci_low / scale, plain.ci_low, rtol=1e-5)


def test_features_without_variance():
    X, labels = far_groups(np.random.default_rng(5), (6, 4), 1)
    features = np.c_[X, np.full(10, 0.1), 0.3 * labels]
    markers = find_markers(Labelled(X, labels), features, pair=(1, 0), rng=0)
    assert markers.status.tolist() == ["ok", "constant feature", "constant within groups"]
    np.testing.assert_allclose(markers.pvalue[1:], [np.nan, 1 / 210])
    np.testing.assert_allclose([markers.ci_low[1:], markers.ci_high[1:]], [[0, 0.3]] * 2)
    assert markers.adjusted_pvalue[0] == pytest.approx(2 * markers.pvalue[0], rel=1e-9, abs=0)
    assert markers.top() == {1: [0, 2], 0: []}


def test_unassigned_observations_are_left_out():
    X, labels = far_groups(np.random.default_rng(6), (15, 15, 15), 3)
    with_outliers = Labelled(np.r_[np.full((2, 3), 1e6), X], np.r_[-1, -1, labels])
    markers = find_markers(with_outliers, np.r_[np.full((2, 3), np.nan), X], rng=0)
    np.testing.assert_allclose(markers.pvalue, find_markers(Labelled(X, labels), rng=0).pvalue)
    assert "2 unassigned observations" in repr(markers)


def test_a_cluster_of_one_is_not_tested():
    found = Labelled(*far_groups(np.random.default_rng(7), (9, 1, 9), 2))
    with pytest.warns(hcpval.AssumptionWarning, match="too few observations.*cluster 1 and"):
        markers = find_markers(found, rng=0)
    assert (np.isnan(markers.pvalue) == (markers.cluster == 1)).all()
    assert [it.kind for it in markers.warnings] == [WarningKind.SMALL_CLUSTERS]


def test_clusters_that_are_not_gaussian_get_a_warning():
    rng, labels = np.random.default_rng(8), np.repeat([0, 1], 100)
    angles = rng.uniform(0, 2 * np.pi, 200)
    rings = (4 + labels[:, None]) * np.c_[np.cos(angles), np.sin(angles)]
    with pytest.warns(hcpval.DistributionWarning, match="of the labels stay") as caught:
        markers = find_markers(Labelled(rings, labels), rng=0)
    assert caught[0].filename == __file__ and caught[0].message.message in repr(markers)


def test_a_small_cluster_that_dissolves_gets_a_warning():
    X, labels = far_groups(np.random.default_rng(9), (40, 400), 2)
    labels[:5] = 2
    with pytest.warns(hcpval.DistributionWarning, match="2 changes more than half"):
        assert find_markers(Labelled(X, labels), rng=0).agreement > 0.9


def test_the_mixture_uses_the_components_that_were_whitened():
    X, labels = far_groups(np.random.default_rng(15), (15, 15), 5)
    X[:, 1:] *= 1000
    assert find_markers(Labelled(X, labels, n_components=5), rng=0).agreement == 1
    assert quiet_markers(Labelled(X, labels), rng=0).agreement < 0.9


@pytest.mark.parametrize("sizes", [(20, 20), (15, 15, 15)])
def test_the_family_holds_each_comparison_once(sizes):
    markers = find_markers(Labelled(*far_groups(np.random.default_rng(11), sizes, 5)), rng=0)
    family = markers.pvalue[: 5 if len(sizes) == 2 else 15]
    assert markers.adjusted().min() == pytest.approx(len(family) * family.min(), rel=1e-9, abs=0)
    np.testing.assert_allclose(
        markers.to_frame(adjust="bh")["adjusted_pvalue"][: len(family)],
        stats.false_discovery_control(family),
    )
    with pytest.raises(ValueError, match="adjust='none' is not known"):
        markers.to_frame(adjust="none")


@pytest.mark.parametrize(
    "cluster",
    [
        lambda X: hcpval.consensus_clusters(X, n_trees=15, rng=0),
        lambda X: hcpval.significant_clusters(X, null="unimodal", rng=0),
    ],
)
def test_real_results_give_named_markers(cluster):
    X = np.random.default_rng(12).normal(size=(90, 3)) + np.repeat(12 * np.eye(3), 30, axis=0)
    found = cluster(pd.DataFrame(X, columns=["CD3", "CD19", "CD14"]))
    markers = pickle.loads(pickle.dumps(find_markers(found, rng=0)))
    assert markers.top(1) == {0: ["CD3"], 1: ["CD19"], 2: ["CD14"]}
    assert markers.sizes.tolist() == [30, 30, 30] and not markers.difference.flags.writeable
    assert "calibrated" in repr(markers) and "exact" not in repr(markers)
    assert "CD19" in markers._repr_html_()
    assert markers.to_frame().loc[5, ["cluster", "feature"]].tolist() == [1, "CD14"]


def test_a_long_table_prints_the_best_markers_of_each_cluster():
    X, labels = far_groups(np.random.default_rng(13), (20, 20), 300)
    X[:20, 217] += 5
    lines = [it.split()[:2] for it in repr(find_markers(Labelled(X, labels), rng=0)).splitlines()]
    table = lines[lines.index(["cluster", "feature"]) + 1 :]
    assert (table[0], table[10]) == (["0", "217"], ["1", "0"])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_best_columns_are_kept_for_figures(form):
    X, labels = far_groups(np.random.default_rng(14), (20, 20), 300)
    given = form(X)
    view = find_markers(Labelled(X[:, :1], labels), given, rng=0)._feature_view()
    given *= 0
    tests = np.concatenate(list(view.top(50).values()))
    np.testing.assert_array_equal(view.values(tests), X[:, np.array(view.feature)[tests]])
    with pytest.raises(ValueError, match="best 50 markers"):
        view.values(view.top(51)[0])
