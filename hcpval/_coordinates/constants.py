"""The numbers that shape the coordinates, above all for discrete data. See docs/method.md."""

#: Principal coordinates are curved if they leave out this share of negative eigenvalues. The
#: rotation test takes a curve for a gap, so it then counts only together with a clear valley.
BENT = 0.001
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
