"""More digits of a p-value, by integrating in mpmath: on request, or where float64 falls short."""

import math
from typing import Any, NamedTuple

import mpmath

from ..._common.numerics.rounding import EPS
from ..._common.runtime.monitor import Monitor
from ..integral.refinement import Integral
from ..precise.clenshaw_curtis import Goal, integrate_precisely
from ..precise.compiled import CompiledPath
from ..precise.integrand import PrecisePath
from ..precise.metrics import has_precise_form
from ..statistics.base import Contrast, Motion
from ..statistics.model import Model
from ..statistics.sides import Sides
from ..trees.drawn import DrawnTree
from ..trees.schedule import TIGHTEST
from ..weight.path_weight import PathWeight

#: Up to this ``dps``, the weights come from the compiled replays.
MOST_COMPILED = 10
#: Evaluations to spend on each digit once ``rtol`` is met, with compiled weights and with mpmath's.
_COMPILED_PER_DIGIT, _PRECISE_PER_DIGIT = 250, 80
_MOST_EVALUATIONS = 8000
#: Nobody has asked for a rescue, so it gets a few seconds' worth of mpmath's operations. It is
#: not begun if those buy too few evaluations.
_RESCUE_OPERATIONS, _FEWEST_EVALUATIONS = 4_000_000, 150
_GUARD_DIGITS = 12


class Job(NamedTuple):
    """A test that has been integrated in float64."""

    log: DrawnTree
    model: Model
    contrast: Contrast
    motion: Motion
    n_steps: int
    sketch: Integral


class Digits(NamedTuple):
    """A p-value from mpmath."""

    pvalue: tuple[int, int]  # mantissa and exponent
    log_pvalue: float
    error: float


def weight_error(n: int, dps: int) -> float:
    """Return the error to allow in compiled weights, on a tree of n rows."""
    return max(min(1e-6, 0.01 * 10.0**-dps), TIGHTEST * n)


def find(job: Job, weight: PathWeight, dps: int, rtol: float, monitor: Monitor) -> Digits:
    """Aim at ``dps`` digits. The ``weight`` must be good to `weight_error`."""
    wanted, context = 10.0**-dps, _context(job, dps)
    if dps <= MOST_COMPILED:
        floor = weight_error(len(job.model.given.data), dps) + _rounding(job)
        # If float64 cannot give the digits, mpmath's weights take over where they are affordable.
        if floor <= 0.9 * wanted or (floor <= rtol and not _affordable(job)):
            aim = wanted - floor if floor <= 0.9 * wanted else floor
            goal = Goal(0.999 * aim, _COMPILED_PER_DIGIT * dps, rtol, _MOST_EVALUATIONS)
            path = CompiledPath(context, job.motion.density, weight)
            found = _integrate(context, path, job, goal, monitor)
            return found._replace(error=found.error + floor)
    goal = Goal(wanted, _PRECISE_PER_DIGIT * dps, rtol, _MOST_EVALUATIONS)
    return _integrate(context, _precise_path(context, job, monitor), job, goal, monitor)


def rescue(job: Job, rtol: float, monitor: Monitor) -> Digits | None:
    """Try to reach ``rtol`` in mpmath, or return None if that would take too long."""
    limit, dps = _affordable(job), math.ceil(-math.log10(rtol))
    if not limit:
        return None
    context, goal = _context(job, dps), Goal(10.0**-dps, _PRECISE_PER_DIGIT * dps, rtol, limit)
    return _integrate(context, _precise_path(context, job, monitor), job, goal, monitor)


def _affordable(job: Job) -> int:
    """Return how many evaluations in mpmath take a few seconds, or 0 if those are too few."""
    n, p = job.model.given.data.shape
    count = min(_RESCUE_OPERATIONS // (n * n * (n + 2 * p + 20)), _MOST_EVALUATIONS // 4)
    return count if count >= _FEWEST_EVALUATIONS and has_precise_form(job.log.metric) else 0


def _rounding(job: Job) -> float:
    """Estimate the error in the log p-value from finding the statistic and its path in float64.

    A path far from the middle of its density magnifies the rounding of the gap or the residuals.
    """
    contrast, motion, points = job.contrast, job.motion, job.model.points.values
    sides, observed = Sides(points, contrast.left, contrast.right), motion.density.observed
    size = abs(job.sketch.log_pvalue) + len(points) * max(observed, 1 / observed)
    return motion.rounding + 8 * EPS * size * contrast.test.condition(sides, motion.dimension)


def _context(job: Job, dps: int) -> Any:
    context = mpmath.MPContext()  # mpmath's global precision is the user's, and not thread-safe
    spread_digits = math.ceil(2 * abs(math.log10(job.motion.density.observed)))
    context.dps = dps + _GUARD_DIGITS + spread_digits
    return context


def _precise_path(context: Any, job: Job, monitor: Monitor) -> PrecisePath:
    given = job.model.given
    return PrecisePath(context, job.log, given, job.contrast, job.motion, job.n_steps, monitor.tick)


def _integrate(
    context: Any, path: PrecisePath | CompiledPath, job: Job, goal: Goal, monitor: Monitor
) -> Digits:
    with monitor.part_of("test") as report:
        density = job.motion.density
        log_pvalue, error = integrate_precisely(context, path, density, job.sketch, goal, report)
    mantissa, exponent = context.exp(log_pvalue).man_exp
    return Digits((int(mantissa), int(exponent)), float(log_pvalue), error)
