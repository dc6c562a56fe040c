"""Each law's transforms, moments, counts and draws, against integrals of its density in mpmath."""

import math
from functools import cache
from typing import Annotated

import mpmath
import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from scipy import stats

from ninefold.laws.base_form import only_exponential
from ninefold.laws.forms import ExponentialLaw, Law, WeibullLaw
from tests.reference import close

mp = mpmath.MPContext()
mp.dps = 30


def law(**fields):
    return TypeAdapter(Law).validate_python(fields).distribution("hour")


def over_log_scale(density, scale, spread, low, high):
    # Every integral of a law has the same nodes.
    cuts, weight = mp.linspace(low, high, 24), cache(density)
    time = cache(lambda u: scale * mp.exp(spread * u))
    return lambda g: mp.quad(lambda u: weight(u) * g(time(u)), cuts, method="gauss-legendre")


def weibull(shape, scale):
    return over_log_scale(lambda u: mp.exp(u - mp.exp(u)), scale, 1 / mp.mpf(shape), -45, 6)


def mixture(g):
    return 0.25 * mp.quad(g, [1, 2, 4]) / 3 + 0.75 * (g(mp.mpf(0)) + 2 * g(mp.mpf(3))) / 3


def bathtub(g):
    """Early failures and wear-out, cut short at 2.5."""
    left = lambda x: mp.exp(-mp.sqrt(x / 9) - (x / 2) ** 3)  # noqa: E731
    density = lambda r: (1 / mp.mpf(3) + 3 * r**5 / 4) * left(r * r) * g(r * r)  # noqa: E731
    return mp.quad(density, mp.linspace(0, mp.sqrt(2.5), 5)) + left(mp.mpf(2.5)) * g(mp.mpf(2.5))


INTEGRALS = {
    "earliest": (
        law(
            family="earliest",
            parts=[
                {"family": "weibull", "shape": 0.5, "scale": 9},
                {"family": "deterministic", "value": 2.5},
                {"family": "weibull", "shape": 3, "scale": 2},
            ],
        ),
        bathtub,
    ),
    "gamma": (
        law(family="gamma", shape=2.5, scale=0.8),
        over_log_scale(lambda u: mp.exp(2.5 * u - mp.exp(u)) / mp.gamma(2.5), 0.8, 1, -22, 5),
    ),
    "wear-out": (law(family="weibull", shape=3, scale=2), weibull(3, 2)),
    "early failures": (law(family="weibull", shape=0.6, scale=2), weibull(0.6, 2)),
    "lognormal": (law(family="lognormal", median=2, sigma=0.7), over_log_scale(mp.npdf, 2, 0.7, -12, 14)),
    "uniform": (law(family="uniform", low=1, high=4), lambda g: mp.quad(g, [1, 2, 3, 4]) / 3),
    "sequence": (
        law(
            family="sequence",
            steps=[{"family": "deterministic", "value": 2}, {"family": "uniform", "low": 0, "high": 1}],
        ),
        lambda g: mp.quad(g, [2, 3]),
    ),
    "mixture": (
        law(
            family="mixture",
            probabilities=[0.25, 0.75],
            parts=[{"family": "uniform", "low": 1, "high": 4}, {"family": "empirical", "values": [3, 0, 3]}],
        ),
        mixture,
    ),
}
each_law = pytest.mark.parametrize(("distribution", "expect"), INTEGRALS.values(), ids=INTEGRALS)


@each_law
@pytest.mark.parametrize("s", [1e-9, 6.0, 0.5 + 0.6j])
def test_transforms(distribution, expect, s):
    at = np.array([s])
    assert distribution.transform(at)[0] == close(complex(expect(lambda x: mp.exp(-s * x))), 1e-12)
    assert distribution.complement(at)[0] == close(complex(expect(lambda x: -mp.expm1(-s * x))), 1e-12)
    scaled = expect(lambda x: (s * x + mp.expm1(-s * x)) / s**2)
    assert distribution.excess(at)[0] == close(complex(scaled * s**2), 1e-11)


@each_law
def test_moments(distribution, expect):
    wanted = [float(expect(lambda x, j=j: x**j)) for j in range(4)]
    assert [float(moment) for moment in distribution.moments(4)] == close(wanted, 1e-12)
    assert distribution.mean == close(wanted[1], 1e-12)
    assert distribution.variance == close(wanted[2] - wanted[1] ** 2, 1e-11)


@each_law
@pytest.mark.parametrize("rate", [1e-5, 1.5])
def test_arrivals_keep_their_digits_in_the_tail(distribution, expect, rate):
    counts = distribution.arrivals(rate, 6)
    last = expect(lambda x: x**5 * mp.exp(-rate * x)) * mp.mpf(rate) ** 5 / 120
    assert counts.exactly[5] == close(float(last), 1e-11)
    assert counts.at_least()[0] == close(1, 1e-13)
    assert counts.past()[0] == close(rate * distribution.mean, 1e-12)
    longer = distribution.arrivals(rate, 3000)
    assert counts.beyond == close(longer.at_least()[6], 1e-10)
    assert counts.overshoot == close(longer.past()[6], 1e-10)


@each_law
def test_draws_have_the_transform(distribution, expect):
    values = np.exp(-0.5 * distribution.sample(np.random.default_rng(1), 100_000))
    assert abs(values.mean() - expect(lambda x: mp.exp(-x / 2))) < 4 * values.std() / math.sqrt(len(values))


