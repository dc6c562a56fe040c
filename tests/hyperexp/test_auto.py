"""`auto` on the reference cases and on identities, and what it says when it cannot converge."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from ninefold import progress
from ninefold.catalog import solve as solve_named
from ninefold.errors import InvalidRequestError
from ninefold.models.hyperexp import OPERATION
from ninefold.pools.estimates import MissionEstimates, MttfEstimate
from ninefold.pools.method import Findings, Terms
from ninefold.pools.phases.method import PhaseExpansion
from ninefold.pools.phases.model import PhaseModel
from tests.hyperexp.pools import by_phases, codes, erlang, law, problem, request, solve, two_rates
from tests.reference import close

WEARING = (4, 3, law("weibull", 4, 0.4), law("gamma", 1, 1.6))


def test_with_hot_spares_and_exponential_repairs_only_the_mean_life_matters():
    answer = solve(7, 2, law("lognormal", 60, 2), law("exponential", 1), standby="hot", include_mttf=False)
    means = {"lifetime": law("exponential", 60), "repair": law("exponential", 1)}
    series = solve_named("series", {"units": 7, "spares": 2, "standby": "hot", **means})
    assert answer.solution.method == "fitted_phases"
    assert answer.state_probabilities == close(series.state_probabilities, 1e-8)


@pytest.mark.parametrize("repair", [law("lognormal", 3, 2), law("deterministic", 3), law("weibull", 3, 0.3)])
@pytest.mark.parametrize("life", [10, 1e9])
def test_a_hot_pair_is_the_two_unit_kernel(repair, life):
    answer = solve(1, 1, law("exponential", life), repair, standby="hot")
    pair = solve_named("interrupted", {"lifetime": law("exponential", life), "repair": repair})
    for name in ("unavailability", "mttf", "mean_down_time"):
        assert getattr(answer, name) == close(getattr(pair, name), 1e-11)


def test_missions_of_a_hot_pair_are_the_two_unit_kernels():
    laws = {"lifetime": law("exponential", 1e5), "repair": law("lognormal", 8, 1), "times": [30, 8760]}
    answer, pair = solve(1, 1, standby="hot", **laws), solve_named("interrupted", laws)
    for ours, theirs in zip(answer.transient, pair.transient, strict=True):
        assert ours.error_estimate <= 1e-3
        for name in ("unreliability", "unavailability", "down_time"):
            assert getattr(ours, name) == close(
                getattr(theirs, name), ours.error_estimate + theirs.error_estimate
            )


def test_one_unit_and_a_cold_spare_by_direct_integration():
    """Each period is the longer of a life and a repair, and the system is down for the difference."""
    life, repair = stats.weibull_min(2.5, scale=400), stats.lognorm(0.6, scale=1)
    down = integrate.quad(lambda t: life.cdf(t) * repair.sf(t), 0, 200, epsabs=0)[0]
    fails_first = integrate.quad(lambda t: life.pdf(t) * repair.sf(t), 0, 200, epsabs=0)[0]
    weibull, lognormal = (
        {"family": "weibull", "shape": 2.5, "scale": 400},
        {"family": "lognormal", "mu": 0, "sigma": 0.6},
    )
    answer = solve(1, 1, weibull, lognormal)
    assert answer.solution.converged
    assert answer.unavailability == close(down / (life.mean() + down), answer.solution.error_estimate)
    assert answer.mttf == close(life.mean() * (1 + 1 / fails_first), answer.solution.mttf_error_estimate)


def test_without_spares_the_first_failure_is_the_shortest_life():
    answer = solve(9, 0, {"family": "weibull", "shape": 1.5, "scale": 100}, law("deterministic", 2))
    assert answer.mttf == close(
        100 * 9 ** (-1 / 1.5) * math.gamma(1 + 1 / 1.5), 2 * answer.solution.mttf_error_estimate
    )


def test_littles_law_and_the_change_of_unit():
    hours = solve(30, 4, law("weibull", 48, 0.6), law("lognormal", 1, 0.7), include_mttf=False)
    in_hours = {"unit": "hour"}
    days = solve(
        30,
        4,
        law("weibull", 48, 0.6) | in_hours,
        law("lognormal", 1, 0.7) | in_hours,
        time_unit="day",
        include_mttf=False,
    )
    assert hours.mean_failed_units == close(hours.throughput * (hours.mean_waiting_time + 1), 1e-6)
    assert hours.availability == close(hours.mean_up_time * hours.failure_frequency, 1e-12)
    assert days.unavailability == close(hours.unavailability, 1e-8)
    assert days.mean_down_time * 24 == close(hours.mean_down_time, 1e-8)


def test_figures_past_the_range_of_a_double_keep_their_size():
    """With so rare failures and many units, the lifetime's shape hardly matters."""
    fitted = solve(10**6, 60, law("weibull", 1e12, 0.7), erlang(2, 1), include_mttf=True)
    exact = solve(10**6, 60, law("exponential", 1e12), erlang(2, 1))
    assert (fitted.unavailability, exact.mttf) == (0, None)
    assert exact.nines > 350
    assert fitted.nines == close(exact.nines, 1e-5)
    assert fitted.log10_mttf == close(exact.log10_mttf, 1e-5)


