"""Names, subjects and trees that could be matched to the wrong observations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score

import hcpval
from tests.support.cases import blobs, kinds

MEANS, GROUPS = blobs(20, 2, 14, k=2)
IDS = np.repeat(np.arange(1, 21), 3)
VISITS = pd.DataFrame(MEANS[IDS - 1] + 0.1 * np.random.default_rng(0).normal(size=(60, 2)))
STACKED = pd.concat([VISITS[:30], VISITS[30:].reset_index(drop=True)])


def consensus(X, **options):
    return hcpval.consensus_clusters(X, n_trees=5, rng=0, **options)


@pytest.mark.parametrize("form", [pd.Series, np.array, list])
def test_a_name_for_each_observation_names_its_subject(form):
    found, names = consensus(VISITS, subjects=IDS), form([f"P{it}" for it in IDS])
    by_subject = {it: f"P{it}" for it in range(1, 21)}
    assert hcpval.to_newick(found, labels=names) == hcpval.to_newick(found, labels=by_subject)
    drawn = hcpval.plot_dendrogram(found, labels=names).dendrogram
    assert drawn["ivl"] == [f"P{leaf + 1}" for leaf in drawn["leaves"]]


def test_two_names_for_one_subject_are_refused():
    with pytest.raises(ValueError, match="20 subjects, but labels gives two observations"):
        hcpval.to_newick(consensus(VISITS, subjects=IDS), labels=pd.Series(range(60)))


def test_a_heat_map_does_not_draw_the_first_of_two_stacked_tables_twice():
    with pytest.raises(ValueError, match="names or positions"):
        hcpval.plot_heatmap(consensus(STACKED), STACKED.reset_index(drop=True))


@pytest.mark.parametrize("argument", ["covariates", "subjects"])
def test_numbered_rows_are_refused_after_one_was_dropped(argument):
    is_kept = np.arange(60) != 45
    with pytest.raises(ValueError, match="names or positions"):
        consensus(STACKED[is_kept], **{argument: pd.Series(IDS)[is_kept]})


@pytest.mark.parametrize("search", [consensus, hcpval.significant_clusters])
def test_subjects_are_not_averaged_for_a_metric_of_binary_values(search):
    present = np.random.default_rng(0).random((60, 12)) < 0.7
    options = {"method": "average"} if search is consensus else {}
    with pytest.raises(ValueError, match="'jaccard' is meant for binary"):
        search(present * 1.0, metric="jaccard", subjects=IDS, **options)


def test_the_log_of_sorted_subjects_is_matched_to_them_by_name():
    ids = np.array([f"P{it}" for it in IDS])
    log = hcpval.randomized_linkage(VISITS.groupby(ids).mean(), "ward", rng=0)[1]
    found = hcpval.significant_clusters(VISITS, log, subjects=ids, rng=0)
    assert adjusted_rand_score(found.labels, GROUPS[IDS - 1]) == 1


def test_a_log_with_covariates_is_refused_as_the_tree():
    log = hcpval.randomized_linkage(MEANS, "ward", covariates=list("aabb") * 5, rng=0)[1]
    with pytest.raises(ValueError, match="Z is a MergeLog that was made with covariates"):
        hcpval.significant_clusters(MEANS, log)


def test_the_index_of_labels_does_not_reorder_the_subjects_of_an_array():
    subjects = pd.Series(IDS, index=np.random.default_rng(0).permutation(60))
    labels = pd.Series(GROUPS[IDS - 1])
    found = hcpval.significant_clusters(VISITS.to_numpy(), labels=labels, subjects=subjects, rng=0)
    assert_array_equal(found.labels, labels)


def test_a_figure_says_that_the_samples_are_of_subjects():
    drawn = hcpval.plot_dendrogram(consensus(VISITS, subjects=IDS, sample_size=15))
    assert "samples of 15 subjects" in drawn.ax.get_legend().get_title().get_text()


@pytest.mark.filterwarnings("ignore:.*rows repeat an earlier row")
def test_a_sample_with_replacement_is_matched_once_its_rows_are_selected():
    sample = VISITS.sample(frac=1, replace=True, random_state=0)
    labels = pd.Series(GROUPS[IDS - 1])
    with pytest.raises(ValueError, match="names or positions"):
        hcpval.significant_clusters(sample, labels=labels)
    found = hcpval.significant_clusters(sample, labels=labels.loc[sample.index], rng=0)
    assert adjusted_rand_score(found.labels, GROUPS[IDS - 1][sample.index]) == 1


USES = {
    "covariates": lambda X, table: consensus(X, covariates=table[["batch", "dose"]]),
    "subjects": lambda X, table: consensus(X, subjects=table["id"]),
    "labels": lambda X, table: hcpval.significant_clusters(X, labels=table["batch"], rng=0),
    "X": lambda X, table: hcpval.find_markers(consensus(X), table[["dose", "id"]], rng=0),
}
ANNOTATIONS = pd.DataFrame({"batch": list("ab") * 30, "dose": np.sin(np.arange(60)), "id": IDS})


@pytest.mark.parametrize("argument", USES)
@pytest.mark.filterwarnings("ignore:.*gap that the tree misses")
def test_the_first_rows_of_a_longer_table_are_not_taken_for_a_renumbered_one(argument):
    kept = VISITS.drop(index=range(6))
    with pytest.raises(ValueError, match=f"{argument} has 60 rows, but the data have 54"):
        USES[argument](kept.reset_index(drop=True), ANNOTATIONS)
    assert hcpval.WarningKind.ROW_ORDER not in kinds(USES[argument](kept, ANNOTATIONS))
