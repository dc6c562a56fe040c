"""`/markov`: classes of states, messages and limits."""

import math

import numpy as np
import pytest

from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import InvalidRequestError
from ninefold.models.markov.contract import MAX_STATES, MarkovRequest, MarkovTransition
from tests.chains import exact
from tests.models.requests import LONG_RUN, OVER_TIME, assert_same, chain, codes, pool, pool_chain, refusal
from tests.reference import close


def test_an_absorbing_down_state():
    up, transitions = [True, True, False], [(0, 1, 1e-20), (1, 0, 3), (1, 2, 1e-19)]
    answer = solve("markov", chain(up, transitions))
    assert answer.mttf == close(float(exact.time_to_failure(3, transitions, up)), 1e-12)
    assert (answer.availability, answer.failure_frequency, answer.state_probabilities) == (0, 0, [0, 0, 1])
    assert (answer.mean_down_time, codes(answer)) == (None, {"undefined"})


def test_several_closed_classes_are_weighed_by_the_chance_of_reaching_them():
    leaving = [(0, 1, 5), (1, 0, 1e9), (1, 2, 1), (1, 4, 1e-25)]
    cycles = [(2, 3, 1e-40), (3, 2, 1), (4, 5, 1), (5, 4, 3)]
    answer = solve("markov", chain([True, True, True, False, True, False], leaving + cycles))
    assert answer.state_probabilities == close([0, 0, 1, 1e-40, 0.75e-25, 0.25e-25], 1e-12)
    assert answer.failure_frequency == close(0.75e-25, 1e-12)
    assert answer.mttf == close(1e40, 1e-12)
    assert codes(answer) == {"several_outcomes"}


def test_a_chance_of_never_failing_makes_the_mttf_infinite():
    answer = solve("markov", chain([True, True, False, True], [(0, 1, 1), (0, 2, 3), (2, 3, 1), (3, 2, 1)]))
    assert answer.availability == close(0.25 + 0.75 / 2, 1e-14)
    assert (answer.mttf, answer.mean_up_time) == (None, None)
    assert codes(answer) == {"several_outcomes", "infinite", "undefined"}


def test_the_start_decides():
    request = chain([True, False, True], [(0, 1, 1), (1, 2, 4), (2, 1, 2)])
    assert solve("markov", request).mttf == close(1, 1e-14)
    assert solve("markov", request | {"start": "s2"}).mttf == close(0.5, 1e-14)
    assert solve("markov", request | {"start": "s1"}).mttf == 0


def test_an_unreachable_down_state_is_named():
    answer = solve(
        "markov", chain([True, True, False], [(0, 1, 1), (1, 0, 1), (1, 2, 0), (2, 0, 1)], times=[9])
    )
    assert (answer.availability, answer.mttf, answer.transient[0].reliability) == (1, None, 1)
    messages = {notice.code: notice.message for notice in answer.warnings}
    assert "`s2` (down)" in messages["unreachable"]
    assert "No down state can be reached" in messages["never_fails"]


def test_one_state_and_no_transitions():
    answer = solve("markov", chain([False], [], times=[3]))
    assert (answer.unavailability, answer.transient[0].down_time) == (1, 3)


def test_twin_transitions_add_up():
    answer = solve("markov", chain([True, False], [(0, 1, 1), (0, 1, 2), (1, 0, 1)], times=[0.1]))
    assert answer.unavailability == close(0.75, 1e-14)
    assert answer.transient[0].unreliability == close(-math.expm1(-0.3), 1e-12)


@pytest.mark.parametrize(
    "request_", [pool(10, 3_000, 2, 1e-4, 1), pool(3_000, 20, 1, 0.5, 1), pool(10, 3_000, 1, 0.1, 1)]
)
def test_long_chains_far_past_the_range_of_a_double(request_):
    answer, wanted = solve("markov", chain(*pool_chain(request_))), solve("series", request_)
    assert_same(answer, wanted, (*LONG_RUN, "nines", "log10_mttf"), answer.solution.error_estimate)
    assert answer.solution.error_estimate < 1e-9


