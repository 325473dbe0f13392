"""``subjects=`` averages repeated measurements, and without it every route warns of them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import hcpval
from hcpval import WarningKind, significant_clusters
from tests.support.cases import kinds, most, tree
from tests.support.made import REPEATED, repeated_measurements


def two_groups_of_subjects():
    """Return shuffled rows of 30 named subjects, of which the even ones are shifted."""
    rng = np.random.default_rng(0)
    X, subjects = repeated_measurements(rng, 30, 3, None, 0.1)
    X[:, 0] += 15 * (subjects % 2)
    order = rng.permutation(len(X))
    frame = pd.DataFrame(X[order], [f"row {i}" for i in order], list("xyz"))
    return frame, pd.Series([f"s{it}" for it in subjects[order]], frame.index), subjects[order] % 2


FRAME, SUBJECTS, TRUTH = two_groups_of_subjects()
MEANS = FRAME.groupby(SUBJECTS, sort=False).mean()
ROUTES = {
    "default": lambda X: significant_clusters(X, rng=0, n_resamples=19),
    "gaussian": lambda X: significant_clusters(X, null="gaussian", rng=0, n_resamples=19),
    "unimodal": lambda X: significant_clusters(X, null="unimodal", rng=0, n_resamples=19),
    "metric": lambda X: significant_clusters(X, metric="cityblock", rng=0, n_resamples=19),
    "distances": lambda X: significant_clusters(pdist(X), metric="precomputed", rng=0),
    "tree": lambda X: significant_clusters(X, linkage(X, "average"), null="unimodal", rng=0),
    "labels": lambda X: significant_clusters(X, labels=X[:, 0] > 0, rng=0),
    "merges": lambda X: hcpval.merge_pvalues(tree(X), -1),
    "consensus": lambda X: hcpval.consensus_clusters(X, n_trees=3, max_clusters=2, rng=0),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("case", list(REPEATED)[1:3])
@pytest.mark.filterwarnings("ignore:There is a clear valley inside")
def test_every_route_warns_of_repeated_measurements(route, case):
    X, _ = repeated_measurements(np.random.default_rng(0), *REPEATED[case])
    with pytest.warns(hcpval.DependenceWarning, match="subjects="):
        assert kinds(ROUTES[route](X)).count(WarningKind.TIGHT_GROUPS) == 1


@pytest.mark.slow
@pytest.mark.parametrize("null", ["unimodal", "gaussian"])
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_one_population_of_subjects_is_split_at_most_at_the_rate_alpha(null):
    rng = np.random.default_rng(0)
    sets = (repeated_measurements(rng, *it) for it in 50 * list(REPEATED.values()))
    options = {"null": null, "rng": rng, "n_resamples": 99}
    found = [significant_clusters(X, subjects=ids, **options).n_clusters for X, ids in sets]
    assert 200 - found.count(1) <= most(200, 0.05)


@pytest.mark.parametrize("options", [{}, {"metric": "cityblock"}, {"whiten": True}], ids=str)
def test_the_result_is_that_of_the_means_with_a_label_for_each_row(options):
    found = significant_clusters(FRAME, subjects=SUBJECTS.sort_values(), rng=0, **options)
    expected = significant_clusters(MEANS, rng=0, **options)
    assert_allclose(found.linkage, expected.linkage)
    assert_allclose(found.gaussian_pvalue, expected.gaussian_pvalue)
    pd.testing.assert_frame_equal(found.to_frame(members=True), expected.to_frame(members=True))
    assert found.to_series().to_dict() == SUBJECTS.map(expected.to_series()).to_dict()
    assert_array_equal(found.labels, TRUTH[0] != TRUTH)
    assert (found.n_subjects, expected.n_subjects, found.warnings) == (30, 0, ())
    assert "cluster sizes 15, 15 (subjects)" in str(pickle.loads(pickle.dumps(found)))
    analysis = found._analysis()
    assert_allclose(analysis.points, expected._analysis().points, atol=1e-9)
    assert_array_equal(MEANS.index[analysis.subject_of_row], SUBJECTS)
    assert_array_equal(analysis.data, FRAME)


@pytest.mark.parametrize("form", [np.asarray, squareform])
def test_distances_give_the_tree_of_the_means(form):
    found = significant_clusters(
        form(pdist(FRAME)), metric="precomputed", subjects=list(SUBJECTS), rng=0
    )
    assert_allclose(found.linkage, linkage(MEANS, "ward"), rtol=1e-6)


def test_labels_and_trees_must_be_those_of_the_subjects():
    found = significant_clusters(FRAME, labels=TRUTH, subjects=SUBJECTS, rng=0)
    assert sorted(found.merged_groups.values()) == [[0], [1]]
    assert_array_equal(found._tree_view().leaf_of_row, TRUTH)
    assert significant_clusters(FRAME, linkage(MEANS), subjects=SUBJECTS, rng=0).n_clusters == 2
    with pytest.raises(ValueError, match="labels differ between the observations of subject 's"):
        significant_clusters(FRAME, labels=np.arange(len(FRAME)) % 2, subjects=SUBJECTS)
    for given in ((FRAME, linkage(FRAME)), (tree(FRAME),)):
        with pytest.raises(ValueError, match="leaves of the tree are the 30 subjects"):
            significant_clusters(*given, subjects=SUBJECTS)


def test_the_figures_and_newick_show_the_subjects():
    found = significant_clusters(FRAME, subjects=SUBJECTS, null="unimodal", rng=0)
    assert all(name in hcpval.to_newick(found) for name in MEANS.index)
    assert hcpval.plot_dendrogram(found).texts
    assert "valley p" in hcpval.plot_split(found, -1).get_title()
