"""Against the Storm model checker.

The same pool as a PRISM program for Storm, through `stormpy` (in the `peers` dependency group). Storm's time
covers building the chain and checking one property; Ninefold's covers a whole request with all its indices.
Storm runs with its default `sound` solvers and its `plain` ones, and for the MTTF in `exact` fractions too.
The ratio is to the fastest, right or wrong. Errors are relative, against decimals of 100 digits or more.
"""

import multiprocessing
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

PATIENCE = 30
PROGRAM = """ctmc
module pool
  k : [0..{top}] init 0;
  <> k < {top} -> (min({top} - k, {units}) + max({spares} - k, 0) * {pace}) * {failure!r} : (k' = k + 1);
  <> k > 0 -> min(k, {repairers}) * {mending!r} : (k' = k - 1);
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
    modes: tuple[str, ...] = ("sound", "plain")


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
        modes=("sound", "plain", "exact"),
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


def _storm(request: dict[str, Any], formula: str, mode: str) -> tuple[float, float]:
    """Its best time, and its value."""
    import stormpy

    text = PROGRAM.format(
        **request,
        top=request["units"] + request["spares"],
        pace=int(request.get("standby") == "hot"),
        failure=request["lifetime"]["rate"],
        mending=request["repair"]["rate"],
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "pool.sm").write_text(text)
        program = stormpy.parse_prism_program(path)
    build = stormpy.build_model[stormpy.Rational if mode == "exact" else float]
    settings, times = stormpy.Environment() if mode == "plain" else None, []
    while len(times) < 3 and sum(times) < 3:
        started = perf_counter()
        wanted = stormpy.parse_property(formula, context=program)
        model = build(program, wanted)
        result = stormpy.model_checking(model, wanted, only_initial_states=True, environment=settings)
        times.append(perf_counter() - started)
    return min(times), float(result.get_value(model.initial_states[0]))


def _storm_in_time(case: Case, mode: str) -> tuple[float, float] | None:
    """In a process of its own, since an iteration that does not converge cannot be interrupted."""
    with multiprocessing.get_context("spawn").Pool(1) as process:
        try:
            return process.apply_async(_storm, (case.request, case.formula, mode)).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return None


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
        results = {mode: _storm_in_time(case, mode) for mode in case.modes}
        against = "; ".join(
            f"{mode}: {duration(result[0])}, error {abs(result[1] / right - 1):.0e}"
            if result
            else f"{mode}: no answer in {PATIENCE} s"
            for mode, result in results.items()
        )
        ratio = min((result[0] for result in results.values() if result), default=PATIENCE) / seconds
        met = error <= case.tolerance and ratio >= case.speedup
        rows.append(Row(case.work, ours, against, f"{ratio:,.1f} times as fast", aim, met))
    return rows
