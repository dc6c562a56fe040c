"""`/series` against the defining sums in 40-digit decimals, on its short and its long path."""

import math
import sys
from decimal import Decimal
from itertools import accumulate

import pytest
from scipy import stats

from ninefold.catalog import solve
from ninefold.pools.exponential import birth_death
from tests.chains.exact import digits
from tests.models.requests import codes, pool, pool_rates, refusal
from tests.reference import close


def exact(request):
    n, m, crew = (
        request["units"],
        request["spares"],
        min(request["repairers"], request["units"] + request["spares"]),
    )
    with digits(40):
        operating, births, deaths = zip(*pool_rates(request, Decimal), strict=True)
        weights = list(
            accumulate(range(n + m), lambda w, k: w * births[k] / deaths[k + 1], initial=Decimal(1))
        )
        whole = sum(weights)
        p = [weight / whole for weight in weights]
        up, down, frequency = sum(p[: m + 1]), sum(p[m + 1 :]), p[m] * births[m]
        climbs = [below / (births[k] * p[k]) for k, below in enumerate(accumulate(p[: m + 1]))]
        falls = list(accumulate(range(n + m, m, -1), lambda t, k: (1 + births[k] * t) / deaths[k], initial=0))
        to_failure = list(accumulate(reversed(climbs)))[::-1]

        def mean(values, low=0, high=n + m + 1):
            return sum(p[k] * values[k] for k in range(low, high))

        queue = mean([max(k - crew, 0) for k in range(n + m + 1)])
        return {
            "availability": up,
            "unavailability": down,
            "nines": up / Decimal(10).ln() if up < 1e-15 else -down.log10(),
            "mttf": to_failure[0],
            "log10_mttf": to_failure[0].log10(),
            "mean_up_time": up / frequency,
            "mean_down_time": down / frequency,
            "mean_cycle_time": 1 / frequency,
            "failure_frequency": frequency,
            "mean_failed_units": mean(range(n + m + 1)),
            "mean_queue_length": queue,
            "mean_waiting_time": queue / mean(deaths),
            "throughput": mean(deaths),
            "repairer_utilization": mean([min(k, crew) for k in range(n + m + 1)]) / crew,
            "fill_rate": mean(operating, high=m) / mean(operating),
            "wait_probability": mean(births, low=crew) / mean(births),
            "state_probabilities": p,
            "time_to_failure_from": to_failure,
            "time_to_recovery_from": list(accumulate(falls[:0:-1])),
        }


def as_answered(value):
    number = float(value)
    return None if number == math.inf else 0.0 if abs(number) < sys.float_info.min else number


def assert_exact(request):
    answer, wanted = solve("series", {**request, "include_states": True}), exact(request)
    for name, value in wanted.items():
        got = getattr(answer, name)
        for each, right in zip(got, value, strict=True) if isinstance(value, list) else [(got, value)]:
            right = as_answered(right)
            slack = {"log10_mttf": 1e-14, "nines": sys.float_info.min}.get(name, 0)
            assert each == right or math.isclose(each, right, rel_tol=1e-9, abs_tol=slack), (
                name,
                each,
                right,
            )
    assert answer.unavailability == close(
        as_answered(wanted["unavailability"]), answer.solution.error_estimate
    )


OPTIONS = [{}, {"standby": "hot"}, {"standby": "warm", "standby_factor": 0.3, "fail_while_down": False}]


@pytest.mark.parametrize("short_chain", [0, birth_death.SHORT_CHAIN], ids=["long path", "short path"])
@pytest.mark.parametrize(
    "shape", [(1, 0, 1), (1, 1, 5), (5, 4, 2), (17, 3, 20), (3, 60, 2), (150, 40, 7)], ids=str
)
def test_every_field_from_hopeless_to_flawless(shape, short_chain, monkeypatch):
    monkeypatch.setattr(birth_death, "SHORT_CHAIN", short_chain)
    rates = [
        (1e-30, 1e30),
        (1e-12, 1e6),
        (1e-30, 1e-26),
        (1e-7, 0.1),
        (1e-4, 0.1),
        (0.3, 1.1),
        (1e30, 1e29),
        (1e6, 1e-12),
        (1e30, 1e-30),
    ]
    for failure_rate, repair_rate in rates:
        for options in OPTIONS:
            assert_exact(pool(*shape, failure_rate, repair_rate, **options))


