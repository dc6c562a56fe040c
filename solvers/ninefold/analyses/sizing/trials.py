"""Solves each choice of spares and repairers at most once, and no more finely than its verdict needs."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ninefold import progress
from ninefold.analyses.batches import Tally, at_base, problem_of
from ninefold.analyses.index_paths import asking_for, narrowed, read_index
from ninefold.analyses.readings import DISTRUST, EXACT, Reading, ln
from ninefold.analyses.sizing.contract import SHARES, SizingOption, SizingRequest
from ninefold.analyses.variants import Variants, changed
from ninefold.errors import NinefoldError
from ninefold.indices import log
from ninefold.models.pool import NEED_SPARES
from ninefold.units import MINUTES_PER_YEAR

_ROUGH = 0.05
"""The tolerance of a first look. A spare changes most indices by a factor of 2 or more."""
_LISTING_SECONDS = {"quick": 0.0, "standard": 1.0, "thorough": 120.0}
"""Expected work, not time by the clock, for approximate solves of choices that cannot be the cheapest."""
_AMPLE_FILL_RATE = 0.999

Choice = tuple[int, int]
"""Spares and repairers."""


class EffortSpentError(Exception):
    """The request's `effort` allows no further solve."""


class Trials:
    def __init__(self, request: SizingRequest) -> None:
        self.request, self.target = request, request.target
        self.expected_solves = 80 if request.costs else 15
        self.pool = request.base
        self.base = asking_for(request.base, [self.target.index])
        light = narrowed(changed(self.base, {"include_states": False}), self.target.index)
        self.variants, self._index = Variants(light.base, ["spares", "repairers"]), light.index
        self.options: dict[Choice, SizingOption] = {}
        self.failures: dict[Choice, NinefoldError] = {}
        self.tally = Tally()
        self._readings: dict[Choice, Reading] = {}
        self._fill_rates: dict[Choice, float] = {}
        self._seconds_left = math.inf
        self.effort: str | None = getattr(self.pool, "effort", None)
        self.is_long_run = not self.target.index.startswith(("mttf", "transient."))
        self.pool_switches = self.pool.switchover_time is not None
        self.least_stock = int(any(getattr(self.pool, name) for name in NEED_SPARES))
        self.start_probability = 1 - self.pool.start_failure_probability
        self.crews = min(self.pool.repairers, 1), request.max_repairers if self.pool.repair else 0
        """The fewest and the most repairers to choose from."""
        life, repair = (
            law.distribution(self.pool.unit).mean if law else math.inf
            for law in (vars(self.pool)["lifetime"], self.pool.repair)
        )
        self.load: float = self.pool.units * repair / life if life else math.inf
        """The repairers that n running units would keep busy: n E R / E L."""

    @contextmanager
    def within_effort(self) -> Iterator[None]:
        self._seconds_left = _LISTING_SECONDS[self.effort] if self.effort else math.inf
        try:
            yield
        finally:
            self._seconds_left = math.inf

    def option(self, spares: int, repairers: int) -> SizingOption:
        if (choice := self.choice(spares, repairers)) not in self.options:
            # The number of solves is not known beforehand, so the share done only approaches its end.
            done = len(self.options)
            start, end = (-0.95 * math.expm1(-each / self.expected_solves) for each in (done, done + 1))
            progress.report(start, f"Trying {spares:,} spares and {choice[1]:,} repairers")
            try:
                with progress.span(start, end):
                    answer = self._solve(choice)
            except NinefoldError as error:
                self.failures[choice] = error
                self.tally.add_failure(problem_of(error))
                self._record(choice, Reading())
            else:
                reading = read_index(answer, self._index)
                if not reading.converged:
                    self.tally.add([each for each in answer.warnings if each.code.endswith("not_converged")])
                self._record(choice, reading)
                self._fill_rates[choice] = answer.fill_rate or 0.0
        return self.options[choice]

    def _solve(self, choice: Choice) -> Any:
        """From a loose tolerance towards the request's own, until the verdict holds with a margin."""
        request, finest = self.variants.at(choice), getattr(self.pool, "tolerance", _ROUGH)
        # To see an index level off takes the full tolerance.
        may_level_off = self.pool_switches or (self.is_long_run and self.overload(*choice) > 1)
        tolerance = finest if may_level_off else _ROUGH
        while tolerance > finest:
            answer = self._spend(changed(request, {"tolerance": tolerance}))
            rough = read_index(answer, self._index, distrust=True)
            is_final = not rough.converged or rough.precision is None or rough.precision <= finest
            if is_final or self.target.judge(rough) != "undecided":
                return answer
            gap = abs(self._shortfall(rough))
            tolerance = min(tolerance, gap / DISTRUST) / 2
        return self._spend(request)

    def _spend(self, request: Any) -> Any:
        if self._seconds_left < 0:
            raise EffortSpentError
        answer = self.request.subject.solve(request)
        precision = read_index(answer, self._index).precision if self._seconds_left < math.inf else 0
        if precision is None or precision >= EXACT:
            self._seconds_left -= self.request.subject.cost(request)
        return answer

    def _record(self, choice: Choice, reading: Reading) -> None:
        costs = self.request.costs
        self._readings[choice] = reading
        self.options[choice] = SizingOption(
            spares=choice[0],
            repairers=choice[1],
            cost=costs.of(*choice) if costs else None,
            value=reading.value,
            error_estimate=reading.error,
            verdict=self.target.judge(reading),
        )

    def confirm(self, spares: int, repairers: int) -> Any:
        """The model's whole answer, which has the last word: None if it does not meet the target."""
        progress.report(0.95, "Solving the choice in full")
        with at_base(), progress.span(0.95, 1):
            request = changed(self.base, {"spares": spares, "repairers": repairers})
            answer = self.request.subject.solve(request)
        self._record((spares, repairers), read_index(answer, self.target.index))
        return answer if self.options[spares, repairers].verdict == "met" else None

    def choice(self, spares: int, repairers: int) -> Choice:
        """More repairers than units are the same as one for each, unless `base` asks for them."""
        useful = max(self.pool.units + spares, 0 if self.request.costs else self.pool.repairers)
        return spares, min(repairers, useful)

    def shortfall(self, spares: int, repairers: int) -> float:
        """ln of the factor by which the target is missed; for a share near 1, that of what it lacks."""
        self.option(spares, repairers)
        return self._shortfall(self._readings[self.choice(spares, repairers)])

    def _shortfall(self, reading: Reading) -> float:
        index, bound = self.target.index, self.target.bound
        if index.rpartition(".")[2] in SHARES:
            return log(reading.log / ln(bound))
        if index == "nines":
            return (float(bound) - float(reading.best)) * math.log(10)
        return ln(bound) - reading.log if self.target.at_most is None else reading.log - ln(bound)

    def is_past_capacity(self, repairers: int) -> bool:
        """Units fail at n/E L while the system is up, and leave the shop at c/E R at most: A ≤ c/load."""
        bound = float(self.target.bound)
        if self.is_long_run and not repairers:
            return True
        needed = {
            "availability": bound,
            "unavailability": 1 - bound,
            "downtime_minutes_per_year": 1 - bound / MINUTES_PER_YEAR,
            "nines": 1 - 10**-bound,
        }.get(self.target.index, 0.0)
        return needed * self.load > repairers * (1 + 1e-12)

    def overload(self, spares: float, repairers: int) -> float:
        """The work that the units, failed starts and these waiting spares bring, for each repairer."""
        if not self.start_probability or not repairers:
            return math.inf
        waiting = self.pool.spare_pace * spares / self.pool.units
        return self.load * (1 / self.start_probability + waiting) / repairers

    def has_spares_to_spare(self, spares: int, repairers: int) -> bool:
        """Whether only outages that no stock prevents are left: takeovers, or starts that all fail."""
        if not self.is_long_run:
            return self.pool_switches or not self.start_probability
        return self.pool_switches and self._fill_rates[self.choice(spares, repairers)] >= _AMPLE_FILL_RATE

    @property
    def crew_ever_busy(self) -> int:
        """More repairers than this have work less than once in a billion, by Poisson's tail."""
        work = self.load / (self.start_probability or 1)
        return math.ceil(work + 6 * math.sqrt(work) + 6)
