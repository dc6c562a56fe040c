"""Finds the fewest spares for a given number of repairers, solving each choice at most once."""

import math
from collections.abc import Callable
from typing import Any, cast

from ninefold import progress
from ninefold.analyses.batches import Tally, at_base, problem_of
from ninefold.analyses.parameters import Variants, changed
from ninefold.analyses.readings import Reading, Verdict, asking_for, narrowed, read, time_of
from ninefold.analyses.sizing.contract import SHARES, SizingOption, SizingRequest
from ninefold.errors import NinefoldError
from ninefold.indices import log
from ninefold.models.pool import PoolRequest
from ninefold.units import MINUTES_PER_YEAR

_SETTLED = 4.0
"""Once the chance of a full stock has fallen by e to this power, more spares change little."""
_OUT_OF_REACH = 10.0
"""A gap to the target of this many times the gain from the last doubling of the stock."""
_DOUBTFUL_STEPS = 8
_ROUGH = 0.05
_CLEAR = 0.25
"""A rough answer settles a trial only if it could be off by this much and still do so."""


def first_true(
    holds: Callable[[int], bool], low: int, high: int, reach: Callable[[], float] = lambda: math.inf
) -> int | None:
    """The first of low … high at which a rising predicate holds, by doubling steps and then halving.

    `reach` guesses how far ahead that is, and shortens the steps.
    """
    below, step = low - 1, 1
    while below < high:
        probe = int(min(below + step, below + max(reach(), (below - low) / 4, 1), high))
        if holds(probe):
            while probe - below > 1:
                middle = (below + probe) // 2
                below, probe = (below, middle) if holds(middle) else (middle, probe)
            return probe
        below, step = probe, probe - low + 1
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
        if (key := self.key(spares, repairers)) not in self.options:
            # The number of solves is not known beforehand, so the share done only approaches its end.
            start, end = (
                -0.95 * math.expm1(-(len(self.options) + ahead) / self._expected_solves) for ahead in (0, 1)
            )
            progress.report(start, f"Trying {spares:,} spares and {key[1]:,} repairers")
            try:
                with progress.span(start, end):
                    answer = self._roughly(key) or self.request.subject.solve(self.variants.at(key))
            except NinefoldError as error:
                self.failures[key] = error
                self.tally.add_failure(problem_of(error))
                self._record(key, Reading(None, math.nan, None, None), "undecided")
            else:
                self.tally.add(
                    [notice for notice in answer.warnings if notice.code.endswith("not_converged")]
                )
                self._record(key, read(answer, self._index), self.target.judge(answer, self._index))
        return self.options[key]

    def _roughly(self, key: tuple[int, int]) -> Any:
        """An answer at a loose tolerance, if that settles the trial: most are far from the bound."""
        tolerance = getattr(self.pool, "tolerance", _ROUGH)
        # To see an index level off takes the full tolerance.
        if tolerance >= _ROUGH or self._overload(*key) > 1:
            return None
        try:
            answer = self.request.subject.solve(changed(self.variants.at(key), tolerance=_ROUGH))
        except NinefoldError:
            return None
        precision = read(answer, self._index).precision
        if precision is None or not tolerance < precision <= _ROUGH:
            # It is fine enough as it is, or the solver has already spent all its effort.
            return answer
        verdict = self.target.judge(answer, self._index, caution=_CLEAR / precision)
        return None if verdict == "undecided" else answer

    def _record(self, key: tuple[int, int], reading: Reading, verdict: Verdict) -> None:
        costs = self.request.costs
        self._readings[key] = reading
        self.options[key] = SizingOption(
            spares=key[0],
            repairers=key[1],
            cost=costs.of(*key) if costs else None,
            value=reading.value,
            error_estimate=reading.error,
            verdict=verdict,
        )

    def confirm(self, spares: int, repairers: int) -> Any:
        """The model's whole answer, which has the last word: None if it does not meet the target."""
        progress.report(0.95, "Solving the choice in full")
        with at_base(), progress.span(0.95, 1):
            answer = self.request.subject.solve(changed(self.base, spares=spares, repairers=repairers))
        verdict = self.target.judge(answer)
        self._record((spares, repairers), read(answer, self.target.index), verdict)
        return answer if verdict == "met" else None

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
            first = first_true(may_meet, low, high, lambda: self._reach(missed, repairers))
        except _LevelledOffError:
            return None
        if first is None:
            return None
        # Past a doubtful stock the margin soon outgrows the error, unless the solver sees nothing there.
        last = min(high, 2 * first + _DOUBTFUL_STEPS)
        return first_true(lambda spares: self.option(spares, repairers).verdict == "met", first, last)

    def _reach(self, missed: list[int], repairers: int) -> float:
        """Each spare gains about as many nines as the last. A stock far past the target would cost a
        simulation its whole effort."""
        if len(missed) < 2:
            return math.inf
        before, now = (self._shortfall(self._readings[self.key(each, repairers)]) for each in missed[-2:])
        return now / (before - now) * (missed[-1] - missed[-2]) + 1 if now < before < math.inf else math.inf

    def _shortfall(self, reading: Reading) -> float:
        if self.target.index.rpartition(".")[2] in SHARES:
            return log(reading.log / math.log(self.target.bound))
        if self.target.index == "nines":
            return self.target.bound - (reading.value or 0)
        return -self.target.margin(reading)

    def key(self, spares: int, repairers: int) -> tuple[int, int]:
        """More repairers than units are the same as one for each, unless `base` asks for them."""
        useful = max(self.pool.units + spares, 0 if self.request.costs else self.pool.repairers)
        return spares, min(repairers, useful)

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

    def _overload(self, spares: float, repairers: int) -> float:
        """The work that the units and these waiting spares bring, for each repairer."""
        return self.load * (1 + self.pool.spare_pace * spares / self.pool.units) / repairers

    def _has_levelled_off(self, fewer: int, spares: int, repairers: int) -> bool:
        """In an overloaded shop the added spares only join the queue, and the long run tends to a limit."""
        queued = (fewer - repairers) / 2
        if not self._long_run or queued <= 0 or spares < 1.5 * fewer:
            return False
        overload = self._overload(queued, repairers)
        if overload <= 1 or queued * math.log(overload) < _SETTLED:
            return False
        before, now = self._readings[fewer, repairers], self._readings[spares, repairers]
        gain = abs(now.log - before.log) if now.log != before.log else 0.0
        gain += (now.error or 0) + (before.error or 0)
        return -self.target.margin(now) > _OUT_OF_REACH * gain


def offered_load(pool: PoolRequest) -> float:
    """The repairers that n running units would keep busy: n E R / E L."""
    laws = cast(Any, pool)
    lifetime, repair = (law.distribution(pool.unit).mean for law in (laws.lifetime, laws.repair))
    return float(pool.units * repair / lifetime) if lifetime else math.inf
