"""The definitions, written the obvious way in NumPy. Nothing here calls hcpval."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import simpson
from scipy.linalg import null_space
from scipy.optimize.elementwise import find_root
from scipy.spatial.distance import pdist, squareform
from scipy.special import logsumexp

SCIPY_METHODS = ("single", "complete", "average", "weighted", "centroid", "median", "ward")
METHODS = (*SCIPY_METHODS, "minimax")


def minimax(D, a, b):
    """The least radius of the union about one of its points."""
    union = np.concatenate([a, b])
    return D[np.ix_(union, union)].max(axis=1).min()


def lance_williams(method, x, y, gap, nx, ny, nz):
    """The dissimilarity from the union of two clusters to a third, as SciPy documents it."""
    if method in ("single", "complete"):
        return np.minimum(x, y) if method == "single" else np.maximum(x, y)
    if method in ("weighted", "median"):
        nx = ny = 1
    if method in ("average", "weighted"):
        return (nx * x + ny * y) / (nx + ny)
    if method == "ward":
        square = ((nx + nz) * x**2 + (ny + nz) * y**2 - nz * gap**2) / (nx + ny + nz)
    else:
        square = (nx * x**2 + ny * y**2 - nx * ny * gap**2 / (nx + ny)) / (nx + ny)
    return np.sqrt(np.maximum(square, 0))


def steps(D, children, method):
    """Yield the live dissimilarities and the chosen one, for square distances D, (..., n, n)."""
    n = D.shape[-1]
    table = np.moveaxis(D, (-2, -1), (0, 1)).copy()  # (n, n, ...), so that rows come first
    farthest = table.copy()  # from each cluster to each point
    slots, owner, is_pair = [*range(n)], np.arange(n), np.triu(np.ones((n, n), bool), 1)
    for left, right in children:
        i, j = slots[left], slots[right]
        live = table.reshape(n * n, *D.shape[:-2]).compress(is_pair.ravel(), axis=0)
        yield np.moveaxis(live, 0, -1).copy(), table[i, j].copy()
        sizes = np.bincount(owner).reshape(-1, *[1] * (D.ndim - 2))
        slots.append(i)
        owner[owner == j], is_pair[j], is_pair[:, j] = i, False, False
        others = np.unique(owner[owner != i])
        if method == "minimax":
            farthest[i] = np.maximum(farthest[i], farthest[j])
            radii = np.maximum(farthest[i], farthest[others])
            radii[(owner != i) & (owner != others[:, None])] = np.inf  # points outside the union
            merged = radii.min(axis=1)
        else:
            rows = table[i, others], table[j, others], table[i, j]
            merged = lance_williams(method, *rows, sizes[i], sizes[j], sizes[others])
        table[i, others] = table[others, i] = merged


def log_softmin(live, chosen, temperature):
    """The log probability of the chosen value, if each has the weight exp(-value / temperature)."""
    least = live.min(-1, keepdims=True)
    total = weights_of((live - least) / temperature).sum(-1, keepdims=True)
    return ((least - chosen[..., None]) / temperature - np.log(total))[..., 0]


def weights_of(costs):
    return np.exp(-np.minimum(costs, 300))  # Underflow is slow.


def solve(function, low, high):
    """Solve function(x, k) = 0 for a positive x, in each data set k. With no root, return low."""
    root = find_root(
        lambda log_x, k: function(np.exp(log_x)[:, None], k),
        (np.log(low), np.log(high)),
        args=(np.arange(len(low)),),
        tolerances={"xatol": 1e-15},
    )
    return np.where(root.success, np.exp(root.x), low)[:, None]


def local_law(D, method):
    """The shift and the power of tau="local", each (..., 1), for square distances (..., n, n)."""
    n = D.shape[-1]
    d = D.reshape(-1, n, n)[:, *np.triu_indices(n, 1)]
    counts = d > 2**-46 * d.mean(-1, keepdims=True)

    def excess(rate, k):
        return np.average(weights_of(rate * d[k]), -1, counts[k]) - 0.2

    rate = solve(excess, 1 / d.max(-1), 2 / d.min(-1, where=counts, initial=np.inf))
    weights = counts * weights_of(rate * d)
    mean = np.average(d, -1, weights, keepdims=True)
    spread = np.sqrt(np.average((d - mean) ** 2, -1, weights, keepdims=True)) / mean
    power = (9 if method == "ward" else 12) * np.log(n) / np.maximum(spread, 0.01)
    return np.reshape([8 * mean, power], (2, *D.shape[:-2], 1))


def local_log_probabilities(D, children, method):
    shift, power = local_law(D, method)
    for live, chosen in steps(D, children, method):
        costs = np.log((live + shift) / (chosen[..., None] + shift))
        yield log_softmin(power * costs, 0 * chosen, 1)


def robust_law(live):
    """Tau and the shift of tau="robust", each (..., 1), for the (..., pairs) of m clusters."""
    d = live.reshape(-1, live.shape[-1])
    m, gaps = round(np.sqrt(2 * d.shape[-1]) + 0.5), d - d.min(-1, keepdims=True)
    target = min(3 * m, d.shape[-1] / 5) + 0.5

    def excess(scale, k):
        weights = weights_of(gaps[k] / scale)
        return np.log(weights.sum(-1) ** 2 / (weights**2).sum(-1) / target)

    scale = solve(excess, np.maximum(1e-14 * d.min(-1), 1e-114), 100 * d.max(-1) + 1e-100)
    shift = np.maximum(np.average(d, -1, weights_of(gaps / scale), keepdims=True), 1e-100)
    tau = 0.87 * np.clip(scale / shift, 0.01, 0.6) / np.log(m)
    return np.reshape([tau, shift], (2, *live.shape[:-1], 1))


def robust_steps(D, children, method):
    """Yield the live dissimilarities, the chosen one and the temperature, which is 0 for copies."""
    n = D.shape[-1]
    n_certain = int(np.tril(~D.reshape(-1, n, n).any(axis=0), -1).any(axis=1).sum())
    for step, (live, chosen) in enumerate(steps(D, children, method)):
        if step == n_certain:
            tau, shift = robust_law(live)
        if step < n_certain:
            yield live, chosen, np.zeros(1)
        else:
            mean = np.average(live, -1, 1 / (live + shift) ** 2, keepdims=True)
            yield live, chosen, np.maximum(tau * mean, 1e-200)


def log_probabilities(D, children, method, tau):
    """The log probability of each merge, (steps, ...)."""
    n, out = D.shape[-1], []
    if tau == "auto":
        initial = D[..., *np.triu_indices(n, 1)]
        spread = initial.std(-1, keepdims=True) / initial.mean(-1, keepdims=True)
        tau = 0.65 * np.clip(spread, 0.01, 0.6) / np.log(n)
    if not isinstance(tau, str):
        for live, chosen in steps(D, children, method):
            heat = tau * live.mean(-1, keepdims=True)
            out.append(log_softmin(live, chosen, np.where(heat > 0, heat, 1.0)))
    elif tau == "local":
        out.extend(local_log_probabilities(D, children, method))
    else:
        for live, chosen, heat in robust_steps(D, children, method):
            out.append(log_softmin(live, chosen, heat) if heat.any() else 0 * chosen)
    return np.array(out).reshape(len(out), *D.shape[:-2])


class Path(NamedTuple):
    """The data sets X + s·between + t·within of one test. The parameter is θ, or u for χ."""

    X: np.ndarray
    between: np.ndarray
    within: np.ndarray
    observed: float
    powers: tuple  # of sin θ and cos θ, or of u alone
    statistic: float

    def stretches(self, x):
        if len(self.powers) == 1:
            return x / self.observed - 1, 0 * x
        return np.sin(x) / np.sin(self.observed) - 1, np.cos(x) / np.cos(self.observed) - 1

    def log_density(self, x):
        if len(self.powers) == 1:
            return self.powers[0] * np.log(x) - x**2 / 2
        return self.powers[0] * np.log(np.sin(x)) + self.powers[1] * np.log(np.cos(x))

    def distances(self, x, metric="euclidean"):
        """Square distance matrices, (len(x), n, n)."""
        parts = np.stack([self.X - self.between - self.within, self.between, self.within])
        factors = 1 + np.stack([0 * x, *self.stretches(x)], axis=1)
        if metric == "euclidean":  # the squared distances are a quadratic form in the factors
            gaps = parts[:, :, None] - parts[:, None]
            form = np.einsum("aijp,bijp->abij", gaps, gaps)
            products = factors[:, :, None] * factors[:, None]
            return np.sqrt(np.maximum(np.tensordot(products, form), 0))
        return np.array([_square(np.tensordot(f, parts, 1), metric) for f in factors])


class Turn(NamedTuple):
    """The principal-components path: the merge's rows, turned in the plane of a and b."""

    X: np.ndarray
    a: np.ndarray  # over all n rows, 0 outside the merge
    b: np.ndarray
    observed: float
    powers: tuple
    statistic: float

    log_density = Path.log_density

    def at(self, angle):
        a, b, X = self.a, self.b, self.X
        cos, sin = np.cos(angle - self.observed), np.sin(angle - self.observed)
        return X + np.outer(cos * a + sin * b - a, a @ X) + np.outer(cos * b - sin * a - b, b @ X)

    def distances(self, x, metric="euclidean"):
        return np.array([_square(self.at(angle), metric) for angle in x])


