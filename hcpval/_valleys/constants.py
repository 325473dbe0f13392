"""The numbers that shape the answer of the valley search. docs/method.md says how each is used.

Those that mainly bound its cost are in `limits`.
"""

#: The ridges that compete to place observations along a split, as shares of the largest variance.
RIDGES = (1000, 1, 0.1, 0.01, 0.001, 0.00001)
#: A fit with fewer observations than this for each degree of freedom would follow the noise.
ROWS_PER_DEGREE = 5
#: A valley with this p-value is certain, even along a direction that was searched for.
DEEP = 1e-6
#: A valley with this p-value is called clear.
CLEAR = 0.05
#: Above this p-value there is no sign of a valley.
NO_VALLEY = 0.25
#: With fewer observations than this on a side, even a real gap often shows no sign of a valley.
FEW = 20
#: The rotation test does not respond to a side with under this share of a fork's observations.
SLIVER = 0.1
#: The level of the checks that follow the search: for a valley or a gap inside a cluster, and for
#: a valley where two clusters touch. Whitened data are also divided at gaps of this level.
WARNING_LEVEL = 0.01
#: Two observations touch if each is among this many nearest neighbours of the other.
TOUCHING = 10
#: Under the other nulls, this many splits with no sign of a valley are more than chance gives.
MANY_WITHOUT_VALLEY = 3
#: An unbalanced fork is first screened against this many observations of its larger side, at least.
#: A fork that fails the screening gets a p-value of 1.
FIRST_SCREENING = 200
