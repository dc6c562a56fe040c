"""Importance sampling: its intervals, its limits, and its place in `auto`."""

import math

import numpy as np
import pytest
from scipy import stats

import ninefold
from ninefold import progress
from ninefold.errors import InvalidRequestError, UnsolvableError
from ninefold.pools.method import Findings, Terms
from ninefold.pools.rare_event.method import RareEvent
from tests.hyperexp.pools import OPTIONS, by_phases, codes, erlang, law, problem, solve, two_rates
from tests.hyperexp.references import assembled, exact_indices, exact_mission
from tests.reference import assert_agrees, close, load_cases

DISKS = (6, 2, {"family": "weibull", "shape": 2.5, "mean": 60_000}, law("gamma", 24, 0.6))
FIVE_YEARS = 43_800


def exact(system, options, time):
    """The unavailability, the MTTF and the three mission figures."""
    pool = assembled(*system, **options)
    point = exact_mission(pool, time)
    mission = [point["unreliability"], point["unavailability"], point["down_time"] / time]
    return [exact_indices(pool)["unavailability"], pool.mttf(), *mission]


def misses(kind, system, options, time, truths, **settings):
    """Each of those figures' deviation, and its error."""
    made = problem(*system, **options, **settings)
    method, terms = kind(made, Findings()), Terms(made.budget)
    long_run, mttf, mission = (
        method.long_run(terms),
        method.mttf(terms),
        method.missions(np.array([time]), terms),
    )
    found = [long_run.unavailability, math.exp(mttf.log_value), *mission.values[:, 0]]
    deviations = abs(np.array(found) / truths - 1)
    return deviations, np.array([long_run.error, mttf.error, *mission.errors[:, 0]])


@pytest.mark.parametrize("case", load_cases("pool-options"))
def test_reference_cases(case):
    # References that were simulated themselves are good to 1 or 2%.
    is_rough = any(isinstance(wanted, dict) for wanted in case["expect"].values())
    answer = ninefold.solve(
        case["path"].strip("/"), case["request"] | ({"tolerance": 0.01} if is_rough else {})
    )
    assert_agrees(answer.model_dump(), case)


def test_intervals_cover_and_are_not_padded():
    system, warm = (2, 2, erlang(2, 400), erlang(2, 1)), {"standby": "warm", "standby_factor": 0.4}
    truths = exact(system, warm, 500.0)
    runs = [misses(RareEvent, system, warm, 500.0, truths, seed=seed, tolerance=0.1) for seed in range(20)]
    shares = np.array([deviations / errors for deviations, errors in runs])
    assert np.mean(shares < 1) >= 0.88
    assert np.mean(shares > 0.5) >= 0.15


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize(
    "lifetime", [erlang(3, 40), two_rates(0.7, 0.005, 0.05)], ids=["wear-out", "early failures"]
)
def test_histories_remove_the_bias_of_independent_units(lifetime, name):
    case = ((3, 2, lifetime, erlang(2, 1)), OPTIONS[name], 90.0)
    deviations, errors = misses(RareEvent, *case, exact(*case), tolerance=0.01)
    assert errors.max() <= 0.01
    assert np.all(deviations < 2 * errors)


@pytest.mark.parametrize(
    "options",
    [
        {"standby": "warm", "standby_factor": 0.4, "fail_while_down": False},
        {"standby": "hot", "start_failure_probability": 0.1, "switchover_time": law("deterministic", 0.2)},
        {"repairers": 5, "start_failure_probability": 0.1, "rebuild_failure_probability": 0.1},
    ],
    ids=["rests", "hot takeovers", "read errors"],
)
def test_what_puts_a_steered_history_off_its_course_leaves_no_bias(options):
    system = (9, 1, {"family": "weibull", "shape": 4, "mean": 80}, law("gamma", 1, 0.5))
    found, plain = (
        solve(*system, **options, method=method, tolerance=0.007, include_mttf=False)
        for method in ("rare_event", "simulation")
    )
    assert found.solution.converged
    assert found.unavailability == close(plain.unavailability, 0.015)


@pytest.mark.parametrize("seed", range(3))
def test_a_weak_batch_far_shorter_than_a_life_has_no_heavy_weights(seed):
    """Hot units with a repairer each are independent, so only the means matter."""
    parts = [{"family": "weibull", "shape": 0.7, "mean": 2e3}, {"family": "weibull", "shape": 2, "mean": 2e5}]
    lifetime = {"family": "mixture", "probabilities": [0.1, 0.9], "parts": parts}
    settings = {"method": "rare_event", "effort": "quick", "include_mttf": False, "seed": seed}
    answer = solve(4, 1, lifetime, law("deterministic", 6), standby="hot", repairers=5, **settings)
    down = 6 / (180_200 + 6)
    assert answer.solution.converged
    assert answer.unavailability == close(stats.binom.sf(1, 5, down), 2 * answer.solution.error_estimate)


@pytest.mark.parametrize("time", [400.0, 1_200.0])
def test_a_mission_that_is_nearly_sure_to_fail(time):
    case = ((4, 1, erlang(2, 40), erlang(2, 1)), {}, time)
    truths = exact(*case)[2:]
    answer = solve(*case[0], times=[time], method="rare_event", tolerance=0.004, include_mttf=False)
    (point,) = answer.transient
    assert truths[0] > 0.9
    assert point.error_estimate <= 0.004
    assert [point.unreliability, point.unavailability, point.down_time / time] == close(truths, 0.008)


