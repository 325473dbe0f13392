"""Whether two neighbouring pieces are two groups, or parts of one."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._common.types import Floats, Ints
from .._valleys import constants, limits
from .._valleys.evidence import Line, line_through
from . import shapes

#: Why two pieces stay apart.
VALLEY, TWO_MODES = "clear valley", "two modes"
#: Why they are joined.
NO_DIP, SKEWED, FLAT = "one group with no dip", "one skewed group", "one flat group"
EXPLAINED = "explained by the covariates"

#: A valley with this p-value keeps two pieces apart, whatever their shapes.
_DECISIVE = 0.001
#: Otherwise a mixture of two Gaussians must dip to this share of its lower peak, and its log
#: likelihood must beat those of one skewed and one flat group by this margin.
_DIP, _MARGIN = 0.8, 1.0
#: Heavy tails also give far branches, so such a branch needs this margin, or a certain valley.
_FAR_MARGIN = 15.0
#: More than two Gaussians are tried on at most this many scores. More would show a clear valley.
_FEW_SCORES = 400
#: A verdict is close if it would change with the dip or the margin moved by this much.
_CLOSE_DIP, _CLOSE_MARGIN = 0.05, 1.0
#: Standardised columns are tried too if the spreads of two columns differ by this factor.
_UNEQUAL = 10.0


class Verdict(NamedTuple):
    """What the review says of two pieces."""

    strength: float  # they stay apart if it is at least 0, and the verdict is close within ±1
    reason: str


class _View(NamedTuple):
    """The scores of two pieces along one line, in each jittered draw."""

    lines: list[Line]
    scores: list[Floats]
    pvalue: float


class Comparison:
    """Two pieces among the other observations. All three are given as rows in random order."""

    def __init__(
        self,
        draws: Sequence[Floats],
        pieces: tuple[Ints, Ints],
        others: Ints,
        design: Floats | None,
        min_size: int,
        is_far: bool = False,
    ) -> None:
        self._decisive, self._margin = (
            (constants.DEEP, _FAR_MARGIN) if is_far else (_DECISIVE, _MARGIN)
        )
        rate = min(1.0, limits.MOST_READ / min(map(len, pieces)))
        left, right, others = (it[: round(rate * len(it))] for it in (*pieces, others))
        self._draws, self._design, self._min_size = draws, design, min_size * rate
        self._rows, self._n_left, self._others = np.r_[left, right], len(left), others
        self._views = self._look(None)
        if self.pvalue > constants.DEEP:
            spreads = draws[0][self._rows].std(axis=0)
            if spreads.any() and spreads.max() > _UNEQUAL * spreads[spreads > 0].min():
                self._views += self._look(np.where(spreads > 0, spreads, np.inf))

    @property
    def pvalue(self) -> float:
        """The p-value of the valley between the pieces, which is cheaper than their `verdict`."""
        return min((max(it.pvalue for it in views) for views in self._views), default=1.0)

    @cached_property
    def verdict(self) -> Verdict:
        """The weaker verdict with and without the neighbours, on the scale that is stronger."""
        if not self._views:
            return Verdict(-math.inf, NO_DIP)
        if self.pvalue <= self._decisive:
            found = Verdict(math.inf, VALLEY)
        else:
            found = max(map(self._weakest, self._views))
        if found.strength >= -1 and self._is_explained():
            return Verdict(-math.inf, EXPLAINED)
        return found

    def _look(self, spreads: Floats | None) -> list[list[_View]]:
        """Return the pieces alone and, unless their valley is certain, with their neighbours."""

        def take(points: Floats, rows: Ints) -> Floats:
            return points.take(rows, 0) if spreads is None else points.take(rows, 0) / spreads

        found = [line_through(take(it, self._rows), self._n_left) for it in self._draws]
        lines = [it for it in found if it is not None]
        if len(lines) < len(found):
            return []
        views = [_view(lines, [it.scores for it in lines])]
        if views[0].pvalue > constants.DEEP and len(self._others):
            pairs = zip(lines, self._draws, strict=True)
            scores = [line.scores_among(take(it, self._others)) for line, it in pairs]
            views.append(_view(lines, scores))
        return [views]

    def _weakest(self, views: list[_View]) -> Verdict:
        found = Verdict(math.inf, VALLEY)
        for view in views[::-1]:
            if view.pvalue > self._decisive and found.strength >= -1:
                found = min(found, _compare_shapes(view, self._min_size, self._margin))
        return found

    def _is_explained(self) -> bool:
        """Tell whether the covariates account for most of the distance between the pieces."""
        if self._design is None:
            return False
        scores = self._views[0][0].lines[0].scores
        side = (np.arange(len(scores)) >= self._n_left).astype(np.float64)
        basis = np.column_stack([np.ones(len(side)), self._design[self._rows]])
        own = side - basis @ np.linalg.lstsq(basis, side, rcond=None)[0]
        distance = scores[self._n_left :].mean() - scores[: self._n_left].mean()
        return bool(own @ own < 0.5 or 2 * (own @ scores) < distance * (own @ own))


def _view(lines: list[Line], scores: list[Floats]) -> _View:
    pvalues = sorted(line.valley(it).pvalue for line, it in zip(lines, scores, strict=True))
    return _View(lines, scores, pvalues[len(pvalues) // 2])


def _compare_shapes(view: _View, min_size: float, margin: float) -> Verdict:
    """Fit the shapes to the scores of all the draws together."""
    standard, distances = [], []
    for line, scores in zip(view.lines, view.scores, strict=True):
        left, right = np.split(line.scores, [line.n_left])
        spread = math.sqrt((len(left) * left.var() + len(right) * right.var()) / len(line.scores))
        if spread == 0:  # Each piece is one repeated value.
            return Verdict(math.inf, VALLEY)
        standard.append((scores - left.mean()) / spread)
        distances.append((right.mean() - left.mean()) / spread)
    sample = shapes.bin_scores(np.concatenate(standard), 1 / len(standard))

    @cache
    def one_group() -> tuple[float, str]:
        flat, skewed = shapes.fit_flat(sample), shapes.fit_skewed(sample)
        return max(flat, skewed), FLAT if flat + 1 > skewed else SKEWED  # It has a parameter less.

    def judge(groups: shapes.Groups, first: int, second: int) -> Verdict:
        if groups.sizes[[first, second]].min() < min_size - 0.5:
            return Verdict(-math.inf, SKEWED)
        found = Verdict((_DIP - groups.dip(first, second)) / _CLOSE_DIP, NO_DIP)
        if found.strength >= -1:
            gain = groups.log_likelihood - one_group()[0]
            found = min(found, Verdict((gain - margin) / _CLOSE_MARGIN, one_group()[1]))
        return found if found.strength < 0 else found._replace(reason=TWO_MODES)

    means, sizes = np.array([[0.0], [np.mean(distances)]]), np.array([[len(left)], [len(right)]])
    found = judge(
        shapes.fit_groups(sample, shapes.Groups(means, np.ones((2, 1)), 1.0 * sizes)), 0, 1
    )
    # A piece or its neighbours may hold further groups, which two Gaussians do not fit.
    is_in_doubt = found.strength < 1 and sample.counts.sum() <= _FEW_SCORES
    if is_in_doubt and (groups := shapes.fit_more_groups(sample, min_size)):
        border = (np.sort(line.scores)[len(left) - 1 : len(left) + 1].mean() - left.mean()) / spread
        order = np.argsort(groups.means[:, 0])
        place = int(np.clip(groups.means[order, 0].searchsorted(border), 1, len(order) - 1))
        other = judge(groups, order[place - 1], order[place])
        return other if other.strength > max(found.strength, 0) else found
    return found
