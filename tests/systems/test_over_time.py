"""Missions and the MTTF of systems, against closed forms, one whole chain and the leaves' own routes."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate

from ninefold.catalog import solve
from ninefold.laws.log_scale import Weibull
from tests.models.requests import (
    OVER_TIME,
    assert_same,
    chain,
    codes,
    fixed,
    inspected,
    interrupted,
    law,
    pool,
    pool_chain,
)
from tests.reference import assert_agrees, close, load_cases
from tests.systems.blocks import component, group, leaf, ref, supplier, weibull

ASKED = {"include_mttf": True, "times": [30, 2_000]}


@pytest.mark.parametrize("case", load_cases("systems"))
def test_reference_cases(case):
    assert_agrees(solve("system", case["request"]).model_dump(), case)


def whole_chain(parts, works, **options):
    """Independent chains, each as its up states and its transitions, side by side."""
    states = list(itertools.product(*(range(len(up)) for up, _ in parts)))
    transitions = [
        (number, states.index((*state[:i], target, *state[i + 1 :])), rate)
        for number, state in enumerate(states)
        for i, (_, moves) in enumerate(parts)
        for source, target, rate in moves
        if state[i] == source
    ]
    return chain(
        [works(*(up[k] for k, (up, _) in zip(state, parts, strict=True))) for state in states],
        transitions,
        **options,
    )


def two_states(rate, repair_rate):
    return [True, False], [(0, 1, rate), (1, 0, repair_rate)]


@pytest.mark.parametrize("scale", [1e-3, 1e-11])
def test_pools_components_and_a_supplier_against_one_chain(scale):
    servers = pool(2, 1, 1, 3 * scale, 0.1)
    in_days = pool(2, 1, 1, 72 * scale, 2.4, time_unit="day")
    zones = group(
        "any",
        group("all", leaf("series", in_days), ref("b")),
        group("all", component("a", scale, 0.05), ref("b")),
        component("c", 2 * scale),
    )
    root = group("all", zones, supplier("power", scale**3, 4))
    answer = solve("system", {"root": root, "definitions": [component("b", 5 * scale, 0.5)], **ASKED})
    parts = [
        pool_chain(servers),
        two_states(scale, 0.05),
        two_states(5 * scale, 0.5),
        ([True, False], [(0, 1, 2 * scale)]),
        two_states(scale**3 / 4 / (1 - scale**3), 1 / 4),
    ]
    wanted = solve(
        "markov",
        whole_chain(parts, lambda s, a, b, c, power: (((s or a) and b) or c) and power, times=ASKED["times"]),
    )
    assert answer.solution.unconverged == []
    assert answer.mttf == close(wanted.mttf, 1e-9)
    for point, other in zip(answer.transient, wanted.transient, strict=True):
        assert_same(point, other, OVER_TIME, point.error_estimate + other.error_estimate)
        assert point.error_estimate < 1e-5


def test_expected_failures_of_a_pair_have_a_closed_form():
    answer = solve(
        "system",
        {"root": group("any", component("a", 0.01, 0.5), component("b", 0.01, 0.5)), "times": [1, 500]},
    )

    def rate(time):
        down = -math.expm1(-0.51 * time) * 0.01 / 0.51
        return 2 * 0.01 * (1 - down) * down

    wanted = [integrate.quad(rate, 0, time, epsabs=0, epsrel=1e-12)[0] for time in (1, 500)]
    assert [each.expected_failures for each in answer.transient] == close(wanted, 1e-9)


@pytest.mark.parametrize("shape", [0.4, 1.7, 30])
def test_what_is_never_repaired_against_quadrature(shape):
    units = [component(str(age), weibull(shape, 100), age=age) for age in (0, 40)]
    answer = solve("system", {"root": group("any", *units), "times": [1e-9, 90]})

    def unreliability(time):
        return math.prod(
            -math.expm1(-hazard)
            for hazard in ((time / 100) ** shape, 0.4**shape * math.expm1(shape * math.log1p(time / 40)))
        )

    def up_time(end):
        return integrate.quad(
            lambda x: (1 - unreliability(math.exp(x))) * math.exp(x),
            -40,
            math.log(end),
            points=[4, 4.4],
            epsrel=1e-12,
            limit=200,
        )[0]

    assert answer.mttf == close(up_time(1e7), answer.solution.mttf_error_estimate + 1e-11)
    assert answer.solution.mttf_error_estimate < 1e-5
    assert answer.transient[1].up_time == close(up_time(90), 1e-7)
    assert [each.unreliability for each in answer.transient] == close(
        [unreliability(1e-9), unreliability(90)], 1e-8
    )
    assert (answer.availability, "never_repaired" in codes(answer)) == (0, True)


def test_a_system_that_may_never_fail_has_no_mttf():
    answer = solve(
        "system", {"root": group("any", supplier("a", 0.5, None), component("b", 1.0)), "include_mttf": True}
    )
    assert (answer.mttf, answer.solution.unconverged, "infinite" in codes(answer)) == (None, [], True)


PAIRS = {
    "interrupted": interrupted(1e-3, law("lognormal", 8, 1), 0.1, law("weibull", 3, 0.7)),
    "inspection": inspected(
        1e-3, fixed(1), 0.8, law("lognormal", 6, 1), law("weibull", 30, 0.6), law("gamma", 2, 0.6)
    ),
}


@pytest.mark.parametrize("kind", PAIRS)
def test_a_pair_in_series_keeps_its_own_curves(kind):
    alone = solve(kind, PAIRS[kind] | {"times": [2_000, 3_000]})
    answer = solve(
        "system",
        {
            "root": group("all", leaf(kind, PAIRS[kind]), component("c", 1e-9, 1)),
            "times": [2_000, 3_000],
            "include_mttf": True,
        },
    )
    assert answer.solution.unconverged == []
    assert answer.mttf == close(1 / (1 / alone.mttf + 1e-9), answer.solution.mttf_error_estimate + 1e-7)
    first, last = answer.transient
    assert last.reliability == close(alone.transient[1].reliability * math.exp(-3e-6), 1e-9)
    assert last.down_time == close(alone.transient[1].down_time + 2_999e-9, last.error_estimate + 1e-7)
    assert (last.expected_failures - first.expected_failures) / 1_000 == close(answer.failure_frequency, 1e-4)


def test_an_approximation_says_that_it_is_one():
    model = PAIRS["interrupted"]
    answer = solve(
        "system",
        {
            "root": group("any", leaf("interrupted", model), component("c", 1e-3, 0.1)),
            "times": [20_000],
            "include_mttf": True,
        },
    )
    point = answer.transient[0]
    assert {"mttf", "transient.0.unreliability"} <= set(answer.solution.unconverged)
    assert (point.error_estimate, answer.solution.mttf_error_estimate) == (None, None)
    assert (answer.solution.methods["mttf"], "approximation" in codes(answer)) == ("approximation", True)
    assert point.unreliability == close(-math.expm1(-point.expected_failures), 1e-4)
    assert answer.mttf == close(answer.mean_up_time, 1e-3)


def test_a_crew_in_series_with_wear_out_needs_no_simulation():
    pumps = [component(name, 0.01, 0.2, crew="fitter") for name in "ab"]
    body = {
        "root": group("all", group("any", *pumps), component("shaft", weibull(2, 450))),
        "crews": [{"name": "fitter"}],
        **ASKED,
    }
    answer, times = solve("system", body), np.append(np.arange(500) / 10, np.arange(50, 2_001, 1.5))
    alone = solve("series", pool(1, 1, 1, 0.01, 0.2, standby="hot", times=times.tolist())).transient
    lasting = np.exp(-((times / 450) ** 2))
    up, surviving = (
        np.array([getattr(each, name) for each in alone]) * lasting
        for name in ("availability", "reliability")
    )
    assert (answer.solution.methods, answer.solution.unconverged) == (
        {"transient": "joint_chain", "mttf": "joint_chain"},
        [],
    )
    point = answer.transient[1]
    assert [point.availability, point.reliability] == close([up[-1], surviving[-1]], 1e-9)
    assert point.up_time == close(integrate.simpson(up, x=times), point.error_estimate)
    assert answer.mttf == close(integrate.simpson(surviving, x=times), answer.solution.mttf_error_estimate)


@pytest.mark.parametrize("in_series", [0, 1])
def test_a_crew_that_never_matters_leaves_a_start_in_outage_counted(in_series):
    zones = [group("all", component(name, 1e-9, 0.1, crew="c"), supplier(None, 0.1, None)) for name in "ab"]
    root = group("all", group("any", *zones), *[component("switch", 1e-12, 1)] * in_series)
    answer = solve("system", {"root": root, "crews": [{"name": "c"}], "times": [0, 1]})
    assert [each.expected_failures for each in answer.transient] == close([0.01, 0.01], 1e-7)


@pytest.mark.parametrize("model", [PAIRS["interrupted"], interrupted(1e-3, fixed(8))])
def test_a_block_that_a_perfect_link_bypasses_never_takes_the_system_down(model):
    links = [{"ends": ["s", "t"], "block": leaf("interrupted", model)}, {"ends": ["s", "t"]}]
    root = {"type": "network", "source": "s", "target": "t", "links": links}
    answer = solve("system", {"root": root, "times": [100]})
    assert (answer.transient[0].unavailability, answer.transient[0].unreliability) == (0, 0)


def test_nor_does_it_count_against_a_service_level():
    links = [{"ends": ["s", "t"], "block": leaf("series", pool(1, 0, 1, 0.01, 1))}, {"ends": ["s", "t"]}]
    root = {"type": "network", "source": "s", "target": "t", "links": links}
    assert solve("system", {"root": root, "sla": {"period": 730}}).sla.outage_probability == 0


@pytest.mark.parametrize("others", [[], [component("worn", weibull(2, 100))]])
def test_a_chain_that_starts_down_has_an_mttf_of_zero(others):
    root = group("all", leaf("markov", chain([False, True], [(0, 1, 0.5), (1, 0, 0.01)])), *others)
    assert solve("system", {"root": root, "include_mttf": True}).mttf == 0


def test_a_promise_of_nothing_is_never_missed():
    pumps = [component(str(i), 1 / (900 + 300 * i), 0.3, crew="c") for i in range(7)]
    sla = {"period": 730, "tiers": [{"availability": 0}], "include_distribution": False}
    answer = solve("system", {"root": group(6, *pumps), "crews": [{"name": "c"}], "sla": sla})
    assert (answer.sla.tiers[0].miss_probability, answer.solution.unconverged) == (0, [])


@pytest.mark.parametrize("beside", [supplier("spare", 0.01, None), component("spare", 1e-15)])
def test_the_mttf_of_a_pair_in_series_with_what_lasts_far_longer(beside):
    """The worn unit is gone long before the pair fails, unless its spare is missing."""
    model, missing = pool(1, 1, 1, 1e-4, 0.1, standby="hot"), beside.get("unavailability", 0)
    root = group("all", leaf("series", model), group("any", component("worn", weibull(2, 1)), beside))
    answer = solve("system", {"root": root, "include_mttf": True})
    pair = (3e-4 + 0.1) / (2 * 1e-4**2)
    assert answer.mttf == close((1 - missing) * pair, answer.solution.mttf_error_estimate + 1e-8)
    assert answer.solution.mttf_error_estimate < 1e-4


def test_the_mttf_of_a_system_that_may_lack_its_third_unit():
    life, repair = Weibull(2, 1e3).mean, 0.2
    a, b, c = (component(name, weibull(2, 1e3), fixed(repair)) for name in "abc")
    root = group("any", a, b, group("all", c, supplier("delivered", 0.1, None)))
    answer = solve("system", {"root": root, "include_mttf": True, "tolerance": 0.05})
    wanted = 0.9 * life**3 / (3 * repair**2) + 0.1 * life**2 / (2 * repair)
    assert answer.mttf == close(wanted, 2 * answer.solution.mttf_error_estimate)
    assert answer.solution.unconverged == []


def test_the_mttf_beside_a_chain_whose_start_is_felt_for_long():
    """It changes its state every hour, but only seldom settles into a pair of states that hardly fail."""
    modes = [(0, 1, 1), (1, 0, 1), (2, 3, 1), (3, 2, 1)]
    model = chain([1, 1, 1, 1, 0], [*modes, (1, 2, 2e-7), (1, 4, 2e-6), (3, 4, 2e-8), (4, 0, 1)])
    root = group("all", leaf("markov", model), component("frame", weibull(2, 1e15)))
    answer = solve("system", {"root": root, "include_mttf": True})
    assert answer.mttf == close(solve("markov", model).mttf, answer.solution.mttf_error_estimate)
    assert answer.solution.unconverged == []
