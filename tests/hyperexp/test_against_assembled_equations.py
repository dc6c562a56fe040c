"""The level solver and the simulator, against the same pool's equations over its plain states."""

import numpy as np
import pytest
from scipy.linalg import expm

from benchmarks.assembled import AssembledPool
from tests.hyperexp.pools import OPTIONS, codes, erlang, law, problem, solve, two_rates
from tests.reference import close

each_option = pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
PAIRS = {
    "wear-out": (erlang(3, 5), two_rates(0.2, 0.4, 1.6)),
    "early": (two_rates(0.5, 0.1, 1), erlang(2, 1)),
}


def assembled(*system, **options):
    made = problem(*system, **options)
    return AssembledPool(made.rules, made.lifetime.phases(), made.repair.phases())


def exact_indices(pool):
    stationary, spares = pool.stationary_by_gth(), pool.rules.spares
    rates = pool.rates.tocoo()
    rising = pool.levels[rates.col] > pool.levels[rates.row]
    flows = np.bincount(pool.levels[rates.row[rising]], (stationary[rates.row] * rates.data)[rising])
    filled = sum(p * pool.filled.get(state, 0) for p, state in zip(stationary, pool.states, strict=True))
    levels = pool.by_level(stationary)
    return {
        "unavailability": levels[spares + 1 :].sum(),
        "failure_frequency": flows[spares],
        "throughput": flows.sum(),
        "fill_rate": filled / (filled + flows[spares:].sum()),
        "wait_probability": flows[pool.rules.crew :].sum() / flows.sum(),
        "mean_failed_units": levels @ np.arange(len(levels)),
    }


def exact_mission(pool, time):
    down, size = pool.levels > pool.rules.spares, len(pool.levels)
    counting = np.zeros((size + 1, size + 1))
    counting[:size, :size], counting[:size, size] = pool.generator().toarray(), down
    *state, down_time = np.append(pool.initial(), 0) @ expm(counting * time)
    stopped = pool.initial() @ expm(counting[:size, :size] * ~down[:, None] * time)
    return {"unreliability": stopped @ down, "unavailability": state @ down, "down_time": down_time}


def figures(answer, names):
    return {name: getattr(answer, name) for name in names}


@each_option
@pytest.mark.parametrize("laws", PAIRS.values(), ids=PAIRS)
def test_own_phases_are_exact(options, laws):
    answer, pool = solve(3, 2, *laws, tolerance=1e-10, **options), assembled(3, 2, *laws, **options)
    wanted = exact_indices(pool)
    assert (answer.solution.method, answer.solution.converged) == ("exact_phases", True)
    assert figures(answer, wanted) == close(wanted, 1e-10)
    assert answer.mttf == close(pool.mttf(), 1e-10)


@each_option
def test_simulation_agrees_within_its_interval(options):
    system = (3, 2, erlang(3, 2), PAIRS["wear-out"][1])
    answer = solve(*system, method="simulation", tolerance=0.01, include_mttf=True, times=[3, 9], **options)
    pool = assembled(*system, **options)
    wanted, solution = exact_indices(pool), answer.solution
    # Twice a 95% half-width is four standard errors.
    assert answer.unavailability == close(wanted["unavailability"], 2 * solution.error_estimate)
    assert figures(answer, wanted) == close(wanted, 0.02)
    assert answer.mttf == close(pool.mttf(), 2 * solution.mttf_error_estimate)
    assert max(solution.error_estimate, solution.mttf_error_estimate) <= 0.01
    for point in answer.transient:
        wanted = exact_mission(pool, point.time)
        assert point.error_estimate <= 0.01
        assert figures(point, wanted) == close(wanted, 2 * point.error_estimate)


@pytest.mark.parametrize("options", [{}, OPTIONS["warm, resting, two repairers"]])
def test_missions_by_phases(options):
    system = (3, 2, *PAIRS["wear-out"])
    answer, pool = solve(*system, times=[40, 0, 2, 11, 2], **options), assembled(*system, **options)
    assert [point.time for point in answer.transient] == [40, 0, 2, 11, 2]
    for point in answer.transient:
        wanted = exact_mission(pool, point.time)
        assert point.error_estimate <= 1e-3
        assert figures(point, wanted) == close(wanted, max(point.error_estimate, 1e-9))


@pytest.mark.parametrize("options", [{}, OPTIONS["hot"], OPTIONS["warm"], OPTIONS["resting"]])
@pytest.mark.parametrize("life", [0.5, 20, 1e7])
def test_embedded_chain_is_exact_from_overload_to_rare_failures(options, life):
    system = (6, 4, law("exponential", life), erlang(3, 1))
    answer, pool = solve(*system, **options), assembled(*system, **options)
    wanted = exact_indices(pool)
    assert answer.solution.method == "embedded_chain"
    assert figures(answer, wanted) == close(wanted, 1e-11)
    levels = pool.by_level(pool.stationary_by_gth())
    assert answer.state_probabilities[:7] == close(list(np.pad(levels, (0, 1))[:7]), 1e-11)
    if life < 1e3:  # An LU solve has no digits left for rare failures.
        assert answer.mttf == close(pool.mttf(), 1e-9)


@pytest.mark.parametrize(
    "system",
    [
        (12, 3, erlang(3, 30), erlang(2, 1)),
        (12, 3, erlang(3, 3e4), two_rates(0.1, 0.2, 1.8)),
        (30, 2, two_rates(0.3, 1e-5, 1e-2), erlang(3, 1)),
        (40, 1, erlang(2, 25), erlang(2, 1)),
        (2, 1, erlang(14, 9), erlang(2, 1)),
        (2, 2, erlang(2, 9), erlang(40, 1)),
    ],
    ids=["cut", "rare", "early failures", "overload", "fitted lifetime", "fitted repair"],
)
def test_cuts_and_fits_stay_within_their_estimate(system):
    answer, pool = solve(*system, include_mttf=False), assembled(*system)
    wanted = pool.by_level(pool.stationary_by_gth())[system[1] + 1 :].sum()
    assert answer.solution.converged
    assert answer.unavailability == close(wanted, answer.solution.error_estimate)


def test_a_figure_lost_to_rounding_is_not_called_converged():
    """Nearly all of the exponential model's unavailability cancels here, even with the law's own phases."""
    system = (1, 3, erlang(6, 3000), erlang(2, 1))
    answer, pool = solve(*system, effort="quick", include_mttf=False), assembled(*system)
    assert pool.by_level(pool.stationary_by_gth())[4] < 1e-40
    assert not answer.solution.converged
    assert "not_converged" in codes(answer)
