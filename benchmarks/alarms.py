"""Measure how often the warnings fire, on data that void the tests and on sound data.

Usage: python -m benchmarks.alarms [--draws 200]
"""

import warnings

import numpy as np
from scipy.stats import zscore
from sklearn.preprocessing import normalize

import hcpval
from benchmarks.real import real_data
from benchmarks.report import draws_wanted, generators, in_parallel, print_table
from tests.support.cases import blobs, tree
from tests.support.made import around


def shifted_rows(rng: np.random.Generator) -> np.ndarray:
    return around(rng.normal(size=(2, 200)), 6, rng) + rng.uniform(0, 100, size=(12, 1))


#: The data as a function of a generator, and any options for the tree.
CASES = {
    **{
        f"standardised rows, p = {p}": (lambda rng, p=p: zscore(rng.normal(size=(150, p)), 1), {})
        for p in (3, 4, 6)
    },
    "unit rows, p = 3": (lambda rng: normalize(rng.normal(size=(150, 3))), {}),
    "every row twice": (lambda rng: np.repeat(rng.normal(size=(50, 4)), 2, axis=0), {}),
    "every row thrice": (lambda rng: np.repeat(rng.normal(size=(30, 4)), 3, axis=0), {}),
    "binary": (lambda rng: rng.random((100, 20)) < 0.2, {}),
    "five-point scales": (lambda rng: rng.integers(5, size=(100, 6)), {}),
    "correlation, shifted rows": (shifted_rows, {"method": "average", "metric": "correlation"}),
    "300 and 25, 20 apart": (lambda rng: around([[0, 0], [20, 0]], [300, 25], rng), {}),
    "breast cancer, average": (lambda rng: real_data("breast cancer")[0], {"method": "average"}),
    "sound: noise": (lambda rng: rng.normal(size=(100, 4)), {}),
    "sound: noise, two decimals": (lambda rng: rng.normal(size=(100, 4)).round(2), {}),
    "sound: one column, two decimals": (lambda rng: rng.normal(size=(300, 1)).round(2), {}),
    "sound: wide noise": (lambda rng: rng.normal(size=(30, 500)), {}),
    "sound: three clusters": (lambda rng: blobs(90, 3, 8, rng)[0], {}),
    **{
        f"sound: {name}": (lambda rng, name=name: real_data(name)[0], {})
        for name in ("iris", "wine", "penguins")
    },
}


def measure(name: str, draws: int) -> dict[str, object]:
    (make, options), found = CASES[name], []
    for rng in generators(name, draws):
        with warnings.catch_warnings(record=True, action="always") as caught:
            cut = hcpval.estimate_n_clusters(tree(make(rng), seed=rng, **options))
        found.append((cut.n_clusters > 1, bool(caught)))
    split, warned = np.mean(found, axis=0)
    return {"data": name, "K > 1": f"{split:.1%}", "warned": f"{warned:.1%}"}


if __name__ == "__main__":
    draws = draws_wanted(__doc__, 200)
    print_table("estimate_n_clusters", in_parallel(measure, ((name, draws) for name in CASES)))