def test_a_long_line_of_warm_spares_is_solved_by_phases_at_a_depth_that_fits():
    system = (7, 6, {"family": "weibull", "shape": 1.3, "mean": 1_000}, law("gamma", 1, 0.6))
    options = {"standby": "warm", "standby_factor": 0.8, "effort": "quick", "include_mttf": False}
    found, check = (
        by_phases(*system, **options),
        solve(*system, **options, method="rare_event", tolerance=0.03),
    )
    assert found.unavailability == close(check.unavailability, 0.1)


def test_a_mission_without_repair_that_outlasts_every_life_is_sure_to_fail():
    lifetime = {"family": "uniform", "low": 25, "high": 140}
    answer = solve(9, 1, lifetime, None, repairers=0, times=[300], method="rare_event", tolerance=0.01)
    assert answer.transient[0].unreliability == close(1, 0.02)


def test_a_pool_that_cannot_go_down_is_sent_to_another_method():
    lifetime = {"family": "uniform", "low": 10, "high": 30}
    with pytest.raises(UnsolvableError, match="no way to an outage"):
        solve(1, 1, lifetime, law("deterministic", 1), method="rare_event", effort="quick")


def test_a_seed_repeats_on_any_number_of_cores():
    def run(cores, seed):
        with progress.watching(cores=cores):
            answer = solve(*DISKS, method="rare_event", tolerance=0.1, seed=seed, times=[FIVE_YEARS])
        assert answer.solution.method == "rare_event"
        return answer.unavailability, answer.mttf, answer.transient

    assert run(1, 7) == run(3, 7) != run(3, 8)


@pytest.mark.parametrize(
    "options", [{}, {"standby": "hot", "repairers": 8, "rebuild_failure_probability": 0.01}]
)
def test_a_curve_from_its_first_days_converges_and_agrees_with_importance_sampling(options):
    times = np.linspace(72, FIVE_YEARS, 21).tolist()
    curve = solve(*DISKS, **options, times=times, include_mttf=False, tolerance=0.01).transient
    checks = solve(
        *DISKS, **options, times=times[::10], include_mttf=False, method="rare_event", tolerance=0.03
    )
    assert max(point.error_estimate for point in curve) <= 0.01
    assert max(check.error_estimate for check in checks.transient) <= 0.03
    for point, check in zip(curve[::10], checks.transient, strict=True):
        for name in ("unreliability", "unavailability", "down_time"):
            assert getattr(point, name) == close(getattr(check, name), 2 * check.error_estimate + 0.01)


def test_a_chance_below_the_range_of_a_float_is_a_bound_and_not_0():
    answer = solve(
        3, 3, law("lognormal", 1e6, 0.3), law("gamma", 6, 0.4), times=[72], include_mttf=False, effort="quick"
    )
    (point,) = answer.transient
    assert point.is_upper_bound
    assert 0 < point.unreliability < 1e-200
    assert "transient.0.unreliability" in answer.solution.unconverged


def test_heavy_weights_leave_the_error_unknown():
    """Four new units must fail within four overlapping repairs, at about 1e-57."""
    system = (1, 4, law("lognormal", 7510, 0.736), law("lognormal", 47.4, 0.401))
    answer = solve(*system, repairers=5, method="rare_event", effort="quick", include_mttf=False)
    assert answer.solution.error_estimate is None
    assert "few_effective_samples" in codes(answer)


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ((2, 1, law("deterministic", 100), erlang(2, 1)), "fixed or observed"),
        ((2, 1, law("gamma", 100, 0.001), erlang(2, 1)), "nearly fixed"),
        ((9, 1, erlang(2, 10), erlang(2, 1)), "often idle"),
        ((2, 31, erlang(2, 100), erlang(2, 1)), "30 spares"),
    ],
)
def test_a_pool_that_it_does_not_suit_is_refused_with_the_cause(system, cause):
    fields = dict(zip(("units", "spares", "lifetime", "repair"), system, strict=True))
    with pytest.raises(InvalidRequestError, match=cause):
        ninefold.solve("hyperexp", fields | {"method": "rare_event"})


def test_a_rare_miss_of_a_service_level_agrees_with_the_chain():
    system = (4, 2, law("exponential", 2e4), law("exponential", 8))
    fields = {
        "sla": {"period": 730, "tiers": [{"availability": 0.99}, {"availability": 0.9}]},
        "tolerance": 0.05,
    }
    exact, found = solve(*system, **fields).sla, solve(*system, **fields, method="rare_event").sla
    assert exact.tiers[0].miss_probability < 1e-6
    assert found.outage_probability == close(exact.outage_probability, 0.1)
    assert [tier.miss_probability for tier in found.tiers] == close(
        [tier.miss_probability for tier in exact.tiers], 0.1
    )


def test_two_fixed_switchovers_use_up_the_allowance_and_a_third_misses_it():
    """Takeovers are a Poisson stream here, and the spares all but never run out."""
    sla = {"period": 1000, "tiers": [{"availability": 0.99998}]}
    pool = (1, 3, law("exponential", 5e4), law("exponential", 1))
    (tier,) = solve(
        *pool, switchover_time=law("deterministic", 0.01), sla=sla, tolerance=0.03, include_mttf=False
    ).sla.tiers
    assert tier.miss_probability == close(0.02**3 / 6 * math.exp(-0.02) * (1 + 0.02 / 4), 0.06)
