"""The long run of `/inspection` and `/interrupted`."""

import math

import mpmath
import pytest

from ninefold.catalog import solve
from tests.chains import exact
from tests.models.requests import (
    LONG_RUN,
    assert_same,
    codes,
    exponential,
    fixed,
    inspected,
    inspection_chain,
    interrupted,
    interrupted_chain,
    law,
    pool,
    refusal,
)
from tests.reference import close

RATES = [1e-30, 1e-12, 1e-4, 0.7, 1e6, 1e30]


def assert_is_chain(answer, up, transitions, start):
    error = answer.solution.error_estimate
    assert answer.state_probabilities == close(
        list(map(float, exact.stationary(len(up), transitions))), error
    )
    assert answer.mttf == close(float(exact.time_to_failure(len(up), transitions, up, start)), error)


@pytest.mark.parametrize("alpha", RATES)
def test_exponential_laws_give_the_papers_chains(alpha):
    request = inspected(alpha, exponential(2), 0.75, exponential(0.5), exponential(1e-3), exponential(40))
    assert_is_chain(solve("inspection", request), *inspection_chain(alpha, 2, 0.75, 0.5, 1e-3, 40), 0)
    request = interrupted(alpha, exponential(0.5), 3, exponential(0.02))
    assert_is_chain(solve("interrupted", request), *interrupted_chain(alpha, 0.5, 3, 0.02), 4)


@pytest.mark.parametrize("alpha", [1e-14, 1e-5, 0.1, 30])
def test_general_laws_against_quadrature(alpha):
    """The states of the inspection model, from each law's transform in 60 digits."""
    mp = mpmath.MPContext()
    mp.dps = 60
    a = mp.mpf(alpha)
    weibull = 1 - a * 5 * mp.sqrt(mp.pi) * mp.exp((5 * a) ** 2) * mp.erfc(5 * a)
    transforms = [mp.exp(-a), (1 + 8 * a) ** -0.5, weibull, (mp.exp(-a) - mp.exp(-3 * a)) / (2 * a)]
    means, visits = [1, 4, 5 * mp.sqrt(mp.pi), 2], [1, 0.75, 0.25, 1]
    repaired = transforms[0] * (0.75 * transforms[1] + 0.25 * transforms[2])
    alive = [1, transforms[0], transforms[0], repaired]
    up = [v * before * (1 - f) / a for v, before, f in zip(visits, alive, transforms, strict=True)]
    down = [v * mean - each for v, mean, each in zip(visits, means, up, strict=True)]
    times = [repaired * transforms[3] / (2 * a), *up[:3], *down[:3], up[3], down[3]]
    type2, post = {"family": "weibull", "shape": 2, "scale": 10}, {"family": "uniform", "low": 1, "high": 3}
    request = inspected(alpha, fixed(1), 0.75, {"family": "gamma", "shape": 0.5, "scale": 8}, type2, post)
    answer = solve("inspection", request)
    assert answer.state_probabilities == close([float(time / sum(times)) for time in times], 1e-12)


@pytest.mark.parametrize("alpha", RATES)
def test_a_plain_pair_is_a_pool_with_a_hot_spare(alpha):
    pair = solve("interrupted", interrupted(alpha, exponential(0.25)))
    assert_same(pair, solve("series", pool(1, 1, 1, alpha, 0.25, standby="hot")), (*LONG_RUN, "mttf"), 1e-12)
    assert (pair.state_probabilities[0], pair.state_probabilities[2], pair.warnings) == (0, 0, [])


def test_stages_add_up_like_a_sequence():
    first, second, third = law("lognormal", 2, 1.5), law("weibull", 9, 0.4), fixed(1)
    repair = {"family": "mixture", "probabilities": [0.3, 0.7], "parts": [second, third]}
    whole = interrupted(1e-3, {"family": "sequence", "steps": [first, repair, third]})
    staged = solve("inspection", inspected(1e-3, first, 0.3, second, third, third))
    assert_same(staged, solve("interrupted", whole), (*LONG_RUN, "mttf"), 1e-12)


def test_profit_is_revenue_less_costs():
    economics = {"revenue": 10, "inspection_cost": 1, "type2_repair_cost": 300}
    request = inspected(0.01, fixed(1), 0.5, fixed(2), fixed(30), fixed(0), economics=economics, times=[100])
    answer = solve("inspection", request)
    busy, point = answer.busy, answer.transient[0]
    assert answer.profit_rate == close(
        10 * answer.availability - busy.inspection - 300 * busy.type2_repair, 1e-14
    )
    assert point.profit == close(
        10 * point.up_time - point.busy_time.inspection - 300 * point.busy_time.type2_repair, 1e-14
    )
    assert solve("inspection", request | {"economics": None}).profit_rate is None


def test_a_service_that_takes_no_time_never_fails():
    answer = solve("interrupted", interrupted(1, fixed(0), 1, law("lognormal", 1, 1), times=[5]))
    assert (answer.availability, answer.mttf, answer.mean_down_time) == (1, None, None)
    assert answer.transient[0].reliability == 1
    assert codes(answer) == {"infinite", "undefined"}


def test_a_state_too_rare_for_a_double_is_flagged():
    answer = solve("interrupted", interrupted(1, fixed(1000)))
    assert (answer.state_probabilities[4], codes(answer)) == (0, {"out_of_range"})
    assert answer.availability == close(-math.expm1(-1000) / 1000, 1e-14)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"lifetime": law("weibull", 1, 0.5)}, "/lifetime/family"),
        ({"time_to_interruption": fixed(1)}, "/time_to_interruption/family"),
        ({"time_to_interruption": None}, "/time_to_interruption"),
        ({"interruption_duration": None}, "/interruption_duration"),
    ],
)
def test_refusals(change, pointer):
    assert refusal("interrupted", interrupted(1, fixed(1), 1, fixed(1)) | change).pointer == pointer
