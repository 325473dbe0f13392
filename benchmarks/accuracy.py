"""Hold `error` against a far more accurate value, on merges of every kind.

Usage: python -m benchmarks.accuracy [--rows 1000] [--first 11000] [--line 2]

Small trees are held against dense brute force, and larger ones against hcpval at a hundredth of
the tolerance. Seeds below 11,000 served to tune the quadrature, so the default starts past them.
"""

import argparse
import sys
import warnings

import numpy as np

import hcpval
from benchmarks.report import in_parallel, print_table
from tests.support.cases import larger_row, lopsided_row, slow_log_pvalue, varied_row

RTOL = 1e-4
KINDS = {"6 to 59": varied_row, "100 to 299": larger_row, "400 to 599, lopsided": lopsided_row}


def measure(seed: int, kind: str) -> tuple[float, float, float]:
    log, row, covariance = KINDS[kind](seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        test = hcpval.merge_pvalues(log, row, covariance=covariance, rtol=RTOL)
        if KINDS[kind] is varied_row:
            truth = slow_log_pvalue(log, row, covariance)
        else:
            closer = hcpval.merge_pvalues(log, row, covariance=covariance, rtol=RTOL / 100)
            truth = closer.log_pvalue[0]
    return abs(test.log_pvalue[0] - truth), test.error[0], truth


def summarise(seeds: range, kind: str) -> tuple[dict[str, object], bool]:
    true, stated, log_pvalue = np.transpose([*in_parallel(measure, ((it, kind) for it in seeds))])
    ratio = true / np.maximum(stated, RTOL)
    summary = {
        "n": kind,
        "rows": len(true),
        "within rtol": f"{np.mean(true <= RTOL):.1%}",
        "median true error": f"{np.median(true):.0e}",
        "worst true error / max(error, rtol)": f"{ratio.max():.2f}",
        "rtol not reached": int(np.sum(stated > RTOL)),
        "lowest log p": f"{log_pvalue.min():.1e}",
    }
    return summary, ratio.max() <= 3 and np.mean(true <= RTOL) >= 0.99


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--first", type=int, default=11_000)
    parser.add_argument("--line", type=int, choices=range(len(KINDS)), help="only this one")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.rows)
    kinds = list(KINDS) if arguments.line is None else [list(KINDS)[arguments.line]]
    summaries, passed = zip(*(summarise(seeds, it) for it in kinds), strict=True)
    print_table("The error of log_pvalue", summaries)
    sys.exit(not all(passed))
