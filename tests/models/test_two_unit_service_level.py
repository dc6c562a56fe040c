"""The pairs' down time in a period: the double transform against phases, first orders and a simulation."""

import numpy as np
import pytest

from ninefold.catalog import solve
from ninefold.models.two_unit import solve as pairs
from tests.models.requests import codes, exponential, fixed, inspected, interrupted, law
from tests.reference import close

ERLANG = {"family": "erlang", "phases": 3, "mean": 5}


def sla(period, *availabilities):
    tiers = [{"availability": each} for each in availabilities]
    return {"period": period, "tiers": tiers, "include_distribution": False}


@pytest.mark.parametrize(
    ("name", "request_"),
    [
        ("interrupted", interrupted(0.002, ERLANG, 0.05, exponential(0.5), sla=sla(730, 1, 0.999, 0.95))),
        ("interrupted", interrupted(0.1, ERLANG, sla=sla(8_760, 0.88, 0.85, 0.8))),
        ("interrupted", interrupted(0.1, ERLANG, sla=sla(1, 1, 0.5, 0.001))),
        (
            "inspection",
            inspected(1e-11, exponential(2), 0.7, ERLANG, fixed(0), ERLANG, sla=sla(730, 1, 0.98)),
        ),
    ],
    ids=["ordinary", "500 outages", "a short period", "1e-18"],
)
def test_the_double_transform_agrees_with_phases_within_its_estimate(name, request_, monkeypatch):
    by_phases = solve(name, request_).sla.tiers
    monkeypatch.setattr(pairs, "MAX_PHASES", -1)
    for tier, right in zip(solve(name, request_).sla.tiers, by_phases, strict=True):
        assert tier.miss_probability == close(right.miss_probability, tier.error_estimate)
        assert tier.error_estimate < 1e-3


def test_a_fixed_repair_that_is_just_the_allowance_needs_a_second_outage():
    """Each outage is uniform up to the repair time. They come at random, or straight after another."""
    answer = solve("interrupted", interrupted(1e-7, fixed(4), sla=sla(1e6, 0.999998, 0.999996, 0.999992)))
    mean, again = 1e6 * answer.failure_frequency, 4e-7
    two, three = mean**2 / 2 + mean * again, mean**3 / 6 + mean**2 * again + mean * again**2
    wanted = [mean / 2, two / 2, three / 6]
    assert [tier.miss_probability for tier in answer.sla.tiers] == close(wanted, 2e-4)
    assert answer.sla.error_estimate < 1e-4


def simulated_down_times(rate, draw_services, period, random, runs):
    """The period begins at random, after the start has been forgotten."""
    begins = random.uniform(200, 300, runs)
    starts, down = np.zeros(runs), np.zeros(runs)
    while len(live := np.flatnonzero(starts < begins + period)):
        ends = starts[live] + draw_services(len(live))
        other = starts[live] + random.exponential(1 / rate, len(live))
        down[live] += np.maximum(np.minimum(ends, begins[live] + period) - np.maximum(other, begins[live]), 0)
        starts[live] = ends + (other > ends) * random.exponential(1 / (2 * rate), len(live))
    return down


@pytest.mark.parametrize("paused", [False, True], ids=["a fixed repair", "a lognormal one with fixed pauses"])
def test_against_a_simulation(paused):
    random, runs = np.random.default_rng(3), 100_000

    def draw_services(count):
        work = random.lognormal(0.5, 1, count)
        return work + 2 * random.poisson(0.2 * work) if paused else np.full(count, 4.0)

    laws = ({"family": "lognormal", "mu": 0.5, "sigma": 1}, 0.2, fixed(2)) if paused else (fixed(4),)
    asked = sla(40, 1, 0.95, 0.9, 0.8, 0.7) | {"include_distribution": True}
    found = solve("interrupted", interrupted(0.05, *laws, sla=asked)).sla
    down = simulated_down_times(0.05, draw_services, 40, random, runs)
    points = [(tier.allowed_down_time, tier.miss_probability) for tier in found.tiers]
    points += [(each.down_time, 1 - each.probability) for each in found.down_time_quantiles[1:3]]
    for down_time, chance in points:
        assert (down > down_time).mean() == pytest.approx(chance, abs=4 * np.sqrt(chance / runs))


def test_a_miss_past_the_reach_of_the_transform_is_called_a_bound():
    answer = solve("interrupted", interrupted(1e-3, law("lognormal", 1, 0.3), sla=sla(8_760, 0.99)))
    assert 0 < answer.sla.tiers[0].miss_probability < 1e-10
    assert (answer.solution.unconverged, codes(answer)) == (["sla.tiers.0.miss_probability"], {"upper_bound"})
