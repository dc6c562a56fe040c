"""Calibration of `mttf` and of mission times in `/hyperexp`.

60 systems from the same draw, with at most 20 units and outages frequent enough to simulate, at `effort:
quick`. The missions last 0.3, 1.2 and 4 mean lifetimes, so they cover the first wave of wear-out. The
reference is a simulation with another seed, used and allowed for as above. A mission has three figures:
`unreliability`, `unavailability` and `down_time`.
"""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from benchmarks.drawn_systems import LOOSEST_REFERENCE, draw_request
from benchmarks.harness import Row, share_row
from ninefold.models.hyperexp import HyperexpRequest, solve_hyperexp
from ninefold.models.hyperexp.long_run import by_birth_death
from ninefold.models.hyperexp.problem import Problem
from ninefold.pools.simulation.from_new import simulate_missions, simulate_mttf

SYSTEMS = 60
TOLERANCE = 1e-3
ROUNDING = 1e-12
EVENTS = 30_000_000
LIFETIMES = np.array([0.3, 1.2, 4.0])


class Figure(NamedTuple):
    seed: int
    name: str
    value: float | None
    estimate: float | None
    true: float
    own_error: float
    """The reference's: three standard errors, relative."""

    @property
    def is_checked(self) -> bool:
        return (
            bool(self.value) and self.estimate is not None and self.estimate < 1
        ) and self.own_error <= LOOSEST_REFERENCE

    @property
    def excess(self) -> float:
        return abs(self.value - self.true) / self.value - max(self.own_error, ROUNDING)


def seeds() -> Iterator[int]:
    for seed in count(1_000):
        problem = Problem(HyperexpRequest(**draw_request(seed)))
        up, down, _ = by_birth_death(problem).totals.long_run
        if problem.layout.units <= 20 and up - down < np.log(300) and not problem.is_exponential:
            yield seed


def figures(seed: int) -> Iterator[Figure]:
    fields = draw_request(seed)
    problem = Problem(HyperexpRequest(**fields, seed=20_261))
    times = problem.lifetime.mean * LIFETIMES
    del fields["include_mttf"]
    answer = solve_hyperexp(HyperexpRequest(**fields, times=times.tolist(), effort="quick"))
    mttf, error = simulate_mttf(problem.experiment, 2e-4, EVENTS)
    yield Figure(seed, "mttf", answer.mttf, answer.solution.mttf_error_estimate, mttf, 1.5 * error)
    missions = simulate_missions(problem.experiment, times, 2e-4, EVENTS)
    for point, true, errors in zip(answer.transient, missions.values.T, missions.errors.T, strict=True):
        values = point.unreliability, point.unavailability, point.down_time / point.time
        for value, reference, own_error in zip(values, true, errors, strict=True):
            yield Figure(seed, "mission", value, point.error_estimate, reference, 1.5 * own_error)


def rows(found: list[Figure]) -> Iterator[Row]:
    for name, label in (("mttf", "`mttf`"), ("mission", "Figures of missions")):
        checked = [each for each in found if each.name == name and each.is_checked]
        converged = [each for each in checked if each.estimate <= TOLERANCE]
        yield share_row(
            f"{label}: true error within the estimate", checked, lambda f: f.excess <= f.estimate, aim=0.95
        )
        yield share_row(
            f"{label}: converged, and within 3 × tolerance",
            converged,
            lambda f: f.excess <= 3 * TOLERANCE,
            aim=1,
        )


def run() -> list[Row]:
    return list(rows([figure for seed in islice(seeds(), SYSTEMS) for figure in figures(seed)]))
