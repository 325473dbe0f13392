"""Hold `error` against dense brute force, on merges of every kind.

Usage: python benchmarks/accuracy.py [--rows 1000] [--first 10000]

The seeds below 10,000 served to tune the quadrature, so the default starts past them.
"""

import argparse
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import hcpval
from cases import slow_log_pvalue, varied_row
from report import print_table

RTOL = 1e-4


def measure(seed: int) -> tuple[float, float, float]:
    log, row, covariance = varied_row(seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        test = hcpval.merge_pvalues(log, row, covariance=covariance, rtol=RTOL)
    truth = slow_log_pvalue(log, row, covariance)
    return abs(test.log_pvalue[0] - truth), test.error[0], truth


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--first", type=int, default=10_000)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.rows)
    true, stated, log_pvalue = np.transpose(
        joblib.Parallel(-1)(map(joblib.delayed(measure), seeds))
    )
    ratio = true / np.maximum(stated, RTOL)
    summary = {
        "rows": len(true),
        "within rtol": f"{np.mean(true <= RTOL):.1%}",
        "median true error": f"{np.median(true):.0e}",
        "worst true error / max(error, rtol)": f"{ratio.max():.2f}",
        "rtol not reached": int(np.sum(stated > RTOL)),
        "lowest log p": f"{log_pvalue.min():.1e}",
    }
    print_table("The error of log_pvalue", [summary])
    sys.exit(not (ratio.max() <= 3 and np.mean(true <= RTOL) >= 0.99))
