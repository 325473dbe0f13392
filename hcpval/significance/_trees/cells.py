"""Many rows as a thousand k-means cells, which then serve as the leaves of a tree."""

from itertools import islice

import numpy as np

from ..._common.numerics.kmeans import draw_centres, group_centres
from ..._common.numerics.nearest import nearest
from ..._common.runtime.monitor import Monitor
from ..._common.types import Floats, Ints

#: Past this many rows, a tree on the rows themselves takes too long to build.
MOST_WITHOUT_CELLS = 20_000
#: k-means fits ``_FITTED`` cells to a sample of ``_SAMPLE`` rows. It picks their first centres in
#: ``_SEEDINGS`` rounds, and moves them ``_FITS`` times.
_FITTED, _SAMPLE, _SEEDINGS, _FITS = 950, 40_000, 19, 4
#: Then ``_SPARE`` more cells go to the ``_WORST`` rows that lie farthest from any centre.
_SPARE, _WORST = 50, 5000


def find_cells(points: Floats, order: Ints, rng: np.random.Generator, monitor: Monitor) -> Ints:
    """Return the cell of each row, numbered from 0, in O(n p). Samples go by ``order``."""
    monitor.begin(2 * len(points), "row")
    sample = points[rng.choice(order, min(_SAMPLE, len(points)), replace=False)]
    seedings = draw_centres(sample, _FITTED // _SEEDINGS, rng)
    centres = np.vstack(list(islice(seedings, 1 + _SEEDINGS)))
    for _ in range(_FITS):
        centres = group_centres(sample, nearest(sample, centres, lambda _: monitor.tick())[0])[0]

    def advance(count: int) -> None:
        monitor.tick(count, "row")

    cells, squares = nearest(points, centres, advance)
    worst = order[np.argpartition(squares[order], -min(_WORST, len(points)))[-_WORST:]]
    spares = _farthest_first(points[worst], squares[worst])
    cells = nearest(points, np.vstack([group_centres(points, cells)[0], spares]), advance)[0]
    return np.asarray(np.cumsum(np.bincount(cells) > 0)[cells] - 1)


def _farthest_first(rows: Floats, squares: Floats) -> Floats:
    """Choose rows far from every centre, so that a small group which the sample missed gets one."""
    chosen = []
    for _ in range(_SPARE):
        chosen.append(rows[squares.argmax()])
        squares = np.minimum(squares, ((rows - chosen[-1]) ** 2).sum(axis=1))
    return np.array(chosen)
