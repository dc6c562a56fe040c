"""How a system's time and memory grow.

Each request at a usual size and at ten times that, from JSON data to answer, with cut sets. Memory is what
Python and NumPy hold.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import solve
from tests.systems.blocks import component, group, ref, supplier, weibull, window


def _zones(count: int) -> dict[str, Any]:
    """Each service needs two zones of three, and each zone's rack is shared with the next service."""
    racks = [supplier(f"rack {i}", 1e-4) for i in range(count // 4 + 2)]
    zones = [group("all", supplier(None, 1e-3), ref(f"rack {i // 3 + i % 3}")) for i in range(count * 3 // 4)]
    return {
        "root": group("all", *(group(2, *zones[i : i + 3]) for i in range(0, len(zones), 3))),
        "definitions": racks,
    }


def _ladder(links: int) -> dict[str, Any]:
    """A grid four nodes wide."""
    length = links // 7
    steps = [((i, j), (i + a, j + 1 - a)) for i in range(length + 1) for j in range(4) for a in (0, 1)]
    ends = [[str(start), str(end)] for start, end in steps if end[0] <= length and end[1] < 4]
    given = [{"ends": each, "block": supplier(None, 0.01)} for each in ends]
    return {"root": {"type": "network", "source": "(0, 0)", "target": str((length, 3)), "links": given}}


def _pairs(count: int, unit: Callable[[int], dict[str, Any]], **asked: Any) -> dict[str, Any]:
    return {"root": group("all", *(group("any", unit(i), unit(i + 1)) for i in range(0, count, 2))), **asked}


def _worn(count: int) -> dict[str, Any]:
    return _pairs(
        count, lambda i: component(None, weibull(2, 1e5 + i), age=i), times=[8_760], include_mttf=True
    )


def _patched(count: int) -> dict[str, Any]:
    return _pairs(
        count, lambda i: group("all", component(None, 1e-4, 0.2), window(None, 168, 2, i * 5 % 168))
    )


def _tested(count: int) -> dict[str, Any]:
    return _pairs(
        count,
        lambda i: component(
            None, 1e-6 * (1 + i % 5), 0.125, proof_test={"interval": 8_760, "first": 730 * (i % 12)}
        ),
    )


GROWTHS = (
    ("Leaves, a quarter of them shared", _zones, 400),
    ("Links of a network", _ladder, 70),
    ("Unlike Weibull components, with a mission and the MTTF", _worn, 100),
    ("Servers with weekly windows", _patched, 50),
    ("Proof-tested valves of five kinds", _tested, 20),
)


def _measure(request: dict[str, Any], size: int) -> tuple[float, str]:
    work = partial(solve, "system", request)
    seconds = best_time(work, 2)
    return seconds, f"{size:,}: {duration(seconds)}, {peak_megabytes(work):,.0f} MB"


def run() -> list[Row]:
    rows = []
    for work, build, size in GROWTHS:
        (usual, before), (large, after) = (_measure(build(each), each) for each in (size, 10 * size))
        rows.append(Row(work, after, before, f"{large / usual:,.1f} times as long"))
    return rows
