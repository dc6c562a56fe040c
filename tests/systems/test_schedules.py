"""Proof tests, windows and replacement, against small chains, plain counting and a simulation of one unit."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg

from ninefold.catalog import solve
from tests.models.requests import OVER_TIME, assert_same, codes, fixed, law
from tests.reference import close
from tests.systems.blocks import component, group, supplier, weibull, window


def by_phase(rate, repair_rate, interval, tests):
    """The chances of up, failed unseen and in repair, as a function of the time since the last test."""
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair_rate, 0, -repair_rate]])
    step = linalg.expm(generator * interval) @ [[1, 0, 0], [0, 0, 1], [0, 0, 1]]
    start = np.linalg.matrix_power(step, tests)[0]
    return lambda phase: start @ linalg.expm(generator * phase)


def mean_over(function, interval, *points):
    return integrate.quad(function, 0, interval, points=points, epsabs=0, epsrel=1e-10)[0] / interval


@pytest.mark.parametrize(("rate", "repair_rate"), [(1e-12, 0.1), (1e-4, 0.125), (3e-3, 1e-3)])
def test_a_staggered_pair_against_its_chain(rate, repair_rate):
    one = by_phase(rate, repair_rate, 700, 500)
    valves = [
        component(str(first), rate, repair_rate, proof_test={"interval": 700, "first": first})
        for first in (0, 200)
    ]
    answer = solve("system", {"root": group("any", *valves)})

    def down(phase):
        return one(phase % 700)[1:].sum()

    def failing(phase):
        return rate * (one(phase)[0] * down(phase - 200) + one((phase - 200) % 700)[0] * down(phase))

    both, errors = (
        mean_over(lambda t: down(t) * down(t - 200), 700, 50, 200, 250),
        answer.solution.index_error_estimates,
    )
    assert answer.unavailability == close(both, errors["unavailability"])
    assert answer.failure_frequency == close(
        mean_over(failing, 700, 50, 200, 250), errors["failure_frequency"]
    )
    assert max(errors.values()) < 1e-5
    assert (answer.cut_sets[0].probability, answer.cut_sets[0].approximate) == (close(both, 1e-6), False)


def test_a_tested_unit_over_time_against_its_chain():
    rate, times = 1e-3, [100, 700, 705, 2_300]
    answer = solve(
        "system", {"root": component("valve", rate, 0.05, proof_test={"interval": 700}), "times": times}
    )
    for time, point in zip(times, answer.transient, strict=True):
        tests, phase = divmod(time, 700)
        spans = [
            (by_phase(rate, 0.05, 700, k), 700 if k < tests else phase or 1e-9) for k in range(tests + 1)
        ]
        up_time = sum(span * mean_over(lambda t, at=at: at(t)[0], span, span / 9) for at, span in spans)
        wanted = [spans[-1][0](phase)[0], up_time, rate * up_time, math.exp(-rate * time)]
        assert [point.availability, point.up_time, point.expected_failures, point.reliability] == close(
            wanted, 1e-6
        )


def simulated_unit(lifetime, repair, interval, age=np.inf, duration=0.0, runs=4_000, cycles=150):
    """The unavailability and the frequency of a tested unit, each with four standard errors."""
    random, now, up = np.random.default_rng(1), np.zeros(runs), np.zeros(runs)
    for cycle in range(-20, cycles):
        if not cycle:
            start, up = now.copy(), 0 * up
        life = lifetime(random, runs)
        found = np.ceil((now + life) / interval) * interval + repair(random, runs)
        now, up = np.where(life < age, found, now + age + duration), up + np.minimum(life, age)
    spans = now - start
    ratios = [(each.sum() / spans.sum(), each) for each in (spans - up, cycles + 0 * up)]
    return [
        pytest.approx(ratio, abs=4 * (each - ratio * spans).std() / spans.mean() / runs**0.5)
        for ratio, each in ratios
    ]


@pytest.mark.parametrize(("shape", "scale"), [(3, 250), (0.7, 3_000)])
def test_a_tested_unit_that_ages_against_a_simulation(shape, scale):
    repair = {"family": "lognormal", "mu": 3, "sigma": 1}
    answer = solve(
        "system", {"root": component("valve", weibull(shape, scale), repair, proof_test={"interval": 200})}
    )
    wanted = simulated_unit(lambda r, n: scale * r.weibull(shape, n), lambda r, n: r.lognormal(3, 1, n), 200)
    assert [answer.unavailability, answer.failure_frequency] == wanted
    assert answer.solution.error_estimate < 1e-4


@pytest.mark.parametrize(("age", "duration"), [(130, 5), (600, 40)])
def test_a_unit_that_is_tested_and_replaced_against_a_simulation(age, duration):
    plans = {"proof_test": {"interval": 200}, "replacement": {"age": age, "duration": fixed(duration)}}
    answer = solve(
        "system",
        {"root": component("valve", weibull(2, 500), {"family": "lognormal", "mu": 3, "sigma": 1}, **plans)},
    )
    wanted = simulated_unit(
        lambda r, n: 500 * r.weibull(2, n), lambda r, n: r.lognormal(3, 1, n), 200, age, duration, cycles=600
    )
    assert [answer.unavailability, answer.failure_frequency] == wanted
    assert (answer.solution.method, answer.solution.error_estimate < 1e-5) == ("block_diagram", True)


def test_a_replacement_that_takes_no_time_is_nothing_to_a_unit_that_does_not_age():
    def pair(**plan):
        valves = [
            component(None, 1e-5, 0.1, proof_test={"interval": 8_760, "first": first}, **plan)
            for first in (0, 1_000)
        ]
        return solve("system", {"root": group("any", *valves)})

    answer = pair(replacement={"age": 20_000, "duration": fixed(0)})
    assert answer.unavailability == close(pair().unavailability, answer.solution.error_estimate)
    assert answer.solution.error_estimate < 1e-4


def test_rolling_windows_that_hand_over_against_counting():
    """Three zones, patched one after another without a gap; two are needed."""
    down, rate = 0.01, 0.01 / 2
    zones = [
        group("all", supplier(f"zone {i}", down), window(f"patch {i}", 168, 2, 10 + 2 * i)) for i in range(3)
    ]
    answer = solve("system", {"root": group(2, *zones)})
    up, patching = 1 - down, 6 / 168
    assert answer.unavailability == close(
        patching * (1 - up**2) + (1 - patching) * down**2 * (3 - 2 * down), 1e-12
    )
    by_failures = patching * 2 * rate * up + (1 - patching) * 6 * rate * up * down
    # The first window finds either other zone down; each later one, only the zone that was just patched.
    by_windows = (2 + 1 + 1) * up**2 * down / 168
    assert answer.failure_frequency == close(by_failures + by_windows, 1e-12)
    assert all(not {"patch 0", "patch 1"} <= set(each.blocks) for each in answer.cut_sets[:9])


def test_windows_of_a_day_a_week_and_a_year_against_counting():
    plans = [(24, 3, 22), (168, 30, 5), (8760, 100, 8700)]
    answer = solve("system", {"root": group(2, *(window(str(each), *each) for each in plans))})
    hours = np.arange(61_320)
    down = sum((hours - first) % interval < duration for interval, duration, first in plans) >= 2
    assert answer.unavailability == close(down.mean(), 1e-11)
    assert answer.failure_frequency == close((down & ~np.roll(down, 1)).mean(), 1e-11)


def test_windows_in_another_unit_of_time_keep_in_step():
    plans = [(730 / 8760, 2 / 8760, 0), (1, 3 / 8760, 1 / 8760)]
    answer = solve(
        "system", {"root": group("any", *(window(None, *each) for each in plans)), "time_unit": "year"}
    )
    assert answer.unavailability == close(1 / 8760, 1e-10)


def test_schedules_that_drift_are_independent_and_say_so():
    answer = solve("system", {"root": group("any", window("a", 168, 2), window("b", 100 * math.pi, 5))})
    assert answer.unavailability == close(2 / 168 * 5 / (100 * math.pi), 1e-12)
    assert codes(answer) == {"drifting_schedules"}


def test_schedules_that_repeat_after_ages_state_the_error_of_their_drift():
    answer = solve("system", {"root": group("any", window("a", 168, 20), window("b", 8_761, 20))})
    hours = np.arange(168 * 8_761)
    down = (hours % 168 < 20) & (hours % 8_761 < 20)
    errors = answer.solution.index_error_estimates
    assert down.mean() == close(answer.unavailability, errors["unavailability"])
    assert (down & ~np.roll(down, 1)).mean() == close(answer.failure_frequency, errors["failure_frequency"])
    assert (answer.solution.unconverged, max(errors.values()) < 0.03) == (["failure_frequency"], True)


def observed(*values):
    return {"family": "empirical", "values": list(values)}


ON_A_LATTICE = component(None, observed(90, 190), fixed(10))
ALWAYS_FOUND_LATE = component(None, fixed(200), fixed(0), proof_test={"interval": 150})
IN_STEP = {
    # Each is down only in the last tenth of a hundred hours, and then two times in three.
    "two units": (ON_A_LATTICE, ON_A_LATTICE, 0.1 * (2 / 3) ** 2),
    "a unit and a window": (ON_A_LATTICE, window("w", 100, 10, 90), 0.1 * 2 / 3),
    "tested units": (ALWAYS_FOUND_LATE, ALWAYS_FOUND_LATE, 1 / 3),
}


@pytest.mark.parametrize(("one", "other", "truth"), IN_STEP.values(), ids=IN_STEP)
def test_outages_on_one_lattice_are_not_passed_off_as_independent(one, other, truth):
    answer = solve("system", {"root": group("any", one, other)})
    assert abs(truth / answer.unavailability - 1) <= answer.solution.error_estimate
    assert ("in_step" in codes(answer), answer.solution.converged) == (True, False)


def test_a_fine_lattice_or_a_single_unit_on_one_needs_no_warning():
    fine = component(None, observed(900.13, 1_700.52, 2_500.07), observed(8.4, 11.25))
    for blocks in ([fine, fine], [ON_A_LATTICE, component(None, 0.01, 1)], [ALWAYS_FOUND_LATE]):
        answer = solve("system", {"root": group("any", *blocks)})
        assert (answer.solution.unconverged, codes(answer)) == ([], set())


@pytest.mark.parametrize("shortest_life", [90, 95])
def test_units_with_fixed_times_stay_in_step(shortest_life):
    plan = {"replacement": {"age": 90, "duration": fixed(10)}}
    units = [
        component("a", fixed(90), fixed(10)),
        component("b", {"family": "uniform", "low": shortest_life, "high": 99}, 1, age=4, **plan),
    ]
    assert solve("system", {"root": group("any", *units)}).unavailability == close(0.06, 1e-12)


def test_a_window_ends_the_first_run_and_counts_as_a_failure():
    body = {
        "root": group("all", component("a", 0.01, 1), window("b", 100, 5, 30)),
        "times": [29, 30, 240],
        "include_mttf": True,
    }
    answer = solve("system", body)
    assert answer.mttf == close(-100 * math.expm1(-0.3), 1e-10)
    assert [each.reliability for each in answer.transient] == close([math.exp(-0.29), 0, 0], 1e-12)
    up, settling = 1 / 1.01, 0.01 / 1.01**2
    assert answer.transient[2].expected_failures == close(3 * up + 0.01 * (225 * up + settling), 1e-9)
    assert answer.transient[2].up_time == close(225 * up + settling, 1e-9)


def test_replacement_at_an_age_is_a_renewal_cycle():
    plan = {"age": 400, "duration": law("gamma", 5, 0.5)}
    answer = solve(
        "system", {"root": component("seal", weibull(2, 1_000), law("lognormal", 60, 2), replacement=plan)}
    )
    lasting = math.exp(-0.16)
    up, down = 500 * math.sqrt(math.pi) * math.erf(0.4), 60 * (1 - lasting) + 5 * lasting
    assert [answer.unavailability, answer.failure_frequency] == close(
        [down / (up + down), 1 / (up + down)], 1e-11
    )


def test_a_crew_beside_windows_stays_exact():
    servers = [component(name, 0.01, 0.2, crew="admin") for name in "ab"]
    zones = [
        group("all", server, window(None, 168, 2, first))
        for server, first in zip(servers, (0, 84), strict=True)
    ]
    answer = solve("system", {"root": group("any", *zones), "crews": [{"name": "admin"}]})
    one, both = np.array([2 * 0.05, 2 * 0.05**2]) / (1 + 2 * 0.05 + 2 * 0.05**2)
    assert (answer.solution.method, answer.unavailability) == (
        "joint_chain",
        close(both + 4 / 168 * one / 2, 1e-12),
    )
    assert {tuple(each.blocks): each.probability for each in answer.cut_sets}["a", "b"] == close(both, 1e-12)


def test_a_mission_that_ends_just_as_a_replacement_is_due():
    plan = {"age": 250, "duration": fixed(10)}
    seal = component("seal", weibull(2, 600), fixed(10), age=100, replacement=plan)
    due, longer = (solve("system", {"root": seal, "times": times}) for times in ([410], [410, 500]))
    # It is replaced for the second time if neither life has failed.
    lasting = math.exp(-(2 * 250**2 - 100**2) / 600**2)
    assert lasting < due.transient[0].unavailability < lasting + 0.03
    assert_same(due.transient[0], longer.transient[0], (*OVER_TIME, "expected_failures"), 1e-5)
