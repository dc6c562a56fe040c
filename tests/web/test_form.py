import pytest
from playwright.sync_api import expect

from ninefold.catalog import OPERATIONS
from tests.samples import ONE_UNIT
from tests.web.steps import choose, field, group, link, press, solve, tile


def test_each_example_is_sent_as_the_spec_gives_it_and_is_shown(page, server):
    # An analysis has one form and one view for all models, so those of /system stand for the rest.
    for name in [each for each in OPERATIONS if "." not in each or each.startswith("system.")]:
        example = next(iter(OPERATIONS[name].examples.values()))
        page.goto(link(server, name, example))
        expect(page.locator(".empty")).to_be_visible()
        assert solve(page) == example
        expect(page.get_by_role("button", name="Download JSON")).to_be_visible()
        shown = page.locator("main").inner_text()
        assert not [word for word in ("NaN", "[object", "Unknown field") if word in shown], name


def test_a_model_is_filled_in_by_hand(visit, server):
    page = visit(link(server, "hyperexp", {}))
    field(page, "Units").fill("1")
    press(page, "Add lifetime")
    lifetime = group(page, "Lifetime")
    field(lifetime, "Mean").fill("9.99e2")
    field(lifetime, "Unit").select_option("Day")
    press(page, "Add repair")
    repair = group(page, "Repair")
    field(repair, "Family").select_option("Sequence")
    field(group(repair, "Step 1"), "Family").select_option("Deterministic")
    field(repair, "Value").fill("4")
    press(repair, "Add step")
    second = group(repair, "Step 2")
    field(second, "Mean").fill("20")
    field(second, "Family").select_option("Weibull")
    field(second, "Given by").select_option("Shape and mean")
    field(second, "Shape").fill("2")

    steps = [{"family": "deterministic", "value": 4}, {"family": "weibull", "mean": 20, "shape": 2}]
    assert solve(page) == {
        "units": 1,
        "lifetime": {"family": "exponential", "mean": 999, "unit": "day"},
        "repair": {"family": "sequence", "steps": steps},
    }
    expect(tile(page, "Down time a year")).to_contain_text("8.76 hours")


def test_a_change_of_form_leaves_nothing_unseen_behind(visit, server):
    lifetime = {"family": "exponential", "mean": 3, "unit": "year"}
    page = visit(link(server, "series", ONE_UNIT | {"lifetime": lifetime, "colour": "red"}))
    field(group(page, "Lifetime"), "Given by").select_option("AFR")
    field(page, "AFR").fill("0.02")
    press(page.locator('[data-pointer="/base/colour"]'), "Remove")
    assert solve(page) == ONE_UNIT | {"lifetime": {"family": "exponential", "afr": 0.02}}


def test_an_error_stands_beside_its_field_until_it_is_mended(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    mean = field(group(page, "Repair"), "Mean")
    mean.fill("-1")
    solve(page)
    expect(mean).to_be_focused()
    expect(mean).to_have_accessible_description("Give a positive number, at least 1e-30.")
    expect(page.get_by_role("alert")).to_contain_text("Repair › Mean")
    mean.fill("1")
    solve(page)
    expect(page.locator("#fields .error")).to_have_count(0)


def test_an_error_of_an_analysis_finds_its_field_too(visit, server):
    vary = [{"parameter": "spare", "values": [1]}]
    page = visit(link(server, "series.sweep", {"base": ONE_UNIT, "vary": vary}))
    solve(page)
    expect(field(page, "Parameter")).to_have_attribute("aria-invalid", "true")


@pytest.mark.parametrize(("name", "text"), [("Mean", "1,5"), ("Mean", "1e999"), ("Times", "24, 8,760")])
def test_a_doubtful_number_is_not_guessed_at(visit, server, name, text):
    page = visit(link(server, "series", ONE_UNIT))
    field(page, name).fill(text)
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("is not a number")
    expect(field(page, name)).to_be_focused()


def test_an_answer_is_marked_once_its_inputs_change(page):
    expect(page.locator("#stale")).to_be_hidden()
    field(page, "Spares").fill("7")
    expect(page.locator("#stale")).to_be_visible()
    solve(page)
    expect(page.locator("#stale")).to_be_hidden()


def test_it_works_by_keyboard_alone(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    expect(field(page, "Units")).to_be_visible()
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == "field-base-standby":
            break
    # The form is drawn afresh after a choice, and must keep the focus.
    page.keyboard.press("End")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Shift+Tab")
    expect(page.locator("#help")).to_contain_text("Spares. m: further units")
    page.keyboard.type("1")
    with page.expect_request("**/series") as sent:
        page.keyboard.press("Enter")
    assert sent.value.post_data_json == ONE_UNIT | {"standby": "hot", "spares": 1}
    expect(page.get_by_role("status")).to_have_text("Solved.")


def test_it_fits_a_phone_and_every_control_has_a_name(visit, server):
    page = visit(server, viewport={"width": 360, "height": 720}, is_mobile=True, has_touch=True)
    for model in ("system", "markov", "fit", "series"):
        choose(page, model)
        solve(page)
        expect(page.locator(".tile").first).to_be_in_viewport()
        expect(page.locator(".plot .trace").first).to_be_attached()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, model
        unnamed = "(all) => all.filter((it) => !it.labels.length && !it.ariaLabel).map((it) => it.id)"
        assert page.locator("input, select, textarea").evaluate_all(unnamed) == []