def test_units_in_lockstep_go_to_the_simulator():
    """Every order of fit agrees here on an unavailability that is about twice the true one."""
    system = (4, 1, law("gamma", 13, 0.04), law("gamma", 1, 0.3))
    answer = solve(*system, tolerance=0.01, include_mttf=False)
    assert (answer.solution.method, answer.solution.converged) == ("simulation", True)
    assert not solve(*system, method="moments", tolerance=0.01).solution.converged


def in_turn(*steps):
    return {"family": "sequence", "steps": list(steps)}


SHARED_ERRORS = {
    "a narrow life, a shop near its limit": (628, 10, law("gamma", 647, 0.08), "hot"),
    "the same, nearly always down": (1671, 1, law("gamma", 1688, 0.064), "hot"),
    "a delayed long tail": (17, 1, in_turn(law("deterministic", 55), law("lognormal", 16, 3.1)), "cold"),
    "a steep start": (3, 2, in_turn(law("gamma", 1.9, 0.05), law("gamma", 2.8, 0.89)), "cold"),
}


@pytest.mark.parametrize("name", SHARED_ERRORS)
def test_the_estimate_covers_an_error_that_all_orders_share(name):
    units, spares, lifetime, standby = SHARED_ERRORS[name]
    system = (units, spares, lifetime, law("gamma", 1, 0.05))
    options = {"standby": standby, "include_mttf": False, "tolerance": 0.003, "effort": "quick"}
    fitted = by_phases(*system, **options)
    simulated = solve(*system, method="simulation", **options)
    miss = abs(fitted.unavailability / simulated.unavailability - 1)
    # The miss is real, and the estimate covers it without giving up.
    assert 0 < miss - simulated.solution.error_estimate <= fitted.error < 100 * miss


def test_the_estimate_covers_the_first_failure_of_a_lifetime_with_edges():
    """Orders 3 to 6 agree here to 4e-4, and are all 3e-3 too high."""
    system = (2, 1, {"family": "uniform", "low": 1.9, "high": 7.5}, two_rates(0.027, 0.065, 1.645))
    answer = solve(*system, effort="quick")
    simulated = solve(*system, method="simulation", include_mttf=True, effort="quick", seed=7)
    allowed = answer.solution.mttf_error_estimate + simulated.solution.mttf_error_estimate
    assert answer.mttf == close(simulated.mttf, allowed)


def test_a_repair_fit_with_a_growing_mode_is_passed_over():
    system = (530, 3, law("weibull", 1170, 3.3), law("weibull", 1, 0.93))
    model = PhaseModel(problem(*system, standby="hot"))
    assert np.linalg.eigvals(model.repair_phases(5).generator).real.max() > 0
    assert by_phases(*system, standby="hot").error < 1e-3


def test_phases_do_not_vouch_for_a_time_to_failure_that_a_burst_of_early_failures_decides():
    """Most new fleets fail at once, though in the long run one hardly ever does."""
    system = (30, 2, {"family": "weibull", "shape": 0.4, "mean": 3e3}, law("deterministic", 1))
    options = {"tolerance": 0.05, "effort": "quick", "include_mttf": True}
    made = problem(*system, **options)
    fitted = PhaseExpansion(made, Findings(by_phases(*system, **options))).mttf(Terms(made.budget))
    answer, simulated = solve(*system, **options), solve(*system, **options, method="simulation", seed=3)
    assert 1 < fitted.error < math.inf
    assert math.exp(fitted.log_value) == close(simulated.mttf, 0.15)
    assert answer.solution.unconverged == simulated.solution.unconverged == []
    assert answer.mttf == close(simulated.mttf, 0.15)


