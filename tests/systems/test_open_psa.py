"""Open-PSA fault trees, as tools and people save them."""

import json
import math
from pathlib import Path

import pytest

from ninefold.catalog import OPERATIONS
from ninefold.errors import InvalidRequestError
from ninefold.validation import parse
from tests.reference import close

SYSTEM = OPERATIONS["system"]
SHARED = Path(__file__).parents[3] / "shared"


def solved(content, **options):
    reader = SYSTEM.file_input
    content = content.encode() if isinstance(content, str) else content
    return SYSTEM.solve(reader.read(content, parse(reader.options, options)))


def tree(*definitions):
    return f'<opsa-mef><define-fault-tree name="tree">{"".join(definitions)}</define-fault-tree></opsa-mef>'


def gate(name, kind, *inputs, attributes=""):
    events = "".join(each if "<" in each else f'<event name="{each}"/>' for each in inputs)
    return f'<define-gate name="{name}"><{kind} {attributes}>{events}</{kind}></define-gate>'


def event(name, value):
    inner = value if isinstance(value, str) else f'<float value="{value}"/>'
    return f'<define-basic-event name="{name}">{inner}</define-basic-event>'


def exponential(rate, time="<system-mission-time/>"):
    return f"<exponential>{rate}{time}</exponential>"


EVENTS = event("pumpe ü", 0.1), event("b", 0.2), event("c", 0.3)
CLEAN = tree(gate("top", "atleast", "pumpe ü", "b", "c", attributes='min="2"'), *EVENTS)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        f'<?xml version="1.0" encoding="UTF-16"?>\r\n{CLEAN}'.encode("utf-16"),
        f'<?xml version="1.0" encoding="windows-1252"?>{CLEAN}'.encode("cp1252"),
        f'\n  <?xml version="1.0"?>\n<!DOCTYPE opsa-mef SYSTEM "opsa-mef.dtd"><!-- saved -->{CLEAN}',
        CLEAN.replace("<opsa-mef>", '<opsa-mef xmlns="http://open-psa.org/mef"><label>Plant</label>'),
        CLEAN.replace(
            "<atleast", '<label>Two</label><attributes><attribute name="x" value="y"/></attributes><atleast'
        ),
        CLEAN.replace('<event name="b"/>', '<Basic-Event name=" B "/>').replace('"0.1"', '" 1.0E-01 "'),
        CLEAN.replace(EVENTS[2], "").replace(
            "</opsa-mef>", f"<model-data>{EVENTS[2]}</model-data></opsa-mef>"
        ),
        CLEAN.replace(
            EVENTS[1], f'<define-component name="c1" role="private">{EVENTS[1]}</define-component>'
        ).replace('<event name="b"', '<event name="c1.b"'),
    ],
)
def test_a_file_gives_the_same_however_it_was_saved(content):
    answer = solved(content)
    assert (answer.unavailability, answer.cut_set_count) == (close(0.098, 1e-14), 3)
    assert answer.blocks[-1].name == "pumpe ü"


@pytest.mark.parametrize(("value", "wanted", "count"), [("true", 0.44, 2), ("false", 0.06, 1)])
def test_a_house_event_is_in_no_cut_set(value, wanted, count):
    house = f'<define-house-event name="h"><constant value="{value}"/></define-house-event>'
    answer = solved(tree(gate("top", "atleast", "h", "b", "c", attributes='min="2"'), house, *EVENTS))
    assert (answer.unavailability, answer.cut_set_count) == (close(wanted, 1e-14), count)


def test_exponential_events_at_a_mission_time_and_over_time():
    rate = '<define-parameter name="rate" unit="years-1"><float value="0.5"/></define-parameter>'
    a, b = exponential('<parameter name="rate"/>'), exponential('<float value="1e-3"/>', '<int value="100"/>')
    content = tree(gate("top", "and", "a", "b"), event("a", a), event("b", b), rate)
    wanted = [math.expm1(-0.1) * math.expm1(-0.5 * years) for years in (1, 2)]
    assert solved(content, mission_time="17520").unavailability == close(wanted[1], 1e-13)
    assert solved(content).transient[0].unreliability == close(wanted[0], 1e-13)
    assert [
        each.unavailability for each in solved(content, times="1, 2", time_unit="years").transient
    ] == close(wanted, 1e-13)


