"""Print the tail of the depth under the uniform law, as hcpval/_valleys/tail_table.py.

Usage: python -m benchmarks.tail_table [--draws 200000]

Sizes above 500 take proportionally fewer draws, down to a tenth.
"""

import numpy as np

from benchmarks.report import draws_wanted, in_parallel
from hcpval._kernels.separation.valley import deepest

SIZES = (4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000)
TAILS = (0.95, 0.8, 0.5, 0.2, 0.05, 0.01, 0.001)


def quantiles(size: int, draws: int) -> list[float]:
    rng, depths = np.random.default_rng(size), []
    for _ in range(round(draws * min(1, max(500 / size, 0.1)))):
        scores = np.sort(rng.random(size))
        # Wherever the scores are cut in two, half of them lie between the two sides' medians.
        quarter = (size - 1) // 4
        depths.append(deepest(scores, scores[quarter], scores[-1 - quarter], 1)[0])
    return np.quantile(depths, 1 - np.array(TAILS)).round(2).tolist()


if __name__ == "__main__":
    draws = draws_wanted(__doc__, 200_000)
    print('"""The z² that uniform scores pass with each chance, from benchmarks/tail_table.py."""')
    print(f"\nTAILS = {TAILS}\n#: By the number of scores.\nDEPTHS = {{")
    for size, row in zip(SIZES, in_parallel(quantiles, [(it, draws) for it in SIZES]), strict=True):
        print(f"    {size}: {tuple(row)},")
    print("}")
