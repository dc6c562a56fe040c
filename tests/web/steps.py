"""What a user does on the page."""

import json
from urllib.parse import urlencode

from playwright.sync_api import expect


def link(server, operation, request):
    return f"{server}/#{urlencode({'operation': operation, 'request': json.dumps(request)})}"


def choose(page, model):
    page.locator(f'.tab[value="{model}"]').click()


def group(within, name):
    return within.get_by_role("group", name=name).first


def field(within, name):
    return within.get_by_label(name, exact=True).first


def press(within, name):
    within.get_by_role("button", name=name, exact=True).first.click()


def solve(page):
    """Gives the request that the form sent, once its outcome is shown."""
    with page.expect_request(lambda request: request.method == "POST") as sent:
        press(page, "Solve")
    expect(page.locator("#outcome")).to_have_attribute("aria-busy", "false")
    return sent.value.post_data_json


def tile(page, name):
    return page.locator(".tile", has=page.get_by_text(name, exact=True))


def plotted(page, description):
    """The traces and the layout of a plot, once it is drawn."""
    plot = page.get_by_role("img", name=description)
    expect(plot.locator(".trace").first).to_be_attached()
    return plot.evaluate("({data, layout}) => [data, layout]")
