"""Refusals and large work, under a cap on memory.

Every process of the service may map 3 GB. Each list in each model's examples is grown to fill a 10 MB body,
with its last item wrong, then with all wrong. Other probes pass the limits of JSON, files and analyses. A
second client asks for `/health` throughout.
"""

import json
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from operator import getitem
from pathlib import Path

from benchmarks.harness import Row, duration
from ninefold.catalog import OPERATIONS
from tests.processes import NINEFOLD, Client, Fleet, resident_megabytes
from tests.samples import ONE_UNIT

CAPPED = ("sh", "-c", 'ulimit -v 3000000 && exec "$@"', "sh", *NINEFOLD)
FILL_BYTES = 9_900_000
WEARING = {
    "units": 50,
    "spares": 3,
    "lifetime": {"family": "weibull", "mean": 100, "cv": 0.5},
    "repair": {"family": "lognormal", "mean": 1, "cv": 1},
}
Probe = tuple[str, str, str]
"""What is sent, in words; the route; the body."""


def compact(data: object) -> str:
    return json.dumps(data, separators=(",", ":"))


def lists_in(node: object, path: tuple = ()) -> Iterator[tuple]:
    if isinstance(node, list) and node:
        yield path
        yield from lists_in(node[0], (*path, 0))
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from lists_in(value, (*path, key))


def filled(example: dict, path: tuple, item: object) -> str:
    """The example with that list grown to fill the body. Its last item is wrong."""
    request = json.loads(compact(example))
    reduce(getitem, path[:-1], request)[path[-1]] = "LIST"
    text = compact(item) + ","
    return compact(request).replace('"LIST"', f"[{text * (FILL_BYTES // len(text))}null]")


def long_lists() -> Iterator[Probe]:
    """Of the analyses, only those of `/series`: the others have the same lists."""
    for name, operation in OPERATIONS.items():
        if "." in name and not name.startswith("series."):
            continue
        examples = {path: each for each in operation.examples.values() for path in lists_in(dict(each))}
        for path, example in examples.items():
            if path[0] != "base" and path.count(0) < 2:
                where = ".".join(map(str, path))
                item = reduce(getitem, path, example)[0]
                yield f"`{where}`, the last wrong", operation.path, filled(example, path, item)
                yield f"`{where}`, all wrong", operation.path, filled(example, path, None)


def chain(states: int) -> dict:
    steps = [pair for state in range(1, states) for pair in ((state - 1, state), (state, state - 1))]
    return {
        "states": [{"name": f"s{state}", "up": state < 3} for state in range(states)],
        "transitions": [{"source": f"s{one}", "target": f"s{other}", "rate": 1} for one, other in steps],
    }


def sweep(base: dict, *counts: int) -> dict:
    ranges = [{"start": 1, "stop": 1000, "count": count} for count in counts]
    names = ("lifetime.mean", "repair.mean")
    return {"base": base, "vary": [{"parameter": n, "range": r} for n, r in zip(names, ranges, strict=True)]}


def other_probes() -> Iterator[Probe]:
    yield "endless nesting", "/system", '{"root":' * 1_000_000
    yield "a million objects", "/series", "[" + "{}," * 999_990 + "{}]"
    yield "a million fields", "/series", compact(dict.fromkeys(range(600_000)))
    yield "a long word", "/series", compact(ONE_UNIT | {"standby": "x" * FILL_BYTES})
    values = {"lifetime": {"family": "empirical", "values": []}}
    yield "observed values", "/hyperexp", filled(ONE_UNIT | values, ("lifetime", "values"), 1)
    large = chain(70_000)
    yield "an unknown start", "/markov", compact(large | {"start": "nowhere"})
    yield "renamed states", "/markov", compact(large).replace('"name":"s', '"name":"t')
    rate = {"parameter": "transitions.0.rate", "range": {"start": 1, "stop": 2, "count": 1000}}
    yield "a large base", "/markov/sweep", compact({"base": large, "vary": [rate]})
    yield "too many points", "/series/sweep", compact(sweep(ONE_UNIT, 1000, 51))
    days = WEARING | {"method": "simulation", "effort": "thorough", "tolerance": 1e-6}
    yield "days of work", "/hyperexp/sweep", compact(sweep(days, 1000, 50))
    yield "too many rows", "/fit", "hours\n" + "1\n" * (FILL_BYTES // 2)
    yield "a wrong last row", "/fit", "hours,failed\n" + "123456.789012345,1\n" * 499_000 + "soon,1\n"
    yield "a long line", "/fit", "1," * (FILL_BYTES // 2)
    yield "endless nesting of XML", "/system", "<opsa-mef>" + "<and>" * (FILL_BYTES // 5)
    yield "too many elements", "/system", "<opsa-mef>" + "<a/>" * (FILL_BYTES // 4) + "</opsa-mef>"


@contextmanager
def health_waits(url: str) -> Iterator[list[float]]:
    waits, done = [], threading.Event()

    def ask() -> None:
        with Client(url) as api:
            while not done.wait(0.05):
                waits.append(api.get("/health").raise_for_status().elapsed.total_seconds())

    asker = threading.Thread(target=ask)
    asker.start()
    try:
        yield waits
    finally:
        done.set()
        asker.join()


def refusals(api: Client) -> Row:
    """Each probe's time goes to standard error."""
    timed = []
    for probes in (long_lists(), other_probes()):
        for words, path, body in probes:
            reply = api.post(path, content=body)
            seconds, problem = reply.elapsed.total_seconds(), reply.json()
            is_refused = problem.get("type") == "/problems/invalid-request"
            print(
                f"{seconds:5.2f} s {reply.status_code} {path} {words}: {problem.get('detail')!s:.70}",
                file=sys.stderr,
            )
            timed.append((seconds, f"`{path}`, {words}", is_refused))
    seconds, slowest, _ = max(timed)
    quick = sum(is_refused and seconds < 1 for seconds, _, is_refused in timed)
    return Row(
        f"The slowest refusal: {slowest}", duration(seconds), "", f"{quick} of {len(timed)} within 1 s"
    )


def large_sweep(api: Client) -> Row:
    job = api.submit("/series/sweep", sweep(ONE_UNIT | {"units": 4, "spares": 1}, 1000, 50))
    size = len(api.result(job).raise_for_status().content)
    table = api.result(job, Accept="text/csv").raise_for_status()
    assert table.text.count("\n") == 50_001
    work = f"The result of a sweep of 50,000 points, {size / 1e6:.0f} MB, as CSV"
    return Row(work, duration(table.elapsed.total_seconds()), "", "")


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, Fleet(Path(folder), command=CAPPED) as fleet:
        service = fleet.serve()
        with Client(service.url) as api:
            api.solve("/series", ONE_UNIT | {"padding": " " * 1_000_000})
            api.result(api.submit("/series", ONE_UNIT)).raise_for_status()
            before = resident_megabytes(service.pid)
            with health_waits(service.url) as waits:
                rows = [refusals(api), large_sweep(api)]
            peak = resident_megabytes(service.pid, peak=True)
    usual = sorted(waits)[len(waits) // 2]
    return [
        *rows,
        Row("The longest wait for `/health`", duration(max(waits)), f"median, {duration(usual)}", ""),
        Row(
            "The API process at its peak",
            f"{peak:,.0f} MB",
            f"idle, {before:,.0f} MB",
            f"{peak / before:.2f}×",
        ),
    ]
