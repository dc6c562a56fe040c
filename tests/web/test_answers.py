import json
import math

from playwright.sync_api import expect

from tests.reference import close
from tests.samples import ONE_UNIT, RECORDS
from tests.web.steps import field, group, link, plotted, press, solve, tile

PUMPS = {
    "units": 200,
    "repairers": 2,
    "lifetime": {"family": "exponential", "rate": 0.0001},
    "repair": {"family": "exponential", "mean": 48},
}


def test_the_figures_and_plots_of_one_unit(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    solve(page)
    expect(tile(page, "Availability")).to_contain_text("99.9000%3.00 nines")
    expect(tile(page, "Time to first failure")).to_contain_text("41.6 days")
    (up, down), layout = plotted(page, "The probability of each state")
    assert [*up["y"], *down["y"]] == close([0.999, 0.001], 1e-12)
    assert layout["yaxis"]["type"] == "log"

    field(page, "Over the first").fill("30")
    field(page, "Unit of the span").select_option("days")
    press(page, "Plot")
    (reliability,), _ = plotted(page, "Reliability over time")
    assert reliability["x"][-1] == close(30, 1e-9)
    assert reliability["y"] == close([math.exp(-24 * days / 999) for days in reliability["x"]], 1e-9)
    (down,), _ = plotted(page, "Unavailability over time")
    assert down["y"][-1] == close(0.001, 1e-9)

    with page.expect_download() as download:
        press(page, "Download JSON")
    assert json.loads(download.value.path().read_text())["mttf"] == close(999, 1e-12)


def test_no_figure_claims_more_than_is_known(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    field(page, "Mean").fill("998.999")
    solve(page)
    expect(tile(page, "Availability")).to_contain_text("99.899%2.99 nines")

    field(page, "Spares").fill("150")
    solve(page)
    expect(tile(page, "Availability")).to_contain_text("10⁻⁴⁵³")
    expect(page.locator(".headline .notice")).to_contain_text("Past the range of a double")

    lifetime = {"family": "weibull", "mean": 4, "cv": 10}
    page.goto(
        link(
            server,
            "hyperexp",
            ONE_UNIT | {"units": 4, "spares": 3, "lifetime": lifetime, "method": "moments"},
        )
    )
    expect(page.locator(".empty")).to_be_visible()
    solve(page)
    expect(page.locator(".trust")).to_contain_text("Not converged: do not rely on these figures.")


def test_each_analysis_opens_on_the_users_own_model(visit, server):
    page = visit(link(server, "series", ONE_UNIT))

    page.get_by_role("radio", name="Sweep").check()
    solve(page)
    field(page, "Show").select_option("MTTF")
    (no_spares, _), _ = plotted(page, "MTTF, hours against lifetime.mean")
    assert no_spares["y"] == close(no_spares["x"], 1e-12)
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.path().read_text().startswith("spares,lifetime.mean,")

    page.get_by_role("radio", name="Sensitivity").check()
    solve(page)
    (bars,), _ = plotted(page, "Elasticity")
    assert sorted(bars["x"]) == close([-0.999, 0.999], 1e-5)

    page.get_by_role("radio", name="Uncertainty").check()
    solve(page)
    (spread,), _ = plotted(page, "The distribution of Downtime")
    assert spread["x"][len(spread["x"]) // 2] == close(525.6, 0.01)


def test_a_sizing_shows_its_frontier_and_goes_into_the_model(visit, server):
    request = {
        "base": PUMPS,
        "target": {"index": "nines", "at_least": 5},
        "costs": {"spare": 1, "repairer": 10},
    }
    page = visit(link(server, "series.sizing", request))
    solve(page)
    (frontier,), _ = plotted(page, "The cost frontier")
    assert (frontier["x"][0], frontier["y"][0], frontier["text"][0]) == (2, 36, "16 spares")
    press(page, "Put these into the model")
    expect(field(page, "Spares")).to_have_value("16")
    expect(page.get_by_role("radio", name="Indices")).to_be_checked()
    expect(tile(page, "Availability")).to_contain_text("5.29 nines")


def test_a_dropped_file_is_fitted_and_its_law_goes_into_the_form(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    expect(field(page, "Units")).to_be_visible()
    files = page.evaluate_handle("new DataTransfer()")
    add = "(files, text) => { files.items.add(new File([text], 'pumps.csv')); }"
    files.evaluate(add, RECORDS.replace("broke", "failed"))
    page.dispatch_event("main", "drop", {"dataTransfer": files})
    expect(tile(page, "Failures")).to_contain_text("4")
    (records, *laws), _ = plotted(page, "A probability plot")
    assert (records["x"], len(laws)) == ([120, 280, 340, 560], 4)

    # Series takes no Weibull law, so the request moves to the model that does.
    with page.expect_request("**/hyperexp") as sent:
        press(group(page, "Weibull"), "Use as lifetime")
    request = sent.value.post_data_json
    assert request == ONE_UNIT | {"lifetime": request["lifetime"]}
    expect(field(group(page, "Lifetime"), "Shape")).to_have_value(repr(request["lifetime"]["shape"]))
    expect(tile(page, "Availability")).to_be_visible()


def test_users_text_stays_text(visit, server):
    name = "<a href='/x'>a</a><b>%{x}"
    leaves = [
        {"type": "fixed", "name": each, "unavailability": 0.01, "mean_down_time": 1} for each in (name, "b")
    ]
    page = visit(link(server, "system", {"root": {"type": "all", "blocks": leaves}}))
    solve(page)
    plotted(page, "Share of the down time")
    expect(page.locator(".ytick", has_text=name)).to_have_count(1)
    expect(page.get_by_role("rowheader", name=name)).to_be_visible()
    expect(page.locator("main a, main b")).to_have_count(0)
