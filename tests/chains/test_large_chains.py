"""Iteration and early ends, against product forms, elimination and published figures."""

import itertools
import math

import numpy as np
import pytest

from ninefold.catalog import solve
from ninefold.chains import gauss_seidel, stationary, uniformization
from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import first_passage, settle
from ninefold.chains.gth import log_stationary
from ninefold.chains.log_arithmetic import log_sum
from ninefold.chains.stepping import by_stepping
from ninefold.indices import Figures
from ninefold.over_time.missions import chain_curves
from tests.chains import exact
from tests.chains.examples import as_request, chain_of, independent_units, workstation_cluster
from tests.models.requests import codes, refusal
from tests.reference import close


def assert_proven(found, wanted):
    assert found.method == "gauss_seidel"
    assert abs(found.log_probabilities - wanted).max() <= found.error + 1e-15 * abs(wanted).max()
    assert found.error < 1e-8


@pytest.mark.parametrize(
    ("failures", "repairs"),
    [((-5, -3), (-2, 0)), ((-6, -1), (-3, 3)), ((-2, 0), (-2, 0)), ((-60, -40), (0, 1)), ((3, 5), (-1, 0))],
    ids=["ordinary", "stiff", "often down", "past a double", "far from the start"],
)
def test_every_state_is_within_the_bound(failures, repairs):
    random = np.random.default_rng(4)
    chain, wanted, _ = independent_units(
        10 ** random.uniform(*failures, 11), 10 ** random.uniform(*repairs, 11)
    )
    assert_proven(settle(chain, 0), wanted)


def test_the_bound_holds_long_before_the_iteration_has_settled(monkeypatch):
    monkeypatch.setattr(gauss_seidel, "_KRYLOV_STEPS", 4)
    monkeypatch.setattr(gauss_seidel, "_WORTH_BOUNDING", 1)
    chain, wanted, _ = independent_units([1e-4, 1e-3, *[0.3] * 7], [1e-4, 2e-3, *[1] * 7])
    early = list(itertools.islice(gauss_seidel.estimates(chain, *gauss_seidel.levels(chain), 0), 6))
    errors = [abs(np.expm1(each.log_probabilities - wanted)).max() for each in early]
    assert errors[0] > 1e-3
    assert all(error <= each.error for error, each in zip(errors, early, strict=True))
    assert early[-1].error < 1e-6


def test_an_mttf_of_1e40_hours_is_that_of_like_units():
    chain, _, failed = independent_units([1e-5] * 11, [1.0] * 11)
    lumped = [(k, k + 1, (11 - k) * 1e-5) for k in range(9)] + [(k, k - 1, k) for k in range(1, 9)]
    found = first_passage(chain, 0, failed.sum(axis=1) < 9)
    assert math.exp(found.log_mean) == close(
        float(exact.time_to_failure(10, lumped, np.arange(10) < 9)), found.error
    )
    assert found.error < 1e-8


def test_a_chain_that_is_not_reversible_against_elimination():
    chain, _ = workstation_cluster(6)
    assert_proven(settle(chain, 0), log_stationary(chain))


def test_the_workstation_cluster():
    """Its availability is from the Quantitative Verification Benchmark Set; the rest agree with Storm."""
    assert solve("markov", as_request(*workstation_cluster(4))).availability == close(
        0.9999212408513793, 1e-12
    )
    answer = solve("markov", as_request(*workstation_cluster(32), times=[2_000]))
    (point,) = answer.transient
    assert (len(answer.state_probabilities), answer.solution.unconverged) == (38_676, [])
    assert (answer.unavailability, answer.mttf) == close((7.166315703e-4, 6_396.62634), 2e-9)
    assert (point.unavailability, point.unreliability) == close((7.166315703e-4, 0.2681763865), 1e-6)


def two_clumps(link):
    """Two copies of a chain that hardly ever pass into each other."""
    one, logs, _ = independent_units([0.5] * 10, [1.0] * 10)
    ends = [
        np.concatenate([each, each + one.size, [first, one.size - first]])
        for each, first in ((one.sources, 0), (one.targets, one.size))
    ]
    wanted = np.append(logs, logs - math.log(3))
    return Chain(
        2 * one.size, *ends, np.concatenate([one.rates, one.rates, [link, 3 * link]])
    ), wanted - log_sum(wanted)


def test_a_chain_that_hardly_mixes_is_eliminated_or_refused(monkeypatch):
    chain, wanted = two_clumps(1e-30)
    found = settle(chain, 0)
    assert found.method == "gth"
    assert found.log_probabilities == pytest.approx(wanted, rel=0, abs=1e-11)
    monkeypatch.setattr(stationary, "MAX_BYTES", 0)
    monkeypatch.setattr(stationary, "_MOST_SECONDS", 0.1)
    pointer, detail = refusal("markov", as_request(chain, np.arange(chain.size) < 9))
    assert (pointer, "does not settle" in detail) == ("/transitions", True)
    answer = solve("markov", as_request(two_clumps(1e-9)[0], np.arange(chain.size) < 1_024))
    assert (answer.solution.converged, "not_converged" in codes(answer)) == (False, True)
    assert "unavailability" in answer.solution.unconverged
    assert answer.unavailability == close(0.25, answer.solution.error_estimate)


def test_missions_of_thousands_of_states_from_a_distribution(monkeypatch):
    """A century is far too many steps, so they must end early. The first unit is down at first, or not."""
    monkeypatch.setattr(uniformization, "MAX_SQUARED", 0)
    failure_rates, repair_rates = np.geomspace(1e-4, 0.1, 11), np.geomspace(1, 5, 11)
    chain, _, failed = independent_units(failure_rates, repair_rates)
    times, start = [0.01, 3, 40, 876_000], np.append([0.75, 0.25], np.zeros(chain.size - 2))
    curves = chain_curves(chain, start, ~failed[:, :4].all(axis=1), times, Figures())
    for time, (_, down), error in zip(times, curves.at, curves.error, strict=True):
        decays = -(failure_rates + repair_rates)[:4] * time
        each = -np.expm1(decays) * (failure_rates / (failure_rates + repair_rates))[:4] + [
            0.25,
            0,
            0,
            0,
        ] * np.exp(decays)
        assert down == close(each.prod(), error)
        assert error < 1e-6


@pytest.mark.parametrize("loss", [1e-30, 1e-4, 0.05])
def test_steps_that_end_early_against_the_matrix_exponential(loss):
    transitions = [(0, 1, 0.3), (1, 2, 0.1), (2, 1, 0.8), (2, 3, loss), (1, 4, loss / 7)]
    chain, times = chain_of(5, transitions), np.array([50, 900, 3e3, 3e4])
    step, sets = chain.matrix().toarray() + np.diag(1 - chain.exit_rates()), np.eye(5, dtype=bool)[2:]
    found = by_stepping(step, chain.initial(0), sets.T * 1.0, times, np.ones(3, dtype=bool), 2_000)
    for time, at, mean, error, floor in zip(times, *found, strict=True):
        wanted, spent = exact.shares_at(5, transitions, sets, time)
        assert [*at, *mean] == pytest.approx([*wanted, *(np.array(spent) / time)], rel=error, abs=floor)
        assert error < 1e-6
