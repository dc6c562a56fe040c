"""Finds the fewest spares for a given number of repairers, solving each choice at most once."""

import math
from collections.abc import Callable
from typing import Any, cast

from ninefold import progress
from ninefold.analyses.batches import Tally, problem_of
from ninefold.analyses.parameters import Variants, changed
from ninefold.analyses.readings import Reading, asking_for, narrowed, read, time_of
from ninefold.analyses.sizing.contract import SizingOption, SizingRequest
from ninefold.errors import NinefoldError
from ninefold.models.pool import PoolRequest
from ninefold.units import MINUTES_PER_YEAR

_SETTLED = 4.0
"""Once the chance of a full stock has fallen by e to this power, more spares change little."""
_OUT_OF_REACH = 10.0
"""A gap to the target of this many times the gain from the last doubling of the stock."""
_DOUBTFUL_STEPS = 8


def first_true(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """The first of low … high at which a rising predicate holds, by doubling steps and then halving."""
    below, step = low - 1, 1
    while below < high:
        probe = min(below + step, high)
        if holds(probe):
            while probe - below > 1:
                middle = (below + probe) // 2
                below, probe = (below, middle) if holds(middle) else (middle, probe)
            return probe
        below, step = probe, step * 2 if probe > low else 1
    return None


class _LevelledOffError(Exception):
    """More spares no longer bring the index nearer to the target."""


class Trials:
    def __init__(self, request: SizingRequest, expected_solves: int) -> None:
        self.request, self.target, self.pool = request, request.target, request.base
        self.base = asking_for(request.base, [self.target.index])
        light, self._index = narrowed(changed(self.base, include_states=False), self.target.index)
        self.variants = Variants(light, ["spares", "repairers"])
        self._expected_solves = expected_solves
        self.options: dict[tuple[int, int], SizingOption] = {}
        self.failures: dict[tuple[int, int], NinefoldError] = {}
        self.tally = Tally()
        self._readings: dict[tuple[int, int], Reading] = {}
        self._long_run = self.target.index != "mttf" and time_of(self.target.index) is None
        self.load = offered_load(self.pool)

    def option(self, spares: int, repairers: int) -> SizingOption:
        if (key := (spares, repairers)) not in self.options:
            costs = self.request.costs
            option = self.options[key] = SizingOption(
                spares=spares,
                repairers=repairers,
                cost=costs.of(*key) if costs else None,
                value=None,
                error_estimate=None,
                verdict="undecided",
            )
            if answer := self._solve(key):
                reading = self._readings[key] = read(answer, self._index)
                option.value, option.error_estimate = reading.value, reading.error
                option.verdict = self.target.judge(answer, self._index)
        return self.options[key]

    def _solve(self, key: tuple[int, int]) -> Any:
        # The number of solves is not known beforehand, so the share done only approaches its end.
        start, end = (
            0.95 * -math.expm1(-(len(self.options) + ahead) / self._expected_solves) for ahead in (-1, 0)
        )
        progress.report(start, f"Trying {key[0]:,} spares and {key[1]:,} repairers")
        try:
            with progress.span(start, end):
                answer = self.request.subject.solve(self.variants.at(key))
        except NinefoldError as error:
            self.failures[key] = error
            self.tally.add_failure(problem_of(error))
            return None
        self.tally.add([notice for notice in answer.warnings if notice.code == "not_converged"])
        return answer

    def fewest_spares(self, repairers: int, low: int, high: int) -> int | None:
        """The fewest spares in low … high that are known to meet the target."""
        if self.is_past_capacity(repairers):
            return None
        missed: list[int] = []

        def may_meet(spares: int) -> bool:
            if self.option(spares, repairers).verdict != "missed":
                return True
            if missed and self._has_levelled_off(missed[-1], spares, repairers):
                raise _LevelledOffError
            missed.append(spares)
            return False

        try:
            first = first_true(may_meet, low, high)
        except _LevelledOffError:
            return None
        if first is None:
            return None
        # Past a doubtful stock the margin soon outgrows the error, unless the solver sees nothing there.
        last = min(high, 2 * first + _DOUBTFUL_STEPS)
        return first_true(lambda spares: self.option(spares, repairers).verdict == "met", first, last)

    def is_past_capacity(self, repairers: int) -> bool:
        """Units fail at n/E L while the system is up, and leave the shop at c/E R at most: A ≤ c/load."""
        bound = self.target.bound
        needed = {
            "availability": bound,
            "unavailability": 1 - bound,
            "downtime_minutes_per_year": 1 - bound / MINUTES_PER_YEAR,
            "nines": 1 - 10**-bound,
        }.get(self.target.index, 0.0)
        return needed * self.load > repairers * (1 + 1e-12)

    def _has_levelled_off(self, fewer: int, spares: int, repairers: int) -> bool:
        """In an overloaded shop the added spares only join the queue, and the long run tends to a limit."""
        queued = (fewer - repairers) / 2
        if not self._long_run or queued <= 0 or spares < 1.5 * fewer:
            return False
        overload = self.load * (1 + self.pool.spare_pace * queued / self.pool.units) / repairers
        if overload <= 1 or queued * math.log(overload) < _SETTLED:
            return False
        before, now = self._readings[fewer, repairers], self._readings[spares, repairers]
        gain = abs(now.log - before.log) if now.log != before.log else 0.0
        return -self.target.margin(now, -(now.error or 0)) > _OUT_OF_REACH * gain


def offered_load(pool: PoolRequest) -> float:
    """The repairers that n running units would keep busy: n E R / E L."""
    laws = cast(Any, pool)
    lifetime, repair = (law.distribution(pool.unit).mean for law in (laws.lifetime, laws.repair))
    return float(pool.units * repair / lifetime) if lifetime else math.inf
