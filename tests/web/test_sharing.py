"""Links, curl, JSON, jobs and keys."""

import json
import re
import subprocess

import httpx
from playwright.sync_api import expect

from tests.needs import program
from tests.reference import close
from tests.samples import ENDLESS, ONE_UNIT
from tests.web.steps import field, link, press, solve, tile

KEY = "open-sesame-0123456789"
AWKWARD_NAME = 'it\'s $(touch ran) `id` "é" #1 & 100%'
SUPPLIER = {"root": {"type": "fixed", "name": AWKWARD_NAME, "unavailability": 0.01, "mean_down_time": 2}}


def test_the_link_and_the_command_carry_the_request(visit, server, tmp_path):
    program("curl")
    page = visit(link(server, "system", {}))
    press(page, "Edit as JSON")
    page.locator("#json").fill("{,")
    press(page, "Put into the form")
    expect(page.locator("#json-error")).to_contain_text("JSON")
    page.locator("#json").fill(json.dumps(SUPPLIER))
    press(page, "Put into the form")
    press(page, "Link and curl")

    assert solve(visit(page.locator("#link").input_value())) == SUPPLIER
    command = page.locator("#curl").input_value()
    printed = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, check=True).stdout
    (block,) = json.loads(printed)["blocks"]
    assert (block["name"], block["unavailability"]) == (AWKWARD_NAME, close(0.01, 1e-12))


def test_a_reload_keeps_what_was_solved(page):
    field(page, "Units").fill("31")
    solve(page)
    expect(page).to_have_url(re.compile("31"))
    page.reload()
    expect(field(page, "Units")).to_have_value("31")


def test_a_damaged_link_is_explained(visit, server):
    page = visit(link(server, "series", ONE_UNIT)[:-9])
    expect(page.get_by_role("alert")).to_contain_text("This link cannot be read")
    page.goto(link(server, "hyperexp", {"units": [{}], "lifetime": 3, "repair": {"family": 7}, "times": "x"}))
    expect(page.locator(".empty")).to_be_visible()
    field(page, "Times").fill("")
    field(page, "Units").fill("1")
    solve(page)
    expect(page.locator("#fields .error")).to_have_count(2)


def test_a_key_is_asked_for_and_a_job_is_followed_and_cancelled(visit, start_server):
    url = start_server(api_keys=KEY, quick_seconds=0)
    page = visit(url)
    for key, reason in (("wrong", "needs an API key"), (KEY, "did not accept")):
        expect(page.locator("#key-reason")).to_contain_text(reason)
        field(page, "Key").fill(key)
        page.keyboard.press("Enter")
    expect(tile(page, "Availability")).to_be_visible()

    page.goto(link(url, "hyperexp", ENDLESS))
    expect(page.locator(".empty")).to_be_visible()
    press(page, "Link and curl")
    assert "$NINEFOLD_API_KEY" in page.locator("#curl").input_value()
    assert KEY not in page.locator("#curl").input_value() + page.locator("#link").input_value()
    page.keyboard.press("Escape")
    press(page, "Solve")
    expect(page.locator(".progress")).to_contain_text("%")
    press(page, "Cancel")
    expect(page.locator("#status")).to_have_text("Cancelled.")
    jobs = httpx.get(f"{url}/jobs", headers={"Authorization": f"Bearer {KEY}"}).json()["jobs"]
    assert [job["status"] for job in jobs] == ["cancelled", "succeeded"]


def test_the_page_allows_no_script_but_its_own(server):
    policy = httpx.get(server).headers["Content-Security-Policy"].split("; ")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)
