"""What the releases stored still opens, and programs written for them still run."""

import dataclasses
import functools
import importlib
import inspect
import json
import pickle
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone

import hcpval
from hcpval._common import migrations
from hcpval.estimator import SignificantClustering

DATA = Path(__file__).parent / "data"
FOLDER = DATA / "format1"
PICKLED = "8d80fb5", "54dca4f", "b992bb7", "5375b16"
RESULTS = json.loads((FOLDER / "results.json").read_text())
SIGNATURES = {
    f"{folder} {name}": arguments
    for folder in ("format1", *PICKLED)
    for name, arguments in json.loads((DATA / folder / "signatures.json").read_text()).items()
}
#: The released values of these arguments keep their meaning, but the defaults have changed.
NEW_DEFAULTS = {"null", "tau"}
#: These are computed when they are read, so their last digits may depend on the processor.
RECOMPUTED = {"log_probability", "pvalue", "naive_pvalue", "adjusted_pvalue", "log_adjusted_pvalue"}
RECOMPUTED |= {"level"}


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.filterwarnings("ignore:The F test assumes")
def test_a_stored_tree_gives_the_same_results(name):
    expected = RESULTS[name]
    with np.load(FOLDER / f"{name}.npz") as kept:
        log = hcpval.MergeLog.from_linkage(
            kept["X"], kept["Z"], kept["method"], kept["metric"], tau=kept["tau"]
        )
        assert_array_equal(log.data, kept["X"])
        assert_allclose(log.linkage, kept["Z"], rtol=1e-9)
    assert log.log_probability.sum() == pytest.approx(expected["log_probability"], abs=1e-8)
    cut, n = hcpval.estimate_n_clusters(log, 0.05 / 0.8, n_min=2), len(log.data)
    # The stored K is that of the exact tests at 0.05. They now leave a fifth to a review.
    assert n - cut.row[cut.significant].min(initial=n - 1) == expected["n_clusters"]
    for covariance, log_pvalues in expected["log_pvalues"]:
        tests = hcpval.merge_pvalues(log, expected["rows"], covariance=covariance)
        assert_allclose(tests.log_pvalue, log_pvalues, rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_name_takes_its_released_arguments(name):
    module, _, path = name.partition(" ")[2].partition(":")
    owner, _, attribute = path.partition(".")
    found = getattr(importlib.import_module(module), owner)
    if attribute:
        parameters = found().get_params() if hasattr(found, "fit") else ()
        assert attribute in [*dir(found), *getattr(found, "__dataclass_fields__", ()), *parameters]
        found = getattr(found, attribute, None)
    if SIGNATURES[name] is None or dataclasses.is_dataclass(found):  # Users build no results.
        return
    now = [it for it in inspect.signature(found).parameters.values() if it.name != "self"]
    by_name = {it.name: it for it in now}
    for position, (argument, kind, *default) in enumerate(SIGNATURES[name]):
        parameter = by_name.pop(argument)
        assert parameter.kind.name == kind
        assert kind != "POSITIONAL_OR_KEYWORD" or now[position] is parameter
        assert default in ([], [repr(parameter.default)]) or argument in NEW_DEFAULTS
    assert [it.name for it in by_name.values() if it.default is it.empty] == []


@functools.cache
def read_release(release):
    """Return each stored case as its object, its printed form and its public values."""
    kept = pickle.loads((DATA / release / "results.pickle").read_bytes())
    return {name: (*case, {})[:3] for name, case in kept.items()}


@pytest.fixture(params=PICKLED)
def cases(request):
    """A release's cases, after a second round of pickling by the present code."""
    if np.__version__ < "2":
        pytest.skip("NumPy 1 cannot read the arrays of NumPy 2")
    return pickle.loads(pickle.dumps(read_release(request.param)))


def numbers(text):
    return re.findall(r"(?<![A-Za-z_])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?", text)


def holds_in_order(line, wanted):
    found = iter(numbers(line))
    return all(number in found for number in wanted)


def test_old_pickles_keep_their_values(cases):
    for name, (result, _, values) in cases.items():
        for attribute, value in values.items():
            if attribute.startswith("mp_"):  # NumPy finds no NaN among mpmath's numbers
                assert_allclose(getattr(result, attribute).astype(float), value.astype(float))
            elif attribute not in ("predict", "warnings"):
                check = assert_allclose if attribute in RECOMPUTED else assert_array_equal
                check(getattr(result, attribute), value, err_msg=f"{attribute} of {name}")
        messages = [str(it) for it in getattr(result, "warnings", ())]
        assert messages == values.get("warnings", []), name


def test_old_pickles_print_the_same_numbers(cases):
    """The words may change and a table may gain columns, but no number is lost or altered."""
    for name, (result, printed, _) in cases.items():
        now = repr(result).splitlines()
        heading, *others = printed.splitlines()
        assert set(numbers(heading)) <= set(numbers(repr(result))), name
        for line in others:
            if re.match(r" *\w+( vs \d+)?  ", line):  # a line of the table
                assert any(holds_in_order(it, numbers(line)) for it in now), (name, line)


def test_old_pickles_give_tables(cases):
    for name, (result, _, _) in cases.items():
        if hasattr(result, "to_frame"):
            assert len(result.to_frame()), name
        if hasattr(result, "to_series"):
            assert_array_equal(result.to_series(), result.labels, err_msg=name)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The leaves of this tree are")
def test_old_pickles_are_drawn_and_exported(cases):
    trees = hcpval.MergeLog, hcpval.MergeTests, hcpval.ClusterEstimate
    with_valleys = hcpval.SignificantClusters, hcpval.Consensus
    X = cases["log"][0].data
    for name, (result, _, values) in cases.items():
        if isinstance(result, trees + with_valleys):
            assert hcpval.plot_dendrogram(result).ax.collections, name
            assert hcpval.to_newick(result).count(",") >= 5, name
        if isinstance(result, with_valleys) and values:  # the second release kept no data
            assert hcpval.plot_split(result, -1).has_data(), name
        if name in ("log", "cut", "gaussian", "cells", "consensus", "consensus of distances"):
            assert sorted(hcpval.plot_heatmap(result, X).row_order) == list(range(len(X))), name
        if isinstance(result, hcpval.FeatureComparisons):
            assert hcpval.plot_features(result).has_data(), name
        if isinstance(result, hcpval.Stability):
            assert any(it.images for it in hcpval.plot_stability(result)), name
        plt.close("all")


def test_old_results_have_every_field_of_today(cases):
    for name, (result, _, _) in cases.items():
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
        assert {it.name for it in fields} <= set(getattr(result, "__dict__", ())), name


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the arrays of NumPy 2")
def test_old_results_predict_unless_they_lack_their_metric():
    for release, name in ("b992bb7", "consensus"), ("5375b16", "unimodal"), ("5375b16", "estimate"):
        stored = read_release(release)
        found = stored[name][0]
        assert_array_equal(found.predict(stored["log"][0].data), found.labels)
    found = read_release("b992bb7")["consensus by cityblock"][0]
    with pytest.raises(ValueError, match=r"stored without its metric\. Earlier releases"):
        found.predict(np.zeros((1, 3)))
    assert hcpval.find_markers(found, rng=0).pvalue.min() < 1e-6


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the arrays of NumPy 2")
def test_a_covariance_that_was_read_by_position_keeps_no_names(monkeypatch):
    """Matched by name, it would be refused, or give later tests another model than the first."""
    first, second = migrations._STEPS

    def with_named_covariance(kinds, state):
        variances = pd.Series([1.0, 2.0, 3.0], list("cba"))
        if "ClusterEstimate" in kinds:
            state["_covariance"] = variances
        if "Consensus" in kinds:
            state["_settings"]["covariance"] = variances
        second(kinds, state)

    monkeypatch.setattr(migrations, "_STEPS", (first, with_named_covariance))
    stored = read_release.__wrapped__("5375b16")
    for kept in stored["estimate"][0]._covariance, stored["consensus"][0]._options.covariance:
        assert type(kept) is np.ndarray
        assert kept.tolist() == [1, 2, 3]


@pytest.mark.filterwarnings("ignore::hcpval.HcpvalWarning")
def test_old_clusters_are_compared_unless_they_lack_their_data_or_metric(cases):
    for name, (found, _, _) in cases.items():
        if isinstance(found, hcpval.SignificantClusters) and found.n_clusters > 1:
            try:
                pvalues = hcpval.compare_clusters(found).pvalue
            except ValueError as error:
                assert re.search("kept no data|stored without", str(error)), name
            else:
                assert pvalues.min() < 0.05, name


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.filterwarnings("ignore:.*rows repeat")
def test_old_estimators_predict_and_can_be_fitted_again(cases):
    X = cases["log"][0].data
    for name, (model, _, values) in cases.items():
        if not hasattr(model, "fit"):
            continue
        rows = squareform(pdist(X)) if model.metric == "precomputed" else X
        if isinstance(model, SignificantClustering) or "predict" in values:
            assert_array_equal(model.predict(rows), values.get("predict", model.labels_), name)
        labels = model.labels_.copy()
        assert_array_equal(clone(model).fit(rows).labels_, labels, name)
        assert_array_equal(model.fit(rows).labels_, labels, name)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot read the arrays of NumPy 2")
def test_the_second_releases_results_can_be_worked_with():
    results = {name: case[0] for name, case in read_release("8d80fb5").items()}
    found, log = results["found"], results["log"]
    assert found.to_frame()["pvalue_text"][0] == "≤ 0.001"
    assert np.isnan(found.valley_pvalue).all()
    assert_allclose(
        hcpval.merge_pvalues(log, [-2, -1]).log_pvalue, results["tests"].log_pvalue, atol=1e-4
    )
    assert results["cut"].tests_above.row.tolist() == [22]
    for name in ("found", "cut", "tests", "local"):
        assert 22 in hcpval.plot_dendrogram(results[name]).texts
    with pytest.raises(ValueError, match="kept no data"):
        hcpval.plot_split(found)


@pytest.mark.parametrize("null", ["gaussian", "uniform"])
@pytest.mark.filterwarnings("ignore:There is no valley")
def test_the_rotation_tests_keep_their_digits(null):
    with np.load(DATA / "8d80fb5" / "rotations.npz") as kept:
        for name in ("narrow", "wide", "flat"):
            found = hcpval.significant_clusters(kept[name], kept[f"{name} Z"], null=null, rng=7)
            for column in ("labels", "row", "pvalue", "level", "significant", "uniform_pvalue"):
                assert_array_equal(getattr(found, column), kept[f"{name} {null} {column}"])
