"""Shared blocks and networks, against a sum over every combination of up and down leaves in exact
fractions."""

import itertools
import math
import random
from fractions import Fraction

import pytest

from ninefold.catalog import solve
from ninefold.systems import diagram, network
from tests.models.requests import codes, refusal
from tests.reference import close
from tests.systems.blocks import component, group, ref, supplier


def draw_network(draw, names):
    places = "stabc"[: draw.randint(3, 5)]
    ends = [("s", places[2]), (places[2], "t"), *(draw.sample(places, 2) for _ in range(draw.randint(2, 6)))]
    links = [
        {
            "ends": list(each),
            "block": ref(draw.choice(names)) if draw.random() < 0.9 else None,
            "directed": draw.random() < 0.4,
        }
        for each in ends
    ]
    touched = sorted({end for each in ends for end in each})
    nodes = [{"name": each, "block": ref(draw.choice(names))} for each in touched if draw.random() < 0.25]
    return {"type": "network", "source": "s", "target": "t", "links": links, "nodes": nodes}


def draw_structure(seed, smallest):
    """Seven leaves of very unlike sizes, under groups and networks that share them and each other."""
    draw = random.Random(seed)
    leaves = [supplier(f"x{i}", 0.9 * smallest ** draw.random(), draw.uniform(1, 9)) for i in range(7)]
    blocks = {each["name"]: each for each in leaves}
    for name in (f"g{i}" for i in range(draw.randint(2, 7))):
        names = list(blocks)
        members = [ref(each) for each in [names[-1], *draw.choices(names, k=draw.randint(1, 4))]]
        kind = draw.choice(["all", "any", "any", draw.randint(1, len(members)), None])
        blocks[name] = (group(kind, *members) if kind else draw_network(draw, names)) | {"name": name}
    return leaves, blocks


def works(block, blocks, down):
    if block["type"] == "ref":
        return works(blocks[block["name"]], blocks, down)
    if block["type"] == "fixed":
        return block["name"] not in down
    if block["type"] != "network":
        up = sum(works(each, blocks, down) for each in block["blocks"])
        return up >= block.get("count", len(block["blocks"]) if block["type"] == "all" else 1)
    dead = {node["name"] for node in block["nodes"] if not works(node["block"], blocks, down)}
    links = [link for link in block["links"] if not link["block"] or works(link["block"], blocks, down)]
    arcs = [link["ends"] for link in links] + [link["ends"][::-1] for link in links if not link["directed"]]
    reached = {"s"} - dead
    for _ in arcs:
        reached |= {end for start, end in arcs if start in reached} - dead
    return "t" in reached


@pytest.mark.parametrize("smallest", [0.01, 1e-30])
@pytest.mark.parametrize("seed", range(25))
def test_every_figure_against_enumeration(seed, smallest):
    leaves, blocks = draw_structure(seed, smallest)
    *definitions, root = blocks.values()
    downs = {each["name"]: Fraction(each["unavailability"]) for each in leaves}
    states = [frozenset(each) for size in range(8) for each in itertools.combinations(downs, size)]
    failed = {state for state in states if not works(root, blocks, state)}

    def chance(state, but=None):
        return math.prod(down if name in state else 1 - down for name, down in downs.items() if name != but)

    importances = {
        name: sum(chance(state, name) for state in failed if state - {name} not in failed) for name in downs
    }
    frequency = sum(importances[x["name"]] * downs[x["name"]] / Fraction(x["mean_down_time"]) for x in leaves)
    minimal = [state for state in failed if all(state - {name} not in failed for name in state)]
    products = sorted((float(math.prod(downs[name] for name in each)) for each in minimal), reverse=True)

    answer = solve("system", {"root": root, "definitions": definitions, "cut_sets": 100})
    assert answer.unavailability == close(float(sum(map(chance, failed))), answer.solution.error_estimate)
    assert answer.failure_frequency == close(float(frequency), 1e-9)
    found = dict.fromkeys(downs, 0.0) | {block.name: block.birnbaum_importance for block in answer.blocks}
    assert found == {name: close(float(each), 1e-9) for name, each in importances.items()}
    assert answer.cut_set_count == len(answer.cut_sets) == len(minimal)
    assert {frozenset(each.blocks) for each in answer.cut_sets} == set(minimal)
    assert [each.probability for each in answer.cut_sets] == close(products, 1e-8)


def grid(size):
    ends = [
        [f"{i} {j}", f"{i + down} {j + 1 - down}"]
        for i in range(size)
        for j in range(size)
        for down in (0, 1)
        if max(i + down, j + 1 - down) < size
    ]
    links = [{"ends": each, "block": supplier(None, 0.1)} for each in ends]
    return {"type": "network", "source": "0 0", "target": f"{size - 1} {size - 1}", "links": links}


def test_a_grid_has_its_published_reliability():
    assert solve("system", {"root": grid(5)}).availability == close(0.975557, 1e-6)


