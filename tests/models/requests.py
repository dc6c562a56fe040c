"""Short ways to write requests, and the chains that the named models stand for."""

import pytest

from ninefold.catalog import solve
from ninefold.errors import NinefoldError
from tests.reference import close

LONG_RUN = ("availability", "unavailability", "mean_up_time", "mean_down_time", "failure_frequency")
OVER_TIME = ("reliability", "unreliability", "availability", "unavailability", "up_time", "down_time")


def exponential(rate):
    return {"family": "exponential", "rate": rate}


def fixed(value):
    return {"family": "deterministic", "value": value}


def law(family, mean, cv):
    return {"family": family, "mean": mean, "cv": cv}


def pool(units, spares, repairers, failure_rate, repair_rate, **options):
    laws = {"lifetime": exponential(failure_rate), "repair": exponential(repair_rate)}
    return {"units": units, "spares": spares, "repairers": repairers, **laws, **options}


def inspected(failure_rate, inspection, probability, type1, type2, post, **options):
    laws = {"inspection": inspection, "type1_repair": type1, "type2_repair": type2, "post_repair": post}
    return {"lifetime": exponential(failure_rate), "type1_probability": probability, **laws, **options}


def interrupted(failure_rate, repair, interruption_rate=None, pause=None, **options):
    if pause:
        options |= {"time_to_interruption": exponential(interruption_rate), "interruption_duration": pause}
    return {"lifetime": exponential(failure_rate), "repair": repair, **options}


def chain(up, transitions, **options):
    return {
        "states": [{"name": f"s{i}", "up": bool(each)} for i, each in enumerate(up)],
        "transitions": [
            {"source": f"s{i}", "target": f"s{j}", "rate": float(rate)} for i, j, rate in transitions
        ],
        **options,
    }


def pool_rates(request, number=float):
    """For each count of failed units: failures of operating units, all failures, and repairs."""
    n, m = request["units"], request["spares"]
    rate, repair_rate = number(request["lifetime"]["rate"]), number(request["repair"]["rate"])
    pace = number(request.get("standby_factor", request.get("standby") == "hot"))
    for k in range(n + m + 1):
        running = n if k <= m else (n + m - k) * request.get("fail_while_down", True)
        yield (
            running * rate,
            (running + max(m - k, 0) * pace) * rate,
            min(k, request["repairers"]) * repair_rate,
        )


def pool_chain(request):
    transitions = []
    for k, (_, birth, death) in enumerate(pool_rates(request)):
        transitions += [(k, k + 1, birth)] * (birth > 0) + [(k, k - 1, death)] * (death > 0)
    return [k <= request["spares"] for k in range(request["units"] + request["spares"] + 1)], transitions


def inspection_chain(alpha, inspect, p, type1, type2, post):
    """The paper's nine states."""
    transitions = [(0, 1, 2 * alpha), (1, 4, alpha), (2, 5, alpha), (3, 6, alpha), (7, 8, alpha)]
    for inspecting, first, second, checking, after in ((1, 2, 3, 7, 0), (4, 5, 6, 8, 1)):
        transitions += [(inspecting, first, p * inspect), (inspecting, second, (1 - p) * inspect)]
        transitions += [(first, checking, type1), (second, checking, type2), (checking, after, post)]
    return [state in (0, 1, 2, 3, 7) for state in range(9)], transitions


def interrupted_chain(alpha, beta, gamma, delta):
    """The paper's five states; it starts in the last."""
    failures = [(4, 3, 2 * alpha), (3, 1, alpha), (2, 0, alpha)]
    others = [(3, 4, beta), (1, 3, beta), (3, 2, gamma), (1, 0, gamma), (2, 3, delta), (0, 1, delta)]
    return [False, False, True, True, True], failures + others


def assert_same(first, second, names, rel):
    assert {name: getattr(first, name) for name in names} == {
        name: None if getattr(second, name) is None else close(getattr(second, name), rel) for name in names
    }


def assert_within_estimate(point, wanted, tolerance):
    assert point.error_estimate <= tolerance
    assert {name: getattr(point, name) for name in wanted} == close(wanted, point.error_estimate)


def codes(answer):
    return {notice.code for notice in answer.warnings}


def refusal(name, request):
    with pytest.raises(NinefoldError) as caught:
        solve(name, request)
    return caught.value.faults[0]
