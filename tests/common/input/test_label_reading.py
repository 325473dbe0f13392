"""One label for each observation: by name where there are names, and else by position."""

import enum

import numpy as np
import pandas as pd
import polars as pl
import pyarrow
import pytest
import xarray

from hcpval._common.input.columns import classify, read_column, read_columns
from hcpval._common.input.matching import Axis

NAMES = ("a", "b", "c")
SERIES = pd.Series([3, 1, 2, 9], list("cabz"), name="dose")
Stage = enum.Enum("Stage", "LARVA ADULT EGG")


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ([1, 2, 3], NAMES),
        (np.array([1, 2, 3]), None),
        (pyarrow.array([1, 2, 3]), None),
        (pd.Index([1, 2, 3]), NAMES),
        (SERIES, NAMES),
        (SERIES.to_dict(), NAMES),
        (SERIES.rename_axis("sample").to_xarray(), NAMES),
        (xarray.DataArray([1, 2, 3]), NAMES),
        (pd.Series([1, 2, 3]), NAMES),
        (pd.Series([1, 2, 3], list("xyz")), (0, 1, 2)),
        (pd.Series([1, 2, 3], [2, 0, 1]), None),
        (pd.Series([0, 3, 2, 1]), ("3", "2", "1")),
        (pd.DataFrame({"only": [1, 2, 3]}), NAMES),
        (pd.Series([1, 2, 3], list("aab")), ("a", "a", "b")),
        ({2: 3, 0: 1, 1: 2}, None),
    ],
)
def test_labels_come_in_the_order_of_the_data(source, names):
    assert read_column(source, "groups", Axis(3, names)).values == [1, 2, 3]


@pytest.mark.parametrize(
    ("source", "names", "message"),
    [
        (pd.Series([1, 2, 3], list("abC")), NAMES, "groups is matched.*no row 'c'"),
        (pd.Series([1, 2, 3], list("xyz")), NAMES, "no row 'a', 'b', 'c'"),
        (pd.Series([1, 2, 3]), (0, 2, 5), "no row 5.*by position"),
        (pd.Series([1, 2, 3, 4], list("abcb")), NAMES, "'b' twice"),
        ({"a": 1, "b": 2, "c": 3}, None, "no row 0, 1, 2"),
        (pd.Series([3, 1, 2], [2, 0, 1]), (0, 1, 2), "names or positions"),
        (pd.Series([3, 1, 2]), ("2", "0", "1"), "names or positions"),
        (pd.Series([1, 2, 3, 4]), (0, 1, 2), "has 4 rows, but the data have 3"),
        (np.eye(3), None, "a table of 3 columns"),
        ({1, 2, 3}, None, "Got set"),
        (7, None, "Got int"),
    ],
)
def test_what_cannot_be_matched_is_named(source, names, message):
    with pytest.raises(ValueError, match=message):
        read_column(source, "groups", Axis(3, names))


def test_a_table_gives_each_of_its_columns():
    frame = SERIES.to_frame().assign(half=SERIES / 2).rename_axis("sample")
    for table in (frame, frame.to_xarray(), xarray.DataArray(frame)):
        columns = read_columns(table, "groups", Axis(3, NAMES))
        assert [(it.title, it.values[1]) for it in columns] == [("dose", 2), ("half", 1)]


@pytest.mark.parametrize(
    ("source", "names", "codes"),
    [
        ([10, 9, None], [9, 10], [1, 0, -1]),
        ([2.5, "x", np.nan], [2.5, "x"], [0, 1, -1]),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), [1, 3], [0, -1, 1]),
        (pd.Categorical(["hi", "lo", None], ["lo", "mid", "hi"]), ["lo", "hi"], [1, 0, -1]),
        (pl.Series(["z", "b", None], dtype=pl.Categorical), ["b", "z"], [1, 0, -1]),
        (pl.Series(["hi", "lo", None], dtype=pl.Enum(["lo", "hi"])), ["lo", "hi"], [1, 0, -1]),
        (pyarrow.array(pd.Categorical(list("aba"), list("ba"), True)), ["b", "a"], [1, 0, 1]),
        ([Stage.EGG, Stage.ADULT, Stage.LARVA], list(Stage), [2, 1, 0]),
    ],
)
def test_classes_keep_their_own_order(source, names, codes):
    found = classify(read_column(source, "groups", Axis(3)), "groups")
    assert (found.names, found.codes.tolist()) == (names, codes)
