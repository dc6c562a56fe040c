"""`/system`, against a sum over every combination of up and down blocks in exact fractions."""

import dataclasses
import itertools
import math
from fractions import Fraction

import pytest
from scipy import stats

from ninefold.catalog import OPERATIONS, solve
from ninefold.models.system import leaves
from ninefold.models.system.blocks import MAX_BLOCKS, MAX_VOTERS
from ninefold.models.system.contract import MAX_DEPTH
from tests.models.requests import LONG_RUN, assert_same, chain, codes, fixed, interrupted, law, pool, refusal
from tests.reference import close
from tests.systems.blocks import group, leaf, supplier


@pytest.mark.parametrize("scale", [0.1, 1e-4, 1e-16])
def test_every_figure_against_enumeration(scale):
    blocks = [supplier(str(i), scale * (i + 1), 3 ** (i % 3)) for i in range(9)]
    root = group(
        "all",
        group(2, *blocks[:3], group("all", *blocks[3:5])),
        group(3, *blocks[5:8], group("any", blocks[8])),
    )

    def works(up):
        return sum(up[:3]) + all(up[3:5]) >= 2 and sum(up[5:]) >= 3

    downs = [Fraction(block["unavailability"]) for block in blocks]

    def unavailability(downs):
        states = (up for up in itertools.product((0, 1), repeat=9) if not works(up))
        return sum(
            math.prod(1 - down if is_up else down for is_up, down in zip(up, downs, strict=True))
            for up in states
        )

    whole = unavailability(downs)
    saved = [whole - unavailability([*downs[:i], 0, *downs[i + 1 :]]) for i in range(9)]
    caused = [each / block["mean_down_time"] for each, block in zip(saved, blocks, strict=True)]
    answer = solve("system", {"root": root})
    assert answer.unavailability == close(float(whole), answer.solution.error_estimate)
    assert answer.failure_frequency == close(float(sum(caused)), 1e-12)
    assert [int(block.name) for block in answer.blocks] == sorted(
        range(9), key=lambda i: (-round(math.log(saved[i]), 9), -caused[i])
    )
    for rank, block in enumerate(answer.blocks, 1):
        i = int(block.name)
        wanted = [saved[i] / downs[i], caused[i] / sum(caused), saved[i] / whole]
        assert [block.birnbaum_importance, block.share_of_failures, block.share_of_downtime] == close(
            list(map(float, wanted)), 1e-12
        )
        assert block.rank == rank


@pytest.mark.parametrize("count", [1, 30, 500, 980, 1000])
def test_a_thousand_like_blocks_are_binomial(count):
    down = 1 - count / 1001
    answer = solve("system", {"root": group(count, *(supplier(str(i), down) for i in range(1000)))})
    assert answer.unavailability == close(stats.binom.sf(1000 - count, 1000, down), 1e-10)
    assert sum(block.share_of_failures for block in answer.blocks) == close(1, 1e-10)


def test_leaves_past_the_range_of_a_double_keep_their_nines():
    model = pool(10, 125, 2, 1e-6, 0.05)
    alone, answer = (
        solve("series", model),
        solve("system", {"root": group("any", leaf("series", model), leaf("series", model))}),
    )
    assert answer.nines == close(2 * alone.nines, 1e-12)
    assert answer.mean_down_time == close(alone.mean_down_time / 2, 1e-10)
    assert codes(answer) == {"out_of_range"}


def test_leaves_inherit_the_unit_or_keep_their_own():
    in_days, in_hours = pool(2, 1, 1, 0.24, 12), pool(2, 1, 1, 0.01, 0.5, time_unit="hour")
    for model in (in_days, in_hours):
        answer = solve("system", {"time_unit": "day", "root": leaf("series", model)})
        assert_same(answer, solve("series", in_days), LONG_RUN, 1e-12)
        assert_same(answer.blocks[0], answer, LONG_RUN, 1e-12)


