"""P-values far below the smallest float, and as many digits of one as you like."""

import matplotlib.pyplot as plt
import mpmath
import numpy as np

import hcpval

centres = np.repeat([[0, 0], [60, 0], [0, 150]], 3, axis=0)
X = centres + np.random.default_rng(0).normal(size=centres.shape)
Z, log = hcpval.randomized_linkage(X, "average", tau=0.1, rng=0)

tests = hcpval.merge_pvalues(log, covariance=1.0)  # the noise is known to have variance 1
print(tests)
print("As a float:    ", tests.pvalue[-1])
print("Its logarithm: ", tests.log_pvalue[-1])

precise = hcpval.merge_pvalues(log, rows=-1, covariance=1.0, dps=20)
print("With dps=20:   ", mpmath.nstr(precise.mp_pvalue[0], 20), "relative error", precise.error[0])

hcpval.plot_dendrogram(tests, rows=[-2, -1])
plt.savefig("deep_tails.png", dpi=110)
