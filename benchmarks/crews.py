"""A plant with one crew, against RePyability.

Twenty Weibull components in five groups of four, with lognormal repairs and one repairer. CPU time on one
core to a 95% interval of 1% on the unavailability, without compiling. RePyability's compiled simulation runs
for a few seconds, and its time is scaled by the square of its interval.
"""

import math
from time import process_time

import surpyval
from repyability import PerfectReliability, RepairableRBD

from benchmarks.harness import Row, duration, peak_megabytes
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.progress import watching
from ninefold.systems import simulation
from ninefold.systems.description import Component, Crew, System
from ninefold.systems.method import Question
from ninefold.systems.structure import Gate, Structure

GROUPS = [range(first, first + 4) for first in range(0, 20, 4)]
LIVES = [(2 + unit % 3 / 2, 8000.0 + 500 * unit) for unit in range(20)]
REPAIRS = [(8.0 + unit / 2, 0.8) for unit in range(20)]
HOURS, HISTORIES = 2e6, 3000


def _ours(needed: int, tolerance: float) -> tuple[float, float, float]:
    """The unavailability, its error, and the seconds."""
    units = [
        Component(Weibull(*life), Lognormal(*repair), crew=0)
        for life, repair in zip(LIVES, REPAIRS, strict=True)
    ]
    gates = (*(Gate(needed, tuple(group)) for group in GROUPS), Gate(5, tuple(range(20, 25))))
    system, started = System(Structure(20, gates), tuple(units), (Crew(1),)), process_time()
    with watching(cores=1):
        found = simulation.STEADY_STATE.solve(system, Question(tolerance))
    return math.exp(found.system.log_down), found.error, process_time() - started


def _theirs(needed: int, histories: int) -> tuple[float, float, float]:
    def group_of(units: range) -> list[tuple[object, object]]:
        before = "source" if units.start == 0 else f"after {units.start}"
        return [edge for unit in units for edge in ((before, unit), (unit, f"after {units.stop}"))]

    components = {
        unit: {
            "reliability": surpyval.Weibull.from_params([scale, shape]),
            "repairability": surpyval.LogNormal.from_params([math.log(median), sigma]),
        }
        for unit, ((shape, scale), (median, sigma)) in enumerate(zip(LIVES, REPAIRS, strict=True))
    }
    votes = {f"after {group.stop}": needed for group in GROUPS}
    components |= dict.fromkeys(list(votes)[:-1], PerfectReliability)
    plant = RepairableRBD(
        [edge for group in GROUPS for edge in group_of(group)], components, votes, repair_crews=1
    )
    started = process_time()
    found = plant.availability(HOURS, mc_samples=histories, seed=1, n_jobs=1, curve_points=2)
    seconds, shares = process_time() - started, 1 - found.uptimes / HOURS
    return shares.mean(), 1.96 * shares.std(ddof=1) / math.sqrt(histories) / shares.mean(), seconds


def run() -> list[Row]:
    _ours(3, 0.5)
    _theirs(3, 400)
    rows = []
    for needed in (3, 2):
        value, error, seconds = _ours(needed, 0.01)
        theirs, their_error, their_seconds = _theirs(needed, HISTORIES)
        scaled = their_seconds * (their_error / 0.01) ** 2
        rows.append(
            Row(
                f"{needed} of each 4 needed",
                f"{value:.2e} ± {error:.1%} in {duration(seconds)}",
                f"{theirs:.2e} ± {their_error:.1%} in {duration(their_seconds)}, so {duration(scaled)}",
                f"{scaled / seconds / max(error / 0.01, 1) ** 2:,.0f} times as fast",
            )
        )
    return [*rows, Row("Peak memory", f"{peak_megabytes(lambda: _ours(3, 0.5)):.0f} MB", "", "")]