def test_an_unknown_name_gets_the_nearest_known_one():
    request = {
        "states": [{"name": "Working", "up": True}, {"name": "failed", "up": False}],
        "transitions": [{"source": "Working", "target": "faild", "rate": 1}],
    }
    assert refusal("markov", request) == (
        "/transitions/0/target",
        "No state is named `faild`. Did you mean `failed`?",
    )
    assert refusal("markov", request | {"start": "working"}) == (
        "/start",
        "No state is named `working`. Did you mean `Working`?",
    )


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"states": [{"name": "s0", "up": True}] * 2}, "/states/1/name"),
        ({"states": [{"name": "s0", "up": True}] * (MAX_STATES + 1)}, "/states"),
        ({"states": []}, "/states"),
        ({"start": {"s0": 0.5, "s1": 0.4}}, "/start"),
        ({"start": {"s0": 1.5, "s1": -0.5}}, "/start/s0"),
        ({"start": {"s0": 0.5, "s7": 0.5}}, "/start/s7"),
        ({"start": 0}, "/start"),
        ({"sla": {"period": 730, "tiers": [{"availability": 99.9}]}}, "/sla/tiers/0/availability"),
        ({"transitions": [{"source": "s0", "target": "s0", "rate": 1}]}, "/transitions/0/target"),
        ({"transitions": [{"source": "s9", "target": "s0", "rate": 1}]}, "/transitions/0/source"),
        ({"transitions": [{"source": "s0", "target": "s1", "rate": -1}]}, "/transitions/0/rate"),
    ],
)
def test_refusals(change, pointer):
    assert refusal("markov", chain([True, False], [(0, 1, 1)]) | change).pointer == pointer


def test_a_distribution_of_starts_gives_the_mean_of_their_answers():
    up = [True, True, False, True, False]
    request = chain(up, [(0, 1, 1), (1, 0, 9), (1, 2, 0.5), (0, 3, 2), (3, 4, 1e-3), (4, 3, 1)], times=[0, 2])
    shares = {"s0": 0.5, "s2": 1e-20, "s3": 0.25, "s4": 0.25}
    mixed = solve("markov", request | {"start": shares})
    each = [solve("markov", request | {"start": name}) for name in shares]
    for read in (
        lambda answer: [answer.mttf, *answer.state_probabilities],
        lambda answer: [getattr(point, name) for point in answer.transient for name in OVER_TIME],
    ):
        assert read(mixed) == close(list(shares.values()) @ np.array([read(one) for one in each]), 1e-12)


def test_a_renamed_state_is_reported_wherever_it_stood():
    request = chain([True, False], [(0, 1, 1), (1, 0, 1)], start="s0")
    request["states"][0]["name"] = "good"
    with pytest.raises(InvalidRequestError) as caught:
        solve("markov", request)
    pointers = [fault.pointer for fault in caught.value.faults]
    assert pointers == ["/start", "/transitions/0/source", "/transitions/1/target"]


def long_ring():
    return chain([k > 0 for k in range(6_000)], [(k, (k + 1) % 6_000, 1 + k) for k in range(6_000)])


def test_long_lists_read_and_write_like_short_ones():
    request = OPERATIONS["markov"].parse(long_ring())
    assert request.transitions[-1] == MarkovTransition(source="s5999", target="s0", rate=6_000)
    assert request.model_dump(exclude_unset=True) == long_ring()
    assert MarkovRequest.model_validate_json(request.model_dump_json(exclude_unset=True)) == request
    assert MarkovRequest(states=list(request.states), transitions=request.transitions) == request


@pytest.mark.parametrize(
    ("item", "field", "remedy"),
    [
        ({"source": "s1", "target": "s2", "rate": "1"}, "/rate", "without quotes"),
        ({"source": "s1", "target": "s2", "rate": -1}, "/rate", "at least 0"),
        ({"source": "s1", "target": "s2", "rate": 1, "rat": 1}, "/rat", "Did you mean `rate`?"),
        ({"source": "s1", "target": "S2", "rate": 1}, "/target", "Did you mean `s2`?"),
        (["s1", "s2", 1], "", "JSON object"),
    ],
)
def test_a_fault_far_down_a_long_list_is_named(item, field, remedy):
    request = long_ring()
    request["transitions"][5_500] = item
    pointer, detail = refusal("markov", request)
    assert (pointer, remedy in detail) == ("/transitions/5500" + field, True)
