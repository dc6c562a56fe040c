"""A chain's down time in a period: against a series that only adds, closed forms and identities."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from ninefold.catalog import solve
from ninefold.chains import sojourn
from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import settle
from ninefold.over_time.chain_down_time import ChainDownTime
from tests.chains.examples import chain_of, independent_units
from tests.models.requests import chain, codes
from tests.reference import close

YEAR = 8_760


def tail(chain_, up, period, down_times):
    probabilities = np.exp(settle(chain_, 0).log_probabilities)
    return ChainDownTime(chain_, probabilities, np.array(up), period)(np.array(down_times, dtype=float))


def assert_right(found, wanted, slack=1e-12):
    """Within its own estimate, which is within the tolerance. `slack` is the error of the reference."""
    assert (abs(found.probabilities - wanted) <= found.errors + slack * np.array(wanted)).all()
    assert (found.errors <= 1e-6 * found.probabilities).all()


def by_counting_jumps(chain_, up, period, down_times):
    """With k jumps of a uniformized chain, j of whose k + 1 stays are down, D/t is Beta(j, k + 1 − j)."""
    pace = chain_.exit_rates().max()
    step = chain_.matrix().toarray() / pace + np.diag(1 - chain_.exit_rates() / pace)
    by_stays, total = np.exp(settle(chain_, 0).log_probabilities)[None], 0
    for jumps in range(int(3 * pace * period) + 80):
        by_stays = np.pad(by_stays * up, ((0, 1), (0, 0))) + np.pad(by_stays * ~up, ((1, 0), (0, 0)))
        stays = np.arange(1, jumps + 1)[:, None]
        beyond = by_stays[1:-1].sum(axis=1) @ special.betaincc(stays, jumps + 1 - stays, down_times / period)
        total += stats.poisson.pmf(jumps, pace * period) * (beyond + by_stays[-1].sum())
        by_stays = by_stays @ step
    return total


def one_unit(failure_rate, repair_rate, period, down_time):
    """Takács's formula: more repairs than failures would fit in, or as many if it starts down."""

    def fewer_repairs_by(lead):
        repairs = np.arange(int(repair_rate * down_time + 40 * (repair_rate * down_time) ** 0.5 + 50))
        failures = stats.poisson.sf(repairs + lead - 1, failure_rate * (period - down_time))
        return stats.poisson.pmf(repairs, repair_rate * down_time) @ failures

    return (repair_rate * fewer_repairs_by(1) + failure_rate * fewer_repairs_by(0)) / (
        failure_rate + repair_rate
    )


def random_chain(seed, lowest, highest):
    random = np.random.default_rng(seed)
    pairs = [(i, (i + 1) % 6) for i in range(6)] + [random.choice(6, 2, replace=False) for _ in range(6)]
    transitions = [(i, j, 10 ** random.uniform(lowest, highest)) for i, j in pairs]
    return chain_of(6, transitions), np.append(random.random(4) < 0.7, [True, False])


@pytest.mark.parametrize("seed", range(4))
def test_random_chains_against_a_series_that_only_adds(seed):
    (chain_, up), down_times = random_chain(seed, -7, 0), np.array([0, 0.01, 3, 20, 39.9])
    assert_right(tail(chain_, up, 40, down_times), by_counting_jumps(chain_, up, 40, down_times))


@pytest.mark.parametrize(
    ("failure_rate", "repair_rate", "down_times"),
    [
        pytest.param(1e-21, 0.5, [0, 1, 100], id="1e-17 and far below"),
        pytest.param(1e-3, 720, [0, 0.01, 0.1, 0.5], id="outages of seconds"),
        pytest.param(1e-7, 1e-6, [1, 8_000, 8_759.999], id="outages longer than the period"),
        pytest.param(20, 2e4, [8, 8.75, 8.9, 9.1], id="175,000 outages"),
    ],
)
def test_one_unit_has_a_closed_form(failure_rate, repair_rate, down_times):
    found = tail(chain_of(2, [(0, 1, failure_rate), (1, 0, repair_rate)]), [True, False], YEAR, down_times)
    assert_right(found, [one_unit(failure_rate, repair_rate, YEAR, each) for each in down_times], 1e-9)


def test_states_that_flip_a_million_times_an_hour_change_nothing():
    flips = [(0, 1, 1e6), (1, 0, 1e6), (2, 3, 1e6), (3, 2, 1e6)]
    twins = chain_of(4, [*flips, (0, 2, 1e-9), (1, 2, 1e-9), (2, 0, 0.1), (3, 0, 0.1)])
    wanted = [one_unit(1e-9, 0.1, YEAR, each) for each in (4, 400)]
    assert_right(tail(twins, [True, True, False, False], YEAR, [4, 400]), wanted)