def make_turn(X, left, right):
    rows = np.concatenate([left, right])
    size, Y = len(rows), X[rows] - X[rows].mean(0)
    q = min(np.linalg.matrix_rank(Y, 1e-9 * abs(Y).max()), size - 2, max(1, size // 10), 5)
    U, contrast, inside = np.linalg.svd(Y, full_matrices=False)[0][:, :q], *np.zeros((2, len(X)))
    contrast[left], contrast[right] = 1 / len(left), -1 / len(right)
    contrast /= np.linalg.norm(contrast)
    inside[rows] = U @ (U.T @ contrast[rows])
    sin, cos = np.linalg.norm(inside), np.linalg.norm(contrast - inside)
    statistic, powers = (sin / cos) ** 2 * (size - 1 - q) / q, (q - 1, size - q - 2)
    return Turn(X, inside / sin, (contrast - inside) / cos, np.arctan2(sin, cos), powers, statistic)


def _square(X, metric):
    # The very ends of a path flatten the data, and have no mass.
    options = {"VI": np.linalg.pinv(np.cov(X.T), 1e-12)} if metric == "mahalanobis" else {}
    return squareform(pdist(X, metric, **options))


def make_path(X, a, b, covariance):
    """The path that tests clusters a and b. The data must be of full rank."""
    if isinstance(covariance, str) and covariance == "principal":
        return make_turn(X, a, b)
    size, p = len(a) + len(b), X.shape[1]
    between, within = np.zeros_like(X), np.zeros_like(X)
    for side in (a, b):
        between[side] = X[side].mean(0) - X[np.concatenate([a, b])].mean(0)
        within[side] = X[side] - X[side].mean(0)
    gap, m = X[a].mean(0) - X[b].mean(0), len(a) * len(b) / size
    if not isinstance(covariance, str):
        matrix = covariance if np.ndim(covariance) == 2 else covariance * np.eye(p)
        distance = np.sqrt(gap @ np.linalg.solve(matrix, gap))
        return Path(X, between, 0 * X, distance * np.sqrt(m), (p - 1,), distance)
    if covariance == "spherical":
        ratio = (between**2).sum() / (within**2).sum()
        powers, statistic = (p - 1, (size - 2) * p - 1), (size - 2) * ratio
    else:
        v = np.linalg.solve(within.T @ within, gap)
        ratio, within = m * gap @ v, np.outer(within @ v, gap) / (gap @ v)
        powers, statistic = (p - 1, size - p - 2), ratio * (size - 1 - p) / p
    return Path(X, between, within, np.arctan(np.sqrt(ratio)), powers, statistic)


def corrected(X, D):
    """X without its least-squares fit on the design D, which has an intercept, plus its means."""
    return X - D @ np.linalg.lstsq(D, X, rcond=None)[0] + X.mean(0)


class AdjustedPath(NamedTuple):
    """A test with covariates. The raw data move, and are corrected again at every point."""

    X: np.ndarray
    D: np.ndarray
    frame: np.ndarray  # (n, N - rank): contrasts of the merge's rows, orthogonal to their design
    contrast: np.ndarray  # the unit contrast of the two sides, in that frame
    inside: np.ndarray | None  # its part in the span of the components; None for χ
    observed: float
    powers: tuple
    statistic: float

    log_density = Path.log_density

    def at(self, x):
        Y, e = self.frame.T @ self.X, self.contrast
        if self.inside is None:
            return self.X + self.frame @ np.outer(e, e @ Y) * (x / self.observed - 1)
        a, b = (it / np.linalg.norm(it) for it in (self.inside, e - self.inside))
        return self.X + self.frame @ (Turn(Y, a, b, self.observed, (), 0).at(x) - Y)

    def distances(self, x, metric="euclidean"):
        return np.array([_square(corrected(self.at(it), self.D), metric) for it in x])


def make_adjusted_path(X, D, a, b, covariance):
    """The path that tests clusters a and b of the raw data X, given a design with an intercept."""
    rows, p = np.concatenate([a, b]), X.shape[1]
    frame = np.eye(len(X))[:, rows] @ null_space(D[rows].T, 1e-10)
    Y, e, degrees = frame.T @ X, frame[a].sum(0), frame.shape[1]
    weight, e = np.linalg.norm(e), e / np.linalg.norm(e)
    if not isinstance(covariance, str):
        matrix = covariance if np.ndim(covariance) == 2 else covariance * np.eye(p)
        observed = np.sqrt(e @ Y @ np.linalg.solve(matrix, e @ Y))
        return AdjustedPath(X, D, frame, e, None, observed, (p - 1,), observed / weight)
    q = p if covariance == "full" else min(p, degrees - 1, max(1, (degrees + 1) // 10), 5)
    U = np.linalg.svd(Y, full_matrices=False)[0][:, :q]
    inside = U @ (U.T @ e)
    angle = np.arctan2(np.linalg.norm(inside), np.linalg.norm(e - inside))
    statistic = np.tan(angle) ** 2 * (degrees - q) / q
    return AdjustedPath(X, D, frame, e, inside, angle, (q - 1, degrees - q - 1), statistic)


def log_integral(log_f, start, stop, n_points):
    """Integrate exp(log_f) on a dense grid, bisected wherever log_f is not yet straight."""
    near_end = np.geomspace(1e-11, 1 / n_points, 40, endpoint=False)
    grid = np.concatenate(
        [[1e-14], near_end, np.arange(1, n_points) / n_points, 1 - near_end[::-1]]
    )
    x = start + (stop - start) * grid
    y = log_f(x)
    bend = np.abs(np.diff(y)) + 1  # how far log_f may be above its chord
    for _ in range(60):
        rise = np.maximum(np.abs(np.diff(y)), 1e-300)
        with np.errstate(divide="ignore"):
            log_mass = np.maximum(y[1:], y[:-1]) + np.log(np.diff(x) * -np.expm1(-rise) / rise)
        log_error = log_mass + abs(bend) + np.log(abs(bend) + 1e-300)
        total = logsumexp(log_mass + bend.clip(-1, 1) / 6)  # under the last bisection's parabola
        rough = np.flatnonzero(log_error > logsumexp(log_mass) + np.log(1e-7))
        rough = rough[x[rough + 1] - x[rough] > 1e-12 * np.abs(x[rough])]
        if rough.size == 0:
            break
        middle = (x[rough] + x[rough + 1]) / 2
        values = log_f(middle)
        bend[rough] = values - (y[rough] + y[rough + 1]) / 2
        x, y = np.insert(x, rough + 1, middle), np.insert(y, rough + 1, values)
        bend = np.insert(bend, rough + 1, bend[rough])
    return total


def log_pvalue(path, children, method, tau, metric="euclidean", n_points=2000):
    """The selective log p-value given the merges ``children``, good to about 1e-6."""

    def log_f(x):
        pieces = np.array_split(x, 1 + len(x) * len(path.X) ** 2 // 400_000)
        weights = [
            log_probabilities(path.distances(piece, metric), children, method, tau).sum(0)
            for piece in pieces
        ]
        return path.log_density(x) + np.concatenate(weights)

    end = np.pi / 2
    if len(path.powers) == 1:  # as w <= 1, the density alone says how far is far enough
        end = np.sqrt(-2 * min(log_f(np.array([path.observed]))[0], 0) + 20 * path.powers[0] + 400)
        end += path.observed
    lower = log_integral(log_f, 0, path.observed, n_points)
    upper = log_integral(log_f, path.observed, end, n_points)
    return upper - np.logaddexp(lower, upper)


def _wilks(U, groups):
    within = np.vstack([U[groups == k] - U[groups == k].mean(0) for k in np.unique(groups)])
    return np.linalg.det(within.T @ within)


def _k_means(points, groups, k):
    """Yield the groups, and up to seven refinements of them."""
    for _ in range(8):
        if len(np.unique(groups)) < k:
            return
        yield groups
        centres = np.array([points[groups == it].mean(0) for it in range(k)])
        groups = ((points[:, None] - centres) ** 2).sum(-1).argmin(1)
    yield groups


def separation(X):
    """The statistic of significant_clusters."""
    n, (U, s, _) = len(X), np.linalg.svd(X - X.mean(0), full_matrices=False)
    r = min((s > 1e-9 * s[0]).sum(), 20)
    q, found = min(r, max(1, n // 10), 5), []
    for column in U[:, :q].T:
        cuts = [1 * (column > it) for it in np.linspace(column.min(), column.max(), 33)[1:-1]]
        groups, seen = min(cuts, key=lambda it: _wilks(column[:, None], it)), []
        for points in (U[:, :r] * s[:r], U[:, :q]):
            steps = list(_k_means(points, groups, 2))
            seen, groups = seen + steps[:8], steps[-1]
        found.append((min(_wilks(U[:, :q], it) for it in seen), seen[-1]))
    least, groups = min(found, key=lambda it: it[0])
    line = U[:, :q] @ (U[:, :q].T @ groups)
    thirds = np.digitize(line / line.std(), [-0.6, 0.6])
    for groups in list(_k_means(U[:, :q], thirds, 3))[: 8 * (n >= 20)]:
        if np.bincount(groups).min() >= n / 5:
            least = min(least, 3 * _wilks(U[:, :q], groups))
    return 1 - least


class FeatureTwin:
    """The exact test of one feature between clusters a and b, on a dense grid of its difference."""

    def __init__(self, X, a, b, covariance, j, children, method, tau, metric="euclidean", D=None):
        size, shares = len(a) + len(b), np.zeros(len(X))
        shares[a], shares[b] = len(b) / size, -len(a) / size
        self.gap = X[a, j].mean() - X[b, j].mean()
        self.sd = np.sqrt(covariance[j, j] * size / (len(a) * len(b)))
        if D is not None:  # a design with an intercept, which is fitted again at every point
            rows = np.concatenate([a, b])
            shares[rows] -= D[rows] @ np.linalg.lstsq(D[rows], shares[rows], rcond=None)[0]
            self.gap = shares @ X[:, j] / (shares @ shares)
            self.sd = np.sqrt(covariance[j, j] / (shares @ shares))
        move = np.outer(shares, covariance[j] / covariance[j, j])
        self.x = self.sd * np.sinh(np.linspace(-6, 6, 4001)) / 8
        moved = (X + it * move if D is None else corrected(X + it * move, D) for it in self.x)
        squares = np.array([_square(it, metric) for it in moved])
        self.log_w = log_probabilities(squares, children, method, tau).sum(0)

    def tails(self, true_difference):
        """Return the probabilities of a smaller and of a larger difference than the observed."""
        log_f = self.log_w - ((self.gap + self.x - true_difference) / self.sd) ** 2 / 2
        f = np.exp(log_f - log_f.max())
        masses = np.array([simpson(f[it], x=self.x[it]) for it in (slice(2001), slice(2000, None))])
        return masses / masses.sum()
