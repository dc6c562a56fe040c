"""A pool of ageing units as a leaf over time, against its plain equations and the rules of independence."""

import math

import pytest

from ninefold import solve
from tests.hyperexp.pools import erlang
from tests.hyperexp.references import assembled, exact_mission
from tests.reference import close

POOL, TIME = (2, 1, erlang(3, 6), erlang(2, 1)), 5.0
FAILING, MENDING = 0.05, 0.5
UNIT = {
    "type": "component",
    "lifetime": {"family": "exponential", "rate": FAILING / 24},
    "repair": {"family": "exponential", "rate": MENDING / 24},
}
UNIT_DOWN = FAILING / (FAILING + MENDING) * -math.expm1(-(FAILING + MENDING) * TIME)
STANDBY = {"hot": {"standby": "hot", "repairers": 3}, "hot, one repairer": {"standby": "hot"}, "cold": {}}


def with_a_unit(kind, options):
    """The pool is in days, and the system in hours."""
    fields = dict(zip(("units", "spares", "lifetime", "repair"), POOL, strict=True))
    model = fields | {"time_unit": "day", "effort": "quick"} | options
    root = {"type": kind, "blocks": [{"type": "hyperexp", "model": model}, UNIT]}
    answer = solve("system", {"root": root, "times": [24 * TIME], "include_mttf": False, "tolerance": 0.02})
    return answer, exact_mission(assembled(*POOL, **options), TIME)


@pytest.mark.parametrize("options", STANDBY.values(), ids=STANDBY)
def test_in_series_the_chances_of_being_up_multiply(options):
    answer, pool = with_a_unit("all", options)
    (point,) = answer.transient
    assert not {"transient.0.unreliability", "transient.0.unavailability"} & set(answer.solution.unconverged)
    assert point.reliability == close((1 - pool["unreliability"]) * math.exp(-FAILING * TIME), 0.04)
    assert point.unavailability == close(1 - (1 - pool["unavailability"]) * (1 - UNIT_DOWN), 0.04)


@pytest.mark.parametrize("name", STANDBY)
def test_in_parallel_the_chances_of_being_down_multiply(name):
    answer, pool = with_a_unit("any", STANDBY[name])
    assert answer.transient[0].unavailability == close(pool["unavailability"] * UNIT_DOWN, 0.04)
    # Cold spares that age are no set of components, so their first failure beside another is approximate.
    assert ("transient.0.unreliability" in answer.solution.unconverged) == (name == "cold")
