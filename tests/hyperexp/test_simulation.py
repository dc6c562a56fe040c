"""The simulator's promises: repeatable, honest about its interval, and exact about fixed times."""

from scipy import stats

from ninefold import progress
from ninefold.pools.problem import BUDGETS
from tests.hyperexp.pools import codes, law, solve
from tests.reference import close

SYSTEM = (4, 2, law("exponential", 8), law("lognormal", 1, 0.8))
QUICK = {"method": "simulation", "include_mttf": False}


def test_a_seed_repeats_on_any_number_of_cores():
    def run(cores, seed):
        with progress.watching(cores=cores):
            return solve(*SYSTEM, **QUICK, tolerance=0.02, seed=seed).state_probabilities

    assert run(1, 7) == run(3, 7) != run(1, 8)


def test_the_interval_covers_the_exact_value_as_often_as_it_says():
    exact = solve(*SYSTEM).unavailability
    answers = [solve(*SYSTEM, **QUICK, tolerance=0.02, seed=seed) for seed in range(120)]
    covered = sum(abs(a.unavailability / exact - 1) <= a.solution.error_estimate for a in answers)
    # 114 are expected, give or take 2.4; all 120 would mean an interval that is too wide.
    assert 106 <= covered < 120


def test_without_outages_there_is_a_bound_and_no_certainty():
    rare = (4, 3, law("exponential", 1e4), law("lognormal", 1, 0.8))
    answer, exact = solve(*rare, **QUICK, effort="quick"), solve(*rare).unavailability
    solution = answer.solution
    assert exact < solution.unavailability_upper_bound < 1e-8
    assert answer.unavailability == close(solution.unavailability_upper_bound, 1e-9)
    assert (solution.converged, answer.mean_up_time) == (False, None)
    assert solution.error_estimate >= 1
    assert {"few_outages", "not_converged"} <= codes(answer)


def test_with_a_few_outages_the_bound_holds():
    rare = (4, 2, law("exponential", 1500), law("lognormal", 1, 0.8))
    answer = solve(*rare, **QUICK, effort="quick")
    assert answer.mean_up_time
    assert solve(*rare).unavailability < answer.solution.unavailability_upper_bound


def test_a_repair_that_ends_as_a_unit_fails_comes_first():
    tenths = {"family": "sequence", "steps": [law("deterministic", 0.1), law("deterministic", 0.2)]}
    answer = solve(1, 1, law("deterministic", 0.3), tenths, **QUICK, effort="quick")
    assert answer.state_probabilities[2] == 0
    assert answer.failure_frequency is None


def test_fixed_times_give_the_cycle_worked_by_hand():
    """The unit in use fails after 2 and the other is back after 3, so 1 in every 3 is down."""
    answer = solve(
        1,
        1,
        law("deterministic", 2),
        law("deterministic", 3),
        method="simulation",
        effort="quick",
        times=[1, 4.5, 6],
    )
    assert (answer.unavailability, answer.mean_down_time, answer.mttf) == close((1 / 3, 1, 4), 1e-3)
    assert [(p.unreliability, p.unavailability) for p in answer.transient] == [(0, 0), (1, 1), (1, 0)]
    assert [p.down_time for p in answer.transient] == close([0, 0.5, 1], 1e-9)


def test_fixed_outages_that_add_up_to_just_the_allowance_do_not_miss_it():
    """Takeovers are a Poisson stream, and each costs 0.1: three in a period are allowed, and four are not."""
    sla = {"period": 1000, "tiers": [{"availability": 0.9997}, {"availability": 1}]}
    system = (1, 6, law("exponential", 500), law("deterministic", 1))
    answer = solve(*system, switchover_time=law("deterministic", 0.1), sla=sla, **QUICK, tolerance=0.01)
    for tier, most in zip(answer.sla.tiers, (3, 0), strict=True):
        assert tier.error_estimate <= 0.01
        assert tier.miss_probability == close(stats.poisson.sf(most, 2), 2 * tier.error_estimate + 1e-3)


def test_the_effort_bounds_the_events_of_a_large_fleet():
    fleet = (30_000, 30_000, law("weibull", 1e5, 0.5), law("lognormal", 24, 1))
    solution = solve(*fleet, repairers=20, **QUICK, effort="quick").solution
    assert solution.events <= BUDGETS["quick"].events
    assert not solution.converged
