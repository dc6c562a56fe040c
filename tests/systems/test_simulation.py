"""The simulation of systems, against the joint chain, the renewal equations and closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from ninefold.catalog import solve
from ninefold.chains.chain import Chain
from ninefold.laws.composite import Sum
from ninefold.laws.elementary import Discrete, Gamma, Uniform
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.over_time.renewal import Replacement, alternating_renewal
from ninefold.progress import watching
from ninefold.systems import crews, simulation
from ninefold.systems.description import ChainLeaf, Component, Constant, Crew, ProofTest, System, Window
from ninefold.systems.method import Question
from ninefold.systems.structure import Gate, Structure
from tests.reference import close
from tests.systems.blocks import component, group, weibull

ASKED = Question(0.05, "quick", times=(100.0, 8760.0), period=730.0, allowed=(0.365, 73.0))


def exponential(life, repair, crew=None):
    return Component(Gamma(1, life), repair and Gamma(1, repair), crew=crew)


def vote(needed, leaves, *teams):
    return System(Structure(len(leaves), (Gate(needed, tuple(range(len(leaves)))),)), tuple(leaves), teams)


def agree(found, right, error, most=0.1):
    """Within twice the 95% interval, which itself is narrow."""
    assert np.all(abs(np.asarray(found) / right - 1) <= 2 * np.asarray(error))
    assert np.max(error) <= most


def check_long_run(system, unavailability, frequency):
    found = simulation.STEADY_STATE.solve(system, ASKED)
    agree(
        np.exp(found.system[1:]), np.array([unavailability, frequency]), [found.error, found.frequency_error]
    )
    return found


POOL = Chain.from_matrix(np.array([[0, 2e-4, 0], [0.1, 0, 1e-4], [0, 0.2, 0]]))
MARKOV = {
    "eleven nines": vote(2, [exponential(2e7 * k, r, 0) for k, r in ((1, 8), (2, 32), (3, 72))], Crew(1)),
    "listed, under load": vote(2, [exponential(300 * k, 5 * k, 0) for k in range(1, 6)], Crew(2, "listed")),
    "a pool": vote(1, [ChainLeaf(POOL, np.eye(3)[0], np.arange(3) < 2), exponential(1e3, 40)]),
}


@pytest.mark.parametrize("system", MARKOV.values(), ids=MARKOV)
def test_exponential_systems_agree_with_their_chain(system):
    exact = crews.STEADY_STATE.solve(system, Question(1e-9))
    found = check_long_run(system, *np.exp(exact.system[1:]))
    assert np.exp(found.leaves) == close(np.exp(exact.leaves), 0.15)
    assert np.exp(found.importances) == close(np.exp(exact.importances), 0.15)
    agree(np.exp(found.leaves)[:, 1:], np.exp(exact.leaves)[:, 1:], found.leaf_errors[:, :2], 0.15)
    agree(np.exp(found.importances), np.exp(exact.importances), found.leaf_errors[:, 2], 0.15)

    asked = ASKED._replace(survival_only=True)
    found, exact = (each.MISSIONS.solve(system, asked).curves for each in (simulation, crews))
    agree(found.survival[:, 1], exact.survival[:, 1], found.error)
    found, exact = (each.MTTF.solve(system, ASKED) for each in (simulation, crews))
    agree(math.exp(found.log_mttf), math.exp(exact.log_mttf), found.error)


def test_a_chain_that_is_down_stays_so_for_its_whole_time():
    busy = Chain.from_matrix(np.array([[0, 0.02, 0], [0.1, 0, 0.01], [0, 0.1, 0]]))
    system = vote(1, [ChainLeaf(busy, np.eye(3)[2], np.arange(3) < 2), exponential(200, 7)])
    asked = Question(0.02, times=(3.0, 150.0))
    found, exact = (each.MISSIONS.solve(system, asked).curves for each in (simulation, crews))
    agree(found.at[:, 1], exact.at[:, 1], found.error, 0.02)


def test_a_service_level_at_eleven_nines():
    found, exact = (
        each.DOWN_TIME.solve(MARKOV["eleven nines"], ASKED)(np.array([0, 0.365, 73]))
        for each in (simulation, crews)
    )
    agree(found.probabilities, exact.probabilities, found.errors / found.probabilities)


def test_the_intervals_cover():
    system = MARKOV["eleven nines"]
    exact = crews.STEADY_STATE.solve(system, Question(1e-9)).system.log_down
    runs = [simulation.STEADY_STATE.solve(system, Question(0.5, seed=seed)) for seed in range(12)]
    misses = np.array([abs(run.system.log_down - exact) / run.error for run in runs])
    assert (misses <= 1).sum() >= 10
    assert np.sqrt((misses**2).mean()) > 0.2


INDEPENDENT = {
    "wear and long tails": [Component(Weibull(shape, 1e4), Lognormal(5, 0.9)) for shape in (0.6, 3)],
    "a life of a billion hours": [
        Component(Weibull(4, 1e9), Lognormal(200, 0.5)),
        Component(Weibull(2, 1e3), Discrete([0.1])),
    ],
    "lives with atoms": [
        Component(Discrete([100, 250, 900.5]), Uniform(10, 20)),
        Component(Discrete([333]), Sum([Discrete([20]), Gamma(1, 1)])),
    ],
}


@pytest.mark.parametrize("leaves", INDEPENDENT.values(), ids=INDEPENDENT)
def test_independent_units_in_parallel_multiply(leaves):
    down = math.prod(leaf.repair.mean / (leaf.lifetime.mean + leaf.repair.mean) for leaf in leaves)
    check_long_run(vote(1, leaves), down, down * sum(1 / leaf.repair.mean for leaf in leaves))


def test_proof_tests_windows_and_constants():
    valve = Component(Gamma(1, 1e7), Discrete([0]), proof_test=ProofTest(8760, 8760))
    check_long_run(vote(1, [valve, valve]), 8.76e-4**2 / 3, 8.76e-4**2 / 8760)
    unit = Component(Gamma(1, 1e6), Discrete([3]))
    check_long_run(vote(1, [Window(168, 4, 10), Window(168, 4, 12), unit]), 2 / 168 * 3e-6, 5 / 168 * 1e-6)
    check_long_run(vote(1, [Constant(1e-5), unit]), 3e-11, 1e-11)


def test_windows_in_turn_make_one_outage_in_series_and_none_in_parallel():
    windows = [Window(16.8, 0.4, 0.1), Window(16.8, 0.3, 0.5)]
    check_long_run(vote(2, windows), 0.7 / 16.8, 1 / 16.8)
    curves, failures = simulation.MISSIONS.solve(vote(1, windows), ASKED._replace(times=(100.0,)))
    assert (curves.survival[0, 1], failures[0]) == (0, 0)


def test_a_mission_of_old_units_with_overhauls():
    overhauled = Component(
        Weibull(2.5, 900), Lognormal(20, 0.5), 300, replacement=Replacement(500, Uniform(5, 30))
    )
    worn = Component(Weibull(3, 1500), Discrete([40]), 1000)
    times = np.array([210.0, 600.0])
    a, b = (
        alternating_renewal(x.lifetime, x.repair, 600, x.age, x.replacement, 1e-3) for x in (overhauled, worn)
    )
    curves = simulation.MISSIONS.solve(vote(1, [overhauled, worn]), ASKED._replace(times=tuple(times))).curves
    agree(curves.at[:, 1], a.down(times) * b.down(times), curves.error)


def test_the_mttf_of_units_in_series_does_not_depend_on_repairs():
    leaves = [Component(Weibull(2, 1000), Discrete([5]))] * 4
    found = simulation.MTTF.solve(vote(4, leaves), ASKED)
    agree(math.exp(found.log_mttf), Weibull(2, 500).mean, found.error)


def test_the_mttf_of_a_worn_pair_is_a_million_lives():
    life = Weibull(2, 1e4)
    found = simulation.MTTF.solve(vote(1, [Component(life, Discrete([0.004]))] * 2), ASKED)
    agree(math.exp(found.log_mttf), life.mean**2 / (2 * 0.004), found.error)


def test_fixed_outages_that_add_up_to_just_the_allowance_do_not_miss_it():
    allowed = (0.0073, 0.0219)
    system = vote(1, [Component(Gamma(1, 7300), Discrete([0.0073]))])
    found = simulation.DOWN_TIME.solve(system, ASKED._replace(allowed=allowed))(np.array(allowed))
    agree(found.probabilities, stats.poisson.sf([1, 3], 0.1), found.errors / found.probabilities)


def test_a_period_that_is_shorter_than_an_outage():
    repair, allowed = Lognormal(30, 1), np.array([1.0, 20.0])
    system = vote(1, [Component(Gamma(1, 1e9), repair)])
    found = simulation.DOWN_TIME.solve(system, ASKED._replace(period=24.0, allowed=(1.0, 20.0)))(allowed)
    right = ((24 - allowed) * repair.sf(allowed) + repair.stop_loss(allowed)) / 1e9
    agree(found.probabilities, right, found.errors / found.probabilities)


def test_a_seed_repeats_on_any_number_of_cores():
    def figures(cores):
        with watching(cores=cores):
            return simulation.STEADY_STATE.solve(MARKOV["listed, under load"], Question(0.5)).system

    assert figures(1) == figures(3)


def test_a_minor_block_has_an_error_of_its_own():
    pumps = [
        component(name, weibull(2, life), 0.1, crew="c")
        for name, life in (("a", 1e3), ("b", 1e3), ("c", 1e7))
    ]
    answer = solve("system", {"root": group(2, *pumps), "crews": [{"name": "c"}], "tolerance": 0.02})
    major, _, minor = answer.blocks
    assert (answer.solution.unconverged, major.solution.converged, minor.name) == ([], True, "c")
    assert minor.failure_frequency == close(1 / Weibull(2, 1e7).mean, 0.1)
    assert "share_of_downtime" in minor.solution.unconverged
