"""Mission times on Markov chains, against the matrix exponential in decimals and against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import UnsolvableError
from tests.chains import exact
from tests.models.requests import (
    OVER_TIME,
    assert_same,
    assert_within_estimate,
    chain,
    codes,
    pool,
    pool_chain,
    refusal,
)
from tests.reference import close

CENTURY = 876_000


@pytest.mark.parametrize(
    ("request_", "times"),
    [
        (pool(2, 2, 1, 1e-6, 1e4), [1e-12, 1e-4, 3, CENTURY]),
        (pool(2, 5, 2, 1e-12, 1e6, standby="hot"), [1e-7, 1e20]),
        (pool(3, 1, 1, 5, 0.01), [0.01, 3, 12]),
        (pool(4, 2, 1, 1e-3, 0.1, fail_while_down=False), [1e-30, 700, 1e9]),
    ],
)
def test_every_figure_is_right_relatively(request_, times):
    up, transitions = pool_chain(request_)
    for point in solve("series", {**request_, "times": times}).transient:
        assert_within_estimate(point, exact.transient(len(up), transitions, up, point.time), 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_random_stiff_chains(seed):
    random = np.random.default_rng(seed)
    pairs = [(i, i + 1) for i in range(6)] + [tuple(random.choice(7, 2, replace=False)) for _ in range(7)]
    transitions = [(int(i), int(j), 10 ** random.uniform(-8, 4)) for i, j in pairs]
    up = [True] * 5 + [False] * 2
    for point in solve("markov", chain(up, transitions, times=[0.01, 30, CENTURY])).transient:
        wanted = exact.transient(7, transitions, up, point.time)
        assert_within_estimate(point, {name: value for name, value in wanted.items() if value > 1e-100}, 1e-9)


def test_times_come_in_any_order_and_from_zero():
    request = pool(4, 2, 1, 0.01, 1)
    times = [500, 0, 2.5, 500, 1e5, 0.001]
    together = solve("series", {**request, "times": times}).transient
    assert [point.time for point in together] == times
    assert [getattr(together[1], name) for name in OVER_TIME] == [1, 0, 1, 0, 0, 0]
    for point in together:
        assert_same(point, solve("series", {**request, "times": [point.time]}).transient[0], OVER_TIME, 1e-11)
    assert solve("series", {**request, "times": []}).transient == []
    assert solve("series", request).transient is None


@pytest.mark.parametrize(
    ("units", "spares", "failure_rate", "times"),
    [
        pytest.param(300, 60, 0.05, [0.05, 1, CENTURY], id="squared"),
        pytest.param(1_000_000, 30, 1e-6, [0.01, 1, CENTURY], id="few of a million states matter"),
        pytest.param(40_000, 3_400, 0.1, [1.6, 2.2], id="stepped"),
    ],
)
def test_independent_units_are_binomial_at_any_time(units, spares, failure_rate, times):
    request = pool(units - spares, spares, units, failure_rate, 1, standby="hot", times=times)
    for point in solve("series", request).transient:
        failed = stats.binom(
            units, -math.expm1(-(1 + failure_rate) * point.time) * failure_rate / (1 + failure_rate)
        )
        wanted = {"availability": failed.cdf(spares), "unavailability": failed.sf(spares)}
        assert_within_estimate(point, wanted, 1e-8)


@pytest.mark.parametrize(
    "request_", [pool(150, 3, 1, 2, 1), pool(150, 5, 2, 1e-3, 1), pool(5, 140, 1, 0.1, 1)]
)
def test_cutting_a_pool_changes_nothing(request_):
    times = [0.02, 1, 40, 1e7]
    whole = solve("markov", chain(*pool_chain(request_), times=times))
    for cut, point in zip(
        solve("series", {**request_, "times": times}).transient, whole.transient, strict=True
    ):
        assert_same(cut, point, OVER_TIME, 1e-9)


def test_a_huge_stiff_chain_is_solved_on_its_likeliest_states():
    request = pool(5_000, 6, 2, 1e-6, 10)
    wanted = solve("series", {**request, "times": [1, CENTURY]}).transient
    for point, right in zip(
        solve("markov", chain(*pool_chain(request), times=[1, CENTURY])).transient, wanted, strict=True
    ):
        assert_same(point, right, OVER_TIME, 1e-9)


def test_figures_past_a_double_are_zero_and_flagged():
    for request in (pool(10, 20, 1, 1e-20, 1), pool(10, 1_000_000, 1, 1e-3, 1)):
        answer = solve("series", {**request, "times": [100]})
        assert (answer.transient[0].unreliability, answer.transient[0].reliability) == (0, 1)
        assert "`transient`" in answer.warnings[0].message


def test_true_zeros_are_not_flagged():
    answer = solve("markov", chain([False, True], [(0, 1, 2), (1, 0, 1)], times=[0, 1]))
    assert [point.reliability for point in answer.transient] == [0, 0]
    assert answer.transient[1].availability == close(2 / 3 * -math.expm1(-3), 1e-12)
    assert "out_of_range" not in codes(answer)


def test_a_large_stiff_pool_is_refused_before_any_work():
    request = pool(1_000_000, 11_000, 1_000_000, 0.01, 1, times=[CENTURY])
    with pytest.raises(UnsolvableError):
        OPERATIONS["series"].cost(OPERATIONS["series"].parse(request))
    pointer, detail = refusal("series", request)
    assert pointer == "/times"
    assert "Shorten the longest time" in detail
