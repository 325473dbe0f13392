"""Reading covariates into a design, and coding new rows in the same way."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hcpval._common.input.covariates import describe_coding, encode_covariates, read_covariates
from hcpval._common.input.matching import Axis
from hcpval._common.numerics.regression import find_basis, remove_least_squares
from tests.support import slow

N = 24
BATCH = np.array(list("bac"))[np.arange(N) % 3]
AGE = np.random.default_rng(0).uniform(20, 70, N)
NAMES = [f"s{i}" for i in range(N)]
TABLE = pd.DataFrame({"batch": BATCH, "age": AGE}, index=NAMES)
DESIGN = np.column_stack([BATCH == "b", BATCH == "c", (AGE - AGE.min()) / np.ptp(AGE)])


def read(covariates, n=N, names=None, X=None):
    return read_covariates(covariates, np.zeros((n, 2)) if X is None else X, Axis(n, names))


def encode(covariates, coding, n=N, names=None):
    return encode_covariates(covariates, coding, np.zeros((n, 2)), Axis(n, names))


def annotated():
    return pytest.importorskip("anndata").AnnData(np.zeros((N, 2)), obs=TABLE)


CONTAINERS = {
    "frame": lambda: TABLE,
    "categories": lambda: TABLE.astype({"batch": pd.CategoricalDtype(list("zcba"))}),
    "nullable": lambda: TABLE.convert_dtypes(),
    "dict": lambda: {"batch": BATCH.tolist(), "age": AGE},
    "objects": lambda: TABLE.to_numpy(),
    "tuples": lambda: list(zip(BATCH, AGE, strict=True)),
    "records": lambda: TABLE.to_records(index=False),
    "stacked codes": lambda: np.column_stack([np.unique(BATCH, return_inverse=True)[1], AGE]),
    "polars": lambda: pytest.importorskip("polars").DataFrame({"batch": BATCH, "age": AGE}),
    "arrow": lambda: pytest.importorskip("pyarrow").table({"batch": BATCH, "age": AGE}),
    "arrow with an index": lambda: pytest.importorskip("pyarrow").Table.from_pandas(TABLE),
    "xarray": lambda: pytest.importorskip("xarray").Dataset(TABLE).assign_coords(depth=3.5),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_design(container):
    found = read(CONTAINERS[container]())
    assert_allclose(found.design, DESIGN, atol=1e-15)
    assert_array_equal(found.factors[0].codes, np.unique(BATCH, return_inverse=True)[1])
    assert_array_equal(encode(CONTAINERS[container](), found.coding), found.design)
    assert b"hcpval" not in pickle.dumps(found.coding)
    assert b"numpy" not in pickle.dumps(found.coding)


def test_names_are_looked_up_in_an_anndata():
    found = read(["batch", "age"], X=annotated(), names=NAMES)
    assert_allclose(found.design, DESIGN, atol=1e-15)
    assert describe_coding(found.coding) == "batch (3 levels), age (linear)"
    assert_array_equal(read("batch", X=annotated()).design, DESIGN[:, :2])
    assert_array_equal(
        encode_covariates(None, found.coding, annotated(), Axis(N, NAMES)), found.design
    )
    with pytest.raises(ValueError, match=r"names 'sex', but .* 'batch', 'age'"):
        read(["batch", "sex"], X=annotated())


def test_rows_are_matched_by_name_where_both_have_names():
    shuffled = TABLE.sample(frac=1, random_state=0)
    assert_array_equal(read(shuffled, names=tuple(NAMES)).design, read(TABLE).design)
    assert_array_equal(read(shuffled.batch, 6, NAMES[:6]).design, DESIGN[:6, :2])
    by_position = read(shuffled.to_numpy()).design
    assert_array_equal(read(shuffled).design, by_position)
    assert_array_equal(read(shuffled.reset_index(drop=True), names=NAMES).design, by_position)
    numbered = TABLE.reset_index(drop=True).iloc[::-1]
    with pytest.raises(ValueError, match="names or positions"):
        read(numbered, names=tuple(range(N)))
    with pytest.raises(ValueError, match="no row 's0'"):
        read(TABLE.rename(index={"s0": "t0"}), names=NAMES)
    with pytest.raises(ValueError, match="has the row 's1' twice"):
        read(pd.concat([TABLE, TABLE[1:2]]), names=NAMES)


AGES = np.random.default_rng(1).integers(18, 80, 3000)


@pytest.mark.parametrize(
    ("column", "reading", "is_doubtful"),
    [
        (np.arange(90) // 3, "30 levels", False),
        (np.arange(90) // 3 + 1.0, "30 levels", False),
        (np.arange(90) % 4 * 1000 + 7, "4 levels", False),
        (np.arange(90) % 2 == 0, "2 levels", False),
        (pd.Series(np.arange(90) % 4.0), "4 levels", False),
        (pd.Series(np.arange(90) % 4 + 0.5), "linear", False),
        (np.arange(90) // 3 + 101, "linear", True),
        (AGES[:40], "linear", False),
        (AGES, "linear", True),
        (np.arange(90), "linear", False),
        (np.full(90, "a"), "constant, so ignored", False),
        (np.repeat([0.1 + 0.2, 0.3], 45), "constant, so ignored", False),
    ],
)
def test_whole_numbers_are_levels_only_if_they_look_like_batches(column, reading, is_doubtful):
    found = read(column, len(column))
    assert describe_coding(found.coding) == f"column 0 ({reading})"
    assert bool(found.possible_factors) == is_doubtful
    width = {"linear": 1, "constant, so ignored": 0}.get(reading, len(np.unique(column)) - 1)
    assert found.design.shape == (len(column), width)


@pytest.mark.parametrize(
    "column",
    [np.arange(N) + 2**62, np.arange(N) + 1e15, (np.arange(N) - 12) * 1e307, np.arange(N) * 1e-300],
)
def test_offsets_and_units_cost_no_digits(column):
    assert_allclose(read(column).design[:, 0], np.arange(N) / (N - 1), atol=1e-15)


def test_redundant_columns_are_left_out_and_bind_new_rows():
    table = TABLE.assign(born=2020.5 - AGE, site=np.where(BATCH == "a", "x", "y"), dose=2.5)
    found = read(table)
    assert_allclose(found.design, DESIGN, atol=1e-15)
    assert describe_coding(found.coding).endswith(
        "born (linear, redundant), site (2 levels, redundant), dose (constant, so ignored)"
    )
    assert_array_equal(encode(table, found.coding), found.design)
    for name, value in (("site", "x"), ("dose", 3.5), ("born", 1990.0)):
        with pytest.raises(ValueError, match=f"covariate '{name}' was constant or was determined"):
            encode(table.assign(**{name: value}), found.coding)


def test_a_level_that_occurs_once_in_many_rows_is_kept():
    batch = np.arange(20_000) % 2
    batch[12_346] = 2
    assert read(batch, len(batch)).design.shape[1] == 2


def with_cell(column, value):
    return [*column[:5], value, *column[6:]]


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (with_cell(AGE, np.nan), "missing value at row 5"),
        (with_cell(AGE, None), "missing value at row 5"),
        (with_cell(BATCH, None), "missing value at row 5"),
        (pd.Categorical(with_cell(BATCH, None)), "missing value at row 5"),
        (pd.Series(with_cell(range(N), None), dtype="Int64", name="k"), "'k' has a missing value"),
        (np.ma.array(AGE, mask=np.arange(N) == 5), "missing value at row 5"),
        (with_cell(AGE, np.inf), "infinite value at row 5"),
        (with_cell(AGE, "unknown"), "mixes numbers with other values, such as 'unknown'"),
        (AGE[1:], "has 23 rows, but the data have 24"),
        ([BATCH, AGE], "is a list of columns"),
        (NAMES, "24 of the 24 observations have a level of their own"),
        (np.column_stack([BATCH, AGE]), "covariate 1 is categorical.*astype.float"),
        (np.random.default_rng(0).normal(size=(N, N)), "fit the 24 observations exactly"),
        (pd.date_range("2020", periods=N), "dates"),
        (pd.Series(pd.date_range("2020", periods=N, tz="UTC")), "dates"),
        (AGE * 1j, "complex"),
        ("batch", "AnnData's obs, but the data are a ndarray"),
        (3, "one value for each of the 24"),
        (TABLE[[]], "no columns"),
        (TABLE[["age", "age"]], "two columns named 'age'"),
    ],
)
def test_faults_are_named(covariates, message):
    with pytest.raises(ValueError, match=message):
        read(covariates)


def test_new_rows_are_coded_by_column_name_and_by_the_fitted_levels():
    coding = read(TABLE).coding
    new = pd.DataFrame({"age": [AGE.min(), AGE.max()], "note": [None, 1], "batch": ["c", "c"]})
    assert_allclose(encode(new, coding, 2), [[0, 1, 0], [0, 1, 1]])
    assert_allclose(encode([["a", AGE.max()]], coding, 1), [[0, 0, 1]])
    for covariates, message in (
        (new.assign(batch="d"), "'batch' has the level 'd'"),
        (new.assign(age="old"), "'age' held numbers"),
        (new[["age"]], "has no column 'batch'"),
        (["a", "b"], "has 1 column, but the data have 2"),
        (None, r"fitted with covariates: batch \(3 levels\)"),
    ):
        with pytest.raises(ValueError, match=message):
            encode(covariates, coding, 2)


@pytest.mark.parametrize("unit", [1.0, 1e-300, 1e300])
def test_least_squares_matches_its_definition(unit):
    X = np.random.default_rng(2).normal(size=(N, 3)) + DESIGN @ np.arange(9).reshape(3, 3)
    X[3], X[:, 2] = X[0], AGE - AGE.mean()
    design = np.column_stack([DESIGN, BATCH == "a", np.ones(N)])
    found = remove_least_squares(unit * X, design)
    assert_allclose(found / unit, slow.corrected(X, design), atol=1e-12)
    assert np.ptp(found[:, 2]) == 0
    assert find_basis(design).rank == 3
    assert_array_equal(*remove_least_squares(unit * X[:, :2], DESIGN[:, :2])[[0, 3]])
