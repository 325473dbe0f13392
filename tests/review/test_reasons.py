"""A reviewed result says why it split and joined, and its tree and cut agree with its labels."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, is_valid_linkage, linkage
from sklearn.metrics import adjusted_rand_score

import hcpval
from hcpval._review.branches import cut_height
from tests.support.made import around, curve, simplex
from tests.support.tables import TABLES, in_a_row, mixture

CHOOSERS = {
    "significant": lambda X, **options: hcpval.significant_clusters(X, rng=0, **options),
    "given tree": lambda X, **options: hcpval.significant_clusters(
        X, linkage(X, "ward"), rng=0, **options
    ),
    "consensus": lambda X, **options: hcpval.consensus_clusters(X, n_trees=9, rng=0, **options),
    "one tree": lambda X: hcpval.estimate_n_clusters(
        hcpval.randomized_linkage(X, "ward", rng=0)[1]
    ),
}


def table(name, seed=0):
    return TABLES[name](np.random.default_rng(seed))[0]


def gives(Z, height, labels):
    flat = fcluster(Z, height, "distance")
    return adjusted_rand_score(labels[labels >= 0], flat[labels >= 0]) == 1


def drawn_text(found):
    return " ".join(
        " ".join(it.get_text().split()) for it in hcpval.plot_dendrogram(found).texts.values()
    )


@pytest.mark.parametrize("choose", CHOOSERS)
def test_each_split_has_its_reason_in_the_table_and_the_figure(choose):
    found = CHOOSERS[choose](table("3 with a mistyped cell"))
    assert found.labels[0] == -1 and found.n_clusters == 3
    assert list(found.reasons.values()) == ["clear valley"] * 2
    assert "clear valley" in repr(found) and "clear valley" in found.to_frame()["reason"].tolist()
    assert drawn_text(found).count("clear valley") == 2
    assert gives(found.linkage, found.cut_height, found.labels)
    assert pickle.loads(pickle.dumps(found)).reasons == found.reasons


@pytest.mark.parametrize("choose", CHOOSERS)
def test_a_small_pvalue_that_makes_no_split_says_why(choose):
    X = np.random.default_rng(0).random((150, 1)) * [10, 1] + np.outer(
        np.arange(150) % 7, [0, 0.01]
    )
    found = CHOOSERS[choose](X * [1, 1] + np.random.default_rng(1).normal(0, 0.01, X.shape))
    rejected = found.row[found.pvalue <= found.level].tolist()
    assert found.n_clusters == 1
    assert rejected or choose in ("consensus", "one tree")
    for row in rejected:
        assert found.reasons[row].startswith("one ")
        assert found.reasons[row] in repr(found) and found.reasons[row] in drawn_text(found)


@pytest.mark.parametrize("name", ["2 long parallel groups", "7 of 29 on a circle", "3 skewed"])
@pytest.mark.parametrize("choose", ["significant", "consensus"])
def test_a_tree_of_our_own_has_the_clusters_as_branches(choose, name):
    found = CHOOSERS[choose](table(name))
    assert is_valid_linkage(found.linkage) and (np.diff(found.linkage[:, 2]) >= 0).all()
    members = [{i} for i in range(len(found.labels))]
    members += (members[int(a)] | members[int(b)] for a, b in found.linkage[:, :2])
    assert all(set(np.flatnonzero(found.labels == k)) in members for k in range(found.n_clusters))
    assert choose == "significant" or gives(found.linkage, found.cut_height, found.labels)


def test_clear_groups_get_scipys_ward_tree():
    X = around(simplex(3, 3, 12), 20, np.random.default_rng(0))
    np.testing.assert_allclose(CHOOSERS["significant"](X).linkage, linkage(X, "ward"))


@pytest.mark.parametrize("seed", range(40))
def test_the_cut_height_is_a_number_exactly_when_some_height_gives_the_clusters(seed):
    rng = np.random.default_rng(seed)
    Z = linkage(rng.normal(size=(9, 2)), "centroid" if seed % 2 else "single")
    labels = fcluster(Z, 3, "maxclust") - 1
    labels[rng.integers(9, size=seed % 4)] = rng.integers(-1, 2, size=seed % 4)
    labels[labels >= 0] = np.unique(labels[labels >= 0], return_inverse=True)[1]
    height = cut_height(Z, labels)
    assert np.isnan(height) != any(gives(Z, it, labels) for it in [0, *Z[:, 2]])
    assert np.isnan(height) or gives(Z, height, labels)


@pytest.mark.parametrize("choose", ["significant", "given tree", "consensus"])
def test_max_clusters_keeps_the_widest_split(choose):
    found = CHOOSERS[choose](table("2 near and 1 distant"), max_clusters=2)
    assert np.bincount(found.labels).tolist() == [50, 25]
    assert "over max_clusters" in found.reasons.values()


def test_close_decisions_are_told_from_clear_ones():
    def count_close(distance):
        sets = (
            mixture(in_a_row(2, 2, distance), 40)(np.random.default_rng(it)) for it in range(20)
        )
        return sum(CHOOSERS["significant"](X).is_borderline for X, _ in sets)

    assert count_close(3.2) >= 6 > count_close(10)


def test_the_pairs_of_significant_clusters_are_compared():
    found = CHOOSERS["significant"](
        around(in_a_row(3, 2, 7), [40, 20, 20], np.random.default_rng(0))
    )
    pairs = hcpval.compare_clusters(found)
    assert pairs.pairs.tolist() == [[0, 1], [0, 2], [1, 2]] and pairs.adjusted_pvalue.max() < 0.05
    assert "not exact" in repr(pairs) and "≤" in repr(pairs) and len(pairs.to_frame()) == 3


def test_pieces_of_one_gaussian_are_not_told_apart():
    X = table("Gaussian, 60 × 1")
    found = hcpval.consensus_clusters(X, n_trees=9, max_clusters=1, rng=0)
    forced = replace(found, labels=np.digitize(X[:, 0], [-0.4, 0.4]), n_clusters=3)
    pairs = hcpval.compare_clusters(forced)
    assert pairs.pvalue.tolist() == [1, 1, 1] and all(it.startswith("one ") for it in pairs.status)


@pytest.mark.parametrize("choose", ["significant", "given tree", "consensus"])
@pytest.mark.parametrize("most", [2, 3])
def test_clusters_that_max_clusters_joined_are_not_taken_for_one_flat_group(choose, most):
    X = around(in_a_row(6, 2, 10), 8, np.random.default_rng(0))
    assert CHOOSERS[choose](X, max_clusters=most).n_clusters == most


def test_a_flat_population_is_seldom_called_skewed():
    sets = (np.random.default_rng(seed).random((300, 2)) * [8, 2] for seed in range(6))
    reasons = [it for X in sets for it in CHOOSERS["significant"](X).reasons.values()]
    assert "one flat group" in reasons and reasons.count("one skewed group") <= 1


def test_a_cut_height_of_nan_can_be_passed_on_to_a_figure():
    log = hcpval.randomized_linkage(table("Gaussian, 20 × 2"), "ward", rng=0)[1]
    assert hcpval.plot_dendrogram(log, cut_height=np.nan).cut_line is None


def test_the_pieces_of_an_arc_are_listed_as_a_gradient():
    for rng in map(np.random.default_rng, range(3)):
        found = CHOOSERS["significant"](curve(rng, 500, 0.75))
        assert found.n_clusters == 1 or len(found.gradient_pairs)
