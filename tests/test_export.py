"""Getting results out: Newick, members by name, and tables that keep tiny p-values."""

import io
import re

import dendropy
import numpy as np
import pandas as pd
import pytest
from Bio import Phylo
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import cophenet
from scipy.spatial.distance import squareform

import hcpval
from tests.support.cases import blobs, tree

NAMES = ["a b", "it's", "x:1", "(y,z);", "[note]", "under_score", "é✓", "0.5", '"q"']
INDEX = pd.Index([*NAMES, *(f"s{i}" for i in range(21))], name="sample")
X = pd.DataFrame(blobs(30, 2, 12)[0], index=INDEX)
RESULTS = {
    "log": lambda: tree(X),
    "tests": lambda: hcpval.merge_pvalues(tree(X)),
    "estimate": lambda: hcpval.estimate_n_clusters(tree(X)),
    "significant": lambda: hcpval.significant_clusters(tree(X), rng=0),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_biopython_reads_the_tree_back(kind):
    result, log = RESULTS[kind](), tree(X)
    read = Phylo.read(io.StringIO(hcpval.to_newick(result)), "newick")
    leaves = {leaf.name: leaf for leaf in read.get_terminals()}
    assert sorted(leaves) == sorted(INDEX)
    apart = [read.distance(leaves[INDEX[0]], leaves[name]) for name in INDEX]
    assert_allclose(apart, 2 * squareform(cophenet(log.linkage.copy()))[0], atol=1e-9)
    expected, bounds = np.full(29, np.nan), {}
    for tests in {"log": [], "estimate": parts_of(result)}.get(kind, [result]):
        expected[tests.row] = tests.pvalue
    if kind == "significant":
        bounds = {28: "<=0.001", 27: "<=0.001"}
        expected[[28, 27]] = np.nan
    nodes = [
        read.common_ancestor([leaves[INDEX[it[0]]] for it in log.members(row)]) for row in range(29)
    ]
    assert_allclose(np.array([it.confidence for it in nodes], float), expected, rtol=1e-3)
    assert {row: it.name for row, it in enumerate(nodes) if it.name} == bounds
    assert kind != "estimate" or nodes[28].confidence is not None


def parts_of(estimate):
    return [getattr(estimate, it, None) for it in ("tests", "tests_above")]


def names_read_back(text):
    by_biopython = [it.name for it in Phylo.read(io.StringIO(text), "newick").get_terminals()]
    read = dendropy.Tree.get(data=text, schema="newick")
    assert by_biopython == [it.taxon.label for it in read.leaf_node_iter()]
    assert by_biopython == hcpval.from_newick(text).names
    return sorted(by_biopython)


def test_quotes_and_backslashes_come_back_through_both_readers():
    names = ["it's", "end'", "a''b", "C:\\data", "even\\\\", '"q"', " pad ", "a_b", "tab\t;"]
    assert names_read_back(hcpval.to_newick(tree(X[:9]), labels=names)) == sorted(names)


def test_what_biopython_cannot_read_is_changed_with_a_warning():
    names = {"'x": " 'x", "back\\": "back\\ ", "a\\'b": "a\\ 'b", "a;\nb": "a; b", "c\r\nd": "c d"}
    with pytest.warns(UserWarning, match="cannot take a line break.*Wrote"):
        text = hcpval.to_newick(tree(X[:5]), labels=list(names))
    assert names_read_back(text) == sorted(names.values())
    with pytest.raises(ValueError, match="Two leaves would get one name"):
        hcpval.to_newick(tree(X[:2]), labels=["a b", "a\nb"])


def test_names_for_ape_hold_no_ascii_apostrophe():
    """ape 5.8 reads 'Crohn''s' as NA and refuses Crohn's, but reads U+2019 as it is."""
    data = X[:3].set_axis(["Crohn's", "'t_Zandt", "plain"])
    with pytest.warns(hcpval.HcpvalWarning, match="an apostrophe.*Wrote"):
        text = hcpval.to_newick(tree(data), quote_underscores=False)
    assert "'" not in text
    assert sorted(hcpval.from_newick(text).names) == ["Crohn\u2019s", "plain", "\u2019t_Zandt"]
    again = hcpval.MergeLog.from_linkage(data, text, "ward", tau="robust")
    assert_array_equal(again.children, tree(data).children)


def test_a_series_or_a_dict_of_names_is_matched_to_the_leaves():
    names = pd.Series([f"n{i}" for i in range(30)], INDEX)
    expected = hcpval.to_newick(tree(X), labels=names.tolist())
    for given in (names[::-1], names[::-1].to_dict(), iter(names)):
        assert hcpval.to_newick(tree(X), labels=given) == expected
    with pytest.raises(ValueError, match="no row 's20'"):
        hcpval.to_newick(tree(X), labels=names.rename({"s20": "S20"}))


def test_a_valleys_pvalue_beyond_the_table_is_a_bound():
    found = hcpval.significant_clusters(X, labels=np.repeat(list("abc"), 10), rng=0)
    assert found.pvalue[0] < 1e-3
    assert hcpval.to_newick(found).endswith(")'<=0.001';")
    assert names_read_back(hcpval.to_newick(found)) == ["a", "b", "c"]


def test_a_deep_tree_needs_no_recursion():
    text = hcpval.to_newick(tree(np.cumsum(np.arange(3000.0))[:, None], "single", tau=0))
    assert text.count("(") == text.count(")") == 2999


def test_newick_refuses_what_it_cannot_write():
    with pytest.raises(ValueError, match=r"2 rows, but the data have 30"):
        hcpval.to_newick(tree(X), labels="ab")
    with pytest.raises(TypeError, match="got ndarray"):
        hcpval.to_newick(tree(X).linkage)


def test_a_pvalue_below_float64_is_exported_as_text():
    log = tree(blobs(12, 2, 200, k=2)[0], "average")
    test = hcpval.merge_pvalues(log, -1, covariance=1.0)
    exponent = f"e{int(np.floor(test.log_pvalue[0] / np.log(10)))}"
    assert test.pvalue[0] == 0
    assert hcpval.to_newick(test).endswith(f"{exponent};")
    assert test.to_frame()["pvalue_text"][0].endswith(exponent)
    assert (
        hcpval.estimate_n_clusters(log, covariance=1.0)
        .to_frame()["pvalue_text"]
        .iloc[-1]
        .endswith(exponent)
    )
    for compare in (hcpval.compare_clusters, hcpval.compare_features):
        frame = compare(log, 2, covariance=1.0).to_frame()
        assert re.fullmatch(r"\d\.\de-\d{4,}", frame["adjusted_pvalue_text"][0])


@pytest.mark.parametrize(
    "index",
    [
        INDEX,
        pd.MultiIndex.from_product([["a", "b"], range(15)], names=["site", "visit"]),
        pd.date_range("2020-01-01", periods=30, name="day"),
        None,
    ],
    ids=["names", "levels", "dates", "none"],
)
def test_members_and_labels_come_by_name(index):
    data = X.to_numpy() if index is None else X.set_axis(index)
    index = pd.RangeIndex(30) if index is None else index
    for result in (
        hcpval.estimate_n_clusters(tree(data)),
        hcpval.compare_clusters(tree(data), 3),
        hcpval.significant_clusters(data, rng=0),
        hcpval.cluster_stability(data, "ward", n_clusters=3, n_runs=3, rng=0),
    ):
        series = result.to_series()
        pd.testing.assert_index_equal(series.index, index)
        assert_array_equal(series, np.arange(30) // 10)
        assert result.cluster_members() == {k: list(index[10 * k :][:10]) for k in range(3)}
        series.iloc[0] = 9
        assert result.labels[0] == 0


def test_names_are_quoted_only_where_the_format_needs_it():
    log = tree(X[:3], "single")
    for labels, options, quoted in (
        (["s1", "Homo.sapiens-2", "é"], {}, 0),
        (["s1", "a b", "a_b"], {}, 2),
        (["s1", "a b", "a_b"], {"quote_underscores": False}, 1),
    ):
        assert hcpval.to_newick(log, labels=labels, **options).count("'") == 2 * quoted


def test_a_consensus_names_the_number_of_clusters_that_each_pvalue_tests():
    found = hcpval.consensus_clusters(X, n_trees=15, rng=0)
    root = Phylo.read(io.StringIO(hcpval.to_newick(found)), "newick").root
    assert root.name.startswith("k1-p")
    assert float(root.name[4:]) == pytest.approx(found.pvalue[0], rel=1e-3, abs=0)


def test_cells_are_not_passed_off_as_rows(monkeypatch):
    monkeypatch.setattr("hcpval.significance._trees.building.MOST_WITHOUT_CELLS", 10)
    found = hcpval.significant_clusters(X, null="unimodal", rng=0)
    with pytest.warns(UserWarning, match="k-means cells, not its 30 rows"):
        assert "cell0-1rows" in hcpval.to_newick(found)
    drawn = hcpval.plot_dendrogram(found, truncate_mode=None)
    assert "k-means cells" in drawn.ax.get_legend().get_title().get_text()


@pytest.mark.parametrize("call", [hcpval.to_newick, hcpval.plot_dendrogram, hcpval.plot_heatmap])
def test_the_pair_from_randomized_linkage_is_shown_the_right_call(call):
    with pytest.raises(TypeError, match=rf"`Z, log = .*hcpval\.{call.__name__}\(log\)"):
        call(hcpval.randomized_linkage(X, "ward", rng=0))
