"""Time this checkout against another revision, in turns, so that a drifting machine cancels out.

Usage: python -m benchmarks.revisions REVISION [--rounds 3] [--shrink 10] [job ...]
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import print_table

ROOT = Path(__file__).parents[1]
JOBS = {
    **{it: ("merge_pvalues", it, 1000) for it in ("ward", "average", "complete", "single")},
    "minimax": ("merge_pvalues", "minimax", 400),
    "small": ("merge_pvalues", "ward", 90),
    "gaussian": ("significant_clusters", "ward", 5000),
    "estimate": ("estimate_n_clusters", "ward", 10_000),
    **{f"consensus{n}": ("consensus_clusters", "ward", n) for n in (150, 1000, 2000)},
}
#: Prints the time of one job and of SciPy's linkage, after small runs that compile.
CHILD = """
import sys, timeit, warnings
from functools import partial
import hcpval
from tests.support.cases import blobs, tree
from scipy.cluster.hierarchy import linkage
warnings.simplefilter("ignore")
name, method, n = sys.argv[1], sys.argv[2], int(sys.argv[3])
hcpval.merge_pvalues(tree(blobs(100, 10, 6)[0]))
hcpval.merge_pvalues(tree(blobs(400, 10, 6)[0], "single"), -1)
hcpval.significant_clusters(blobs(60, 10, 6)[0])
hcpval.consensus_clusters(blobs(120, 10, 8)[0], n_trees=3)
X = blobs(n, 10, 8 if name == "consensus_clusters" else 6)[0]
given = X if name == "consensus_clusters" else tree(X, method)
job = partial(getattr(hcpval, name), given, n_jobs=2)
job = partial(job, rng=0) if name in ("significant_clusters", "consensus_clusters") else job
ours = min(timeit.repeat(job, number=1, repeat=max(1, 1000 // n)))
method = method.replace("minimax", "complete")  # which SciPy lacks
print(ours, min(timeit.repeat(lambda: linkage(X, method), number=1, repeat=min(20, 20_000 // n))))
"""


def run(checkout: Path, function: str, method: str, n: int) -> list[float]:
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(checkout), str(ROOT)])}
    command = [sys.executable, "-c", CHILD, function, method, str(n)]
    return [float(it) for it in subprocess.check_output(command, cwd=checkout, env=env).split()]


def compare(other: Path, names: list[str], rounds: int, shrink: int) -> Iterator[dict[str, object]]:
    for name in names:
        function, method, n = JOBS[name]
        turns = [
            [run(it, function, method, n // shrink) for it in (other, ROOT)] for _ in range(rounds)
        ]
        (theirs, ours), scipy = np.transpose(turns)
        yield {
            "job": f"{function}, {method}, n = {n // shrink:,}",
            "SciPy": f"{1e3 * np.median(scipy):.0f} ms",
            "that revision": f"{np.median(theirs):.2f} s",
            "this one": f"{np.median(ours):.2f} s",
            "against SciPy": f"{np.median(ours / scipy[1]):,.1f}×",
            "speed-up": f"{np.median(theirs / ours):.2f}×",
            "its range": f"{min(theirs / ours):.2f} to {max(theirs / ours):.2f}",
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("jobs", nargs="*", help=", ".join(JOBS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--shrink", type=int, default=1)
    arguments = parser.parse_intermixed_args()
    archive = subprocess.check_output(["git", "archive", arguments.revision, "hcpval"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        rows = compare(Path(folder), arguments.jobs or [*JOBS], arguments.rounds, arguments.shrink)
        print_table(f"Two workers, against {arguments.revision}", rows)
