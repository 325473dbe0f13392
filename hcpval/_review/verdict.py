"""Whether two neighbouring pieces are two groups, or parts of one."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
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
#: likelihood must beat those of one skewed, one peaked and one flat group by this margin.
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


class _View:
    """The scores of two pieces along one line, in each jittered draw.

    The shapes are fitted to the scores of all the draws together, each when it is first needed.
    """

    def __init__(self, lines: list[Line], scores: list[Floats], min_size: float) -> None:
        self.lines, self._scores, self._min_size = lines, scores, min_size
        pvalues = sorted(line.valley(it).pvalue for line, it in zip(lines, scores, strict=True))
        self.pvalue = pvalues[len(pvalues) // 2]

    def compare_shapes(self, margin: float, least: float) -> Verdict:
        """Return the verdict of the fits. A strength below ``least`` is only an upper bound."""
        if not all(spread for _, _, spread in self._moments):  # Each piece is one repeated value.
            return Verdict(math.inf, VALLEY)
        found = self._judge(self._two_groups, [0, 1], margin, least)
        # A piece or its neighbours may hold further groups, which two Gaussians do not fit.
        is_in_doubt = found.strength < 1 and self._sample.counts.sum() <= _FEW_SCORES
        if is_in_doubt and (groups := self._more_groups):
            line, (origin, _, spread) = self.lines[-1], self._moments[-1]
            border = np.sort(line.scores)[line.n_left - 1 : line.n_left + 1].mean()
            order = np.argsort(groups.means[:, 0])
            place = groups.means[order[1:-1], 0].searchsorted((border - origin) / spread)
            other = self._judge(groups, order[place : place + 2].tolist(), margin, 0.0)
            return other if other.strength > max(found.strength, 0) else found
        return found

    def _judge(
        self, groups: shapes.Groups, pair: list[int], margin: float, least: float
    ) -> Verdict:
        """Tell whether a pair of the fitted Gaussians are two groups."""
        if groups.sizes[pair].min() < self._min_size - 0.5:
            return Verdict(-math.inf, SKEWED)
        found = Verdict((_DIP - groups.dip(*pair)) / _CLOSE_DIP, NO_DIP)
        if found.strength >= max(least, -1):
            one_group, reason = self._flat, FLAT
            if (groups.log_likelihood - one_group - margin) / _CLOSE_MARGIN >= least:
                one_group = max(self._flat, self._skewed)
                # The flat model has one parameter fewer.
                reason = FLAT if self._flat + 1 > self._skewed else SKEWED
            gain = groups.log_likelihood - one_group
            found = min(found, Verdict((gain - margin) / _CLOSE_MARGIN, reason))
        if found.strength >= max(least, 0):
            # A far branch's wider margin allows for long tails, which this model has already.
            gain = groups.log_likelihood - self._peaked
            found = min(found, Verdict((gain - _MARGIN) / _CLOSE_MARGIN, SKEWED))
        return found if found.strength < 0 else found._replace(reason=TWO_MODES)

    @cached_property
    def _moments(self) -> list[tuple[float, float, float]]:
        """The means of the two pieces, and the spread within them, in each draw."""
        moments = []
        for line in self.lines:
            left, right = np.split(line.scores, [line.n_left])
            scatter = len(left) * left.var() + len(right) * right.var()
            moments.append((left.mean(), right.mean(), math.sqrt(scatter / len(line.scores))))
        return moments

    @cached_property
    def _sample(self) -> shapes.Sample:
        pairs = zip(self._scores, self._moments, strict=True)
        standard = [(scores - origin) / spread for scores, (origin, _, spread) in pairs]
        return shapes.bin_scores(np.concatenate(standard), 1 / len(standard))

    @cached_property
    def _two_groups(self) -> shapes.Groups:
        distance = np.mean([(right - left) / spread for left, right, spread in self._moments])
        n_left, n = self.lines[0].n_left, len(self.lines[0].scores)
        means, sizes = np.array([[0.0], [distance]]), np.array([[n_left], [n - n_left]], float)
        return shapes.fit_groups(self._sample, shapes.Groups(means, np.ones((2, 1)), sizes))

    @cached_property
    def _more_groups(self) -> shapes.Groups | None:
        return shapes.fit_more_groups(self._sample, self._min_size)

    @cached_property
    def _flat(self) -> float:
        return shapes.fit_flat(self._sample)

    @cached_property
    def _skewed(self) -> float:
        return shapes.fit_skewed(self._sample)

    @cached_property
    def _peaked(self) -> float:
        return shapes.fit_peaked(self._sample)


def _valley_pvalue(scales: list[list[_View]]) -> float:
    """Return that of the weaker valley with and without the neighbours, on the stronger scale."""
    return min((max(it.pvalue for it in views) for views in scales), default=1.0)


class Comparison:
    """Two pieces among the other observations. All three are given as rows in random order.

    If a majority has a narrow jitter in ``draws``, the shapes are fitted to those that
    ``draw_evenly`` makes. Its spike and the shelf of rarer values beside it have no valley between
    them, but the two Gaussians that fit them best have a dip.
    """

    def __init__(
        self,
        draws: Sequence[Floats],
        pieces: tuple[Ints, Ints],
        others: Ints,
        design: Floats | None,
        min_size: int,
        is_far: bool = False,
        draw_evenly: Callable[[], Sequence[Floats]] | None = None,
    ) -> None:
        self._decisive = constants.DEEP if is_far else _DECISIVE
        self._margin = _FAR_MARGIN if is_far else _MARGIN
        rate = min(1.0, limits.MOST_READ / min(map(len, pieces)))
        left, right, others = (it[: round(rate * len(it))] for it in (*pieces, others))
        self._draw_evenly, self._design, self._min_size = draw_evenly, design, min_size * rate
        self._rows, self._n_left, self._others = np.r_[left, right], len(left), others
        self._views = self._look_on_each_scale(draws)

    @property
    def pvalue(self) -> float:
        """The p-value of the valley between the pieces, which is cheaper than their `verdict`."""
        return _valley_pvalue(self._views)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the pieces are two groups, and why."""
        return Verdict(-math.inf, EXPLAINED) if self.is_explained else self._judge(-math.inf)

    def reaches(self, least: float) -> bool:
        """Tell whether the `verdict` has the ``least`` strength, with as few fits as that takes."""
        return not self.is_explained and self._judge(least).strength >= least

    @cached_property
    def is_explained(self) -> bool:
        """Whether they may be two groups, but the covariates account for most of their distance."""
        if self._design is None or not self._views:
            return False
        scores = self._views[0][0].lines[0].scores
        side = (np.arange(len(scores)) >= self._n_left).astype(np.float64)
        basis = np.column_stack([np.ones(len(side)), self._design[self._rows]])
        own = side - basis @ np.linalg.lstsq(basis, side, rcond=None)[0]
        distance = scores[self._n_left :].mean() - scores[: self._n_left].mean()
        is_accounted_for = own @ own < 0.5 or 2 * (own @ scores) < distance * (own @ own)
        return bool(is_accounted_for and self._judge(-1).strength >= -1)

    def _judge(self, least: float) -> Verdict:
        """Return the weaker verdict with and without the neighbours, on the stronger scale."""
        if self.pvalue <= self._decisive:
            return Verdict(math.inf, VALLEY)
        found = (self._weakest(views, least) for views in self._even_views)
        return max(found, default=Verdict(-math.inf, NO_DIP))

    @cached_property
    def _even_views(self) -> list[list[_View]]:
        return self._look_on_each_scale(self._draw_evenly()) if self._draw_evenly else self._views

    def _look_on_each_scale(self, draws: Sequence[Floats]) -> list[list[_View]]:
        """Return the views of the columns as they are and, if that may help, standardised.

        Each draw of a wide table has axes of its own, so it needs its own spreads.
        """
        views = self._look(draws, None)
        if _valley_pvalue(views) > constants.DEEP:
            first = draws[0][self._rows].std(axis=0)
            if first.any() and first.max() > _UNEQUAL * first[first > 0].min():
                spreads = (it[self._rows].std(axis=0) for it in draws)
                views += self._look(draws, [np.where(it > 0, it, np.inf) for it in spreads])
        return views

    def _look(self, draws: Sequence[Floats], units: list[Floats] | None) -> list[list[_View]]:
        """Return the pieces alone and, unless their valley is certain, with their neighbours."""

        def take(rows: Ints) -> Iterator[Floats]:
            taken = (it.take(rows, 0) for it in draws)
            return taken if units is None else map(np.divide, taken, units)

        found = [line_through(it, self._n_left) for it in take(self._rows)]
        lines = [it for it in found if it is not None]
        if len(lines) < len(found):
            return []
        views = [_View(lines, [it.scores for it in lines], self._min_size)]
        if views[0].pvalue > constants.DEEP and len(self._others):
            pairs = zip(lines, take(self._others), strict=True)
            scores = [line.scores_among(it) for line, it in pairs]
            views.append(_View(lines, scores, self._min_size))
        return [views]

    def _weakest(self, views: list[_View], least: float) -> Verdict:
        found = Verdict(math.inf, VALLEY)
        for view in views[::-1]:
            if view.pvalue > self._decisive and found.strength >= max(least, -1):
                found = min(found, view.compare_shapes(self._margin, least))
        return found
