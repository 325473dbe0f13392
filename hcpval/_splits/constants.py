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
#: Principal coordinates are curved if they leave out this share of negative eigenvalues. The
#: rotation test takes a curve for a gap, so it then counts only together with a clear valley.
BENT = 0.001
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

# The constants from here on concern discrete data.

#: Ties are jittered this many times and the median result counts, so that the seed matters little.
#: Beyond ``MOST_FOR_DRAWS`` observations they are jittered once, since each draw copies the data.
JITTER_DRAWS, MOST_FOR_DRAWS = 5, 5000
#: A column with at most this share of repeats is not jittered, since so few make no valley. A
#: million values in single precision have about half as many.
HARMLESS_TIES = 0.03
#: A step of more than this many times the steps beside it is a gap, and the jitter leaves it open.
WIDE_STEP = 3.0
#: Two Gaussian groups have a valley between them from about this many standard deviations apart.
BIMODAL_DISTANCE = 4.0
#: The rarest values of a column, which together fill this share of its cells, do not define a step.
RARE_SHARE = 0.1
#: A rare value is off the grid only if its count is this many standard errors below the grid's.
RARER_BY = 3.0
#: It must also lie within ``NEAR_GRID`` steps of the grid, or inside an interval of at most
#: ``ONE_STEP`` steps, which is too short to hold another value of the grid.
NEAR_GRID, ONE_STEP = 0.55, 1.75
#: A grid in distances is looked for among ``GRID_SAMPLE`` observations, and links lead to
#: ``MOST_LINKED`` observations at most.
GRID_SAMPLE, MOST_LINKED = 400, 1000
#: Two distances are equal if they differ by the first share, which is the rounding of single
#: precision. Those that were computed from other distances may differ by the second share.
EQUAL, NEARLY_EQUAL = 2e-7, 1e-3
#: Distances repeat if at most this share of the shortest quarter are distinct.
DISTINCT = 0.7
#: Rounded measurements have ties too, but their step is below this share of a link's length.
FINE_STEP = 0.15
#: A detour repeats if at least ``REPEATS`` of ``DETOURS`` random ones have its length.
REPEATS, DETOURS = 50, 20_000
#: An observation is jittered along its links to this many sites.
LINKS = 8