def test_a_rare_long_outage_just_beyond_thousands_of_failovers():
    """To first order in its rate, it must last for what the failovers leave of the allowance."""
    failovers = chain_of(3, [(0, 1, 3_000 / YEAR), (1, 0, 720), (0, 2, 1e-21), (2, 0, 0.1)])
    wanted = 1e-21 * YEAR * math.exp(-0.1 * (5.5 - 3_000 / 720))
    assert_right(tail(failovers, [True, False, False], YEAR, [5.5]), wanted, 0.002)


@pytest.mark.parametrize("seed", range(4))
def test_stiff_chains_backwards_and_with_up_and_down_swapped(seed):
    (chain_, up), down_times = random_chain(seed, -8, 4), np.array([0.1, 4, 88, 5_000])
    found, logs = tail(chain_, up, YEAR, down_times), settle(chain_, 0).log_probabilities
    ratios = np.exp(logs[chain_.sources] - logs[chain_.targets])
    backwards = tail(Chain(6, chain_.targets, chain_.sources, chain_.rates * ratios), up, YEAR, down_times)
    assert (abs(found.probabilities - backwards.probabilities) <= found.errors + backwards.errors).all()
    swapped = tail(chain_, ~up, YEAR, YEAR - down_times)
    assert found.probabilities + swapped.probabilities == close([1] * 4, 1e-7)


def test_the_mean_of_a_large_chain_is_unavailability_times_period():
    chain_, logs, failed = independent_units(np.geomspace(1e-3, 2e-2, 8), np.geomspace(2, 0.5, 8))
    up = failed.sum(axis=1) < 3
    points, weights = special.roots_legendre(24)
    found = tail(chain_, up, 100, 8 * (points + 1))
    assert 8 * weights @ found.probabilities == close(100 * np.exp(logs[~up]).sum(), 1e-7)


@pytest.mark.parametrize(
    ("failure_rates", "repair_rates"),
    [
        pytest.param([1e-4, 1e-3, 2e-3, 3e-3, 1e-2], [1, 0.1, 0.3, 2, 0.5], id="ordinary"),
        pytest.param([1e-2, 1e-7, 1e-7, 1e-7, 1e-9], [3_600, 0.1, 0.1, 0.05, 1], id="failovers hide 1e-15"),
    ],
)
def test_a_reduced_chain_is_within_its_estimate(failure_rates, repair_rates, monkeypatch):
    chain_, _, failed = independent_units(failure_rates, repair_rates)
    up, down_times = ~failed[:, 0] & (failed.sum(axis=1) < 3), [0, 0.2, 9, 88]
    wanted = tail(chain_, up, YEAR, down_times)
    monkeypatch.setattr(sojourn, "_MOST_DOWN", 0)
    assert_right(tail(chain_, up, YEAR, down_times), wanted.probabilities, 1e-8)


def sla(period, *availabilities):
    return {"period": period, "tiers": [{"availability": each} for each in availabilities]}


def test_the_answer_of_one_unit():
    request = chain([True, False], [(0, 1, 0.002), (1, 0, 0.5)], sla=sla(730, 1, 0.999, 0))
    answer = solve("markov", request)
    found = answer.sla
    assert [tier.allowed_down_time for tier in found.tiers] == [0, 0.73, 730]
    assert found.tiers[0].miss_probability == found.outage_probability
    assert found.outage_probability == close(1 - 0.5 / 0.502 * math.exp(-0.002 * 730), 1e-9)
    assert (found.tiers[2].miss_probability, answer.solution.unconverged, answer.warnings) == (0, [], [])
    for each in found.down_time_quantiles:
        assert one_unit(0.002, 0.5, 730, each.down_time) == close(1 - each.probability, 1e-6)
    down_times, chances = zip(*((point.down_time, point.probability) for point in found.curve), strict=True)
    assert chances == close([one_unit(0.002, 0.5, 730, each) for each in down_times], 1e-6)
    assert integrate.trapezoid(chances, down_times) == close(730 * answer.unavailability, 0.02)


def test_a_system_that_ends_down_for_good():
    always = solve("markov", chain([True, False], [(0, 1, 1e-9)], sla=sla(730, 1, 0.01))).sla
    assert [tier.miss_probability for tier in always.tiers] == [1, 1]
    assert [each.down_time for each in always.down_time_quantiles] == [730] * 4
    maybe = solve("markov", chain([True, True, False], [(0, 1, 19), (0, 2, 1)], sla=sla(730, 1, 0.01))).sla
    assert [tier.miss_probability for tier in maybe.tiers] == close([0.05, 0.05], 1e-9)
    assert [each.down_time for each in maybe.down_time_quantiles] == [0, 0, 730, 730]


def test_a_chance_below_the_range_of_a_double_is_flagged_and_a_true_zero_is_not():
    tiny = solve("markov", chain([True, False], [(0, 1, 1e-3), (1, 0, 1e3)], sla=sla(730, 0.99)))
    assert (tiny.sla.tiers[0].miss_probability, codes(tiny)) == (0, {"out_of_range"})
    never = solve("markov", chain([False, True], [(0, 1, 1)], sla=sla(730, 1)))
    assert never.sla.outage_probability == 0
    assert "out_of_range" not in codes(never)
