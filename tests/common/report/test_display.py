"""Results as text, as HTML and as DataFrames."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import hcpval
from hcpval._common.report.display import label_texts
from tests.support.cases import blobs, tree

X = blobs(30, 2, 10)[0]


def test_the_table_is_aligned():
    tests = hcpval.merge_pvalues(tree(X))
    title, *lines, on_error, on_naive = str(tests).splitlines()
    assert (on_error.split(":")[0], on_naive.split(":")[0]) == ("error", "naive_pvalue")
    assert "unadjusted" in title
    assert len(lines) == 30
    assert len({len(line) for line in lines}) == 1
    last = dict(zip(lines[0].split(), lines[-1].split(), strict=True))
    assert (last["row"], last["sizes"], last["pvalue"]) == (
        "28",
        "10+20",
        f"{tests.pvalue[-1]:.1e}",
    )


def test_a_long_table_shows_its_ends():
    lines = str(hcpval.merge_pvalues(tree(blobs(100, 2, 5)[0]))).splitlines()
    assert lines[1] == "Showing 25 of 99 rows; to_frame() has all."
    assert [lines[i].split()[0] for i in (3, 8, -3)] == ["0", "...", "98"]


def test_html_escapes_and_cuts_labels():
    frame = pd.DataFrame(X, index=[f"<b>{i}&" + "x" * 500 for i in range(30)])
    page = hcpval.merge_pvalues(tree(frame))._repr_html_()
    assert set(re.findall(r"</?(\w+)", page)) == {
        "div",
        "p",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert "&lt;b&gt;0&amp;" in page
    assert "x" * 20 not in page


def test_the_summary_names_the_merge_the_level_and_the_test():
    cut = hcpval.estimate_n_clusters(tree(X))
    verdict = "row 27 (10+10 observations) is significant at level 0.0"
    assert verdict in str(cut)
    assert "by Hotelling's test" in str(cut)
    assert verdict in cut._repr_html_()
    assert "level: this test" in str(cut)
    assert "level: this test" in cut._repr_html_()


def test_frames_hold_the_arrays():
    log = tree(X)
    for result in (hcpval.merge_pvalues(log), hcpval.compare_clusters(log, 4)):
        frame = result.to_frame()
        for name in (
            "statistic",
            "pvalue",
            "log_pvalue",
            "error",
            "naive_pvalue",
            "test",
            "status",
        ):
            assert_array_equal(frame[name], getattr(result, name))
    frame = hcpval.estimate_n_clusters(log).to_frame()
    assert frame.loc[frame["rejected"], ["row", "left_size"]].to_numpy().tolist() == [[27, 10]]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.MultiIndex.from_tuples([("a", 1), ("b", 2)]), ["a, 1", "b, 2"]),
        (pd.to_datetime(["2020-01-02", None]), ["2020-01-02", "NaT"]),
        (pd.date_range("2020-01-02", periods=1, tz="Asia/Tokyo"), ["2020-01-02"]),
        (np.array(["2020-01-02"], "datetime64[ns]"), ["2020-01-02"]),
        (
            pd.date_range("2020-01-02", periods=2, freq="h"),
            ["2020-01-02 00:00:00", "2020-01-02 01:00:00"],
        ),
        ([("x", pd.Timestamp("2020-01-02"))], ["x, 2020-01-02"]),
    ],
)
def test_labels_are_written_as_a_person_would(labels, expected):
    assert label_texts(labels) == expected


def test_tables_and_figures_write_labels_so():
    days = pd.date_range("2020-01-01", periods=15)
    log = tree(pd.DataFrame(X, pd.MultiIndex.from_product([["a", "b"], days])))
    assert "a, 2020-01-01" in str(hcpval.merge_pvalues(log, -1))
    assert "a, 2020-01-01" in hcpval.plot_dendrogram(log).dendrogram["ivl"]