def beta_group(distribution, model="beta-factor"):
    members = '<members><basic-event name="a"/><basic-event name="b"/></members>'
    parts = (
        f'{members}<distribution>{distribution}</distribution><factor level="2"><float value="0.1"/></factor>'
    )
    return tree(
        gate("top", "and", "a", "b"),
        f'<define-CCF-group name="pumps" model="{model}">{parts}</define-CCF-group>',
    )


def test_beta_factor_groups():
    answer = solved(beta_group('<float value="0.01"/>'))
    assert answer.unavailability == close(0.001 + 0.999 * 0.009**2, 1e-14)
    assert [each.blocks for each in answer.cut_sets] == [["pumps"], ["a", "b"]]
    point = solved(beta_group(exponential('<float value="0.01"/>')), times="10").transient[0]
    assert point.reliability == close(math.exp(-0.01) * (1 - math.expm1(-0.09) ** 2), 1e-13)


def test_the_top_is_chosen_where_there_are_several():
    content = tree(gate("both", "and", "b", "c"), gate("either", "or", "b", "c"), *EVENTS)
    assert solved(content, top="either").unavailability == close(0.44, 1e-14)
    with pytest.raises(InvalidRequestError, match=r"/top: .* `both`, `either`"):
        solved(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (tree(gate("top", "or", '<not><event name="b"/></not>', "<xor/>"), *EVENTS), "`<not>` in `top`"),
        (tree(gate("top", "or", "b"), event("b", "<Weibull/>")), "`<Weibull>` in `b`"),
        (
            tree(gate("top", "or", "g"), gate("g", "and", "h", "b"), gate("h", "or", "g"), *EVENTS),
            "cycle: `g` uses `h`",
        ),
        (tree(gate("top", "or", "b", "valve"), *EVENTS), "No event is named `valve`"),
        (tree(gate("top", "or", "b"), event("b", "")), "Give `b` exactly one probability"),
        (tree(gate("top", "or", "b"), event("b", '<float value="0,01"/>')), "not “0,01”"),
        (tree(gate("top", "or", "b"), event("b", 1.5)), "`b` a probability from 0 to 1"),
        (tree(gate("top", "or", "b"), *EVENTS, EVENTS[1]), "`b` is defined twice"),
        (tree(gate("top", "atleast", "b", attributes='min="2"'), *EVENTS), "In `top`, `<atleast>`"),
        (
            tree(
                gate("top", "or", "b"),
                event("b", '<parameter name="p"/>'),
                '<define-parameter name="p"><parameter name="p"/></define-parameter>',
            ),
            "defined by itself",
        ),
        (tree(gate("top", "or", "<or>" * 2_000 + "</or>" * 2_000)), "nest at most"),
        (beta_group('<float value="0.01"/>', "MGL"), "the model `MGL`"),
        ('<!DOCTYPE opsa-mef [<!ENTITY a "aaaa">]><opsa-mef>&a;</opsa-mef>', "declares an entity"),
        (
            '<!DOCTYPE opsa-mef [<!ENTITY a SYSTEM "events.xml">]><opsa-mef>&a;</opsa-mef>',
            "declares an entity",
        ),
        ('<opsa-mef><include file="events.xml"/></opsa-mef>', "`<include>`"),
        (CLEAN[:-5], "well-formed XML"),
        ("<html/>", "not `<html>`"),
    ],
)
def test_refusals_name_the_cause(content, words):
    with pytest.raises(InvalidRequestError) as refused:
        solved(content)
    assert words in str(refused.value)


@pytest.mark.parametrize("name", ["baobab1", "das9207", "isp9602"])
def test_industrial_trees_agree_with_scram(name):
    if not (cases := SHARED / "cases" / "fault-trees.json").exists():
        pytest.skip("Needs the Aralia fault trees in ../shared.")
    wanted = next(case["expect"] for case in json.loads(cases.read_text()) if case["name"] == name)
    answer = solved((SHARED / "fault-trees" / f"{name}.xml").read_bytes())
    assert (answer.unavailability, answer.cut_set_count) == (
        close(wanted["unavailability"], 1e-5),
        wanted["cut_set_count"],
    )
