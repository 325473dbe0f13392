"""Results share their attributes, and figures and export read them through one protocol."""

import ast
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy

import hcpval
from hcpval._views import Evidence, Finding, TreeView, Verdict
from tests.support.cases import blobs, tree

X, TRUTH = blobs(45, 2, 12)
RESULTS = {
    "estimate": cache(lambda: hcpval.estimate_n_clusters(tree(X))),
    "consensus": cache(lambda: hcpval.consensus_clusters(X, n_trees=15, rng=0)),
    "significant": cache(lambda: hcpval.significant_clusters(X, rng=0)),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_the_same_code_reads_every_clustering(kind):
    found = RESULTS[kind]()
    assert found.n_clusters == 3
    assert_array_equal(found.labels, TRUTH)
    assert_array_equal(hierarchy.cut_tree(found.linkage.copy(), 3)[:, 0], found.labels)
    columns = found.row, found.pvalue, found.log_pvalue, found.level, found.significant
    assert {it.shape for it in columns} == {found.row.shape}
    assert not any(it.flags.writeable for it in (*columns, found.labels, found.linkage))
    assert_allclose(np.exp(found.log_pvalue), found.pvalue)
    assert_array_equal(found.significant, found.pvalue <= found.level)
    assert ((found.level > 0) & (found.level <= found.alpha)).all()
    assert found.row[found.significant].min() == len(X) - 3
    assert not found.significant.all()
    assert found.warnings == ()


class TopSplit:
    """A result that the package has never heard of. Its leaves are subjects with two rows each."""

    linkage = hierarchy.linkage([[0.0], [1.0], [10.0], [12.0]], "single")

    def _tree_view(self):
        return TreeView(
            self.linkage,
            data=np.arange(16.0).reshape(8, 2),
            leaves="subjects",
            leaf_of_row=np.tile([0, 1, 2, 3], 2),
            group_names=tuple("abcd"),
        )

    def _evidence(self):
        findings = [
            Finding(2, math.log(0.002), math.log(0.1), Verdict.SIGNIFICANT),
            Finding(1, math.nan, verdict=Verdict.CONFOUNDED),
        ]
        labels, legend = np.tile([0, 0, 1, 1], 2), {Verdict.SIGNIFICANT: "surely two"}
        return Evidence(findings, legend, ["by eye"], labels, alpha=0.1, cut_height=5.0)


def test_a_new_kind_of_result_is_drawn_and_exported():
    drawn = hcpval.plot_dendrogram(TopSplit())
    assert {row: it.get_text() for row, it in drawn.texts.items()} == {2: "0.0020", 1: "confounded"}
    assert drawn.dendrogram["ivl"] == list("abcd")
    assert drawn.cut_line.get_label() == "K = 2, α = 0.1"
    legend = drawn.ax.get_legend()
    assert (legend.get_title().get_text(), legend.texts[0].get_text()) == ("by eye", "surely two")
    heatmap = hcpval.plot_heatmap(TopSplit())
    assert heatmap.row_order.tolist() == [0, 4, 1, 5, 2, 6, 3, 7]
    assert heatmap.rows.numbers[1].get_text().endswith("n = 4")
    assert hcpval.to_newick(TopSplit()) == "((a:1.0,b:1.0):8.0,(c:2.0,d:2.0):7.0)0.002;"


def test_figures_and_export_know_no_result_class_and_read_only_the_protocol():
    package = Path(hcpval.__file__).parent
    classes = {"MergeLog", "MergeTests", "ClusterEstimate", "Consensus", "SignificantClusters"}
    classes |= {"FeatureComparisons", "Markers", "Stability"}
    allowed = {"_tree_view", "_evidence", "_feature_view", "_replace", "_asdict"}
    for path in (*package.glob("plotting/*.py"), *package.glob("export*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                assert not any(it in ast.unparse(node.args[1]) for it in classes), path
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "links"):
                is_private = node.attr.startswith("_") and not node.attr.startswith("__")
                assert not is_private or node.attr in allowed, (path, node.attr)
