"""Against the Storm model checker.

Storm (`stormpy`) builds each model from a PRISM program, and checks the named figures with its plain
solvers, which give no bound. Ninefold reads a whole request and gives all its indices. The cluster is that of
Haverkort, Hermanns and Katoen (2000). Pools' errors are against decimals of 100 digits.
"""

import tempfile
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from importlib.util import find_spec
from itertools import accumulate
from operator import mul, truediv
from pathlib import Path
from typing import Any

from benchmarks.harness import Row, best_time, duration
from ninefold.catalog import solve
from tests.chains import exact
from tests.chains.examples import CLUSTER_PARTS, as_request, workstation_cluster
from tests.models.requests import pool, pool_chain, pool_rates

UNAVAILABILITY, MTTF = 'LRA=? ["down"]', 'T=? [F "down"]'


def _pool_program(request: dict[str, Any]) -> str:
    units, spares, repairers = (request[name] for name in ("units", "spares", "repairers"))
    top, pace = units + spares, int(request.get("standby") == "hot")
    failing = f"(min({top} - k, {units}) + max({spares} - k, 0) * {pace}) * {request['lifetime']['rate']!r}"
    return f"""ctmc
        module pool
          k : [0..{top}] init 0;
          <> k < {top} -> {failing} : (k' = k + 1);
          <> k > 0 -> min(k, {repairers}) * {request["repair"]["rate"]!r} : (k' = k - 1);
        endmodule
        label "down" = k > {spares};"""


def _cluster_program(size: int) -> str:
    variables, commands = ["job : [0..5] init 5;"], []
    for part, (name, (life, repair)) in enumerate(zip("lrabc", CLUSTER_PARTS, strict=True)):
        top = size if part < 2 else 1
        variables.append(f"{name} : [0..{top}] init {top};")
        commands += [
            f"<> {name} > 0 -> {name} * {1 / life} : ({name}' = {name} - 1);",
            f"<> job = 5 & {name} < {top} -> 10 : (job' = {part});",
            f"<> job = {part} & {name} < {top} -> {1 / repair} : (job' = 5) & ({name}' = {name} + 1);",
        ]
    down = f'label "down" = l * a < {size} & r * b < {size} & (l + r) * a * b * c < {size};'
    return "\n".join(["ctmc", "module cluster", *variables, *commands, "endmodule", down])


def _storm(text: str, formulas: Sequence[str]) -> tuple[float, list[float]]:
    """Its best time, and its values."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "model.sm").write_text(text)
        program = stormpy.parse_prism_program(path)
    values = []

    def work() -> None:
        for formula in formulas:
            wanted = stormpy.parse_property(formula, context=program)
            model = stormpy.build_model[float](program, wanted)
            result = stormpy.model_checking(
                model, wanted, only_initial_states=True, environment=stormpy.Environment()
            )
            values.append(float(result.get_value(model.initial_states[0])))

    return best_time(work, 3), values[: len(formulas)]


def _exact_unavailability(request: dict[str, Any]) -> float:
    with exact.digits(100):
        _, births, deaths = zip(*pool_rates(request, Decimal), strict=True)
        weights = list(accumulate(map(truediv, births, deaths[1:]), mul, initial=Decimal(1)))
        return float(sum(weights[request["spares"] + 1 :]) / sum(weights))


def _pool_row(work: str, request: dict[str, Any], formula: str, ours: float, right: float) -> Row:
    seconds = best_time(partial(solve, "series", request), 15)
    their_seconds, (theirs,) = _storm(_pool_program(request), [formula])
    return Row(
        work,
        f"{duration(seconds)}, error {abs(ours / right - 1):.0e}",
        f"{duration(their_seconds)}, error {abs(theirs / right - 1):.0e}",
        f"{their_seconds / seconds:,.0f} times as fast",
    )


def _cluster_row(size: int, time: float) -> Row:
    work = partial(solve, "markov", as_request(*workstation_cluster(size), times=[time]))
    answer, seconds = work(), best_time(work, 3)
    their_seconds, theirs = _storm(_cluster_program(size), [UNAVAILABILITY, MTTF, f'P=? [F<={time} "down"]'])
    ours = (answer.unavailability, answer.mttf, answer.transient[0].unreliability)
    apart = max(abs(one / other - 1) for one, other in zip(ours, theirs, strict=True))
    return Row(
        f"The cluster, {len(answer.state_probabilities):,} states: unavailability, MTTF and a mission",
        f"{duration(seconds)}, with the availability at that time",
        f"{duration(their_seconds)}, differing by {apart:.0e}",
        f"{their_seconds / seconds:,.2f} times as fast",
    )


def run() -> list[Row]:
    if not find_spec("stormpy"):
        return [Row("All", "", "stormpy is not installed", "")]
    fleet, safe = pool(100_000, 30, 15, 1e-5, 0.1), pool(10, 8, 2, 1e-6, 0.1)
    stiff = pool(1, 1, 1, 1e-5, 60.0, standby="hot", times=[87_600])
    (safe_up, safe_moves), (stiff_up, stiff_moves) = pool_chain(safe), pool_chain(stiff)
    return [
        _pool_row(
            "Unavailability with 100,000 units",
            fleet,
            UNAVAILABILITY,
            solve("series", fleet).unavailability,
            _exact_unavailability(fleet),
        ),
        _pool_row(
            "An MTTF of 1.3e39 hours",
            safe,
            MTTF,
            solve("series", safe).mttf,
            float(exact.time_to_failure(len(safe_up), safe_moves, safe_up)),
        ),
        _pool_row(
            "A stiff pair: ten years' unreliability",
            stiff,
            'P=? [F<=87600 "down"]',
            solve("series", stiff).transient[0].unreliability,
            exact.transient(len(stiff_up), stiff_moves, stiff_up, 87_600)["unreliability"],
        ),
        _cluster_row(32, 2_000),
    ]
