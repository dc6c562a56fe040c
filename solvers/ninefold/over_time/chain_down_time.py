"""The down time of a finite chain in a period taken at random from the long run.

A period of length t meets a set S of states with a probability of at most Σ_S πᵢ(1 + qᵢt). So the rarest
states are left out, and that sum joins the error. What remains is solved as it is, or reduced if it is large.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.chains.occupation import ChainOccupation, Occupation, split_at
from ninefold.chains.reduction import reductions
from ninefold.chains.tail_inversion import SMALLEST, exceedance
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures
from ninefold.over_time.down_time import Tail
from ninefold.over_time.service_level import ROUGH_FLOOR, service_level
from ninefold.over_time.sla import Sla, SlaAnswer

TOLERANCE = 1e-6
_AIM = 1e-7
"""For each of the errors that add up: of leaving states out, of reducing, and of inverting."""
_MOST_TERMS = 4_096
_ABOVE_A_MISS = 1e4
"""A state counts as rare if it is met at most this many times as often as a tier is missed."""
_MOST_UP, _MOST_DOWN = 150, 40
"""Beyond either number of states, reducing them is quicker."""


class _Part:
    """A chain without its rarest states."""

    def __init__(
        self, chain: Chain, probabilities: Floats, up: Booleans, kept: Booleans, period: float
    ) -> None:
        self._period, self._exits = period, chain.exit_rates()[kept]
        self._chain, self._probabilities, self._up = chain.within(kept), probabilities[kept], up[kept]
        self._is_small = self._up.sum() <= _MOST_UP and (~self._up).sum() <= _MOST_DOWN

    def tail(self, down_times: Floats, floor: float) -> Tail:
        if not self._is_small:
            return self._reduced(down_times, floor)
        found = self._inverted(self._whole, down_times, floor)
        for place in (
            np.flatnonzero(found.errors > 5 * _AIM * found.probabilities + SMALLEST) if not floor else ()
        ):
            self._improve(found, place, down_times[place : place + 1])
        return found

    @cached_property
    def _whole(self) -> Occupation:
        return ChainOccupation(self._chain, self._probabilities, self._up)

    @cached_property
    def _reductions(self) -> tuple[list[Occupation], Iterator[Occupation]]:
        """The last two, and those to come."""
        larger = reductions(self._chain, self._exits, self._probabilities, self._up, self._period)
        return [next(larger), next(larger)], larger

    def _inverted(self, model: Occupation, down_times: Floats, floor: float) -> Tail:
        return Tail(*exceedance(model, self._period, down_times, _AIM, floor, _MOST_TERMS))

    def _reduced(self, down_times: Floats, floor: float) -> Tail:
        """Reductions grow until the last two agree."""
        models, larger = self._reductions
        found = self._inverted(models[0], down_times, floor)
        while True:
            before, found = found, self._inverted(models[1], down_times, floor)
            change = abs(found.probabilities - before.probabilities)
            allowed = _AIM * np.maximum(found.probabilities, floor) + 2 * found.errors
            if (change <= allowed).all() or (model := next(larger, None)) is None:
                return Tail(found.probabilities, found.errors + 3 * change)
            models[:] = models[1], model

    def _improve(self, found: Tail, place: int, down_time: Floats) -> None:
        """Just beyond what a thousand short outages add up to, one very rare long outage may decide.

        No one contour suits both causes, so they are inverted apart.
        """
        meetings = _meetings(self._probabilities, self._exits, self._period)
        rare = meetings < _ABOVE_A_MISS * (found.probabilities[place] + found.errors[place])
        if rare.any() and not rare.all():
            causes = split_at(self._chain, self._probabilities, self._up, rare)
            (value,), (error,) = np.sum([self._inverted(each, down_time, 0.0) for each in causes], axis=0)
            if error < found.errors[place]:
                found.probabilities[place], found.errors[place] = value, error


def _meetings(probabilities: Floats, exits: Floats, period: float) -> Floats:
    """For each state, a bound on the probability that a period meets it."""
    return probabilities * (1 + period * exits)


class ChainDownTime:
    """An `Exceeding`. `probabilities` is the chain's long-run vector, with a relative `error`."""

    def __init__(
        self, chain: Chain, probabilities: Floats, up: Booleans, period: float, error: float = 0
    ) -> None:
        self._chain, self._probabilities, self._up = chain, probabilities, up
        self._period, self._error = period, error
        meetings = _meetings(probabilities, chain.exit_rates(), period)
        self._rarest = np.argsort(meetings)
        self._left_out = np.append(0, np.cumsum(meetings[self._rarest]))
        self._parts: dict[int, _Part] = {}
        self._outage = min(float(meetings[~up].sum()), 1.0)
        """A bound, until it has been computed."""
        self.underflowed = False

    def __call__(self, down_times: Floats) -> Tail:
        return self._tail(down_times, 0.0)

    def rough(self, down_times: Floats) -> Tail:
        return self._tail(down_times, ROUGH_FLOOR * self._outage)

    def _tail(self, down_times: Floats, floor: float) -> Tail:
        negligible = _AIM * ROUGH_FLOOR * self._outage
        while True:
            found, left_out = self._without(max(negligible, SMALLEST), down_times, floor)
            needed = _AIM * max(float(found.probabilities.min()), floor)
            if left_out <= max(needed, SMALLEST):
                break
            negligible = needed / 2
        if (down_times == 0).any():
            self._outage = float(found.probabilities.max())
        errors = found.errors + left_out + self._error * found.probabilities
        lost = found.probabilities + errors < SMALLEST / _AIM
        self.underflowed |= bool(not floor and self._outage and lost.any())
        return Tail(found.probabilities * ~lost, errors * ~lost)

    def _without(self, negligible: float, down_times: Floats, floor: float) -> tuple[Tail, float]:
        """And the probability of what is left out. A part that is at hand serves if it is not much larger."""
        most = int(self._left_out.searchsorted(negligible, "right")) - 1
        count = max(
            (each for each in self._parts if 0 <= most - each <= (self._chain.size - most) // 4), default=most
        )
        kept = np.ones(self._chain.size, dtype=bool)
        kept[self._rarest[:count]] = False
        if self._up[kept].all() or not self._up[kept].any():
            always = np.full(len(down_times), 1.0 * (not self._up[kept].any()))
            return Tail(always, 0 * always), self._left_out[count]
        if count not in self._parts:
            self._parts[count] = _Part(self._chain, self._probabilities, self._up, kept, self._period)
        return self._parts[count].tail(down_times, floor), self._left_out[count]


def chain_service_level(
    sla: Sla, chain: Chain, probabilities: Floats, up: Booleans, figures: Figures, error: float = 0.0
) -> SlaAnswer:
    """`probabilities` is the chain's long-run vector, in which 0 stands for what is too small to matter."""
    down_time = ChainDownTime(chain, probabilities, up, sla.period, error)
    try:
        answer = service_level(sla, down_time, TOLERANCE, figures, down_time.rough)
    except UnsolvableError as refusal:
        raise refusal.under("/sla") from None
    if down_time.underflowed:
        figures.flag("out_of_range", "sla")
    return answer


def service_level_seconds(states: int, transitions: int) -> float:
    """The cost of `chain_service_level`, if all the states matter."""
    return 1e-2 + 2e-3 * min(states, 300) + 1e-5 * transitions
