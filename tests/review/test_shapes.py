"""The four fits, against general optimisers on densities that SciPy evaluates."""

import numpy as np
import pytest
from scipy import optimize, stats

from hcpval._review import shapes

SCORES = {
    "two groups": lambda rng: np.r_[rng.normal(0, 1, 60), rng.normal(4, 1, 30)],
    "skewed": lambda rng: rng.gamma(2, size=120),
    "heavy tails": lambda rng: rng.standard_t(3, size=100),
    "flat": lambda rng: rng.uniform(-3, 3, 150),
    "tiny": lambda rng: rng.normal(size=12) * 2,
}


@pytest.fixture(params=SCORES)
def scores(request):
    return np.round(SCORES[request.param](np.random.default_rng(1)) * 50) / 50


def greatest(log_density, scores, bounds):
    def loss(parameters):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-log_density(scores, *parameters).sum(), nan=1e9, posinf=1e9)

    return -optimize.differential_evolution(loss, bounds, rng=0, tol=1e-4, popsize=8).fun


def test_the_skewed_fit_reaches_the_maximum(scores):
    def log_density(x, centre, scale, skew, power):
        z = (x - centre) / scale
        angle = power * np.arcsinh(z) - skew
        slope = power * np.cosh(angle) / (scale * np.hypot(1, z))
        return stats.norm.logpdf(np.sinh(angle)) + np.log(slope)

    expected = greatest(log_density, scores, [(-8, 8), (0.05, 40), (-4, 4), (0.23, 7.38)])
    assert shapes.fit_skewed(shapes.bin_scores(scores, 1)) == pytest.approx(expected, abs=0.15)


def test_the_flat_fit_reaches_the_maximum(scores):
    def log_density(x, low, width, noise):
        mass = stats.norm.cdf(x, low, noise) - stats.norm.cdf(x, low + width, noise)
        return np.log(mass / width)

    spacing = np.sqrt(12) * scores.std() / len(scores)
    expected = greatest(log_density, scores, [(-6, 4), (0.1, 12), (spacing, 4)])
    assert shapes.fit_flat(shapes.bin_scores(scores, 1)) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("share", "length"), [(0.1, 10), (0.5, 4)])
def test_the_peaked_fit_reaches_the_maximum(share, length, sign):
    def log_density(x, centre, scale, mean, share):
        tail = stats.exponnorm.pdf(x, mean / scale, centre, scale)
        return np.log((1 - share) * stats.norm.pdf(x, centre, scale) + share * tail)

    rng = np.random.default_rng(0)
    scores = rng.normal(size=150) + rng.exponential(length, 150) * (rng.random(150) < share)
    scores = np.round(scores * 50) / 50
    expected = greatest(log_density, scores, [(-3, 3), (0.1, 4), (0.5, 40), (0, 1)])
    found = shapes.fit_peaked(shapes.bin_scores(sign * scores, 1))
    assert found == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize(("distance", "dip"), [(1.5, 1.0), (3, 0.642), (4, 0.271)])
def test_two_large_groups_have_the_dip_and_the_likelihood_of_their_density(distance, dip):
    half = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    scores = np.r_[half, half + distance]
    start = shapes.Groups(np.array([[-0.2], [distance + 0.2]]), np.ones((2, 1)), np.ones((2, 1)))
    found = shapes.fit_groups(shapes.bin_scores(scores, 1), start)
    expected = np.log((stats.norm.pdf(scores) + stats.norm.pdf(scores, distance)) / 2).sum()
    assert found.dip(0, 1) == pytest.approx(dip, abs=0.01)
    assert found.log_likelihood == pytest.approx(expected, abs=1)
    assert found.sizes.min() == pytest.approx(2000, rel=0.01)


def test_five_draws_of_the_same_scores_count_as_one(scores):
    once, five_times = shapes.bin_scores(scores, 1), shapes.bin_scores(np.tile(scores, 5), 0.2)
    assert shapes.fit_skewed(five_times) == pytest.approx(shapes.fit_skewed(once), abs=0.01)


def test_more_groups_are_counted_by_bic():
    scores = np.random.default_rng(0).normal(np.repeat([0, 10, 20, 30, 40], 6))
    found = shapes.fit_more_groups(shapes.bin_scores(scores, 1), 3)
    np.testing.assert_allclose(np.sort(found.means[:, 0]), scores.reshape(5, 6).mean(1), atol=0.02)
