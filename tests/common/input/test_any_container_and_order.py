"""The same rows, in any container and any order, give the same answer or a clear error."""

import functools

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import hcpval
from hcpval.estimator import SignificantClustering
from tests.support.cases import blobs, tree

N = 24
X, TRUTH = blobs(N, 2, 14, k=2)
ORDER = np.random.default_rng(0).permutation(N)
SHUFFLED = pd.DataFrame(X).iloc[ORDER]
#: Each value belongs to two neighbouring observations, which lie in one cluster.
PAIRS = np.arange(N) // 2
NAMINGS = {
    "numbers": pd.RangeIndex(N),
    "later numbers": pd.RangeIndex(5, N + 5),
    "text": pd.Index([f"s{i}" for i in range(N)]),
    "days": pd.date_range("2020-01-01", periods=N),
}
#: These keep the names of the rows.
NAMED_TABLES = {
    "pandas": lambda it: it,
    "AnnData": lambda it: anndata.AnnData(it.to_numpy(), pd.DataFrame(index=it.index.astype(str))),
    "xarray": xr.DataArray,
    "Arrow": lambda it: pa.Table.from_pandas(it, preserve_index=True),
}
PLAIN_TABLES = {
    "array": pd.DataFrame.to_numpy,
    "polars": pl.from_pandas,
    "reset": lambda it: it.reset_index(drop=True),
}
NAMED_COLUMNS = {
    "pandas": lambda it: it,
    "names as text": lambda it: it.set_axis(it.index.astype(str)),
    "categorical": lambda it: it.astype("category"),
    "frame": pd.Series.to_frame,
    "xarray": xr.DataArray,
    "dict": pd.Series.to_dict,
}
PLAIN_COLUMNS = {
    "list": pd.Series.tolist,
    "array": pd.Series.to_numpy,
    "polars": pl.from_pandas,
    "polars frame": lambda it: pl.from_pandas(it.to_frame()),
    "Arrow": lambda it: pa.array(it).dictionary_encode(),
    "reset": lambda it: it.reset_index(drop=True),
}


def consensus(data, **options):
    return hcpval.consensus_clusters(data, n_trees=1, max_clusters=2, rng=0, **options)


def significant(data, **options):
    return hcpval.significant_clusters(data, null="unimodal", n_resamples=1, rng=0, **options)


def predicted(data, batch):
    return fitted_with_batches().predict(data, covariates=batch)


@functools.cache
def fitted_with_batches():
    batch = np.arange(N) % 2
    return hcpval.consensus_clusters(X + 30 * batch[:, None], covariates=batch, n_trees=9, rng=0)


def strip(data, groups):
    axes = Figure().add_subplot()
    return hcpval.plot_dendrogram(tree(data), ax=axes, rows=[], groups=groups).strip.get_facecolor()


def heat(data, table):
    figure = Figure()
    hcpval.plot_heatmap(tree(data), table, figure=figure)
    return next(it for ax in figure.axes for it in ax.images).get_array()


#: For each argument, its values and the answer that depends on how they were matched.
ARGUMENTS = {
    "covariates": (PAIRS % 3, lambda data, it: tree(data, covariates=it).corrected_data),
    "consensus covariates": (PAIRS % 3, lambda data, it: consensus(data, covariates=it).labels),
    "predict covariates": (PAIRS % 2, predicted),
    "consensus subjects": (PAIRS, lambda data, it: consensus(data, subjects=it).linkage),
    "subjects": (PAIRS, lambda data, it: significant(data, subjects=it).linkage),
    "estimator subjects": (
        PAIRS,
        lambda data, it: (
            SignificantClustering(n_resamples=1, random_state=0)
            .fit(data, subjects=it)
            .result_.linkage
        ),
    ),
    "labels": (PAIRS // 3, lambda data, it: significant(data, labels=it).linkage),
    "leaf names": (np.arange(N), lambda data, it: hcpval.to_newick(tree(data), labels=it)),
    "groups": (PAIRS % 3, strip),
    "markers": (X**2, lambda data, it: hcpval.find_markers(significant(data), it, rng=0).pvalue),
    "heat map": (X**2, heat),
    "tree": (X, lambda data, it: significant(data, Z=tree(it, tau=0)).labels),
}


@st.composite
def presentations(draw, values):
    """Return the data, an argument, the order of the data's rows, and whether they may be refused.

    An argument is in an order of its own only if both it and the data keep the rows' names.
    """
    naming = draw(st.sampled_from(list(NAMINGS)))
    orders = st.one_of(st.permutations(range(N)), st.just(list(range(N))))
    named, plain = (
        (NAMED_TABLES, PLAIN_TABLES) if values.ndim == 2 else (NAMED_COLUMNS, PLAIN_COLUMNS)
    )
    table = draw(st.sampled_from([*NAMED_TABLES, *PLAIN_TABLES]))
    has_names = table in NAMED_TABLES and draw(st.booleans())
    forms = named if has_names else plain | {"named": named["pandas"]}
    form, order = draw(st.sampled_from(list(forms))), draw(orders)
    frame = pd.DataFrame(X, NAMINGS[naming], ["a", "b"])
    argument = pd.DataFrame(values, frame.index, frame.columns) if values.ndim == 2 else None
    argument = pd.Series(values, frame.index, name="v") if argument is None else argument
    argument = forms[form](argument.iloc[draw(orders) if has_names else order])
    may_be_refused = naming == "numbers" or (naming == "later numbers" and "reset" in (table, form))
    return (NAMED_TABLES | PLAIN_TABLES)[table](frame.iloc[order]), argument, order, may_be_refused


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_argument_follows_its_rows(name):
    values, answer = ARGUMENTS[name]
    rows = (pd.DataFrame if values.ndim == 2 else pd.Series)(values).iloc[ORDER]
    is_drawn = name in ("groups", "heat map")

    @settings(max_examples=8 if is_drawn else 25, derandomize=True, deadline=None, database=None)
    @given(presentations(values))
    @example((SHUFFLED, rows.reset_index(drop=True), ORDER, True))
    @example((SHUFFLED.reset_index(drop=True), rows, ORDER, True))
    @example((NAMED_TABLES["AnnData"](SHUFFLED), rows.sort_index(), ORDER, True))
    def check(presented):
        data, argument, order, may_be_refused = presented
        try:
            found = answer(data, argument)
        except ValueError as error:
            if not (
                may_be_refused and ("by position" in str(error) or ".to_numpy()" in str(error))
            ):
                raise
        else:
            assert_array_equal(found, answer(X[order], values[order]))

    check()
