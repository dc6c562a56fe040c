"""What a user has entered, solved and started outlasts views, reloads, mistakes and lost connections."""

import re

from playwright.sync_api import expect

from tests.processes import Client
from tests.reference import close
from tests.samples import ENDLESS, ONE_UNIT, RECORDS
from tests.web.steps import (
    ask,
    at,
    choose,
    component,
    drop,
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

KEYS = ("open-sesame-0123456789", "second-key-0123456789")


def test_inputs_and_answers_outlast_views_reloads_and_the_tab(visit, server):
    page = visit(link(server, "series", ONE_UNIT))
    solve(page)
    ask(page, "Sensitivity")
    solve(page)
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request.url))
    ask(page, "Indices")
    choose(page, "series")
    field(page, "Units").press("Enter")
    expect(tile(page, "Availability")).to_contain_text("99.9000%")

    field(page, "Spares").fill("7")
    page.reload()
    expect(field(page, "Spares")).to_have_value("7")
    expect(page.locator("#stale")).to_be_visible()
    press(page, "Undo")
    expect(page.locator("#stale")).to_be_hidden()
    expect(tile(page, "Availability")).to_contain_text("99.9000%")
    ask(page, "Sensitivity")
    expect(page.get_by_role("heading", name="Sensitivities")).to_be_visible()
    assert posts == []

    press(page, "Redo")
    page.goto(f"{server}/static/icon.svg")
    page = visit(server, beside=page)
    expect(field(page, "Spares")).to_have_value("7")
    press(page, "Start afresh")
    press(page, "Erase them")
    expect(field(page, "Units")).to_have_value("100")


def test_a_job_outlasts_views_a_reload_a_new_key_and_a_lost_connection(visit, start_server):
    url = start_server("--no-worker", api_keys=",".join(KEYS))
    page = visit(link(url, "hyperexp", ENDLESS))
    press(page, "Solve")
    for key, reason in (("wrong", "needs an API key"), (KEYS[0], "did not accept")):
        expect(page.locator("#key-reason")).to_contain_text(reason)
        field(page, "Key").fill(key)
        page.keyboard.press("Enter")
    expect(page.locator(".progress")).to_contain_text("Waiting for a worker")
    expect(page.locator("#solve")).to_have_text("Solving…")
    field(page, "Units").press("Enter")
    choose(page, "hyperexp")
    ask(page, "Sweep")
    press(page, "API key")
    field(page, "Key").fill(KEYS[1])
    page.keyboard.press("Enter")
    page.set_viewport_size({"width": 360, "height": 640})
    page.reload()
    expect(page.locator(".progress")).to_contain_text("Waiting for a worker")
    expect(page.get_by_role("button", name="Cancel")).to_be_in_viewport(ratio=1)
    press(page, "Link and curl")
    shared = page.locator("#curl").input_value() + page.locator("#link").input_value()
    assert "$NINEFOLD_API_KEY" in shared
    assert not [key for key in KEYS if key in shared + page.evaluate("JSON.stringify(localStorage)")]
    page.keyboard.press("Escape")
    press(page, "Pool, any laws")
    assert entered(page) == ENDLESS

    with Client(url, KEYS[0]) as api:
        statuses = lambda: [job["status"] for job in api.get("/jobs").json()["jobs"]]  # noqa: E731
        page.context.set_offline(True)
        press(page, "Cancel")
        expect(page.locator(".progress")).to_contain_text("will be cancelled")
        assert statuses() == ["queued"]
        page.context.set_offline(False)
        expect(page.locator("#status")).to_have_text("Cancelled.")
        assert statuses() == ["cancelled"]


def test_a_running_job_shows_its_progress_and_an_answer_comes_after_a_reload(visit, server):
    page = visit(link(server, "hyperexp", ENDLESS))
    press(page, "Solve")
    expect(page.locator(".progress")).to_contain_text(re.compile(r"\d\.\d%"))
    press(page, "Cancel")
    expect(page.locator("#status")).to_have_text("Cancelled.")

    as_job = {"Prefer": "respond-async"}
    page.route("**/series", lambda route: route.continue_(headers=route.request.headers | as_job))
    page.route("**/jobs/*", lambda route: route.abort())
    follow(page, server, "series", ONE_UNIT)
    press(page, "Solve")
    expect(page.locator(".progress")).to_contain_text("cannot be reached")
    page.goto(f"{server}/static/icon.svg")
    page.unroute("**/jobs/*")
    page.go_back()
    expect(tile(page, "Availability")).to_contain_text("99.9000%")


def test_a_choice_keeps_what_is_shared_and_going_back_restores_the_rest(visit, server):
    worn = {"family": "weibull", "shape": 2, "scale": 3, "unit": "year"}
    pool = ONE_UNIT | {"lifetime": worn, "spares": 1, "standby": "warm", "standby_factor": 0.5}
    blocks = [{"type": "hyperexp", "model": pool}, component("pump")]
    system = {"root": {"type": "at_least", "count": 1, "name": "plant", "blocks": blocks}}
    page = visit(link(server, "system", system))
    # Arrow keys pass through every member on the way.
    for pointer in ("/root/blocks/0/model/lifetime/family", "/root/blocks/0/type", "/root/type"):
        control = at(page, pointer)
        steps = min(7, control.evaluate("(it) => it.length - 1 - it.selectedIndex"))
        assert steps > 3
        control.focus()
        for key in ["ArrowDown"] * steps + ["ArrowUp"] * steps:
            page.keyboard.press(key)
        assert entered(page) == system, pointer

    at(page, "/root/type").select_option("Any of (parallel)")
    at(page, "/root/blocks/0/type").select_option("Pool")
    at(page, "/root/blocks/0/model/standby").select_option("Cold")
    cold = ONE_UNIT | {"lifetime": {"family": "exponential"}, "spares": 1, "standby": "cold"}
    changed = {
        "root": {"type": "any", "name": "plant", "blocks": [{"type": "series", "model": cold}, blocks[1]]}
    }
    assert entered(page) == changed
    at(page, "/root/blocks/0/model/standby").select_option("Warm")
    expect(field(page, "Standby factor")).to_have_value("0.5")
    for _ in range(4):
        page.keyboard.press("Control+z")
    assert entered(page) == system


