"""Against the Storm model checker.

The same pool as a PRISM program for Storm, through `stormpy` (in the `peers` dependency group). Storm's time
covers building the chain and checking one property; Ninefold's covers a whole request with all its indices.
Storm runs with its defaults, and again with its direct solver (`eigen`), and the better result is shown
for speed. Errors are relative, against decimal arithmetic with 100 digits or more.
"""

import tempfile
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from importlib.util import find_spec
from itertools import accumulate
from operator import mul, truediv
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from benchmarks.harness import Row, best_time, duration
from ninefold.catalog import solve
from tests.chains import exact
from tests.models.requests import pool, pool_chain, pool_rates

PROGRAM = """ctmc
module pool
  k : [0..{top}] init 0;
  [] k < {top} -> (min({top} - k, {units}) + max({spares} - k, 0) * {pace}) * {failure!r} : (k' = k + 1);
  [] k > 0 -> min(k, {repairers}) * {mending!r} : (k' = k - 1);
endmodule
label "down" = k > {spares};
"""


class Case(NamedTuple):
    work: str
    request: dict[str, Any]
    formula: str
    read: Callable[[Any], float]
    right: Callable[[dict[str, Any]], float]
    tolerance: float
    speedup: float = 0


def _exact_unavailability(request: dict[str, Any]) -> float:
    with exact.digits(100):
        _, births, deaths = zip(*pool_rates(request, Decimal), strict=True)
        weights = list(accumulate(map(truediv, births, deaths[1:]), mul, initial=Decimal(1)))
        return float(sum(weights[request["spares"] + 1 :]) / sum(weights))


def _exact_mttf(request: dict[str, Any]) -> float:
    up, transitions = pool_chain(request)
    return float(exact.time_to_failure(len(up), transitions, up))


def _exact_unreliability(request: dict[str, Any]) -> float:
    up, transitions = pool_chain(request)
    return exact.transient(len(up), transitions, up, request["times"][0])["unreliability"]


CASES = (
    Case(
        "Unavailability with 100,000 units",
        pool(100_000, 30, 15, 1e-5, 0.1),
        'LRA=? ["down"]',
        lambda answer: answer.unavailability,
        _exact_unavailability,
        1e-7,
        50,
    ),
    Case(
        "An MTTF of 1.3e39 hours",
        pool(10, 8, 2, 1e-6, 0.1),
        'T=? [F "down"]',
        lambda answer: answer.mttf,
        _exact_mttf,
        1e-9,
    ),
    Case(
        "A stiff pair: unreliability over ten years",
        pool(1, 1, 1, 1e-5, 60.0, standby="hot", times=[87_600]),
        'P=? [F<=87600 "down"]',
        lambda answer: answer.transient[0].unreliability,
        _exact_unreliability,
        1e-6,
    ),
    Case(
        "A loss probability of 7e-36 in a year",
        pool(10, 8, 2, 1e-6, 0.1, times=[8_760]),
        'P=? [F<=8760 "down"]',
        lambda answer: answer.transient[0].unreliability,
        _exact_unreliability,
        1e-6,
    ),
)


def _storm(case: Case, solver: str | None) -> tuple[float, float]:
    """Its best time, and its value."""
    import stormpy

    request = case.request
    text = PROGRAM.format(
        **request,
        top=request["units"] + request["spares"],
        pace=int(request.get("standby") == "hot"),
        failure=request["lifetime"]["rate"],
        mending=request["repair"]["rate"],
    )
    settings, times = stormpy.Environment(), []
    if solver:
        settings.solver_environment.set_linear_equation_solver_type(
            getattr(stormpy.EquationSolverType, solver)
        )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "pool.sm").write_text(text)
        program = stormpy.parse_prism_program(str(path), prism_compat=True)
    while len(times) < 3 and sum(times) < 5:
        started = perf_counter()
        properties = stormpy.parse_properties_for_prism_program(case.formula, program)
        model = stormpy.build_model(program, properties)
        value = stormpy.model_checking(model, properties[0], environment=settings).at(model.initial_states[0])
        times.append(perf_counter() - started)
    return min(times), value


def run() -> list[Row]:
    rows = []
    for case in CASES:
        work, right = partial(solve, "series", case.request), case.right(case.request)
        seconds, error = best_time(work, 15), abs(case.read(work()) / right - 1)
        ours = f"{duration(seconds)}, error {error:.0e}"
        aim = f"error at most {case.tolerance:g}" + f", {case.speedup:g} times as fast" * (case.speedup > 0)
        if not find_spec("stormpy"):
            rows.append(Row(case.work, ours, "stormpy is not installed", "", aim, None))
            continue
        results = {name: _storm(case, solver) for name, solver in (("default", None), ("direct", "eigen"))}
        against = "; ".join(
            f"{name}: {duration(time)}, error {abs(value / right - 1):.0e}"
            for name, (time, value) in results.items()
        )
        ratio = min(time for time, _ in results.values()) / seconds
        rows.append(
            Row(
                case.work,
                ours,
                against,
                f"{ratio:,.1f} times as fast",
                aim,
                error <= case.tolerance and ratio >= case.speedup,
            )
        )
    return rows
