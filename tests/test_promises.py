"""What the first release stored still opens, and programs written for it still run."""

import importlib
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hcpval

FOLDER = Path(__file__).parent / "data" / "format1"
RESULTS, SIGNATURES = (
    json.loads((FOLDER / f"{it}.json").read_text()) for it in ("results", "signatures")
)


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
    module, _, path = name.partition(":")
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
