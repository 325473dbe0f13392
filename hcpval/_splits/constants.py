"""The numbers that shape the answer of the valley search. docs/method.md says how each is used.

Those that only bound its cost are in `limits`.
"""

#: The ridges that compete to place rows along a split, as shares of the largest variance.
RIDGES = (1000, 1, 0.1, 0.01, 0.001, 0.00001)
#: A ridge that leaves fewer rows than this for each degree of freedom would fit the noise.
ROWS_PER_DEGREE = 5
#: A valley with this p-value is beyond doubt, even along a direction that was searched for.
DEEP = 1e-6
#: A valley with this p-value is called clear.
CLEAR = 0.05
#: Above this p-value there is no sign of a valley.
NO_VALLEY = 0.25
#: With fewer rows than this on a side, even a real gap often shows no sign of a valley.
FEW = 20
#: A side with under this share of a fork's rows is not what the rotation test responds to.
SLIVER = 0.1
#: Principal coordinates are bent if they leave out this share of negative eigenvalues. The rotation
#: test takes a bend for a gap, so it then counts only beside a clear valley.
BENT = 0.001
#: The level for the side remarks: a valley inside a cluster, and one where two clusters touch.
WARNING_LEVEL = 0.01
#: Two rows touch if each is among this many nearest neighbours of the other.
TOUCHING = 10
#: Under the other nulls, this many splits with no sign of a valley are more than chance gives.
MANY_BARE = 3
