"""Trees from elsewhere: each form that they come in, and how their leaves are matched to rows."""

import io

import dendropy
import numpy as np
import pandas as pd
import pytest
import skbio
from Bio import Phylo
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import hcpval
from tests.support.cases import blobs, tree

ROWS, TRUTH = blobs(30, 2, 12)
X = pd.DataFrame(ROWS, ["a b", "it's", "under_score", *(f"s{i}" for i in range(27))])
FORMS = {
    "text": lambda text, path: text,
    "path": lambda text, path: path,
    "name of a file": lambda text, path: str(path),
    "Biopython": lambda text, path: Phylo.read(io.StringIO(text), "newick"),
    "scikit-bio": lambda text, path: skbio.TreeNode.read([text]),
    "DendroPy": lambda text, path: dendropy.Tree.get(data=text, schema="newick"),
    "NEXUS": lambda text, path: f"#NEXUS\nbegin trees; tree one = {text} end;",
    "converted": lambda text, path: hcpval.from_newick(text),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_written_tree_comes_back_and_is_matched_by_name(form, tmp_path):
    log = tree(X)
    text, path = hcpval.to_newick(hcpval.merge_pvalues(log)), tmp_path / "tree.nwk"
    path.write_text(text)
    given = FORMS[form](text, path)
    Z, names = hcpval.from_newick(given)
    rows = X.index.get_indexer(names)
    expected = squareform(hierarchy.cophenet(log.linkage.copy()))[np.ix_(rows, rows)]
    assert_allclose(squareform(hierarchy.cophenet(Z)), expected, atol=1e-12)
    found = hcpval.significant_clusters(X[::-1], given, rng=0)
    assert_array_equal(found.labels, TRUTH)
    again = hcpval.MergeLog.from_linkage(X, given, "ward", tau="robust")
    assert_array_equal(again.children, log.children)
    drawn = hcpval.annotate_dendrogram(hierarchy.dendrogram(Z), given, found)
    assert {27, 28} <= drawn.texts.keys()


@pytest.mark.parametrize(
    ("text", "heights", "sizes"),
    [
        ("(a:1,b:1,c:1,d:1);", [1, 1, 1], [2, 3, 4]),
        ("((a:1,b:4):1,c:2);", [4, 5], [2, 3]),
        ("((a,b),((c)));", [1, 3], [2, 3]),
        ("((a:1,b:-2)95:1[note],\nc)", [1, 2], [2, 3]),
    ],
)
def test_polytomies_depths_and_missing_lengths(text, heights, sizes):
    Z, names = hcpval.from_newick(text)
    assert hierarchy.is_valid_linkage(Z)
    assert (Z[:, 2].tolist(), Z[:, 3].tolist(), names) == (heights, sizes, sorted(names))


@pytest.mark.parametrize("form", ["{}", "#NEXUS begin trees; tree t = {} end;"])
def test_a_chain_of_20_000_leaves_needs_no_recursion(form):
    text = "(" * 19_999 + "t0:1," + ",".join(f"t{i}:{i}):1" for i in range(1, 20_000)) + ";"
    assert_array_equal(hcpval.from_newick(form.format(text)).linkage[:, 2], np.arange(1, 20_000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((a,b),c;", "not valid Newick.*parenthes"),
        ("(a,b));", "not valid Newick"),
        ("(a:x,b);", "length is not a number"),
        ("(Homo sapiens,b);", "space in it is not quoted"),
        ("('a,b);", "quote or a bracket"),
        ("((a,b)(c,d));", "comma is missing"),
        ("(a,b);\n(a,b);", "several trees"),
        ("('a'b,c);", "goes on after its closing quote.*line 1, column 5"),
        ("(a,\nb[note);", "bracket is not closed, at line 2, column 2"),
        ("(a],b);", "never opened"),
        ("(a:1e400,b:1);", "too large"),
        ("((a:1e308,b:1):1e308,c:1);", "add up to more"),
        ("(a:nan,b:1);", "length is not a number"),
        ("(a:1_0,b:1);", "length is not a number"),
        ("(a:,b:1);", "length is not a number"),
        ("(a:1:2,b);", "two lengths"),
        ("(a:1 b:1);", "comma is missing"),
        ("<phyloxml>(</phyloxml>", "XML"),
        ("#NEXUS begin taxa; taxlabels a b; end;", "NEXUS text holds no tree"),
        ("#NEXUS begin taxa; taxlabels a b; end; begin trees; tree t=(a,b);", "no DIMENSIONS"),
        ("#NEXUS begin trees; tree a=(a,b); tree b=(a,c); end;", "NEXUS text holds several"),
        ("#NEXUS begin trees; tree a=(a:1,b); tree b=(a:2,b); end;", "NEXUS text holds several"),
        (
            "#NEXUS begin trees; translate 1 a, 2 b; tree t=(1,2); end;"
            "begin trees; translate 1 c, 2 d; tree t=(1,2); end;",
            "NEXUS text holds several",
        ),
        ("#NEXUS begin trees; translate 1 a(x), 2 b; tree t=(1,2);", "Expecting ','.*1 = 'a'"),
        ("#NEXUS begin trees; translate 1 a 2 b, 3 c; tree t=(1,2,3);", "Expecting ','.*1 = 'a'"),
        ("#NEXUS begin trees; link taxa = x; tree t=(a,b);", "title 'x' not found"),
        ("#NEXUS begin trees; tree t=(a,(a,b));", "2 leaves named 'a'"),
        ("#NEXUS begin trees; tree t=(a,b,);", "no name for 1 of its 3"),
        pytest.param(f"(a:{'1' * 10**6}x,b);", "not a number", id="a million digits"),
        ("(a,,b);", "no name for 1 of its 3"),
        ("(a,(a,b));", "2 leaves named 'a'"),
        ("(a);", "only one leaf"),
        ("missing.nwk", "neither a file nor Newick"),
        ("tree (1).nwk", "neither a file nor Newick"),
        ("trees (old)/best", "neither a file nor Newick"),
        ("(ML, final).tre", "neither a file nor Newick"),
    ],
)
def test_broken_text_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        hcpval.from_newick(text)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ROWS, "has no row .*as a DataFrame"),
        (X.reset_index(drop=True), "has no row .*as a DataFrame"),
        (X[1:], "has no row 'a b'. Prune"),
        (X.rename(str.upper), "rows have names such as 'A B'"),
    ],
)
def test_leaves_that_are_no_rows_are_refused(data, message):
    with pytest.raises(ValueError, match=message):
        hcpval.significant_clusters(data, hcpval.to_newick(tree(X)))


