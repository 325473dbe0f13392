"""Which pieces are joined again across a split."""

import numpy as np
import pytest

from hcpval._common.runtime.monitor import Monitor
from hcpval._valleys.forks import scan_forks
from hcpval._valleys.layout import lay_out
from hcpval.significance._search.labelling import find_labels
from tests.support.made import around


@pytest.mark.parametrize("reason", ["valley here", "valley below", "rotation test"])
def test_the_edge_of_a_cloud_goes_back_to_it_from_another_branch(reason):
    X = around([[0, 0], [10, 0]], 1000, np.random.default_rng(0))
    layout = lay_out(np.array([[1, 2], [0, 3]]), np.digitize(X[:, 0], [1, 5]), np.arange(2000))
    forks = scan_forks([X], layout, 3, Monitor())
    labels = find_labels([X], layout, forks, np.array([reason, "valley here"]), Monitor())
    assert labels.tolist() == [0] * 1000 + [1] * 1000
