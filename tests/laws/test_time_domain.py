"""Each law's functions of time, far into both tails, against closed forms in mpmath."""

import mpmath
import numpy as np
import pytest

from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.elementary import Discrete, Gamma, Uniform
from ninefold.laws.log_scale import Lognormal, Weibull
from tests.reference import close

mp = mpmath.MPContext()
mp.dps = 150


def gamma(shape, delay=0):
    return lambda t: mp.gammainc(shape, 0, t - delay, regularized=True)


def two_rates(a, b):
    return lambda t: 1 - (b * mp.exp(-a * t) - a * mp.exp(-b * t)) / (mp.mpf(b) - a)


CASES = {
    "gamma": (Gamma(2.5, 1), gamma(2.5), [1e-20, 0.3, 4, 200]),
    "narrow gamma": (Gamma(400, 1), gamma(400), [10, 300, 410, 700]),
    "Weibull": (Weibull(0.6, 2), lambda t: -mp.expm1(-((t / 2) ** 0.6)), [1e-30, 1, 5000]),
    "lognormal": (Lognormal(100, 0.3), lambda t: mp.ncdf(mp.log(t / 100) / 0.3), [1e-4, 1, 90, 1e4]),
    "uniform": (Uniform(1, 4), lambda t: (t - 1) / 3, [1.001, 3.9]),
    "delayed": (Sum([Discrete([48]), Gamma(0.3, 1)]), gamma(0.3, 48), [48.001, 50, 200]),
    "three steps": (
        Sum([Gamma(0.1, 1), Discrete([2]), Gamma(0.5, 1), Gamma(3, 1)]),
        gamma(mp.mpf(0.1) + 3.5, 2),
        [2.0001, 3, 9, 250],
    ),
    "far apart": (Sum([Gamma(1, 1e6), Gamma(1, 4)]), two_rates(1e-6, 0.25), [1e-9, 3, 50, 1e6, 1e8]),
    "triangle": (
        Sum([Uniform(0, 1), Uniform(2, 3)]),
        lambda t: (t - 2) ** 2 / 2 if t < 3 else 1 - (4 - t) ** 2 / 2,
        [2.001, 2.9, 3.5, 3.999],
    ),
    "observed, then exponential": (
        Sum([Discrete([1, 3, 3, 8]), Gamma(1, 1)]),
        lambda t: sum(-mp.expm1(x - t) for x in (1, 3, 3, 8) if x < t) / 4,
        [1.001, 3.5, 8.2, 100],
    ),
    "mixture": (
        Mixture([0.25, 0.75], [Gamma(3, 1), Gamma(0.5, 1)]),
        lambda t: gamma(3)(t) / 4 + 3 * gamma(0.5)(t) / 4,
        [1e-12, 2, 150],
    ),
}
each_law = pytest.mark.parametrize(("law", "cdf", "times"), CASES.values(), ids=CASES)


@each_law
def test_tails_and_density(law, cdf, times):
    for t in map(mp.mpf, times):
        below, step = cdf(t), t * mp.mpf("1e-20")
        assert law.log_cdf(float(t)) == close(float(mp.log(below)), 2e-8)
        assert law.log_sf(float(t)) == close(float(mp.log1p(-below)), 2e-8)
        assert np.exp(law.log_pdf(float(t)) - float(mp.log((cdf(t + step) - below) / step))) == close(1, 2e-8)


@each_law
def test_quantiles_and_partial_means(law, cdf, times):
    times = np.array([t for t in times if law.cdf(t) > 1e-200], dtype=float)
    assert law.time_at_hazard(-law.log_sf(times)) == close(times, 1e-9)
    assert law.limited_mean(times) + law.stop_loss(times) == close(np.full(len(times), law.mean), 1e-8)
    assert law.limited_mean(times) + law.shortfall(times) == close(times, 1e-8)


def test_partial_means_keep_their_digits_in_the_tails():
    assert Gamma(1, 2).stop_loss(400) == close(2 * np.exp(-200), 1e-11)
    assert Weibull(3, 1).shortfall(1e-20) == close(1e-80 / 4, 1e-11)


def test_atoms_end_at_their_own_time():
    law = Sum([Discrete([0.1, 0.7]), Discrete([0.2, 0.8]), Discrete([0.3])])
    assert law.atoms.times == close([0.6, 1.2, 1.8], 1e-15)
    assert list(law.atoms.probabilities) == [0.25, 0.5, 0.25]
    assert law.cdf([-1, 0.59, 0.6, 1.2, 1.8, np.inf]) == close([0, 0, 0.25, 0.75, 1, 1], 1e-12)
    assert law.quantile([0.2, 0.5, 0.9]) == close([0.6, 1.2, 1.8], 1e-12)
    assert list(Discrete([3, 0, 3, 5]).quantile([0, 0.25, 0.26, 0.75, 1])) == [0, 0, 3, 3, 5]
