"""What the releases stored still opens, and programs written for them still run."""

import importlib
import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import hcpval

FOLDER = Path(__file__).parent / "data" / "format1"
RESULTS = json.loads((FOLDER / "results.json").read_text())
SIGNATURES = {
    f"{folder} {name}": arguments
    for folder in ("format1", "8d80fb5", "54dca4f")
    for name, arguments in json.loads(
        (FOLDER.parent / folder / "signatures.json").read_text()
    ).items()
}
SECOND, THIRD = FOLDER.parent / "8d80fb5", FOLDER.parent / "54dca4f"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_tree_gives_the_same_results(name):
    expected = RESULTS[name]
    with np.load(FOLDER / f"{name}.npz") as kept:
        log = hcpval.MergeLog.from_linkage(
            kept["X"], kept["Z"], kept["method"], kept["metric"], tau=kept["tau"]
        )
        assert_array_equal(log.data, kept["X"])
        assert_allclose(log.linkage, kept["Z"], rtol=1e-9)
    assert log.log_probability.sum() == pytest.approx(expected["log_probability"], abs=1e-8)
    assert hcpval.estimate_n_clusters(log, n_min=2).n_clusters == expected["n_clusters"]
    for covariance, log_pvalues in expected["log_pvalues"]:
        tests = hcpval.merge_pvalues(log, expected["rows"], covariance=covariance)
        assert_allclose(tests.log_pvalue, log_pvalues, rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_name_takes_its_released_arguments(name):
    module, _, path = name.partition(" ")[2].partition(":")
    owner, _, attribute = path.partition(".")
    found = getattr(importlib.import_module(module), owner)
    if attribute:
        assert attribute in [*dir(found), *getattr(found, "__dataclass_fields__", ())]
        found = getattr(found, attribute, None)
    if SIGNATURES[name] is None:
        return
    now = [it for it in inspect.signature(found).parameters.values() if it.name != "self"]
    by_name = {it.name: it for it in now}
    for position, (argument, kind, *default) in enumerate(SIGNATURES[name]):
        parameter = by_name.pop(argument)
        assert parameter.kind.name == kind
        assert kind != "POSITIONAL_OR_KEYWORD" or now[position] is parameter
        assert default in ([], [repr(parameter.default)])
    assert [it.name for it in by_name.values() if it.default is it.empty] == []


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the arrays of NumPy 2")
def test_pickled_results_load_whole():
    kept = pickle.loads((SECOND / "results.pickle").read_bytes())
    results = {name: result for name, (result, _) in kept.items()}
    for name, (result, printed) in kept.items():
        if name != "found":  # whose table has gained a column
            assert repr(result) == printed
    found, log = results["found"], results["log"]
    assert repr(found).splitlines()[:2] == kept["found"][1].splitlines()[:2]
    assert found.to_frame()["pvalue_text"][0] == "≤ 0.001"
    assert np.isnan(found.valley_pvalue).all()
    assert_allclose(
        hcpval.merge_pvalues(log, [-2, -1]).log_pvalue, results["tests"].log_pvalue, atol=1e-4
    )
    assert results["cut"].tests_above.row.tolist() == [22]
    for name in ("found", "cut", "tests", "local"):
        assert 22 in hcpval.plot_dendrogram(pickle.loads(pickle.dumps(results[name]))).texts
    with pytest.raises(ValueError, match="kept no data"):
        hcpval.plot_split(found)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the arrays of NumPy 2")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_third_releases_results_and_estimators_load_print_and_draw():
    kept = pickle.loads((THIRD / "results.pickle").read_bytes())
    X = kept["log"][0].data
    for name, (stored, printed, attributes) in kept.items():
        result = pickle.loads(pickle.dumps(stored))
        for attribute, value in attributes.items():
            assert_array_equal(getattr(result, attribute), value)
        assert repr(result).splitlines()[0] == printed.splitlines()[0]
        if hasattr(result, "predict"):
            rows = squareform(pdist(X)) if name == "precomputed" else X
            assert_array_equal(result.predict(rows), result.labels_)
        if hasattr(result, "to_frame"):
            assert len(result.to_frame())
        if isinstance(result, hcpval.SignificantClusters):
            assert hcpval.plot_dendrogram(result).texts
            assert "valley p" in hcpval.plot_split(result, -1).get_title()
            assert len(hcpval.plot_heatmap(result, X).row_order) == 36
    assert kept["randomized"][0].fit(X).n_clusters_ == kept["estimator"][0].fit(X).n_clusters_ == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("null", ["gaussian", "uniform"])
def test_the_rotation_tests_keep_their_digits(null):
    with np.load(SECOND / "rotations.npz") as kept:
        for name in ("narrow", "wide", "flat"):
            found = hcpval.significant_clusters(kept[name], kept[f"{name} Z"], null=null, rng=7)
            for column in ("labels", "row", "pvalue", "level", "significant", "uniform_pvalue"):
                assert_array_equal(getattr(found, column), kept[f"{name} {null} {column}"])
