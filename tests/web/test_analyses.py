"""The answers of the analyses, and of the fit."""

from pathlib import Path

from playwright.sync_api import expect

from tests.reference import close
from tests.samples import ONE_UNIT
from tests.web.steps import (
    ask,
    cells,
    downloaded,
    drop,
    exponential,
    field,
    follow,
    link,
    plotted,
    press,
    settled,
    solve,
    table_of,
    tile,
)

FILES = Path(__file__).parents[1] / "cases" / "records"


def test_each_analysis_opens_on_the_users_own_model(visit, server):
    page = visit(link(server, "series", ONE_UNIT), plots=True)
    ask(page, "Sweep")
    solve(page)
    field(page, "Show").select_option("MTTF")
    (no_spares, _), _ = plotted(page, "MTTF, hours against lifetime mean, hours")
    assert no_spares["y"] == close(no_spares["x"], 1e-12)

    ask(page, "Uncertainty")
    solve(page)
    (spread,), _ = plotted(page, "The distribution of down time")
    assert spread["x"][len(spread["x"]) // 2] == close(525.6, 0.01)

    ask(page, "Sensitivity")
    solve(page)
    assert sorted(row[:2] for row in cells(page, "Elasticities")) == [
        ["Lifetime mean", "-0.999"],
        ["Repair mean", "+0.999"],
    ]
    field(page, "Index").fill("availability")
    field(page, "Spares").fill("4")
    solve(page)
    now, *more = (row[2] for row in cells(page, "One more"))
    assert (now, more) == ("1 − 1.01 × 10⁻¹⁵", ["≥ 1 − 1 × 10⁻¹⁵"] * 2)


def test_a_sweep_gives_each_parameter_its_unit_and_saves_the_answer_in_hand(visit, server, api):
    sla = {"period": 730, "tiers": [{"availability": 0.999}], "include_distribution": False}
    vary = [
        {"parameter": "lifetime.mean", "range": {"start": 1000, "stop": 2000, "count": 7}},
        {"parameter": "repair.mean", "values": [1, 2]},
    ]
    sweep = {"base": ONE_UNIT | {"repair": exponential(1, unit="day"), "sla": sla}, "vary": vary}
    promises = [{"parameter": "sla.tiers.0.availability", "values": [0.99, 0.999]}]
    page = visit(link(server, "series.sweep", sweep | {"vary": promises}), plots=True)
    solve(page)
    # It opens on an index that the parameter moves.
    assert plotted(page, "Tier 1 miss probability against")[0][0]["x"] == [0.99, 0.999]

    follow(page, server, "series.sweep", sweep)
    solve(page)
    field(page, "Show").select_option("Miss probability of 99.9%")
    lines, _ = plotted(page, "Miss probability of 99.9% against repair mean, days")
    assert [line["name"] for line in lines[:3]] == ["1,000", "1,167", "1,333"]
    assert len({str(line["line"]) for line in lines}) == 7

    page.context.set_offline(True)
    saved = downloaded(page, "Download CSV")
    page.context.set_offline(False)
    served = api.post("/series/sweep", json=sweep, headers={"Accept": "text/csv", "Prefer": "wait=60"})
    assert table_of(saved) == table_of(served.text)


def test_a_sizing_shows_its_frontier_and_goes_only_into_its_own_model(visit, server):
    pumps = {"units": 200, "repairers": 2, "lifetime": exponential(10_000), "repair": exponential(48)}
    target, costs = {"index": "nines", "at_least": 5}, {"spare": 1e5, "repairer": 1e6}
    page = visit(link(server, "series.sizing", {"base": pumps, "target": target, "costs": costs}), plots=True)
    solve(page)
    (frontier,), _ = plotted(page, "The cost frontier")
    assert (frontier["x"][0], frontier["y"][0], frontier["text"][0]) == (2, 3.6e6, "16 spares")
    expect(page.locator(".ytick").first).to_contain_text("00,000")

    field(page, "Units").fill("300")
    expect(page.get_by_text("Put these into the model")).to_be_hidden()
    press(page, "Go back to its inputs")
    press(page, "Put these into the model")
    expect(field(page, "Spares")).to_have_value("16")
    expect(page.get_by_role("radio", name="Indices")).to_be_checked()
    expect(tile(page, "Availability")).to_contain_text("5.29 nines")

    # One point makes no frontier.
    follow(page, server, "series.sizing", {"base": ONE_UNIT, "target": target, "costs": costs})
    solve(page)
    expect(tile(page, "Cost")).to_contain_text("1,100,000")
    expect(page.get_by_role("heading", name="Cost frontier")).to_have_count(0)


def test_the_reader_of_a_file_asks_what_it_cannot_tell(visit, server, api):
    page = visit(link(server, "fit", {}), plots=True)
    drop(page, "pumps.xlsx", (FILES / "workbook.xlsx").read_bytes())
    expect(page.locator(".trust")).to_contain_text("time from “hours”, status from “state”")

    inspections = (FILES / "last_good_inspection.csv").read_bytes()
    drop(page, "tubes.csv", inspections)
    expect(field(page, "Meaning of Last good inspection")).to_be_focused()
    field(page, "Meaning of Last good inspection").select_option("Lower column: last seen working")
    field(page, "Meaning of Age (days)").select_option("Upper column: found failed")
    press(page, "Read the file again")
    settled(page)
    query = {"lower_column": "Last good inspection", "upper_column": "Age (days)"}
    fitted = api.post("/fit", params=query, content=inspections, headers={"Prefer": "wait=60"}).json()
    (records, *_), _ = plotted(page, "A probability plot")
    assert records["x"] == [point["time"] for point in fitted["fits"][0]["plot"]]

    rows = "batch,hours,status\nold,10,1\nold,30,1\nold,80,0\nnew,500,0\nnew,700,0\n"
    drop(page, "batches.csv", rows)
    expect(field(page, "Failed value")).to_be_focused()
    expect(page.get_by_role("alert")).not_to_contain_text("failed_value")
    field(page, "Failed value").fill("1")
    field(page, "Family").select_option("Exponential")
    field(page, "Meaning of batch").select_option("Group column: fit each apart")
    press(page, "Read the file again")
    settled(page)
    old, new = cells(page, "Groups")
    assert (old[:3], old[-1], new[:4]) == (["old", "2", "1"], "60 hours", ["new", "0", "2", "None"])
    field(page, "Show the plot and the laws of").select_option("new")
    expect(page.locator(".law")).to_contain_text("A bound, not a fit")
