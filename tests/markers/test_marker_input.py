"""find_markers reads every kind of table, and matches its rows to the observations or refuses."""

import tracemalloc

import anndata
import dask.array
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

import hcpval
from hcpval import find_markers
from tests.support.marker_models import Labelled, Line, far_groups, quiet_markers, ward_labels

RNG = np.random.default_rng(0)
POINTS = Line((30, 30), 4)(RNG).points
LABELS = ward_labels(POINTS, 2)
COUNTS = RNG.poisson(np.exp(0.5 * POINTS[:, [0, 0, 1, 1]])).astype(float)
NAMES, GENES = tuple(f"cell{i}" for i in range(60)), list("abcd")
FRAME, SHUFFLE = pd.DataFrame(COUNTS, list(NAMES), GENES), RNG.permutation(60)
FOUND, NAMED = Labelled(POINTS, LABELS), Labelled(POINTS, LABELS, row_names=NAMES)


def as_anndata(frame, form=sparse.csr_matrix):
    return anndata.AnnData(form(frame.to_numpy()), obs=frame[[]], var=frame.T[[]])


FORMS = {
    "list": COUNTS.tolist,
    "integers": lambda: COUNTS.astype(np.uint8),
    "CSR": lambda: sparse.csr_matrix(COUNTS.astype(np.float32)),
    "CSC": lambda: sparse.csc_array(COUNTS),
    "COO": lambda: sparse.coo_array(COUNTS.astype(int)),
    "Dask": lambda: dask.array.from_array(COUNTS, (25, 3)),
    "sparse Dask": lambda: dask.array.from_array(sparse.csr_matrix(COUNTS), (25, 4), asarray=False),
    "frame without row names": lambda: FRAME.reset_index(drop=True),
    "shuffled frame": lambda: FRAME.iloc[SHUFFLE],
    "frame with more rows": lambda: pd.concat([FRAME[:3].rename(str.upper) * np.nan, FRAME]),
    "sparse frame": lambda: FRAME.iloc[SHUFFLE].astype(pd.SparseDtype(float, 0)),
    "sparse AnnData": lambda: as_anndata(FRAME.iloc[SHUFFLE]),
    "dense AnnData": lambda: as_anndata(FRAME, np.array),
    "view of an AnnData": lambda: as_anndata(FRAME)[SHUFFLE],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(form):
    X = FORMS[form]()
    markers = quiet_markers(NAMED, X, rng=0)
    np.testing.assert_allclose(markers.pvalue, quiet_markers(FOUND, COUNTS, rng=0).pvalue)
    has_names = isinstance(X, pd.DataFrame | anndata.AnnData)
    assert markers.feature[:4].tolist() == (GENES if has_names else [0, 1, 2, 3])
    np.testing.assert_array_equal(markers._feature_view().values([0]), COUNTS[:, :1])


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_a_backed_anndata_is_read_in_parts_and_stays_open(form, tmp_path, monkeypatch):
    monkeypatch.setattr("hcpval.markers._features._BLOCK_CELLS", 2**15)
    monkeypatch.setattr("hcpval.markers._features._CHUNK_ROWS", 250)
    rng = np.random.default_rng(0)
    found, values = Labelled(*far_groups(rng, (1000, 1000), 1)), rng.random((2000, 1000))
    values[:1000, 5] += 1
    anndata.AnnData(form(values)).write_h5ad(tmp_path / "cells.h5ad")
    cells = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    tracemalloc.start()
    markers = find_markers(found, cells, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cells.file.is_open and peak < values.nbytes * (0.5 if form is np.array else 1)
    for tested in (markers, find_markers(found, cells.X, rng=0)):
        np.testing.assert_allclose(tested.log_pvalue, find_markers(found, values, rng=1).log_pvalue)
    cells.file.close()


@pytest.mark.parametrize("pair", [None, (2, 1)])
def test_sparse_columns_of_every_kind_agree_with_dense_ones(pair):
    rng = np.random.default_rng(4)
    points = Line((20, 60, 30), 4)(rng).points + np.repeat([[99], [0], [0]], (20, 60, 30), axis=0)
    labels = np.r_[-1, ward_labels(points[1:], 3)]
    odd = np.c_[0 * labels, 0 * labels + 0.1, 0.3 * (points[:, 0] > 50), 1e200 * rng.random(110)]
    X = np.c_[odd, rng.poisson(0.2, (110, 30)) * rng.choice([-1, 1], 30), 1e3 + points]
    X[0, 4] = np.nan
    dense, ours = (
        quiet_markers(Labelled(points, labels), it, pair=pair, rng=0)
        for it in (X, sparse.csr_array(X))
    )
    assert ours.agreement < 1 and (ours.status == dense.status).all() and ours.top() == dense.top()
    for name in ("log_pvalue", "ci_low", "naive_difference", "log_naive_pvalue"):
        np.testing.assert_allclose(getattr(ours, name), getattr(dense, name), rtol=1e-6, atol=1e-9)


def test_a_series_is_one_feature():
    assert quiet_markers(NAMED, FRAME["a"].iloc[SHUFFLE]).feature.tolist() == ["a", "a"]


def test_numbers_as_names_match_the_text_that_anndata_makes_of_them():
    found = Labelled(POINTS, LABELS, row_names=tuple((SHUFFLE + 1).tolist()))
    X = anndata.AnnData(np.r_[COUNTS[:1], COUNTS[np.argsort(SHUFFLE)]])[1:]
    expected = quiet_markers(FOUND, COUNTS, rng=0).pvalue
    np.testing.assert_allclose(quiet_markers(found, X, rng=0).pvalue, expected)


def test_the_table_is_not_changed():
    X, stored = np.asfortranarray(COUNTS), sparse.csc_array(COUNTS, dtype=np.float64)
    for given in (X, stored):
        quiet_markers(FOUND, given)
    assert (X == COUNTS).all() and X.flags.writeable
    np.testing.assert_array_equal(stored.toarray(), COUNTS)


def test_a_sparse_matrix_is_never_dense_as_a_whole(monkeypatch):
    monkeypatch.setattr("hcpval.markers._features._BLOCK_CELLS", 2**16)
    rng = np.random.default_rng(1)
    cells = tuple(rng.integers(2000, size=(2, 9000)))
    X = sparse.csr_array((np.ones(9000), cells), shape=(2000, 2000))
    found = Labelled(*far_groups(rng, (1000, 1000), 1))
    tracemalloc.start()
    quiet_markers(found, X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000**2 / 4


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (COUNTS[:50], "has 50 rows, but the data have 60"),
        (COUNTS.T, r"pass X\.T"),
        (COUNTS[:, 0], "For a single feature"),
        (COUNTS[:, :0], "at least one column"),
        (FRAME[1:], "has no row 'cell0'"),
        (pd.concat([FRAME, FRAME[5:6]]), "'cell5' twice"),
        (FRAME.assign(c=np.nan), "missing value at row 0, column 'c'"),
        (np.ma.masked_greater(COUNTS, 3), "missing value"),
        (sparse.csr_array(np.where(COUNTS > 3, np.inf, 0)), "infinite value"),
        (FRAME.assign(b="text"), "has text"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(X, message):
    with pytest.raises(ValueError, match=message):
        find_markers(NAMED, X)


def test_shuffled_rows_behind_principal_components_get_a_warning():
    rng = np.random.default_rng(2)
    X = rng.poisson(np.repeat(rng.gamma(2, size=(2, 100)), 30, axis=0))
    left, singular, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    found = Labelled(left[:, :5] * singular[:5], np.repeat([0, 1], 30))
    assert not find_markers(found, X, rng=0).warnings
    shuffled = [quiet_markers(found, rng.permutation(X), rng=0).warnings for _ in range(10)]
    assert sum(it[0].kind is hcpval.WarningKind.ROW_ORDER for it in shuffled if it) >= 8


def test_a_result_from_distances_needs_a_table():
    X = far_groups(np.random.default_rng(3), (20, 20), 2)[0]
    found = hcpval.consensus_clusters(pdist(X), n_trees=15, rng=0)
    with pytest.raises(ValueError, match="has no features"):
        find_markers(found)
    assert find_markers(found, X, rng=0).top(1)[1] == [0]


def test_wrong_arguments_are_refused():
    with pytest.raises(ValueError, match="only one cluster"):
        find_markers(Labelled(POINTS, 0 * LABELS))
    with pytest.raises(TypeError, match="got ndarray"):
        find_markers(LABELS, POINTS)
    for pair in (0, 0), (0, 2), (-1, 0), 1:
        with pytest.raises(ValueError, match=r"two different labels of found\.labels"):
            find_markers(FOUND, pair=pair)
    with pytest.raises(ValueError, match="confidence_level"):
        find_markers(FOUND, confidence_level=95)
    with pytest.raises(ValueError, match="n must be an integer"):
        quiet_markers(FOUND).top(0)
