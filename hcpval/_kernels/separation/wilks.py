"""Measure how well a set of points separates into groups, from its principal components.

A frame is (r, N): the N points' first r components, each centred and of length 1. The measure is
1 - Λ, where Λ is Wilks's ratio of within to total scatter in the first q of them, for the best
split found. For two groups that is Hotelling's sin² θ. Every step costs O(r N), with no sort.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import hot, inner
from ..vector import add, copy, dot, total

#: The places at which a first cut is tried, and the most rounds of each refinement.
_BINS, _ROUNDS = 32, 8
#: Three groups in a row defeat a two-way split, so from this many points on they are tried too.
_FEWEST_FOR_THREE = 20
#: The Λ of three groups is multiplied by this penalty, since more groups always fit better: on
#: uniform data, Λ is 1/9 for three groups and 1/4 for two.
_PENALTY_FOR_THREE = 3.0
#: Each of the three holds at least this share of the points. A smaller one could fit a skewed tail.
_LEAST_OF_THREE = 0.2
#: The first three-way cut lies this many standard deviations to either side, as for a Gaussian.
_THIRDS = 0.6


class Workspace(NamedTuple):
    """Scratch arrays for frames of N points."""

    points: Floats  # (5, N)
    small: Floats  # (2, max(r, _BINS))


# Rows of ``Workspace.points``: membership of two groups, their scores, and the best direction.
_FIRST, _SECOND, _SCORE, _SECOND_SCORE, _LINE = range(5)


def allocate(n_components: int, n_points: int) -> Workspace:
    """Return an uninitialised workspace."""
    return Workspace(np.empty((5, n_points)), np.empty((2, max(n_components, _BINS))))


@inner
def _accumulate(target: Floats, source: Floats, factor: float, afresh: bool) -> None:
    """Add factor · source to ``target``, or overwrite ``target`` with it if ``afresh``."""
    if afresh:
        for i in range(target.size):
            target[i] = factor * source[i]
    else:
        add(target, source, factor)


@inner
def _orthonormalise(frame: Floats) -> None:
    for j in range(frame.shape[0]):
        row = frame[j]
        mean = total(row) / row.size
        for i in range(row.size):
            row[i] -= mean
        for k in range(j):
            add(row, frame[k], -dot(row, frame[k]))
        scale = 1.0 / math.sqrt(dot(row, row))
        for i in range(row.size):
            row[i] *= scale


@inner
def _cut(values: Floats, work: Workspace) -> None:
    """Put in the first group the values above their best cut."""
    counts, sums, group = work.small[0], work.small[1], work.points[_FIRST]
    low = high = 0.0
    for i in range(values.size):
        low = values[i] if values[i] < low else low
        high = values[i] if values[i] > high else high
    for b in range(_BINS):
        counts[b] = sums[b] = 0.0
    scale = _BINS * (1.0 - 1e-9) / (high - low)
    for i in range(values.size):
        slot = np.uint64((values[i] - low) * scale)
        counts[slot] += 1.0
        sums[slot] += values[i]
    best = count = below = threshold = 0.0
    for b in range(_BINS - 1):
        count, below = count + counts[b], below + sums[b]
        between = below * below / (count * (values.size - count))
        if between > best:
            best, threshold = between, low + (b + 1) / scale
    for i in range(values.size):
        group[i] = 1.0 if values[i] > threshold else 0.0


@inner
def _two_means(frame: Floats, weights: Floats, q: int, work: Workspace) -> float:
    """Refine the split in the first ``weights.size`` components; return the least Λ on the way."""
    group, score, sums = work.points[_FIRST], work.points[_SCORE], work.small[0]
    n, least = group.size, 1.0
    for _ in range(_ROUNDS):
        size = total(group)
        if size < 0.5 or size > n - 0.5:
            break
        threshold = 0.0
        for j in range(weights.size):
            sums[j] = dot(group, frame[j])
            threshold += weights[j] * sums[j] * sums[j]
            _accumulate(score, frame[j], weights[j] * sums[j], j == 0)
        least = min(least, 1.0 - dot(sums[:q], sums) * n / (size * (n - size)))
        threshold *= 0.5 * (1.0 / size - 1.0 / (n - size))
        moved = 0.0
        for i in range(n):
            member = 1.0 if score[i] > threshold else 0.0
            moved += abs(member - group[i])
            group[i] = member
        if moved == 0.0:
            break
    return least


@inner
def _three_means(frame: Floats, q: int, work: Workspace) -> float:
    """Cut the best direction in three and refine that; return the least Λ on the way."""
    first, second, line = work.points[_FIRST], work.points[_SECOND], work.points[_LINE]
    score, second_score = work.points[_SCORE], work.points[_SECOND_SCORE]
    a, b = work.small[0][:q], work.small[1][:q]
    n, least = line.size, 1.0
    reach = _THIRDS * math.sqrt(dot(line, line) / n)
    for i in range(n):
        first[i] = 1.0 if line[i] > reach else 0.0
        second[i] = 1.0 if line[i] < -reach else 0.0
    for _ in range(_ROUNDS):
        n_a, n_b = total(first), total(second)
        n_c = n - n_a - n_b
        if min(n_a, n_b, n_c) < 0.5:
            break
        bar = second_bar = 0.0
        for j in range(q):
            a[j], b[j] = dot(first, frame[j]), dot(second, frame[j])
            mean_a, mean_b, mean_c = a[j] / n_a, b[j] / n_b, -(a[j] + b[j]) / n_c
            bar += 0.5 * (mean_a * mean_a - mean_c * mean_c)
            second_bar += 0.5 * (mean_b * mean_b - mean_c * mean_c)
            _accumulate(score, frame[j], mean_a - mean_c, j == 0)
            _accumulate(second_score, frame[j], mean_b - mean_c, j == 0)
        if min(n_a, n_b, n_c) >= _LEAST_OF_THREE * n:
            # Λ is also the share of the two memberships' scatter that the components leave over.
            aa, bb, ab = n_a - n_a * n_a / n, n_b - n_b * n_b / n, -n_a * n_b / n
            left = (aa - dot(a, a)) * (bb - dot(b, b)) - (ab - dot(a, b)) ** 2
            least = min(least, left / (aa * bb - ab * ab))
        moved = 0.0
        for i in range(n):
            x, y = score[i] - bar, second_score[i] - second_bar
            in_first = 1.0 if (x > 0.0) & (x >= y) else 0.0
            in_second = 1.0 if (y > 0.0) & (y > x) else 0.0
            moved += abs(in_first - first[i]) + abs(in_second - second[i])
            first[i], second[i] = in_first, in_second
        if moved == 0.0:
            break
    return least


@hot
def measure(frames: Floats, variances: Floats, ones: Floats, work: Workspace, out: Floats) -> None:
    """Write the separation of each of m frames, (m, r, N), to ``out``.

    Each is first centred and made orthonormal, in place. ``variances``, (r,), are those of the
    components, and ``ones`` is q ones. A split starts from the best cut of each of the first q
    components, and is refined by 2-means at the true variances and then at equal ones.
    """
    q = ones.size
    for k in range(frames.shape[0]):
        frame, least = frames[k], 2.0
        _orthonormalise(frame)
        for start in range(q):
            _cut(frame[start], work)
            found = 1.0
            for weights in (variances, ones):
                found = min(found, _two_means(frame, weights, q, work))
            if found < least:
                least = found
                copy(work.points[_SCORE], work.points[_LINE])
        if frame.shape[1] >= _FEWEST_FOR_THREE:
            least = min(least, _PENALTY_FOR_THREE * _three_means(frame, q, work))
        out[k] = 1.0 - max(least, 0.0)
