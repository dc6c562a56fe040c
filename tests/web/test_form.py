from playwright.sync_api import expect

from ninefold.catalog import OPERATIONS
from tests.samples import ONE_UNIT
from tests.web.steps import (
    ask,
    at,
    choose,
    component,
    entered,
    exponential,
    field,
    follow,
    group,
    link,
    press,
    settled,
    solve,
    tile,
)

# Whatever is wider than its box: a table that hides columns, or a page that scrolls sideways.
OVERFLOWS = """() => [...document.querySelectorAll("html, .scrolls, .actions, #fields, .card")]
    .filter((it) => it.scrollWidth > it.clientWidth + 1).map((it) => it.ariaLabel ?? it.className + it.id)"""


def test_each_example_is_sent_as_the_spec_gives_it_and_is_shown(visit, server):
    page = visit(link(server, "series", {}), plots=True)
    # An analysis has one form and one view for all models, so those of /system stand for the rest.
    for name in [each for each in OPERATIONS if "." not in each or each.startswith("system.")]:
        examples = list(OPERATIONS[name].examples.values())
        for example in examples if name in ("system", "inspection", "fit") else examples[:1]:
            follow(page, server, name, example)
            assert solve(page) == example
            expect(page.get_by_role("button", name="Download JSON")).to_be_visible()
            expect(page.locator("#stale")).to_be_hidden()
            shown = page.locator("main").inner_text()
            faults = ("NaN", "[object", "undefined", "Unknown field", "/root")
            assert not [word for word in faults if word in shown], name
            assert page.evaluate(OVERFLOWS) == [], name


def test_a_pool_is_filled_in_by_hand(visit, server):
    page = visit(link(server, "hyperexp", {"colour": "red", "spares": "1"}))
    press(page.locator('[data-pointer="/base/colour"]'), "Remove")
    field(page, "Units").fill("1")
    press(page, "Add lifetime")
    at(page, "/lifetime/family").select_option("Earliest")
    part = group(page, "Part 1")
    field(part, "Mean").fill("9.99e2")
    field(part, "Unit").select_option("Day")
    field(part, "Given by").select_option("AFR")
    field(part, "AFR").fill("0.405")
    expect(part.locator(".unit")).to_have_text("40.5%")
    field(part, "AFR").fill("0.405%")
    press(page, "Add part")
    second = group(page, "Part 2")
    field(second, "Mean").fill("20")
    field(second, "Unit").select_option("Year")
    field(second, "Family").select_option("Weibull")
    field(second, "Given by").select_option("Shape and mean")
    field(second, "Shape").fill("2")
    field(page, "Rebuild failure probability").fill("1.1 %")

    parts = [
        {"family": "exponential", "afr": 0.00405},
        {"family": "weibull", "mean": 20, "shape": 2, "unit": "year"},
    ]
    lifetime = {"family": "earliest", "parts": parts}
    assert entered(page) == {
        "units": 1,
        "spares": 1,
        "lifetime": lifetime,
        "rebuild_failure_probability": 0.011,
    }


def test_a_system_is_filled_in_by_hand(visit, server):
    page = visit(link(server, "system", {"definitions": [component("pump A"), component("pump B")]}))
    press(page, "Add block")
    at(page, "/root/type").select_option("Network")
    for pointer, text in {
        "source": "in",
        "target": "out",
        "links/0/ends/0": "in",
        "links/0/ends/1": "out",
    }.items():
        at(page, f"/root/{pointer}").fill(text)
    at(page, "/root/links/0/block/type").select_option("Shared block")
    at(page, "/root/links/0/block/name").fill("pump A")
    press(page, "Add crew")
    at(page, "/crews/0/name").fill("fitter")
    page.locator("summary", has_text="pump A Component").click()
    at(page, "/definitions/0/crew").fill("fitter")
    press(page, "Add common cause")
    for pointer, text in {
        "name": "flood",
        "beta": "10%",
        "members/0": "pump A",
        "members/1": "pump B",
    }.items():
        at(page, f"/common_causes/0/{pointer}").fill(text)

    links = [{"ends": ["in", "out"], "block": {"type": "ref", "name": "pump A"}}]
    assert solve(page) == {
        "root": {"type": "network", "source": "in", "target": "out", "links": links},
        "definitions": [component("pump A", crew="fitter"), component("pump B")],
        "crews": [{"name": "fitter"}],
        "common_causes": [{"name": "flood", "beta": 0.1, "members": ["pump A", "pump B"]}],
    }
    expect(tile(page, "Availability")).to_contain_text("98.99%")


