"""Reading the subject of each observation, and averaging by it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hcpval._common.input.matching import Axis
from hcpval._common.input.subjects import read_subjects

IDS = ["z", "a", "z", -1, "a", "z"]


@pytest.mark.parametrize("form", [list, pd.Series, pd.Categorical, lambda it: np.array(it, object)])
def test_subjects_are_numbered_in_order_of_first_appearance(form):
    found = read_subjects(form(IDS), None, Axis(6))
    assert found.codes.tolist() == [0, 1, 0, 2, 1, 0]
    assert found.names == ("z", "a", -1)
    assert found.first_rows.tolist() == [0, 1, 3]


def test_a_series_is_matched_by_name():
    shuffled = pd.Series(IDS, index=list("uvwxyz")).iloc[[3, 5, 1, 0, 2, 4]]
    assert read_subjects(shuffled, None, Axis(6, list("uvwxyz"))).codes.tolist() == [
        0,
        1,
        0,
        2,
        1,
        0,
    ]


def test_a_string_names_a_column_of_obs():
    anndata = pytest.importorskip("anndata")
    X = anndata.AnnData(np.eye(3), obs=pd.DataFrame({"donor": [7, 3, 7]}, index=list("abc")))
    assert read_subjects("donor", X, Axis(3, list("abc"))).names == (7, 3)
    with pytest.raises(ValueError, match=r"subjects names 'mouse', but.*donor"):
        read_subjects("mouse", X, Axis(3, list("abc")))


@pytest.mark.parametrize(
    ("subjects", "words"),
    [
        ([1, 2, None, np.nan], r"2 missing values, the first at row 2 \('c'\)"),
        (np.ma.array([1, 2, 2, 3], mask=[0, 1, 0, 0]), "1 missing value, the first at row 1"),
        (pd.array([1, 2, 2, None], dtype="Int64"), "1 missing value"),
        ([1, 2, 3], "subjects has 3 rows, but the data have 4"),
        (["x"] * 4, "at least 2 subjects"),
        ([[1], [2], [1], [2]], "not lists"),
        ("donor", "AnnData's obs, but the data are a ndarray"),
    ],
)
def test_bad_subjects_are_refused(subjects, words):
    with pytest.raises(ValueError, match=words):
        read_subjects(subjects, np.eye(4), Axis(4, list("abcd")))


def test_the_means_are_those_of_pandas_and_constants_stay_exact():
    rng = np.random.default_rng(0)
    ids = rng.integers(30, size=100)
    X = np.c_[rng.normal(size=(100, 3)), np.full(100, 0.1), ids % 3 * 0.7]
    before, subjects = X.copy(), read_subjects(ids, X, Axis(100))
    means = subjects.average(X)
    assert_allclose(means, pd.DataFrame(X).groupby(ids, sort=False).mean())
    assert_array_equal(means[:, 3:], X[subjects.first_rows, 3:])
    assert_array_equal(X, before)
