"""From a distribution of down time to the answer: credits, ties, bounds and intervals."""

import math

import numpy as np
import pytest

from ninefold.indices import Figures
from ninefold.over_time.down_time import Sampled, Tail
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import Sla
from tests.reference import close


def answer(exceeding, *tiers, tolerance=1e-6, **options):
    figures = Figures()
    sla = Sla(period=1_000, tiers=[{"availability": a, "credit": credit} for a, credit in tiers], **options)
    return service_level(sla, exceeding, tolerance, figures), figures


def decaying(down_times):
    return Tail(0.4 * np.exp(-down_times), 1e-9 * np.exp(-down_times))


def sampled(batches):
    found = Sampled()
    for batch in batches:
        found.add(np.array(batch), 1 / len(batch))
    return found


def test_only_the_lowest_tier_that_has_a_credit_is_paid():
    found, _ = answer(decaying, (0.997, 10), (0.999, 1), (0.998, None), (0.995, 4))
    one, three, five = 0.4 * np.exp([-1, -3, -5])
    assert [tier.allowed_down_time for tier in found.tiers] == [3, 1, 2, 5]
    assert found.expected_credit == close(1 * (one - three) + 10 * (three - five) + 4 * five, 1e-12)


def test_quantiles_take_few_calls_and_can_be_left_out():
    calls = []

    def counted(down_times):
        calls.append(len(down_times))
        return decaying(down_times)

    found, figures = answer(counted, (0.999, None))
    wanted = [0, math.log(4), math.log(40), math.log(400)]
    assert [each.down_time for each in found.down_time_quantiles] == close(wanted, 1e-9)
    assert (len(calls) <= 5, max(calls) <= 50, figures.unconverged) == (True, True, [])
    calls.clear()
    found, _ = answer(counted, (0.999, None), include_distribution=False)
    assert (calls, found.curve, found.down_time_quantiles) == ([2], [], [])


def test_fixed_outages_that_add_up_to_just_the_allowance_do_not_miss_it():
    found, _ = answer(sampled([[0.1 + 0.1 + 0.1] * 19 + [0.4]] * 20), (0.9997, 1), (0.99971, 1))
    assert [tier.miss_probability for tier in found.tiers] == close([0.05, 1], 1e-12)
    assert [each.down_time for each in found.down_time_quantiles] == [0.3, 0.3, 0.4, 0.4]


def test_a_miss_that_was_never_seen_is_a_bound_and_not_zero():
    random = np.random.default_rng(0)
    found, figures = answer(sampled(random.exponential(1, (30, 4_000))), (0.999, 1), (0.9, 2), tolerance=0.02)
    assert found.tiers[0].miss_probability == close(math.exp(-1), 2 * found.tiers[0].error_estimate)
    assert 0 < found.tiers[1].miss_probability < 1e-3
    assert (found.tiers[1].error_estimate, found.error_estimate) == (None, None)
    assert figures.unconverged == ["sla.tiers.1.miss_probability"]
    assert [notice.code for notice in figures.warnings()] == ["upper_bound"]


def test_weighted_samples_cover_the_truth_nineteen_times_in_twenty():
    random, covered = np.random.default_rng(1), []
    for _ in range(200):
        found = Sampled()
        for draws in random.exponential(14, (20, 200)):
            found.add(draws, 14 * np.exp(draws / 14 - draws) / 200)
        (chance,), (error,) = found(np.array([14.0]))
        covered.append(abs(chance - math.exp(-14)) <= error)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)
