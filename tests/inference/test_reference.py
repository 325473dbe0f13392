"""Agreement with values computed elsewhere; see data/README.md."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import hcpval


def load(name):
    content = json.loads((Path(__file__).parents[1] / "data" / f"{name}.json").read_text())
    return content["cases"] if isinstance(content, dict) else content


@pytest.mark.filterwarnings("ignore:The F test assumes")
@pytest.mark.parametrize("case", load("randhclust") + load("direct"), ids=lambda case: case["name"])
def test_reference(case):
    log = hcpval.MergeLog.from_linkage(
        case["X"], case["children"], case["method"], case["metric"], tau=case["tau"]
    )
    assert_allclose(log.dissimilarity, case["dissimilarity"], rtol=1e-10)
    assert_allclose(log.log_probability, case["log_probability"], rtol=0, atol=1e-10)
    for expected in case["tests"]:
        test = hcpval.merge_pvalues(log, expected["row"], covariance=expected["covariance"])
        assert test.status[0] == "ok"
        assert test.statistic[0] == pytest.approx(expected["statistic"], rel=1e-10)
        assert test.log_pvalue[0] == pytest.approx(expected["log_pvalue"], abs=5e-4)
