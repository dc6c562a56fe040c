"""Links, curl and JSON."""

import json
import subprocess

import httpx
from playwright.sync_api import expect

from tests.needs import program
from tests.reference import close
from tests.samples import ONE_UNIT
from tests.web.steps import field, follow, link, press, solve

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
    press(page, "Edit as JSON")
    assert json.loads(page.locator("#json").input_value()) == SUPPLIER
    page.keyboard.press("Escape")
    press(page, "Link and curl")

    address, command = (page.locator(each).input_value() for each in ("#link", "#curl"))
    expect(page).to_have_url(address)
    assert solve(visit(address)) == SUPPLIER
    printed = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, check=True).stdout
    (block,) = json.loads(printed)["blocks"]
    assert (block["name"], block["unavailability"]) == (AWKWARD_NAME, close(0.01, 1e-12))


def test_a_damaged_link_is_explained(visit, server):
    page = visit(link(server, "series", ONE_UNIT)[:-9])
    expect(page.get_by_role("alert")).to_contain_text("This link cannot be read")
    follow(page, server, "hyperexp", {"units": [{}], "lifetime": 3, "repair": {"family": 7}, "times": "x"})
    expect(page.locator(".empty")).to_be_visible()
    field(page, "Times").fill("")
    field(page, "Units").fill("1")
    solve(page)
    expect(page.locator("#fields .error")).to_have_count(2)


def test_the_page_allows_no_script_but_its_own(server):
    policy = httpx.get(server).headers["Content-Security-Policy"].split("; ")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)