def test_a_hyperexp_leaf_passes_on_its_error_and_warnings():
    model = {
        "units": 4,
        "spares": 3,
        "lifetime": law("weibull", 4, 3),
        "repair": law("gamma", 1, 0.8),
        "method": "moments",
    }
    alone = solve("hyperexp", model)
    answer = solve(
        "system", {"root": group("all", supplier("power", 0.01), leaf("hyperexp", model, "pumps"))}
    )
    pumps = answer.blocks[0]
    assert (pumps.name, pumps.pointer, pumps.solution.method) == ("pumps", "/root/blocks/1", "moments")
    assert pumps.unavailability == close(alone.unavailability, 1e-12)
    assert answer.solution.error_estimate == close(
        alone.solution.error_estimate * pumps.share_of_downtime, 1e-6
    )
    assert not answer.solution.converged
    assert any(
        each.code == "not_converged" and each.message.startswith("In `pumps`: ") for each in answer.warnings
    )


def test_a_solver_near_a_system_moves_each_leaf_alone():
    def system(mean):
        models = [
            {"units": 3, "spares": 1, "lifetime": law("weibull", each, 0.5), "repair": law("gamma", 1, 0.6)}
            for each in (30, mean)
        ]
        return OPERATIONS["system"].parse(
            {"root": group("all", *(leaf("hyperexp", each) for each in models))}
        )

    near = OPERATIONS["system"].solver_near(system(30))
    base, moved = near(system(30)), near(system(33))
    assert moved.blocks[0].unavailability == base.blocks[0].unavailability
    assert moved.unavailability == close(OPERATIONS["system"].solve(system(33)).unavailability, 3e-3)


def test_like_leaves_are_solved_once(monkeypatch):
    solved, series = [], OPERATIONS["series"]
    counting = dataclasses.replace(
        series, solve=lambda request: solved.append(request.units) or series.solve(request)
    )
    monkeypatch.setitem(leaves._LONG_RUN_ONLY, "series", counting)
    answer = solve(
        "system", {"root": group("all", *(leaf("series", pool(1 + i % 2, 0, 1, 1, 1)) for i in range(6)))}
    )
    assert solved == [1, 2]
    assert answer.availability == close((1 / 2 / 5) ** 3, 1e-13)


def test_blocks_that_never_fail_or_never_recover():
    perfect, lost = supplier("perfect", 0), leaf("markov", chain([True, False], [(0, 1, 1)]), "lost")
    answer = solve("system", {"root": group("any", perfect, lost)})
    assert (answer.unavailability, answer.mean_up_time, answer.blocks[0].share_of_downtime) == (0, None, None)
    answer = solve("system", {"root": group("all", perfect, lost)})
    assert (answer.availability, answer.blocks[0].name, answer.blocks[0].share_of_downtime) == (0, "lost", 1)


def test_likely_mistakes_are_warned_of():
    pair = leaf("interrupted", interrupted(0.01, fixed(1), times=[5]))
    answer = solve("system", {"root": group("any", supplier("grid", 0.1), supplier("grid", 0.1), pair)})
    assert codes(answer) == {"repeated_name", "times_ignored"}


def nested(depth):
    return supplier("core", 0.5) if depth == 1 else group("all", nested(depth - 1))


def test_the_deepest_tree_is_solved():
    assert solve("system", {"root": nested(MAX_DEPTH)}).availability == close(0.5, 1e-14)


ONE = supplier("one", 0.1)


@pytest.mark.parametrize(
    ("root", "pointer"),
    [
        (nested(MAX_DEPTH + 1), "/root"),
        (group("all", *[ONE] * MAX_BLOCKS), "/root"),
        (group(2, *[ONE] * (MAX_VOTERS + 1)), "/root/blocks"),
        (group(3, ONE, ONE), "/root/count"),
        (group("at_least", ONE), "/root/count"),
        (group("any", ONE) | {"count": 1}, "/root/count"),
        (group("all"), "/root/blocks"),
        (group("either", ONE), "/root/type"),
        (group("ALL", ONE, supplier("dead", 1)), "/root/blocks/1/unavailability"),
        (group("all", ONE, leaf("series", pool(1, 1, 1, -1, 1))), "/root/blocks/1/model/lifetime/rate"),
    ],
)
def test_refusals(root, pointer):
    assert refusal("system", {"root": root}).pointer == pointer
