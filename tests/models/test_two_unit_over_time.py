"""The pairs at mission times: against chains, closed forms, 60-digit inversion and a simulation."""

import math

import mpmath
import numpy as np
import pytest

from ninefold.catalog import solve
from ninefold.models.two_unit import solve as pairs
from tests.chains import exact
from tests.models.requests import (
    OVER_TIME,
    assert_same,
    assert_within_estimate,
    codes,
    exponential,
    fixed,
    inspected,
    inspection_chain,
    interrupted,
    law,
    refusal,
)
from tests.reference import close


def stages(busy):
    return list(busy.model_dump().values())


def test_exponential_laws_give_the_papers_chain():
    up, transitions = inspection_chain(1e-9, 2, 0.75, 0.5, 0.125, 1e3)
    request = inspected(1e-9, exponential(2), 0.75, exponential(0.5), exponential(0.125), exponential(1e3))
    sets = [np.isin(range(9), pair) for pair in ((1, 4), (2, 5), (3, 6), (7, 8))]
    for point in solve("inspection", request | {"times": [1e-4, 876_000]}).transient:
        assert_within_estimate(point, exact.transient(9, transitions, up, point.time), 1e-9)
        busy, spent = exact.shares_at(9, transitions, sets, point.time)
        assert stages(point.busy) + stages(point.busy_time) == close(busy + spent, 1e-9)


ERLANG = {"family": "erlang", "phases": 6, "mean": 3}
WIDE = {"family": "hyperexponential", "probabilities": [0.999, 0.001], "rates": [2, 1e-3]}
OFTEN_NONE = {"family": "mixture", "probabilities": [0.6, 0.4], "parts": [fixed(0), ERLANG]}


@pytest.mark.parametrize("alpha", [1e-20, 1e-4, 2])
@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("inspection", lambda alpha: inspected(alpha, exponential(2), 0.7, ERLANG, WIDE, ERLANG)),
        ("inspection", lambda alpha: inspected(alpha, fixed(0), 0, WIDE, OFTEN_NONE, fixed(0))),
        ("interrupted", lambda alpha: interrupted(alpha, ERLANG, 0.5, WIDE)),
        ("interrupted", lambda alpha: interrupted(alpha, OFTEN_NONE, 2, OFTEN_NONE)),
    ],
)
def test_inversion_agrees_with_phases_within_its_estimate(name, build, alpha, monkeypatch):
    request = build(alpha) | {"times": [0, 1e-6, 0.3, 1, 4, 30, 120, 9e3, 1e8, 1e13]}
    by_phases = solve(name, request).transient
    monkeypatch.setattr(pairs, "MAX_PHASES", -1)
    for point, right in zip(solve(name, request).transient, by_phases, strict=True):
        assert_within_estimate(point, {each: getattr(right, each) for each in OVER_TIME}, 1e-5)
        if name == "inspection":
            for got, wanted in ((point.busy, right.busy), (point.busy_time, right.busy_time)):
                assert stages(got) == pytest.approx(
                    stages(wanted), abs=point.error_estimate * sum(stages(wanted))
                )


@pytest.mark.parametrize("alpha", [1e-11, 0.02])
def test_gamma_laws_against_the_transforms_in_sixty_digits(alpha):
    mp = mpmath.MPContext()
    mp.dps = 60

    def service(s):
        return (1 + 10 * (s + 0.2 * (1 - (1 + s / 2) ** -2.5))) ** -0.3

    def unavailability(s):
        down = (1 - service(s)) / s - (1 - service(s + alpha)) / (s + alpha)
        again = 1 - service(s) + service(s + alpha)
        return 2 * alpha * down / ((s + 2 * alpha) * again - 2 * alpha * service(s + alpha))

    work, pause = (
        {"family": "gamma", "shape": 0.3, "scale": 10},
        {"family": "gamma", "shape": 2.5, "scale": 0.5},
    )
    for point in solve("interrupted", interrupted(alpha, work, 0.2, pause, times=[0.01, 2, 90])).transient:
        wanted = mp.invertlaplace(unavailability, point.time, method="dehoog", degree=16)
        assert_within_estimate(point, {"unavailability": float(wanted)}, 1e-6)


@pytest.mark.parametrize("alpha", [1e-9, 0.1, 1.5])
def test_a_fixed_repair_at_and_around_its_kinks(alpha):
    """Until two repairs can have ended, the system is down if the other unit failed during the first
    service and that is not over, or during a second one."""
    mp = mpmath.MPContext()
    mp.dps = 40
    a = mp.mpf(alpha)

    def down(t):
        def starts(u):
            after_idling = (2 * a) ** 2 * mp.exp(-a) * (u - 1) * mp.exp(-2 * a * (u - 1))
            at_once = -mp.expm1(-a) * 2 * a * mp.exp(-2 * a * (u - 1))
            return 2 * a * mp.exp(-2 * a * u) + (after_idling + at_once if u > 1 else 0)

        return float(
            mp.quad(lambda u: starts(u) * -mp.expm1(-a * (t - u)) / a**2, [max(t - 1, 0), min(t, 1), t])
            * a**2
        )

    times = [0.5, 0.99999, 1, 1.00001, 1.0001, 1.001, 1.5, 1.9999, 2]
    for point in solve("interrupted", interrupted(alpha, fixed(1), times=times)).transient:
        assert_within_estimate(point, {"unavailability": down(point.time)}, 1e-3)
        assert point.error_estimate < 1e-5 or abs(point.time - round(point.time)) < 0.01


