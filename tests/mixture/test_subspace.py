"""Principal components where many eigenvalues are tied, as they are among rare indicators."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcpval._common.numerics.components import principal_axes
from hcpval._mixture.subspace import fit_subspace, held_out


@pytest.mark.parametrize("p", range(40, 130, 7))
def test_tied_components_are_all_found(p):
    rows = np.vstack([np.eye(p), np.zeros((200 - p, p))])
    centred = rows - rows.mean(axis=0)
    assert_allclose(principal_axes(centred, 20)[0], np.linalg.svd(centred)[1][:20])
    scores, _ = held_out(fit_subspace(rows, 20), rows, np.zeros(200, dtype=int))
    assert scores.shape == (200, 20)
