"""Parameters and indices of systems, service levels and large chains, in every analysis."""

import pytest

from ninefold.catalog import OPERATIONS, solve
from tests.analyses.support import pool, refusal
from tests.reference import close


def exponential(mean, **more):
    return {"family": "exponential", "mean": mean, **more}


def component(name, life, **more):
    return {
        "type": "component",
        "name": name,
        "lifetime": exponential(life),
        "repair": exponential(1),
        **more,
    }


PLANT = {
    "definitions": [component("pump 1.a", 99)],
    "root": {
        "type": "all",
        "name": "plant",
        "blocks": [{"type": "ref", "name": "pump 1.a"}, {"type": "series", "name": "fans", "model": pool()}],
    },
}


def points(model, base, *vary):
    vary = [{"parameter": name, "values": values} for name, values in vary]
    return OPERATIONS[f"{model}.sweep"].parse({"base": base, "vary": vary}).requests


def test_a_parameter_starts_from_a_blocks_name():
    [point] = points("system", PLANT, ("blocks.pump 1.a.lifetime.mean", [7]), ("blocks.fans.spares", [5]))
    assert (point.definitions[0].lifetime.mean, point.root.blocks[1].model.spares) == (7, 5)


def test_a_blocks_figure_is_read_by_name_whatever_its_rank():
    """One unit is down for r/(l + r) of the time."""
    index, life = "blocks.pump 1.a.unavailability", "blocks.pump 1.a.lifetime.mean"
    answer = solve("system.sensitivity", {"base": PLANT, "index": index})
    assert answer.elasticities["definitions.0.lifetime.mean"] == close(-0.99, 1e-5)
    assert answer.names["definitions.0.lifetime.mean"] == life
    uncertain = [{"parameter": life, "distribution": {"family": "loguniform", "low": 1, "high": 1e12}}]
    request = {
        "base": PLANT,
        "uncertain": uncertain,
        "indices": [index],
        "samples": 8,
        "include_samples": True,
    }
    draws = solve("system.uncertainty", request).draws
    assert draws.indices[index] == close([1 / (1 + each) for each in draws.parameters[life]], 1e-12)


def test_the_members_of_a_common_cause_stay_alike():
    base = {
        "root": {"type": "any", "blocks": [component("a", 1e6), component("b", 1e6)]},
        "common_causes": [{"name": "flood", "members": ["a", "b"], "beta": 0.1}],
    }
    [point] = points("system", base, ("blocks.b.lifetime.rate", [2]), ("common_causes.flood.beta", [0.5]))
    assert [block.lifetime.rate for block in point.root.blocks] == [2, 2]
    assert point.common_causes[0].beta == 0.5
    # The common cause rules, so U goes as βλ.
    found = solve("system.sensitivity", {"base": base}).elasticities
    assert found["root.blocks.0.lifetime.mean"] == close(-1, 1e-4)
    assert "root.blocks.1.lifetime.mean" not in found


@pytest.mark.parametrize(
    ("asked", "pointer", "words"),
    [
        ({"parameters": ["blocks.fan.spares"]}, "/parameters/0", "Did you mean `fans`"),
        ({"index": "blocks.0.nines"}, "/index", "block's name"),
        ({"index": "blocks.plant.nines"}, "/index", "made of other blocks"),
        ({"index": "sla.expected_credit"}, "/index", "Add `sla`"),
        ({"parameters": ["blocks.fans.repair.mean", "root.blocks.1.model.repair"]}, "/parameters/1", "once"),
    ],
)
def test_refusals(asked, pointer, words):
    fault = refusal(solve, "system.sensitivity", {"base": PLANT, **asked})
    assert (fault.pointer, words in fault.detail) == (pointer, True)


def test_a_tiers_chance_depends_on_the_period_and_on_no_other_tier():
    """For a tier of 1, one unit's chance of a miss is 1 − A exp(−λT), about λ(r + T) if that is small."""
    tiers = [{"availability": 0.5}, {"availability": 1}]
    base = pool(1, 0, 1, 1e-7, 1.0, sla={"period": 3, "tiers": tiers})
    names = ["sla.period", "repair.mean", "sla.tiers.0.availability"]
    request = {"base": base, "index": "sla.tiers.1.miss_probability", "parameters": names}
    found = solve("series.sensitivity", request).elasticities
    assert [found[name] for name in names] == close([0.75, 0.25, 0], 1e-4)


def test_a_chain_that_is_held_by_column_and_a_spread_start():
    states = [{"name": f"s{place}", "up": place < 3} for place in range(5_001)]
    moves = [{"source": f"s{place}", "target": "s0", "rate": 1} for place in range(1, 5_001)] * 2
    base = {"states": states, "transitions": moves, "start": {"s0": 0.5, "s1": 0.1, "s2": 0.4}}
    [point] = points("markov", base, ("transitions.6000.rate", [3]), ("start.s0", [0.75]))
    assert [point.transitions[place].rate for place in (5_999, 6_000)] == [1, 3]
    assert point.start == close({"s0": 0.75, "s1": 0.05, "s2": 0.2}, 1e-15)