def simulate_inspection(alpha, draw_stages, time, random, runs):
    """For each run: whether it has failed, and whether it is down and at each stage at `time`."""
    starts = random.exponential(1 / (2 * alpha), runs)
    seen = np.zeros((6, runs), dtype=bool)
    while len(live := np.flatnonzero(starts <= time)):
        ends = starts[live] + np.cumsum(draw_stages(len(live)), axis=0)
        other = starts[live] + random.exponential(1 / alpha, len(live))
        seen[0, live] |= other < np.minimum(ends[-1], time)
        seen[1, live] = (other < time) & (time < ends[-1])
        seen[2:, live] = (ends <= time).sum(axis=0) == np.arange(4)[:, None]
        starts[live] = ends[-1] + (other > ends[-1]) * random.exponential(1 / (2 * alpha), len(live))
    return seen


@pytest.mark.parametrize("smooth", [True, False], ids=["field laws", "fixed times"])
def test_against_a_simulation_at_the_kinks_too(smooth):
    random, runs = np.random.default_rng(5), 400_000
    lognormal, weibull = (
        {"family": "lognormal", "mu": 0.5, "sigma": 1},
        {"family": "weibull", "shape": 0.7, "scale": 4},
    )
    repairs = (lognormal, weibull) if smooth else (fixed(2), {"family": "empirical", "values": [3, 5]})

    def draw_stages(count):
        first = random.random(count) < 0.6
        one, two = (
            (random.lognormal(0.5, 1, count), 4 * random.weibull(0.7, count))
            if smooth
            else (2, random.choice([3, 5], count))
        )
        return np.array([np.ones(count), first * one, ~first * two, np.full(count, 0.5)])

    for point in solve(
        "inspection", inspected(0.15, fixed(1), 0.6, *repairs, fixed(0.5), times=[1, 3, 3.5, 6.5, 7, 25])
    ).transient:
        seen = simulate_inspection(0.15, draw_stages, point.time, random, runs).mean(axis=1)
        wanted = np.array([point.unreliability, point.unavailability, *stages(point.busy)])
        assert point.error_estimate < 1e-3
        assert (abs(seen - wanted) <= 4.5 * np.sqrt(wanted * (1 - wanted) / runs)).all()


def test_a_ripple_that_lasts_is_followed():
    """With frequent failures and a fixed repair, services start almost like clockwork."""
    random, runs, times = np.random.default_rng(2), 20_000, [400.3, 400.8]
    answer = solve("inspection", inspected(8, fixed(1), 1, fixed(0), fixed(0), fixed(0), times=times))
    for point in answer.transient:
        down = simulate_inspection(
            8, lambda count: np.outer([1, 0, 0, 0], np.ones(count)), point.time, random, runs
        )[1]
        assert point.unavailability == pytest.approx(down.mean(), abs=4.5 * down.std() / math.sqrt(runs))


def test_a_ripple_too_far_off_to_follow_is_admitted():
    answer = solve("interrupted", interrupted(50, fixed(1), times=[1e7]))
    assert answer.transient[0].error_estimate is None
    assert "not_converged" in codes(answer)
    assert "transient.0.unavailability" in answer.solution.unconverged


def test_a_long_mission_reaches_the_long_run():
    answer = solve(
        "interrupted", interrupted(1e-3, law("lognormal", 8, 1), 0.125, fixed(16), times=[1e6, 3e6])
    )
    early, late = answer.transient
    assert_same(late, answer, ("availability", "unavailability"), 1e-6)
    assert late.down_time - early.down_time == close(2e6 * answer.unavailability, 1e-6)
    assert math.log(early.reliability / late.reliability) == close(2e6 / answer.mttf, 0.01)


@pytest.mark.parametrize("time", [0.9, 1.6, 2.2])
def test_an_availability_near_zero_has_an_honest_estimate(time, monkeypatch):
    """Later, far larger values leak into the inversion; a longer time puts this one at its band's edge."""
    request = interrupted(12, {"family": "erlang", "phases": 60, "mean": 6}, times=[time, 3.9 * time])
    right = solve("interrupted", request).transient[0]
    monkeypatch.setattr(pairs, "MAX_PHASES", -1)
    assert_within_estimate(
        solve("interrupted", request).transient[0], {"availability": right.availability}, 0.01
    )


def test_a_service_that_may_take_no_time_leaves_no_ripple():
    steps = [fixed(0), law("gamma", 50, 0.8)]
    repair = {"family": "mixture", "probabilities": [1e-6, 1 - 1e-6], "parts": steps}
    answer = solve("interrupted", interrupted(20, repair, times=[1e8]))
    assert_within_estimate(answer.transient[0], {"availability": answer.availability}, 1e-6)


def test_a_time_too_short_to_invert_is_refused():
    assert refusal("interrupted", interrupted(1, fixed(1), times=[1, 1e-300])).pointer == "/times/1"