@pytest.mark.parametrize(
    "request_",
    [
        pytest.param(pool(10, 125, 2, 1e-6, 0.05), id="500 nines"),
        pytest.param(pool(200, 0, 200, 1, 1), id="an availability of 1e-60"),
        pytest.param(pool(3000, 40, 1, 1 / 3000, 1), id="a load of exactly 1"),
        pytest.param(pool(10, 5000, 1, 0.1, 1), id="a flat chain of spares"),
        pytest.param(pool(10, 5000, 1, 0.09, 1), id="a slow decline"),
        pytest.param(pool(5000, 600, 520, 0.1, 1, standby="hot"), id="a queue near the stock's end"),
        pytest.param(pool(5000, 1700, 9000, 0.1, 1), id="an MTTF past a double"),
        pytest.param(pool(5000, 100, 10, 0.1, 1), id="swamped"),
        pytest.param(pool(40_000, 35_000, 33_500, 0.8, 1), id="several chunks"),
    ],
)
def test_long_chains(request_):
    assert_exact(request_)


@pytest.mark.parametrize(("share", "deviations"), [(1e-6, 8), (0.01, 12), (0.5, 30), (0.5, -16), (0.3, 0)])
def test_ten_million_independent_units_are_binomial(share, deviations):
    units = 10_000_000
    spares = round(units * share + deviations * math.sqrt(units * share * (1 - share)))
    answer = solve("series", pool(units - spares, spares, units, share, 1 - share, standby="hot"))
    failed = stats.binom(units, share)
    assert answer.availability == close(failed.cdf(spares), 1e-8)
    assert answer.unavailability == close(failed.sf(spares), 1e-8)
    assert answer.failure_frequency == close(failed.pmf(spares) * (units - spares) * share, 1e-8)
    assert answer.mean_failed_units == close(units * share, 1e-10)
    assert answer.state_probabilities is None


@pytest.mark.parametrize("load", [1e-20, 0.5, 1 - 2**-20, 1.0, 1 + 2**-20, 4.0])
def test_ten_million_spares_and_one_repairer_are_geometric(load):
    spares = 10_000_000
    answer = solve("series", pool(1, spares, 1, load, 1.0))
    with digits(60):
        ratio, levels = Decimal(load) + Decimal("1e-25") * (load == 1), spares + 1
        down = ratio**levels * (1 - ratio) / (1 - ratio ** (levels + 1))
        mttf = ((ratio**-levels - 1) / (1 - ratio) - levels) / (1 - ratio)
        assert answer.nines == close(float(-down.log10()), 1e-10)
        assert answer.log10_mttf == close(float(mttf.log10()), 1e-10)
        assert answer.unavailability == close(as_answered(down), 1e-8)


def test_figures_past_a_double_are_flagged():
    answer = solve("series", pool(10, 125, 2, 1e-6, 0.05))
    assert (answer.unavailability, answer.mttf, codes(answer)) == (0, None, {"out_of_range"})


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"units": 10_000_001}, "/units"),
        ({"units": 2_000_000, "include_states": True}, "/include_states"),
        ({"standby": "warm"}, "/standby_factor"),
        ({"times": [1] * 10_001}, "/times"),
        ({"times": [1, -1]}, "/times/1"),
    ],
)
def test_refusals(change, pointer):
    assert refusal("series", pool(4, 1, 1, 0.1, 1) | change).pointer == pointer