def test_an_example_displaces_nothing_for_good(visit, server):
    sizing = {
        "base": ONE_UNIT,
        "target": {"index": "nines", "at_least": 5},
        "costs": {"spare": 7, "repairer": 9},
    }
    page = visit(link(server, "series.sizing", sizing))
    for place in (1, 2):
        page.locator("#example").select_option(index=place)
    assert entered(page) | {"base": ONE_UNIT} == sizing != entered(page)
    page.locator("#example").select_option("Your own inputs")
    assert entered(page) == sizing


def test_what_refers_to_a_name_follows_it(visit, server):
    def chain(name):
        moves = [{"source": "up", "target": name, "rate": 1}, {"source": name, "target": "up", "rate": 9}]
        states = [{"name": "up", "up": True}, {"name": name, "up": False}]
        return {"states": states, "transitions": moves, "start": {"up": 0.75, name: 0.25}}

    def system(pump, crew):
        pumps = [component(pump, crew=crew), component("B"), {"type": "ref", "name": pump}]
        causes = [{"name": "flood", "members": [pump, "B"], "beta": 0.1}]
        base = {"root": {"type": "any", "blocks": pumps}, "crews": [{"name": crew}], "common_causes": causes}
        return {"base": base, "vary": [{"parameter": f"blocks.{pump}.repair.mean", "values": [1, 2]}]}

    page = visit(link(server, "markov", chain("down")))
    # On the way, the name is empty, and then that of the other state.
    at(page, "/states/1/name").clear()
    page.keyboard.type("up for repair")
    expect(at(page, "/transitions/0/target")).to_have_value("up for repair")
    assert solve(page) == chain("up for repair")

    follow(page, server, "system.sweep", system("A", "fitter"))
    page.locator("summary", has_text="A Component").click()
    at(page, "/root/blocks/0/name").fill("pump A")
    at(page, "/crews/0/name").fill("night shift")
    assert solve(page) == system("pump A", "night shift")
    expect(page.get_by_role("columnheader", name="pump A › Repair mean, hours")).to_be_visible()


def test_a_fitted_law_goes_where_the_user_says_and_a_reload_asks_for_its_file(visit, server, api):
    page = visit(link(server, "series", ONE_UNIT))
    choose(page, "inspection")
    records = RECORDS.replace("broke", "failed")
    drop(page, "pumps.csv", records)
    page.reload()
    expect(page.locator("#fields .notice")).to_contain_text("choose it again")
    expect(tile(page, "Failures")).to_contain_text("4")

    def use(family, model, place):
        choose(page, "fit")
        press(page, f"Use the {family} law")
        option = page.locator(f'#law-place optgroup[label="{model}"] option', has_text=place).first
        page.locator("#law-place").select_option(element=option.element_handle())
        with page.expect_request(lambda request: request.method == "POST") as sent:
            press(page, "Put it there and solve")
        settled(page)
        return sent.value.url.removeprefix(server), sent.value.post_data_json

    route, request = use("Exponential", "Pool", "Lifetime")
    assert (route, request) == ("/series", ONE_UNIT | {"lifetime": request["lifetime"]})
    expect(tile(page, "Time to first failure")).to_be_visible()
    assert request["lifetime"]["rate"] == close(4 / 3000, 1e-12)

    route, copied = use("Weibull", "Pool", "Repair, in a copy")
    assert (route, copied) == ("/hyperexp", request | {"repair": copied["repair"]})
    expect(field(group(page, "Repair"), "Shape")).to_have_value(repr(copied["repair"]["shape"]))

    # The fit's own spread is what Uncertainty asks about, for as long as the model has that law.
    (weibull,) = api.post("/fit?family=weibull", content=records, headers={"Prefer": "wait=60"}).json()[
        "fits"
    ]
    spread = {f"repair.{name}": each["distribution"] for name, each in weibull["parameters"].items()}
    ask(page, "Uncertainty")
    question = entered(page)
    assert {each["parameter"]: each["distribution"] for each in question["uncertain"]} == spread
    assert question["correlations"] == [{"parameters": list(spread), "coefficient": weibull["correlation"]}]
    at(page, "/repair/scale").fill("9")
    question = entered(page)
    ((parameter, median),) = [
        (each["parameter"], each["distribution"]["median"]) for each in question["uncertain"]
    ]
    assert (parameter, median, "correlations" in question) == (
        "lifetime.rate",
        copied["lifetime"]["rate"],
        False,
    )

    for _ in range(2):
        press(page, "Undo")
    expect(field(page, "Units")).to_have_value("10")


def test_inputs_too_large_to_keep_are_called_so(visit, server):
    page = visit(link(server, "hyperexp", ONE_UNIT | {"repair": exponential(2)}))
    # Fills what is left of the store, in ever smaller pieces.
    page.evaluate("""() => {
        sessionStorage.clear();
        for (let size = 2 ** 22; size >= 1; size /= 2) {
            try { sessionStorage[size] = "x".repeat(size); } catch {}
        }
    }""")
    field(page, "Spares").fill("1")
    expect(page.locator("#unsaved")).to_be_visible()
    assert solve(page)["spares"] == 1