@pytest.mark.parametrize("first", [0, 1])
def test_leaves_may_be_numbered_from_0_or_from_1(first):
    log = tree(ROWS)
    text = hcpval.to_newick(log, labels=range(first, 30 + first))
    for data in (ROWS, pd.DataFrame(ROWS), pd.DataFrame(ROWS, range(first, 30 + first))):
        again = hcpval.MergeLog.from_linkage(data, text, "ward", tau="robust")
        assert_array_equal(again.children, log.children)
    with pytest.raises(ValueError, match="row numbers, pass the data as an array"):
        hcpval.significant_clusters(X, text)
    with pytest.raises(ValueError, match="30 leaves, and the data have 28 unnamed rows"):
        hcpval.significant_clusters(ROWS[2:], text)


@pytest.mark.parametrize("kind", [int, float])
def test_leaves_are_matched_to_identifiers_that_were_read_as_floats(kind):
    log, ids = tree(ROWS), np.arange(101, 131)
    text = hcpval.to_newick(log, labels=ids.astype(kind))
    again = hcpval.MergeLog.from_linkage(pd.DataFrame(ROWS, ids * 1.0), text, "ward", tau="robust")
    assert_array_equal(again.children, log.children)


def test_files_that_hold_no_text_are_refused(tmp_path):
    path = tmp_path / "tree.nwk"
    for content, message in ((b" \n", "is empty"), (b"\x1f\x8b\x08", "not UTF-8")):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            hcpval.from_newick(path)
    path.write_bytes("(é,b);".encode("utf-8-sig"))
    assert hcpval.from_newick(path).names == ["é", "b"]


@pytest.mark.parametrize("body", ["translate 1 {}, 2 {}; tree t = (1,2);", "tree t = ({},{});"])
@pytest.mark.parametrize("name", ["'a b'", '"a b"'])
def test_the_quotes_that_biopython_keeps_are_no_part_of_a_name(body, name):
    text = f"#NEXUS\nbegin trees; {body.format(name, 'c')} end;"
    assert hcpval.from_newick(Phylo.read(io.StringIO(text), "nexus")).names == ["a b", "c"]


def test_other_things_are_not_trees():
    with pytest.raises(TypeError, match="got ndarray"):
        hcpval.from_newick(ROWS)
    with pytest.raises(ValueError, match="length inf"):
        hcpval.from_newick(skbio.TreeNode.read(["(a:inf,b:1);"]))
    with pytest.raises(ValueError, match="has the row 'a' twice"):
        hcpval.significant_clusters(X[:3].set_axis(list("aab")), "(a,b);")


def test_rows_that_are_no_leaves_are_refused():
    with pytest.raises(ValueError, match="has no leaf 'a b'"):
        hcpval.significant_clusters(X, hcpval.to_newick(tree(X[1:])))


def test_matlabs_linkage_is_pointed_to_its_converter():
    Z = hierarchy.ward(ROWS)
    matlab = hierarchy.to_mlab_linkage(Z)
    for job in (
        lambda: hcpval.significant_clusters(X, matlab),
        lambda: hcpval.annotate_dendrogram(hierarchy.dendrogram(Z), matlab, np.ones(29)),
    ):
        with pytest.raises(ValueError, match=r"scipy\.cluster\.hierarchy\.from_mlab_linkage"):
            job()
    assert hcpval.significant_clusters(X, Z[:, :3], rng=0).n_clusters == 3
