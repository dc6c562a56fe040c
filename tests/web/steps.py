"""What a user does on the page."""

import csv
import io
import json
from urllib.parse import urlencode

from playwright.sync_api import expect


def exponential(mean, **more):
    return {"family": "exponential", "mean": mean, **more}


def component(name, mean=99, **more):
    return {
        "type": "component",
        "name": name,
        "lifetime": exponential(mean),
        "repair": exponential(1),
        **more,
    }


def link(server, operation, request):
    return f"{server}/#{urlencode({'operation': operation, 'request': json.dumps(request)})}"


def follow(page, server, operation, request):
    """Opens a link in a page that is already loaded, which is quicker than a new one."""
    page.evaluate(
        """(address) => new Promise((shown) => {
            addEventListener("hashchange", () => shown(), {once: true});
            location.href = address;
        })""",
        link(server, operation, request),
    )


def choose(page, model):
    page.locator(f'.tab[value="{model}"]').click()


def ask(page, question):
    page.get_by_role("radio", name=question).check()


def group(within, name):
    return within.get_by_role("group", name=name, exact=True).first


def field(within, name):
    return within.get_by_label(name, exact=True).first


def at(page, pointer):
    """The control of a field of the model."""
    return page.locator(f'[data-pointer="/base{pointer}"] :is(input, select)').first


def press(within, name):
    within.get_by_role("button", name=name, exact=True).first.click()


def settled(page):
    expect(page.locator(".progress")).to_have_count(0)


def solve(page):
    """Gives the request that the form sent, once its outcome is shown."""
    with page.expect_request(lambda request: request.method == "POST") as sent:
        press(page, "Solve")
    settled(page)
    return sent.value.post_data_json


def entered(page):
    """The request that the form would send."""
    return page.evaluate("async () => (await import('./static/state/sheets.js')).openSheet().sent.request")


def drop(page, name, content):
    files = page.evaluate_handle("new DataTransfer()")
    add = "(files, [name, bytes]) => { files.items.add(new File([new Uint8Array(bytes)], name)); }"
    files.evaluate(add, [name, list(content if isinstance(content, bytes) else content.encode())])
    page.dispatch_event("main", "drop", {"dataTransfer": files})
    settled(page)


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_text()


def table_of(text):
    """The cells of a CSV file. The page and the API spell numbers differently, so those are read."""

    def read(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    return [[read(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def tile(page, name):
    return page.locator(".tile", has=page.get_by_text(name, exact=True))


def cells(page, table):
    """The text of each cell of a table's body, by row."""
    rows = page.locator(f'.scrolls[aria-label="{table}"] tbody tr')
    expect(rows.first).to_be_attached()
    return rows.evaluate_all(
        r"(rows) => rows.map((row) => [...row.cells].map((it) => it.textContent.replace(/\s/g, ' ')))"
    )


def plotted(page, description):
    """The traces and the layout of a plot, once it is drawn."""
    plot = page.get_by_role("img", name=description)
    expect(plot.locator(".trace").first).to_be_attached()
    return plot.evaluate("({data, layout}) => [data, layout]")
