"""`/hyperexp` by phases.

Whole solves on one core. The table row has 4 units, 3 spares, a Weibull lifetime (mean 4, cv 0.4) and a gamma
repair (mean 1, cv 1.6), solved to ±5e-4. The Erlang pool has 20 units, 10 spares and Erlang-4 and Erlang-6
laws; Storm builds its chain and uses its plain solvers, which state no error.
"""

from functools import partial
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from benchmarks import hyperexp_peers as peers
from benchmarks.harness import Row, best_time, duration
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


def _faster(work: str, ours: str, against: str, ratio: float) -> Row:
    return Row(work, ours, against, f"{ratio:,.{int(ratio < 10)}f} times as fast")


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
    rows = [_faster("The table row", ours, against, simulating / seconds)]
    if find_spec("repyability"):
        theirs, availability = peers.repyability_availability(problem, HALF_WIDTH)
        against = f"RePyability, {duration(theirs)}: {availability:.4f}"
        rows.append(_faster("The table row", ours, against, theirs / seconds))
    return rows


def _erlang_pool() -> list[Row]:
    if not find_spec("stormpy"):
        return []
    seconds, answer = best_time(partial(solve_hyperexp, ERLANG), 3), solve_hyperexp(ERLANG)
    assert not answer.warnings
    theirs, unavailability, mttf, states = min(peers.storm_erlang_pool(ERLANG.problem()) for _ in range(3))
    ours = f"{duration(seconds)}: U {answer.unavailability:.4e}, MTTF {answer.mttf:.0f}"
    against = f"Storm, {states:,} states, {duration(theirs)}: U {unavailability:.4e}, MTTF {mttf:.0f}"
    return [_faster("The Erlang pool", ours, against, theirs / seconds)]


def run() -> list[Row]:
    with threadpool_limits(1), watching(cores=1):
        return [*_table_row(), *_erlang_pool()]