def test_many_separate_paths_are_no_mesh():
    hops = [hop for i in range(60) for hop in (["s", f"a{i}"], [f"a{i}", f"b{i}"], [f"b{i}", "t"])]
    links = [{"ends": each, "block": supplier(None, 0.5)} for each in hops]
    answer = solve("system", {"root": {"type": "network", "source": "s", "target": "t", "links": links}})
    assert answer.unavailability == close((7 / 8) ** 60, 1e-12)
    assert (answer.cut_set_count, codes(answer)) == (None, {"too_many_cut_sets"})


def test_a_long_chain_of_definitions_needs_no_recursion():
    definitions = [supplier("0", 1e-3)] + [
        group("all" if i % 2 else "any", ref(str(i)), supplier(None, 0.5), name=str(i + 1))
        for i in range(1500)
    ]
    answer = solve("system", {"root": ref("1500"), "definitions": definitions})
    assert answer.unavailability == close(2 / 3, 1e-12)


def test_what_passes_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr(diagram, "MAX_NODES", 100)
    assert "limit on memory" in refusal("system", {"root": grid(4)}).detail
    monkeypatch.setattr(network, "MAX_FRONTIER_STATES", 100)
    assert refusal("system", {"root": group("all", grid(4))}).pointer == "/root/blocks/0"


def test_the_answer_outlines_the_diagram():
    zones = [group("all", supplier(name, 0.01), ref("database"), name=f"zone {name}") for name in "ab"]
    answer = solve(
        "system",
        {"root": group("any", *zones), "definitions": [supplier("database", 1e-3), supplier("spare", 0.1)]},
    )
    root, *inner = answer.groups
    assert (root.pointer, root.count, root.members) == ("/root", 1, ["/root/blocks/0", "/root/blocks/1"])
    assert {each.name: each.members[1] for each in inner} == dict.fromkeys(
        ("zone a", "zone b"), "/definitions/0"
    )
    assert [block.name for block in answer.blocks] == ["database", "a", "b"]
    assert codes(answer) == {"unused"}


def test_a_percentage_alone_gives_no_frequency():
    answer = solve(
        "system", {"root": group("all", supplier("a", 0.1, None), supplier("b", 0.2)), "times": [0, 1e9]}
    )
    assert (answer.unavailability, answer.failure_frequency, answer.mean_down_time) == (
        close(0.28, 1e-14),
        None,
        None,
    )
    assert [each.unavailability for each in answer.transient] == close([0.1, 0.28], 1e-14)
    assert "no_mean_down_time" in codes(answer)


A, B = supplier("a", 0.1), supplier("b", 0.1)
PUMPS = group("any", component("p", 0.01, 1), component("q", 0.01, 1), component("r", 0.02, 1), A)


def bridge(**changes):
    return {
        "type": "network",
        "source": "s",
        "target": "t",
        "links": [{"ends": ["s", "t"], "block": A}],
    } | changes


def cause(*members):
    return {"name": "cause", "members": list(members), "beta": 0.6}


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        ({"root": group("all", A, ref("A"))}, "/root/blocks/1/name", "Did you mean `a`?"),
        ({"root": group("all", A, A, ref("a"))}, "/root/blocks/2/name", "Both /root/blocks/0 and"),
        (
            {"root": group("all", A, group("any", ref("top")), name="top")},
            "/root/blocks/1/blocks/0/name",
            "hold itself",
        ),
        ({"root": A, "definitions": [supplier(None, 0.1)]}, "/definitions/0/name", "`name`"),
        ({"root": A, "definitions": [ref("a")]}, "/definitions/0/type", "block itself"),
        ({"root": bridge(target="T")}, "/root/target", "Did you mean `t`?"),
        ({"root": bridge(links=[{"ends": ["t", "s"], "directed": True}])}, "/root/target", "No path"),
        ({"root": bridge(nodes=[{"name": "u", "block": B}])}, "/root/nodes/0/name", "No end of a link"),
        ({"root": component("p", 0.1, 1, crew="fitters")}, "/root/crew", "`crews`"),
        ({"root": component("p", 0.1, proof_test={"interval": 1})}, "/root/proof_test", "`repair`"),
        ({"root": component("p", {"family": "uniform", "low": 0, "high": 1}, age=1)}, "/root/age", "so long"),
        ({"root": {"type": "scheduled", "interval": 5, "duration": 5}}, "/root/duration", "`interval`"),
        ({"root": PUMPS, "common_causes": [cause("p", "a")]}, "/common_causes/0/members/1", "`exponential`"),
        ({"root": PUMPS, "common_causes": [cause("p", "r")]}, "/common_causes/0/members/1", "alike"),
        (
            {"root": PUMPS, "common_causes": [cause("p", "q")] * 2},
            "/common_causes/1/members/0",
            "more than 1",
        ),
        ({"root": supplier("a", 0.1, None), "sla": {"period": 730}}, "/root/mean_down_time", "few long ones"),
    ],
)
def test_refusals(body, pointer, words):
    fault = refusal("system", body)
    assert (fault.pointer, words in fault.detail) == (pointer, True)
