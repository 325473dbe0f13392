"""The part of log w that a guide leaves out, known at a few coarse nodes among many fine ones."""

import math

import numpy as np

from .._input.types import Floats
from .interpolant import ORDER, divided_differences, interpolate, value_at
from .jit import strict
from .quadrature import CENTRE, DOUBT, LOG_MASS, N_ROWS, REBOUND, charge, log_add

#: A new coarse node moves to a fine one within this share of the way to its coarse neighbours.
_SLACK = 0.25
#: This many of the first coarse nodes are spread as the guide's integrand to this power is, and
#: stop short of either end by this share of their spacing.
_N_NEAR, _POWER, _EDGE = 5, 0.15, 0.2
#: One more lies this share of the way from the last of them to the far end.
_BEYOND = 0.14
#: A log mass is taken to be at least this, so that neither side of 0 is empty.
_FAINTEST = -500.0
#: The remainder is known at a coarse node, so mass beside one is charged this share of the doubt.
#: That grows to all of it over this share of the interval.
_AT_A_NODE, _RAMP = 0.05, 1 / 6


@strict
def first_coarse(fine: Floats, survey: Floats) -> Floats:
    """Return the first eight coarse nodes beside 0, from the survey of the guide alone. O(m)."""
    zero = _interval(fine, 0.0)
    sides = fine[: zero + 1], fine[zero:]
    below, above = _reach(sides[0], survey[LOG_MASS]), _reach(sides[1], survey[LOG_MASS][zero:])
    n_below = int((_N_NEAR + 2.0 * _EDGE) * below[-1] / (below[-1] + above[-1]) - _EDGE + 0.5)
    n_below = min(max(n_below, 1), _N_NEAR - 2)
    wanted, ends = np.empty(_N_NEAR + 3), np.empty(3)
    wanted[0], wanted[-1], ends[0], ends[1], ends[2] = fine[0], fine[-1], fine[0], 0.0, fine[-1]
    for i in range(1, _N_NEAR + 1):
        if i <= n_below:
            x, reach, share = sides[0], below, (i - 1 + _EDGE) / (n_below + _EDGE)
        else:
            x, reach, share = sides[1], above, (i - n_below) / (_N_NEAR - n_below + _EDGE)
        k = _interval(reach, share * reach[-1])
        along = (share * reach[-1] - reach[k]) / (reach[k + 1] - reach[k])
        wanted[i] = x[k] + along * (x[k + 1] - x[k])
    wanted[-2] = wanted[-3] + _BEYOND * (wanted[-1] - wanted[-3])
    snap(wanted[1:-1], ends, fine)
    return wanted


@strict
def _reach(x: Floats, log_masses: Floats) -> Floats:
    """Return the integral up to each node of the integrand to the power ``_POWER``."""
    reach = np.empty(x.size)
    reach[0] = 0.0
    for k in range(x.size - 1):
        mass, width = math.exp(max(log_masses[k], _FAINTEST)), x[k + 1] - x[k]
        reach[k + 1] = reach[k] + width * (mass / width) ** _POWER
    return reach


@strict
def fit(coarse: Floats, remainder: Floats) -> tuple[Floats, Floats]:
    """Return each interval's polynomial, (m - 1, 2, ORDER + 1), and the doubt in it. O(m)."""
    differences = divided_differences(coarse, remainder)
    newtons, doubts = np.empty((coarse.size - 1, 2, ORDER + 1)), np.empty(coarse.size - 1)
    for i in range(coarse.size - 1):
        doubts[i] = interpolate(coarse, differences, i, newtons[i])
    return newtons, doubts


@strict
def _interval(nodes: Floats, x: float) -> int:
    """Return the interval between sorted nodes that holds x, or else the nearest."""
    low, high = 0, nodes.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle] <= x else (low, middle)
    return low


@strict
def values(coarse: Floats, newtons: Floats, nodes: Floats) -> Floats:
    """Return the fitted remainder at some nodes."""
    out = np.empty(nodes.size)
    for k in range(nodes.size):
        out[k] = value_at(newtons[_interval(coarse, nodes[k])], nodes[k])
    return out


@strict
def pool(coarse: Floats, doubts: Floats, fine: Floats, survey: Floats) -> tuple[float, Floats]:
    """Return the error that the remainder causes, and the survey of the coarse intervals.

    ``survey`` is that of the fine ones. Every coarse node must be a fine one too.
    """
    pooled = np.empty((N_ROWS, coarse.size - 1))
    k = 0
    for i in range(coarse.size - 1):
        low, width = coarse[i], coarse[i + 1] - coarse[i]
        log_mass, centre, exposure = -math.inf, low + 0.5 * width, 1.0
        while fine[k] < coarse[i + 1]:
            if survey[LOG_MASS, k] > -math.inf:
                log_mass = log_add(log_mass, survey[LOG_MASS, k])
                share = math.exp(survey[LOG_MASS, k] - log_mass)
                at = (survey[CENTRE, k] - low) / width
                charged = min(max(min(at, 1.0 - at) / _RAMP, _AT_A_NODE), 1.0)
                centre += share * (survey[CENTRE, k] - centre)
                exposure += share * (charged - exposure)
            k += 1
        pooled[LOG_MASS, i], pooled[CENTRE, i] = log_mass, centre
        pooled[DOUBT, i], pooled[REBOUND, i] = doubts[i] * exposure, 0.0
    return charge(pooled), pooled


@strict
def snap(wanted: Floats, coarse: Floats, fine: Floats) -> None:
    """Move each of some sorted new nodes to the nearest fine one, if that is close by.

    Two nodes a hair apart would blow the noise in log w up into a slope.
    """
    for k in range(wanted.size):
        x, i, j = wanted[k], _interval(coarse, wanted[k]), _interval(fine, wanted[k])
        low = max(coarse[i], wanted[k - 1]) if k > 0 else coarse[i]
        high = min(coarse[i + 1], wanted[k + 1]) if k + 1 < wanted.size else coarse[i + 1]
        nearest = fine[j] if x - fine[j] < fine[j + 1] - x else fine[j + 1]
        if abs(nearest - x) < _SLACK * min(x - low, high - x):
            wanted[k] = nearest
