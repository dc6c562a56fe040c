"""`/hyperexp` with `auto`, against simulators and a model checker.

Whole solves in one process on one core, with no answer or fit cached; the peers are in the `peers` dependency
group. The table row has 4 units, 3 spares, a Weibull lifetime (mean 4, cv 0.4) and a gamma repair (mean 1,
cv 1.6); all are asked for its availability to ±5e-4. The Erlang pool has 20 units, 10 spares, an Erlang-4
lifetime (mean 25) and an Erlang-6 repair (mean 1); Storm's time covers building the chain and both figures,
with its default `sound` solvers and with its `plain` ones, which give no bound on their error.
The large fleet has 12 spares, a Weibull lifetime (cv 0.4) and a gamma repair (cv 0.6) at a load of 0.8.
"""

import math
from functools import partial
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from benchmarks import hyperexp_peers as peers
from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold import HyperexpRequest, solve_hyperexp, watching

HALF_WIDTH = 5e-4
ROW = {
    "units": 4,
    "spares": 3,
    "lifetime": {"family": "weibull", "mean": 4, "cv": 0.4},
    "repair": {"family": "gamma", "mean": 1, "cv": 1.6},
    "include_mttf": False,
}
ERLANG = HyperexpRequest(
    units=20,
    spares=10,
    lifetime={"family": "erlang", "phases": 4, "mean": 25},
    repair={"family": "erlang", "phases": 6, "mean": 1},
    include_mttf=True,
)


def _faster(work: str, ours: str, against: str, ratio: float, aim: int) -> Row:
    return Row(
        work, ours, against, f"{ratio:,.{int(ratio < 10)}f} times as fast", f"{aim:,} times", ratio >= aim
    )


def _missing(work: str, package: str) -> Row:
    return Row(work, "", f"{package} is not installed", "", "", None)


def _table_row() -> list[Row]:
    tolerance = HALF_WIDTH / solve_hyperexp(HyperexpRequest(**ROW)).unavailability
    request = HyperexpRequest(**ROW, tolerance=tolerance)
    seconds, answer = best_time(partial(solve_hyperexp, request), 50), solve_hyperexp(request)
    simulation = partial(solve_hyperexp, HyperexpRequest(**ROW, tolerance=tolerance, method="simulation"))
    simulated, simulating = simulation(), best_time(simulation, 3)
    assert answer.solution.converged
    assert simulated.solution.converged
    ours, problem = f"{duration(seconds)}: {answer.availability:.4f}", request.problem()
    against = f"our simulator, {duration(simulating)}: {simulated.availability:.4f}"
    rows = [_faster("The table row", ours, against, simulating / seconds, 100)]
    if find_spec("repyability"):
        theirs, availability = peers.repyability_availability(problem, HALF_WIDTH)
        against = f"RePyability, {duration(theirs)}: {availability:.4f}"
        rows.append(_faster("The table row", ours, against, theirs / seconds, 1000))
    else:
        rows.append(_missing("The table row", "RePyability"))
    if not find_spec("simpy"):
        return [*rows, _missing("The simulator", "SimPy")]
    pace = simulated.solution.events / simulating
    theirs, unavailability = max(peers.simpy_events_a_second(problem) for _ in range(3))
    assert math.isclose(unavailability, answer.unavailability, rel_tol=0.05)
    return [
        *rows,
        _faster("The simulator", f"{pace:,.0f} events/s", f"SimPy: {theirs:,.0f}/s", pace / theirs, 50),
    ]


def _erlang_pool() -> list[Row]:
    work = "The Erlang pool, with MTTF"
    if not find_spec("stormpy"):
        return [_missing(work, "stormpy")]
    seconds, answer = best_time(partial(solve_hyperexp, ERLANG), 5), solve_hyperexp(ERLANG)
    assert not answer.warnings
    ours, rows = f"{duration(seconds)}: U {answer.unavailability:.4e}, MTTF {answer.mttf:.1f}", []
    for mode in ("sound", "plain"):
        theirs, unavailability, mttf, states = peers.storm_erlang_pool(ERLANG.problem(), mode)
        against = (
            f"Storm, {mode}, {states:,} states, {duration(theirs)}: U {unavailability:.4e}, MTTF {mttf:.1f}"
        )
        rows.append(_faster(work, ours, against, theirs / seconds, 100))
    return rows


def _large_fleet() -> Row:
    def solve(units: int) -> None:
        lifetime = {"family": "weibull", "mean": units / 0.8, "cv": 0.4}
        repair = {"family": "gamma", "mean": 1, "cv": 0.6}
        request = HyperexpRequest(units=units, spares=12, lifetime=lifetime, repair=repair)
        assert solve_hyperexp(request).solution.converged

    small, large = best_time(partial(solve, 100)), best_time(partial(solve, 10_000))
    memory = peak_megabytes(partial(solve, 10_000))
    return Row(
        "A fleet of 10,000",
        f"{duration(large)}, {memory:.0f} MB",
        f"a fleet of 100: {duration(small)}",
        f"{large / small:.2f} times as slow",
        "at most 3 times, 500 MB",
        large <= 3 * small and memory <= 500,
    )


def run() -> list[Row]:
    with threadpool_limits(1), watching(cores=1):
        return [*_table_row(), *_erlang_pool(), _large_fleet()]
