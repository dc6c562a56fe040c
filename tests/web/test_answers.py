"""The answers of the models."""

import json
import math
import re

from playwright.sync_api import expect

from tests.reference import close
from tests.samples import ONE_UNIT
from tests.web.steps import (
    cells,
    component,
    downloaded,
    drop,
    entered,
    exponential,
    field,
    follow,
    link,
    plotted,
    press,
    settled,
    solve,
    tile,
)

TREE = """<opsa-mef><define-fault-tree name="cooling">
  <define-gate name="no cooling"><or><basic-event name="power"/><gate name="no pumps"/></or></define-gate>
  <define-gate name="no pumps"><and><basic-event name="A"/><basic-event name="B"/></and></define-gate>
  <define-basic-event name="power"><float value="0.001"/></define-basic-event>
  <define-basic-event name="A"><float value="0.1"/></define-basic-event>
  <define-basic-event name="B"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def test_the_figures_and_plots_of_one_unit(visit, server):
    page = visit(link(server, "series", ONE_UNIT), plots=True)
    solve(page)
    expect(tile(page, "Availability")).to_contain_text("99.9000%3.00 nines")
    expect(tile(page, "Time to first failure")).to_contain_text("41.6 days")
    (up, down), light = plotted(page, "The probability of each state")
    assert [*up["y"], *down["y"]] == close([0.999, 0.001], 1e-12)
    assert json.loads(downloaded(page, "Download JSON"))["mttf"] == close(999, 1e-12)

    field(page, "Over the first").fill("30")
    field(page, "Unit of the span").select_option("days")
    press(page, "Plot")
    (reliability,), _ = plotted(page, "Reliability over time")
    assert reliability["x"][-1] == close(30, 1e-9)
    assert reliability["y"] == close([math.exp(-24 * days / 999) for days in reliability["x"]], 1e-9)
    assert entered(page) == ONE_UNIT

    # The span keeps its length in another unit of time.
    field(page, "Time unit").select_option("Day")
    assert solve(page) == ONE_UNIT | {"time_unit": "day"}
    (reliability,), _ = plotted(page, "Reliability over time")
    assert (reliability["x"][-1], reliability["y"][-1]) == close((30, math.exp(-30 / 999)), 1e-9)

    old = page.locator(".plot").first.element_handle()
    page.emulate_media(color_scheme="dark")
    old.wait_for_element_state("hidden")
    assert plotted(page, "The probability of each state")[1]["font"]["color"] != light["font"]["color"]

    field(page, "Mean").fill("998.999")
    solve(page)
    expect(tile(page, "Availability")).to_contain_text("99.899%2.99 nines")
    field(page, "Spares").fill("150")
    solve(page)
    expect(tile(page, "Availability")).to_contain_text("10⁻⁴⁵³")

    follow(page, server, "series", ONE_UNIT | {"times": [1e7, 2e7, 3e7, 4e7, 5e7]})
    solve(page)
    assert plotted(page, "Reliability over time")[1]["yaxis"]["range"][0] == 0


def test_no_figure_claims_more_than_is_known(visit, server):
    """The solvers seldom fall short, so a real answer is given each kind of doubt that the spec allows."""

    def with_doubts(route):
        answer = route.fetch(headers=route.request.headers | {"Prefer": "wait=60"}).json()
        _, unknown, bound, doubtful, _ = answer["transient"]
        unknown |= {"unreliability": 0, "reliability": 1, "error_estimate": None}
        bound |= {"unreliability": 0.0020001, "is_upper_bound": True, "error_estimate": None}
        doubtful["error_estimate"] = 0.2
        answer["solution"]["index_error_estimates"] = {"failure_frequency": 0.89}
        answer |= {"unavailability": 0, "availability": 1, "nines": None, "mttf": None, "log10_mttf": None}
        listed = ["unavailability", "mttf", *(f"transient.{at}.unreliability" for at in (1, 2, 3))]
        answer["solution"] |= {"converged": False, "unconverged": listed, "error_estimate": None}
        answer["solution"]["unavailability_upper_bound"] = 3e-7
        route.fulfill(json=answer)

    page = visit(link(server, "hyperexp", ONE_UNIT | {"times": [1, 2, 3, 4, 5]}), plots=True)
    page.route("**/hyperexp", with_doubts)
    solve(page)
    expect(tile(page, "Availability, at least")).to_contain_text("99.9999700%6.52 nines, only a bound")
    expect(tile(page, "Down time a year, at most")).to_contain_text("9.48 seconds")
    expect(tile(page, "Time to first failure")).to_contain_text("Unknown")
    expect(tile(page, "Length of an outage")).to_contain_text("of unknown error, not converged")
    expect(page.locator(".trust")).to_contain_text(
        "do not rely on unavailability, MTTF, unreliability at 2 hours"
    )
    (curve,), _ = plotted(page, "Unreliability over time")
    assert curve["y"][1] is None
    assert curve["marker"]["symbol"][2:] == ["triangle-down-open", "x-thin-open", "circle"]
    assert [row[1] for row in cells(page, "Over time")[1:4]] == [
        "Unknown",
        "≤ 0.2001%, not converged",
        "0.3996%, not converged",
    ]


def test_a_service_level_is_drawn_with_its_tiers(visit, server):
    page = visit(link(server, "series", ONE_UNIT), plots=True)
    press(page, "Add service level")
    field(page, "Period").fill("730")
    field(page, "Availability").fill("99.9%")
    field(page, "Credit").fill("100")
    solve(page)
    (tier,) = json.loads(downloaded(page, "Download JSON"))["sla"]["tiers"]
    (curve, marks), layout = plotted(page, "The chance of exceeding each down time")
    assert marks["y"] == [tier["miss_probability"]]
    assert curve["y"][curve["x"].index(marks["x"][0])] == close(tier["miss_probability"], 1e-6)
    assert [line["x0"] for line in layout["shapes"]] == marks["x"]
    assert cells(page, "Tiers")[0][:2] == ["99.9%", "43.8 minutes"]
    expect(tile(page, "Chance of any outage")).to_contain_text(f"{100 - 99.9 * math.exp(-730 / 999):.1f}%")


def test_a_system_is_drawn_with_its_shares_and_cut_sets(visit, server):
    name = "<a href='/x'>a</a><b>%{x}"
    shared = {"type": "ref", "name": name}
    links = [{"ends": ["in", "out"], "block": component("fibre", 9)}, {"ends": ["in", "<i>"]}]
    links.append({"ends": ["<i>", "out"], "block": shared})
    network = {"type": "network", "source": "in", "target": "out", "links": links}
    pair = {"type": "any", "blocks": [component(name), component("spare")]}
    root = {"type": "all", "blocks": [pair, network, {"type": "fixed", "unavailability": 1e-5}]}
    page = visit(link(server, "system", {"root": root}), plots=True)
    solve(page)

    def box(text):
        return page.locator(".diagram .box", has_text=text)

    blocks = json.loads(downloaded(page, "Download JSON"))["blocks"]
    for block in blocks:
        own = box(block["name"].replace("/root/blocks/2", "Block 3")).first
        assert (
            float(own.evaluate("(it) => it.style.getPropertyValue('--share')")) == block["share_of_downtime"]
        )
    expect(box("shared")).to_have_count(2)
    first, second, last = (box(each).first.bounding_box() for each in (name, "spare", "Block 3"))
    assert first["y"] + first["height"] < second["y"]
    assert second["x"] + second["width"] < box("fibre").bounding_box()["x"] < last["x"]

    sets = [[f"{name} + fibre", "0.1%"], [f"{name} + spare", "1 × 10⁻⁴"], ["Block 3", "1 × 10⁻⁵"]]
    assert cells(page, "Minimal cut sets") == sets
    page.get_by_role("button", name="+ spare").focus()
    expect(page.locator(".lit strong")).to_have_text([name, "spare", name])
    expect(page.locator("main :is(a, b, i)")).to_have_count(0)

    states = [{"name": name, "up": True}, {"name": "down", "up": False}]
    moves = [{"source": name, "target": "down", "rate": 1}, {"source": "down", "target": name, "rate": 9}]
    follow(page, server, "markov", {"states": states, "transitions": moves})
    solve(page)
    expect(page.locator(".ytick", has_text=name)).to_have_count(1)
    expect(page.locator("main :is(a, b, i)")).to_have_count(0)


def test_a_deep_system_opens_a_group_at_a_time_and_a_fault_tree_can_be_dropped(visit, server):
    root = component("innermost")
    for level in range(5, 0, -1):
        root = {
            "type": ("all", "any")[level % 2],
            "name": f"level {level}",
            "blocks": [component(f"{level}"), root],
        }
    page = visit(link(server, "system", {"root": root}), plots=True)
    solve(page)
    page.locator(".closed", has_text="level 5").click()
    expect(page.locator(".box strong")).to_have_text(["5", "innermost"])

    drop(page, "cooling.xml", TREE)
    expect(tile(page, "Unavailability")).to_contain_text("1.1%")
    expect(page.locator(".box strong")).to_have_text(["power", "A", "B"])
    assert cells(page, "Minimal cut sets") == [["A + B", "1%"], ["power", "0.1%"]]
    press(page, "Plot")
    settled(page)
    assert plotted(page, "Availability over time")[0][0]["y"][-1] == close(0.99 * 0.999, 1e-9)
    press(page, "Remove the file")
    assert entered(page) == {"root": root}


def test_a_pair_leads_with_its_profit_and_a_pool_without_repair_with_its_mission(visit, server):
    tasks = {name: exponential(1) for name in ("inspection", "type1_repair", "type2_repair", "post_repair")}
    pair = tasks | {"lifetime": exponential(1e9), "type1_probability": 0.5, "economics": {"revenue": 40}}
    page = visit(link(server, "inspection", pair))
    solve(page)
    expect(tile(page, "Profit")).to_contain_text("40 per hour")
    expect(page.get_by_role("region", name="Busy shares")).to_be_in_viewport()

    follow(page, server, "series", {"units": 1, "repairers": 0, "lifetime": exponential(24), "times": [24]})
    solve(page)
    expect(page.locator(".tile").first).to_have_text("Chance of a failure63.2%Within 24 hours")
    expect(page.get_by_role("heading", name="State probabilities")).to_have_count(0)


def test_states_are_drawn_by_their_names_and_a_long_name_keeps_both_ends(visit, server):
    page = visit(
        link(server, "interrupted", {"lifetime": exponential(9), "repair": exponential(1)}), plots=True
    )
    solve(page)
    (_, down), layout = plotted(page, "The probability of each state")
    names = dict(zip(layout["yaxis"]["tickvals"], layout["yaxis"]["ticktext"], strict=True))
    # The pair's states weigh 81, 18 and 2.
    assert ([names[at] for at in down["y"]], down["x"]) == (
        ["State 1: both down, in repair"],
        close([2 / 101], 1e-9),
    )

    name = f"north hall {'chilled water ' * 9}pump P-1001"
    states = [{"name": name, "up": True}, {"name": "down", "up": False}]
    moves = [{"source": name, "target": "down", "rate": 1}, {"source": "down", "target": name, "rate": 9}]
    follow(page, server, "markov", {"states": states, "transitions": moves})
    solve(page)
    expect(page.locator(".ytick").first).to_have_text(re.compile("^north hall.*….*P-1001$"))
