"""log w for the built-in linkages, by replaying all pairs or only those that move."""

import threading

from ..._input.types import Floats
from .._statistics.path import Path
from .replays import Replays
from .routes import Route


class CompiledWeight:
    """Replays the moving pairs where that is accurate, and all pairs where it is not.

    A value depends on its own group of ``width`` nodes alone, so threads may share the groups.
    """

    def __init__(self, replays: Replays, path: Path, n_steps: int) -> None:
        self._replays, self._path, self._n_steps = replays, path, n_steps
        self._lock, size = threading.Lock(), len(path.members)
        self._full: Route | None = None
        self._partial = None
        #: Nodes are best asked for in groups of this many, and are replayed in such groups.
        self.width = replays.width(replays.cost(size))
        #: log w at the observed data, if the record has it.
        self.observed = None
        if replays.observed is not None and replays.uses_record(size):
            self.observed = replays.observed_weight(n_steps)
        if replays.observed is not None and replays.is_partial(size):
            self._partial = Route(replays, path, path.members, n_steps)

    def _full_route(self) -> Route:
        with self._lock:
            if self._full is None:
                self._full = Route(self._replays, self._path, None, self._n_steps)
            return self._full

    def __call__(self, stretches: Floats) -> Floats:
        out = (self._partial or self._full_route()).follow(stretches)
        tolerance = self._replays.tolerance
        if self._partial is not None and not out[:, 1].max() <= tolerance:
            doubtful = ~(out[:, 1] <= tolerance)
            self._partial.spare.clear()  # keeps the peak of memory down
            out[doubtful] = self._full_route().one_by_one(stretches[doubtful])
        return out[:, 0]
