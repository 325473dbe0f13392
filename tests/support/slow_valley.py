"""The valley test as its definition reads. It shares no code with the package."""

import numpy as np


def ridge_scores(rows, n_left):
    """Return the leave-one-out scores of the best ridge, by fitting once for each row left out."""
    n, p = rows.shape
    side = (np.arange(n) >= n_left).astype(float)
    squares = np.linalg.svd(rows - rows.mean(axis=0), compute_uv=False) ** 2
    candidates = []
    for ridge in squares[0] * np.array([1000, 1, 0.1, 0.01, 0.001, 0.00001]):
        if candidates and (squares / (squares + ridge)).sum() > n / 5:
            break
        scores = np.empty(n)
        for i in range(n):
            others, sides = np.delete(rows, i, axis=0), np.delete(side, i)
            centred = others - others.mean(axis=0)
            slope = np.linalg.solve(centred.T @ centred + ridge * np.eye(p), centred.T @ sides)
            scores[i] = (rows[i] - others.mean(axis=0)) @ slope
        candidates.append(scores)
    return max(candidates, key=lambda it: np.corrcoef(it, side)[0, 1])


def z_square(k, width, a, flank):
    if width / k <= flank / a:
        return 0.0
    together = (k + a) * np.log((width + flank) / (k + a))
    return 2 * (together - k * np.log(width / k) - a * np.log(flank / a))


def shrinking(a):
    while a > 0:
        yield a
        a = int(0.7 * a)


def depth(scores, low, high):
    """Return the greatest z² on the grid, with nothing skipped."""
    s, n, k, best = np.sort(scores), len(scores), 1, 0.0
    while k < n - 2:
        for i in range(1, n - 1 - k, max(k // 4, 1)):
            j, width = i + k, s[i + k] - s[i]
            if low <= (s[i] + s[j]) / 2 <= high:
                left = max(z_square(k, width, a, s[i] - s[i - a]) for a in shrinking(i))
                right = max(z_square(k, width, a, s[j + a] - s[j]) for a in shrinking(n - 1 - j))
                best = max(best, min(left, right))
        k = int(1.7 * k + 0.5)
    return best