def test_transforms_far_up_the_imaginary_axis():
    """Weibull laws of shape 2 and 1/2 have closed forms."""
    s = np.array([0.01 + 3j, 0.01 + 300j, 1e4j, 1e9])
    with mp.workdps(60):
        tail = [mp.sqrt(mp.pi) * mp.exp(z**2 / 4) * mp.erfc(z / 2) * z / 2 for z in map(mp.mpc, s)]
        rayleigh = [complex(1 - value) for value in tail]
        root = [
            mp.sqrt(mp.pi / z) * mp.exp(1 / (4 * z)) * mp.erfc(1 / (2 * mp.sqrt(z))) / 2
            for z in map(mp.mpc, s)
        ]
    assert law(family="weibull", shape=2, scale=1).transform(s) == close(rayleigh, 1e-10)
    assert law(family="weibull", shape=0.5, scale=1).transform(s) == close([complex(v) for v in root], 1e-10)


def test_the_earliest_of_like_weibull_laws_is_one():
    s = np.array([1e-7j, 0.01 + 3j, 0.01 + 300j, 5e3j, 40, 1e5])
    for shape in (0.4, 2):
        one = law(family="weibull", shape=shape, scale=2 ** (-1 / shape))
        both = law(family="earliest", parts=[{"family": "weibull", "shape": shape, "scale": 1}] * 2)
        assert both.transform(s) == close(one.transform(s), 1e-6 if shape > 1 else 1e-10)
        assert both.excess(s) == close(one.excess(s), 1e-10)
        assert float(both.moments(16)[15] / one.moments(16)[15]) == close(1, 1e-10)
        assert both.arrivals(3, 200).exactly == close(one.arrivals(3, 200).exactly, 1e-9)


def test_the_earliest_keeps_phases_ties_and_constant_rates():
    erlang = {"family": "erlang", "phases": 3, "mean": 2}
    rates = [{"family": "exponential", "rate": rate} for rate in (0.25, 0.5)]
    whole = law(family="earliest", parts=[erlang, *rates, erlang])
    start, generator, leave = whole.phases()
    assert len(start) == whole.phase_count == 9
    assert start @ np.linalg.solve(0.7 * np.eye(9) - generator, leave) == close(
        whole.transform(np.array([0.7]))[0], 1e-12
    )
    assert law(family="earliest", parts=rates).is_exponential
    dice = law(family="earliest", parts=[{"family": "empirical", "values": [1, 2, 3]}] * 2)
    assert dice.atoms.probabilities == close([5 / 9, 3 / 9, 1 / 9], 1e-14)
    assert dice.mean == close(14 / 9, 1e-14)


def test_only_a_law_of_its_own_class_needs_no_family():
    made = WeibullLaw(shape=2, scale=3)
    assert TypeAdapter(Law).validate_python(made.model_dump(exclude_unset=True)) == made
    assert WeibullLaw.model_json_schema()["required"] == ["family"]
    for kind in (Law, Annotated[ExponentialLaw, only_exponential("")]):
        with pytest.raises(ValidationError, match="family"):
            TypeAdapter(kind).validate_python({"mean": 3})


def test_phases_have_the_transform_of_their_law():
    maybe = {
        "family": "mixture",
        "probabilities": [0.3, 0.7],
        "parts": [{"family": "deterministic", "value": 0}, {"family": "erlang", "phases": 2, "mean": 3}],
    }
    steps = [maybe, {"family": "hyperexponential", "probabilities": [0.4, 0.6], "rates": [1, 5]}, maybe]
    whole = law(family="sequence", steps=steps)
    start, generator, leave = whole.phases()
    assert len(start) == whole.phase_count == 6
    assert start @ np.linalg.solve(0.7 * np.eye(6) - generator, leave) == close(
        whole.transform(np.array([0.7]))[0], 1e-13
    )


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal"])
@pytest.mark.parametrize("cv", [1e-6, 1e-3, 0.4, 1, 10, 1000])
def test_mean_and_cv_are_met(family, cv):
    _, first, second = law(family=family, mean=7, cv=cv).moments(3)
    assert float(first) == close(7, 1e-13)
    assert float((second / first**2 - 1) ** 0.5) == close(cv, 1e-11)


@pytest.mark.parametrize(
    ("fields", "scipy_law"),
    [
        ({"family": "gamma", "shape": 3.5, "scale": 2}, stats.gamma(3.5, scale=2)),
        ({"family": "erlang", "phases": 4, "mean": 2}, stats.erlang(4, scale=0.5)),
        ({"family": "weibull", "shape": 1.7, "scale": 9}, stats.weibull_min(1.7, scale=9)),
        ({"family": "weibull", "shape": 0.5, "mean": 8}, stats.weibull_min(0.5, scale=4)),
        ({"family": "lognormal", "mu": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=math.e)),
        (
            {"family": "lognormal", "median": 4, "error_factor": 3},
            stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=4),
        ),
        ({"family": "exponential", "fit": 2500}, stats.expon(scale=400_000)),
        ({"family": "exponential", "afr": 0.02}, stats.expon(scale=438_000)),
        ({"family": "Exponential", "rate": 2, "unit": "DAYS"}, stats.expon(scale=12)),
        ({"family": "lognormal", "mu": 0, "sigma": 1, "unit": "minute"}, stats.lognorm(1, scale=1 / 60)),
    ],
)
def test_forms_mean_what_scipy_means(fields, scipy_law):
    made = law(**fields)
    assert (made.mean, made.variance) == close((scipy_law.mean(), scipy_law.var()), 1e-12)


def test_nested_laws_inherit_their_parents_unit():
    inner = {"family": "sequence", "steps": [{"family": "deterministic", "value": 2}]}
    own = {"family": "deterministic", "value": 30, "unit": "minute"}
    assert law(family="sequence", unit="day", steps=[inner, own]).mean == 48.5
