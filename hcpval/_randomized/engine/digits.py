"""More digits of a p-value, by integrating in mpmath: on request, or where float64 falls short.

Two things limit the accuracy. The compiled weights have a rounding error, here called the floor.
And where the weight has kinks, the quadrature converges slowly, however exact the weights are.
Weights from mpmath remove the floor, but they are so slow that far fewer can be evaluated.

So every request is first integrated over the compiled weights, with a budget that grows with
``dps``. Weights from mpmath follow only if the floor is what stands in the way, and the result with
the smaller error is returned. Asking for more digits therefore never gives fewer.
"""

import math
from typing import Any, NamedTuple

import mpmath

from ..._common.numerics.rounding import EPS
from ..._common.runtime.monitor import Monitor
from ..integral.refinement import Integral
from ..precise.clenshaw_curtis import USUAL_DIGITS, Goal, integrate_precisely
from ..precise.integrand import CompiledPath, PrecisePath
from ..precise.metrics import has_precise_form
from ..statistics.base import Contrast, Motion
from ..statistics.model import Model
from ..trees.drawn import DrawnTree
from ..trees.schedule import TIGHTEST
from ..weight.path_weight import PathWeight

#: Up to this ``dps``, weights from mpmath are used only if they take no more than a few seconds.
_QUICK_DIGITS = 10
#: The compiled weights are not tried if their relative error is this large.
_USELESS_FLOOR = 0.1
#: The quadrature over the compiled weights aims no lower than this share of their floor.
_LEAST_AIM = 0.1
#: Evaluations to spend on each digit once ``rtol`` is met, with compiled weights and with mpmath's.
_COMPILED_PER_DIGIT, _PRECISE_PER_DIGIT = 250, 80
_MOST_EVALUATIONS = 8000
#: A second attempt that the user did not ask for gets this many of mpmath's operations, which take
#: a few seconds. It is not begun if they allow fewer than this many evaluations.
_RESCUE_OPERATIONS, _FEWEST_EVALUATIONS = 4_000_000, 150
_GUARD_DIGITS = 12


class Job(NamedTuple):
    """A test that has been integrated in float64."""

    log: DrawnTree
    model: Model
    contrast: Contrast
    motion: Motion
    n_steps: int
    integral: Integral
    monitor: Monitor


class Digits(NamedTuple):
    """A p-value from mpmath."""

    pvalue: tuple[int, int]  # mantissa and exponent
    log_pvalue: float
    error: float


def weight_error(n: int, dps: int) -> float:
    """Return the error to allow in compiled weights, on a tree of n observations."""
    return max(min(1e-6, 0.01 * 10.0**-dps), TIGHTEST * n)


def find(job: Job, weight: PathWeight, dps: int, rtol: float) -> Digits:
    """Aim at ``dps`` digits. The ``weight`` must be good to `weight_error`."""
    context, wanted = _context(job, dps), min(10.0**-dps, rtol)
    floor = weight_error(len(job.model.given.data), dps) + _rounding(job)
    density, found = job.motion.density, []
    compiled = CompiledPath(context, density, context.mpf(density.observed), weight)
    if floor < _USELESS_FLOOR:
        aim = max(0.999 * (wanted - floor), _LEAST_AIM * floor)
        goal = Goal(aim, _COMPILED_PER_DIGIT * dps, rtol, _MOST_EVALUATIONS)
        first = _integrate(compiled, job, goal)
        found.append(first._replace(error=first.error + floor))
        is_enough = floor <= (1 - _LEAST_AIM) * 10.0**-dps
        is_too_slow = dps <= _QUICK_DIGITS and floor <= rtol and not _affordable(job)
        if is_enough or is_too_slow:
            return found[0]
    precise = _precise_path(context, job)
    goal = Goal(wanted, _PRECISE_PER_DIGIT * dps, rtol, _MOST_EVALUATIONS)
    if found and floor <= rtol:
        # A rehearsal with the compiled weights shows how far this many evaluations can get.
        rehearsal = compiled._replace(kinks=precise.kinks)
        if _integrate(rehearsal, job, goal._replace(error=floor)).error > found[0].error:
            return found[0]
    found.append(_integrate(precise, job, goal))
    return min(found, key=lambda it: it.error)


def rescue(job: Job, rtol: float) -> Digits | None:
    """Try to reach ``rtol`` in mpmath, or return None if that would take too long."""
    limit, dps = _affordable(job), math.ceil(-math.log10(rtol))
    if not limit:
        return None
    context, goal = _context(job, dps), Goal(10.0**-dps, _PRECISE_PER_DIGIT * dps, rtol, limit)
    return _integrate(_precise_path(context, job), job, goal)


def _affordable(job: Job) -> int:
    """Return how many evaluations in mpmath take a few seconds, or 0 if those are too few."""
    n, p = job.model.given.data.shape
    count = min(_RESCUE_OPERATIONS // (n * n * (n + 2 * p + 20)), _MOST_EVALUATIONS // 4)
    return count if count >= _FEWEST_EVALUATIONS and has_precise_form(job.log.metric) else 0


def _rounding(job: Job) -> float:
    """Estimate the error in the log p-value from finding the statistic and its path in float64.

    A path far from the middle of its density magnifies the rounding of the difference in means
    or of the residuals.
    """
    contrast, motion, points = job.contrast, job.motion, job.model.points.values
    sides, observed = contrast.sides(points), motion.density.observed
    size = abs(job.integral.log_pvalue) + len(points) * max(observed, 1 / observed)
    return motion.rounding + 8 * EPS * size * contrast.test.condition(sides, motion.dimension)


def _context(job: Job, dps: int) -> Any:
    context = mpmath.MPContext()  # mpmath's global precision is the user's, and not thread-safe
    spread_digits = math.ceil(2 * abs(math.log10(job.motion.density.observed)))
    context.dps = max(dps, USUAL_DIGITS) + _GUARD_DIGITS + spread_digits
    return context


def _precise_path(context: Any, job: Job) -> PrecisePath:
    given, tick = job.model.given, job.monitor.tick
    return PrecisePath(context, job.log, given, job.contrast, job.motion, job.n_steps, tick)


def _integrate(path: PrecisePath | CompiledPath, job: Job, goal: Goal) -> Digits:
    with job.monitor.part_of("test") as report:
        log_pvalue, error = integrate_precisely(path, job.integral, goal, report)
    mantissa, exponent = path.context.exp(log_pvalue).man_exp
    return Digits((int(mantissa), int(exponent)), float(log_pvalue), error)