def test_each_error_stands_beside_its_field_until_that_field_is_changed(visit, server):
    page = visit(link(server, "series", ONE_UNIT | {"units": -1, "repair": exponential(-1)}))
    units, lifetime, repair = (at(page, each) for each in ("/units", "/lifetime/mean", "/repair/mean"))
    marked = page.locator("[aria-invalid]")
    lifetime.clear()
    solve(page)
    expect(marked).to_have_count(3)
    expect(lifetime).to_have_accessible_description("Fill this in.")
    expect(repair).to_have_accessible_description("Give a positive number, at least 1e-30.")
    expect(page.get_by_role("alert")).to_contain_text("Repair › Mean")
    units.fill("1")
    field(page, "Standby").select_option("Hot")
    expect(marked).to_have_count(2)
    expect(repair).to_have_attribute("aria-invalid", "true")

    for name, text in (("Mean", "1,5"), ("Mean", "1e999"), ("Mean", "5%"), ("Times", "24, 8,760")):
        field(page, name).fill(text)
        press(page, "Solve")
        expect(field(page, name)).to_be_focused()
        expect(page.get_by_role("alert")).to_contain_text(f"“{text.split()[-1]}” is not a number")
        expect(repair).to_have_attribute("aria-invalid", "true")
        lifetime.fill("1")

    moves = [{"source": "a", "target": name, "rate": 1} for name in ("x", "b", "y")]
    states = [{"name": "a", "up": True}, {"name": "b", "up": False}]
    follow(page, server, "markov", {"states": states, "transitions": moves})
    solve(page)
    expect(marked).to_have_count(2)
    press(page, "Remove transition 1")
    expect(marked).to_have_value("y")

    follow(page, server, "series.sweep", {"base": ONE_UNIT, "vary": [{"parameter": "spare", "values": [1]}]})
    solve(page)
    expect(field(page, "Parameter")).to_have_attribute("aria-invalid", "true")
    expect(page.get_by_role("alert")).to_contain_text("the model has no spare")


def test_what_the_page_filled_in_follows_the_model_until_the_user_changes_it(visit, server):
    page = visit(link(server, "hyperexp", ONE_UNIT))

    def uncertain():
        (item,) = entered(page)["uncertain"]
        return item["parameter"], item["distribution"]["median"]

    ask(page, "Sweep")
    ask(page, "Uncertainty")
    field(page, "Error factor").fill("3")
    ask(page, "Indices")
    at(page, "/lifetime/mean").clear()
    at(page, "/lifetime/mean").fill("40")
    at(page, "/lifetime/unit").select_option("Day")
    ask(page, "Uncertainty")
    assert uncertain() == ("lifetime.mean", 40)
    expect(page.locator(".question .unit:not(:empty)").first).to_have_text("d")

    field(group(page, "Lifetime"), "Given by").select_option("AFR")
    field(page, "AFR").fill("2%")
    assert uncertain() == ("lifetime.afr", 0.02)
    field(page, "List of choices for parameter").focus()
    field(page, "List of choices for parameter").select_option("Repair mean")
    assert uncertain() == ("repair.mean", 1)
    field(page, "Median").fill("5")
    at(page, "/repair/mean").fill("2")
    assert uncertain() == ("repair.mean", 5)
    expect(page.locator(".question")).to_contain_text("Repair mean, hours: 2 in the model.")

    # Through a link or JSON, a value that agreed with the model goes on following it.
    distribution = {"family": "lognormal", "median": 999, "error_factor": 2}
    linked = [{"parameter": "lifetime.mean", "distribution": distribution}]
    follow(page, server, "series.uncertainty", {"base": ONE_UNIT, "uncertain": linked})
    at(page, "/lifetime/mean").fill("7")
    assert uncertain() == ("lifetime.mean", 7)

    choose(page, "hyperexp")
    ask(page, "Sweep")
    field(page, "Spares").fill("3")
    spares, afr = entered(page)["vary"]
    assert (spares["values"], afr["parameter"], afr["range"]["stop"]) == ([2, 3, 4], "lifetime.afr", 0.04)


def test_it_works_by_keyboard_alone(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    expect(page.locator(".tab").first).to_have_text("Pool /series")
    expect(page.locator(".tab").nth(1)).to_have_text("Pool, any laws /hyperexp")
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == "field-base-standby":
            break
    # The form is drawn afresh after a choice, and must keep the focus.
    page.keyboard.press("End")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Shift+Tab")
    expect(page.locator("#help")).to_contain_text("Spares. m: further units")
    page.keyboard.type("12")
    page.keyboard.press("Control+z")
    page.keyboard.type("1")
    with page.expect_request("**/series") as sent:
        page.keyboard.press("Enter")
    assert sent.value.post_data_json == ONE_UNIT | {"standby": "hot", "spares": 1}
    expect(page.get_by_role("status")).to_have_text("Solved.")


def test_it_fits_a_phone_and_every_control_has_a_name_and_help(visit, server):
    page = visit(server, viewport={"width": 360, "height": 720}, is_mobile=True, has_touch=True, plots=True)
    for model in ("series", "fit", "markov", "system"):
        choose(page, model)
        settled(page)
        press(page, "Solve")
        expect(page.locator(".tile").first).to_be_in_viewport()
        assert page.evaluate(OVERFLOWS) == [], model
        controls = page.locator("input, select, textarea")
        unnamed = "(all) => all.filter((it) => !it.labels.length && !it.ariaLabel).map((it) => it.id)"
        assert controls.evaluate_all(unnamed) == []
        cut = "(all) => all.filter((it) => it.value && it.scrollWidth > it.clientWidth + 1)"
        assert page.locator(".words input, .row input").evaluate_all(cut) == []

    page.locator(".box", has_text="zone b").tap()
    at(page, "/root/blocks/0/blocks/1/model/units").tap()
    expect(page.locator(".help:visible")).to_contain_text("the units that must all be running")
