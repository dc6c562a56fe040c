"""The fewest spares for a given crew, by doubling the stock and then halving the gap.

As a rule each spare improves the index, towards a limit if the shop is overloaded. With a switchover there
is always a limit, since every takeover is an outage. If a switchover outlasts the wait for a repair, running
out of spares is even the lesser evil: the index is best at some stock, and worsens again beyond it.
"""

import math
from collections.abc import Callable

from ninefold.analyses.sizing.trials import Trials

_SETTLED = 4.0
"""Once the chance of a full stock has fallen by e to this power, more spares change little."""
_OUT_OF_REACH = 10.0
"""A gap to the target of this many times the gain from the last doubling of the stock."""
_DOUBTFUL_STEPS = 8


def first_true(
    holds: Callable[[int], bool], low: int, high: int, reach: Callable[[], float] = lambda: math.inf
) -> int | None:
    """The first of low … high at which a rising predicate holds.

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


def fewest_spares(trials: Trials, crew: int, low: int = 0, high: float = math.inf) -> int | None:
    """The fewest spares in low … high that are known to meet the target."""
    if trials.is_past_capacity(crew):
        return None
    low, high = max(low, trials.least_stock), int(min(high, trials.request.max_spares))
    missed: list[int] = []

    def may_meet(spares: int) -> bool:
        if trials.option(spares, crew).verdict != "missed":
            return True
        missed.append(spares)
        if len(missed) > 1 and _has_levelled_off(trials, *missed[-2:], crew=crew):
            raise _LevelledOffError
        return False

    def reach() -> float:
        """Each spare gains about as much as the last. A stock far past the target is costly to simulate."""
        if len(missed) < 2:
            return math.inf
        before, now = (trials.shortfall(each, crew) for each in missed[-2:])
        return now / (before - now) * (missed[-1] - missed[-2]) + 1 if now < before < math.inf else math.inf

    try:
        first = first_true(may_meet, low, high, reach)
    except _LevelledOffError:
        first = None
    if first is None and trials.pool_switches and len(missed) > 1:
        first = _before_the_best(trials, crew, missed)
    if first is None:
        return None
    # Past a doubtful stock the margin soon outgrows the error, unless the solver sees nothing there.
    last = min(high, 2 * first + _DOUBTFUL_STEPS)
    return first_true(lambda spares: trials.option(spares, crew).verdict == "met", first, last)


def _has_levelled_off(trials: Trials, fewer: int, spares: int, *, crew: int) -> bool:
    """The added spares only join the queue of an overloaded shop, or are never called for."""
    if spares < 1.5 * fewer:
        return False
    queued = (fewer - crew) / 2
    overload = trials.overload(queued, crew) if trials.is_long_run and queued > 0 else 0
    is_swamped = overload > 1 and queued * math.log(overload) >= _SETTLED
    if not is_swamped and not trials.has_spares_to_spare(fewer, crew):
        return False
    gain = trials.shortfall(fewer, crew) - trials.shortfall(spares, crew)
    return not trials.shortfall(spares, crew) <= _OUT_OF_REACH * gain


def _before_the_best(trials: Trials, crew: int, missed: list[int]) -> int | None:
    """The doubling may have stepped over the only stocks that meet the target."""
    nearest = min(range(len(missed)), key=lambda place: trials.shortfall(missed[place], crew))
    low, high = missed[max(nearest - 1, 0)], missed[min(nearest + 1, len(missed) - 1)]
    best = first_true(
        lambda each: trials.shortfall(each + 1, crew) >= trials.shortfall(each, crew), low, high - 1
    )
    if best is None or trials.option(best, crew).verdict == "missed":
        return None
    return first_true(lambda spares: trials.option(spares, crew).verdict != "missed", low, best)