def test_spent_effort_gives_the_best_answer_and_a_warning():
    answer = solve(*WEARING, tolerance=1e-11, effort="quick", include_mttf=False)
    assert not answer.solution.converged
    assert "not_converged" in codes(answer)
    assert answer.unavailability == close(solve(*WEARING).unavailability, 1e-3)


def test_a_large_fleet_has_no_mttf_unless_asked():
    system = (200, 4, law("weibull", 260, 0.5), law("gamma", 1, 0.6))
    usual = solve(*system, tolerance=0.01)
    (warning,) = usual.warnings
    assert usual.mttf is None
    assert "include_mttf" in warning.message
    assert solve(*system, tolerance=0.01, include_mttf=True).solution.mttf_error_estimate <= 0.01
    assert solve(*WEARING, include_mttf=False).mttf is None


def test_nearby_requests_are_solved_alike():
    near = OPERATION.solver_near(base := request(*WEARING))
    first = near(base)
    looser = near(request(*WEARING, tolerance=0.3))
    tighter = near(request(*WEARING, tolerance=1e-6))
    assert looser.unavailability == tighter.unavailability == first.unavailability


def test_progress_rises_and_can_stop_the_solve():
    seen = []
    with progress.watching(lambda done, _: seen.append(done)):
        solve(*WEARING)
    assert seen == sorted(seen)
    assert 0 < seen[-1] <= 1

    def stop(*_):
        raise KeyboardInterrupt

    with progress.watching(stop), pytest.raises(KeyboardInterrupt):
        solve(*WEARING)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"orders": {"repair": 5}}, "/orders"),
        ({"repair": law("deterministic", 0)}, "/repair"),
        ({"method": "simulation", "units": 200_000}, "/method"),
        ({"standby": "warm"}, "/standby_factor"),
    ],
)
def test_refusals(change, pointer):
    with pytest.raises(InvalidRequestError) as refusal:
        OPERATION.parse({"units": 4, "lifetime": WEARING[2], "repair": WEARING[3], **change})
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]


@pytest.mark.parametrize("method", ["simulation", "rare_event"])
def test_a_switchover_shorter_than_the_clocks_rounding_is_still_an_outage(method):
    """A third of these are below 1e-15. The first failure of either running unit takes the pool down."""
    pool = (2, 1, law("exponential", 100), law("exponential", 1))
    answer = solve(*pool, switchover_time=law("gamma", 0.05, 6), method=method, tolerance=0.02)
    longer = solve(*pool, switchover_time=law("exponential", 0.05))
    assert answer.failure_frequency == close(longer.failure_frequency, 0.04)


def test_phases_do_not_vouch_for_an_instant_among_observed_lives():
    """Only one life can have ended by then, so the chance of being down is exact."""
    lifetime = {"family": "empirical", "values": np.linspace(200, 400, 21).tolist()}
    made = problem(1, 0, lifetime, law("exponential", 1), times=[300.5], effort="quick")
    truth = np.exp(np.arange(200, 301, 10) - 300.5).sum() / 21
    phases, terms = PhaseExpansion(made, Findings()), Terms(made.budget)
    phases.findings.long_run = phases.long_run(terms)
    found = phases.missions(np.array([300.5]), terms)
    assert abs(found.values[1, 0] / truth - 1) > 0.5
    assert found.largest_errors[0] > 1


def test_methods_that_disagree_leave_their_gap_as_the_error():
    first = MttfEstimate(math.log(100), 0.002)
    assert first.or_better(MttfEstimate(math.log(100.5), 0.01)) == first
    assert first.or_better(MttfEstimate(math.log(103), 0.01)).error == close(math.log(1.03), 1e-12)
    assert MttfEstimate(math.log(400), 0.5).or_better(first) == first
    known = MissionEstimates(np.full((3, 1), 0.1), np.full((3, 1), 0.002), np.full((3, 1), np.nan))
    known.improve(slice(None), MissionEstimates(np.array([[0.1005], [0.103], [np.nan]]), np.array([0.01])))
    assert known.errors[:, 0].tolist() == close([0.002, math.log(1.03), 0.002], 1e-12)
