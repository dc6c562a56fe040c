"""The cheapest spares and repairers, by branch and bound over the number of repairers.

More repairers never need more spares. So between two crews whose fewest spares are known, no choice can
cost less than the larger crew's spares with one repairer more than the smaller crew.
"""

import math
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from ninefold.analyses.sizing.contract import SizingCosts
from ninefold.analyses.sizing.spares import fewest_spares
from ninefold.analyses.sizing.trials import EffortSpentError, Trials

MAX_CREWS = 60
"""Once this many crews are solved, only those that could be cheapest are."""
_WORTH_LISTING = 20
"""The frontier leaves out a choice with this many times the least stock, unless it could be cheapest."""

_Stocks = dict[int, float]
"""The fewest spares for each crew that is settled; inf if none will do."""


class Frontier(NamedTuple):
    choices: list[tuple[int, int]]
    """Spares and repairers, by rising repairers."""
    complete: bool


def cost_frontier(trials: Trials, costs: SizingCosts) -> Frontier:
    """The cheapest choice first, whatever that takes; then the rest of the frontier, within the effort."""
    decided: _Stocks = {}
    listed: _Stocks = {}
    if trials.effort:
        _branch_and_bound(trials, costs, decided, listing=False)
    complete = False
    with suppress(EffortSpentError), trials.within_effort():
        complete = _branch_and_bound(trials, costs, listed, listing=True)
    choices: list[tuple[int, int]] = []
    for crew, stock in sorted([*decided.items(), *listed.items()]):
        if stock < (choices[-1][0] if choices else math.inf):
            choices.append((int(stock), crew))
    return Frontier(choices, complete)


def _branch_and_bound(trials: Trials, costs: SizingCosts, stocks: _Stocks, *, listing: bool) -> bool:
    """Fills `stocks`. False if it leaves out crews that cannot be cheapest."""
    fewest, most = trials.crews
    least = fewest_spares(trials, most)
    # Fewer repairers can do better where a switchover outlasts a repair: see `spares`.
    while trials.pool_switches and least is None and most > fewest:
        most = min(most - 1, trials.crew_ever_busy)
        least = fewest_spares(trials, most)
    if least is None:
        return True
    stocks |= {fewest - 1: math.inf, min(most, trials.pool.units + least): least}
    while True:
        best = min(costs.of(int(stock), crew) for crew, stock in stocks.items() if stock < math.inf)
        gaps = [
            (costs.of(int(stocks[more]), fewer + 1), fewer, more)
            for fewer, more in pairwise(sorted(stocks))
            if more > fewer + 1 and stocks[more] < stocks[fewer]
        ]
        if not gaps:
            return True
        bound, fewer, more = min(gaps)
        if bound > best or (listing and trials.effort):
            if not listing or len(stocks) > MAX_CREWS:
                return False
            # Large crews need few spares, and are quick to solve.
            _, fewer, more = gaps[-1] if trials.effort else max(gaps, key=lambda gap: gap[2] - gap[1])
        # A crew much larger than the least stock seldom has work, so look there first.
        crew = min((fewer + more) // 2, max(2 * fewer, least + 1))
        affordable = (best - costs.of(0, fewer + 1)) / costs.spare + 1e-9 if costs.spare else math.inf
        high = min(stocks[fewer], max(affordable, _WORTH_LISTING * (least + 5) if listing else 0))
        low, high = int(stocks[more]), min(high, trials.request.max_spares)
        # One miss at the most that is affordable dismisses the crew.
        is_near = not listing and not trials.pool_switches and low <= high <= 2 * low
        is_out = is_near and (
            trials.is_past_capacity(crew) or trials.option(int(high), crew).verdict == "missed"
        )
        stock = None if is_out else fewest_spares(trials, crew, low, high)
        stocks[crew] = stocks[fewer] if stock is None else stock
