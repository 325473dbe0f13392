"""An unrooted tree is rooted at its midpoint, and a rooted one keeps its root."""

import io

import dendropy
import numpy as np
import pandas as pd
import pytest
import skbio
from Bio import Phylo
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import cophenet, is_valid_linkage
from scipy.spatial.distance import pdist, squareform

import hcpval

UNROOTED = "(a:1,b:1,c:5);"
AS_GIVEN, AT_MIDPOINT = [5, 5], [1, 3]


def heights(tree, **options):
    return hcpval.from_newick(tree, **options).linkage[:, 2].tolist()


def cophenetic(tree, **options):
    """Return the cophenetic distances, with the leaves in alphabetical order."""
    Z, names = hcpval.from_newick(tree, **options)
    assert is_valid_linkage(Z)
    return squareform(cophenet(Z))[np.ix_(np.argsort(names), np.argsort(names))]


def neighbour_joining(X):
    return skbio.tree.nj(skbio.DistanceMatrix(squareform(pdist(X)), list(X.index)))


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (UNROOTED, AT_MIDPOINT),
        ("[&R] " + UNROOTED, AT_MIDPOINT),
        ("((a:1,b:1):4,c:0);", [1, 5]),
        ("[&U] ((a:1,b:1):5,c:0);", AT_MIDPOINT),
        ("[&U] (((a:1,b:1,c:5):9):9);", AT_MIDPOINT),
        ("#NEXUS begin trees; tree t = [&u] ((a:1,b:1):5,c:0); end;", AT_MIDPOINT),
        ("#NEXUS begin trees; utree t = ((a:1,b:1):5,c:0); end;", AT_MIDPOINT),
        (f"#NEXUS begin trees; tree t = [&R] {UNROOTED} end;", AT_MIDPOINT),
        ("(a:1,b:1,c:1.0001);", [1.0001, 1.0001]),
        ("(a:0,b:0,c:0);", [0, 0]),
        ("(a,b,((c,d),e));", [1, 2, 3, 3]),
        (skbio.TreeNode.read([UNROOTED]), AT_MIDPOINT),
        (Phylo.read(io.StringIO(UNROOTED), "newick"), AT_MIDPOINT),
        (Phylo.read(io.StringIO(UNROOTED), "newick", rooted=True), AT_MIDPOINT),
        (dendropy.Tree.get(data=UNROOTED, schema="newick"), AT_MIDPOINT),
        (dendropy.Tree.get(data="[&R]" + UNROOTED, schema="newick"), AT_MIDPOINT),
        (dendropy.Tree.get(data="[&U]((a:1,b:1):5,c:0);", schema="newick"), AT_MIDPOINT),
    ],
    ids=lambda it: it if isinstance(it, str) else type(it).__module__,
)
def test_which_trees_count_as_unrooted(tree, expected):
    assert heights(tree) == expected


def test_the_root_can_be_chosen():
    assert heights("[&R]" + UNROOTED, root="given") == AS_GIVEN
    assert heights("((a:1,b:1):5,c:0);", root="midpoint") == AT_MIDPOINT
    with pytest.raises(ValueError, match="root='mid' is not known"):
        heights(UNROOTED, root="mid")
    with pytest.raises(ValueError, match="needs the branch lengths"):
        heights(hcpval.from_newick(UNROOTED), root="midpoint")


@pytest.mark.parametrize("n", [4, 5, 12, 30])
def test_the_midpoint_is_that_of_scikit_bio_and_dendropy(n):
    # scikit-bio 0.6.2 often misses the midpoint itself, so the tests require 0.6.3 or later.
    rng = np.random.default_rng(n)
    for _ in range(10):
        tree = neighbour_joining(pd.DataFrame(rng.normal(size=(n, 5)), [f"s{i}" for i in range(n)]))
        for node in tree.traverse(include_self=False):
            node.length = rng.exponential()
        text = str(tree)
        other = dendropy.Tree.get(data=text, schema="newick")
        other.reroot_at_midpoint()
        assert_allclose(cophenetic(tree), cophenetic(other, root="given"))
        assert_allclose(cophenetic(text), cophenetic(tree.copy().root_at_midpoint(), root="given"))
        assert str(tree) == text


def test_a_deep_unrooted_tree_needs_no_recursion():
    text = "(" * 5000 + "t:1," + ",".join(f"t{i}:1):1" for i in range(5000)) + ";"
    assert heights(text, root="midpoint")[-1] == 5001 / 2


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("form", ["{}", "#NEXUS begin trees; tree t = [&R] {} end;"])
def test_a_tree_from_neighbour_joining_gives_the_true_groups(seed, form):
    truth = np.repeat([0, 1, 2], 15)
    values = 12 * np.eye(3, 4)[truth] + np.random.default_rng(seed).normal(size=(45, 4))
    X = pd.DataFrame(values, [f"s{i}" for i in range(45)])
    text = form.format(neighbour_joining(X))
    found = hcpval.significant_clusters(X, text, null="unimodal", rng=0)
    assert_array_equal(found.labels, truth)
