"""The cheapest spares and repairers, by branch and bound over the number of repairers.

More repairers never need more spares. So between two crews whose fewest spares are known, no choice can
cost less than the larger crew's spares with one repairer more than the smaller crew.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from ninefold.analyses.sizing.contract import SizingCosts
from ninefold.analyses.sizing.trials import Trials

MAX_CREWS = 60
"""Once this many crews are solved, only those that could be cheapest are."""
_WORTH_LISTING = 20
"""The frontier leaves out a choice with this many times the least stock, unless it could be cheapest."""


class Frontier(NamedTuple):
    choices: list[tuple[int, int]]
    """Spares and repairers, by rising repairers."""
    complete: bool


def cost_frontier(trials: Trials, costs: SizingCosts) -> Frontier:
    request, units = trials.request, trials.pool.units
    least = trials.fewest_spares(request.max_repairers, 0, request.max_spares)
    if least is None:
        return Frontier([], True)
    # The fewest spares for each crew that is settled; inf if none will do.
    stocks: dict[int, float] = {0: math.inf, min(request.max_repairers, units + least): least}
    complete = True
    while True:
        best = min(costs.of(int(stock), crew) for crew, stock in stocks.items() if stock < math.inf)
        gaps = [
            (costs.of(int(stocks[more]), fewer + 1), fewer, more)
            for fewer, more in pairwise(sorted(stocks))
            if more > fewer + 1 and stocks[more] < stocks[fewer]
        ]
        if not gaps:
            break
        bound, fewer, more = min(gaps)
        if bound > best:
            if len(stocks) > MAX_CREWS:
                complete = False
                break
            _, fewer, more = max(gaps, key=lambda gap: gap[2] - gap[1])
        # A crew much larger than the least stock seldom has work, so look there first.
        crew = min((fewer + more) // 2, max(2 * fewer, least + 1))
        affordable = best / costs.spare if costs.spare else math.inf
        high = min(stocks[fewer], request.max_spares, max(affordable, _WORTH_LISTING * (least + 5)))
        stock = trials.fewest_spares(crew, int(stocks[more]), int(high))
        stocks[crew] = stocks[fewer] if stock is None else stock
    steps = [
        (int(stocks[more]), more) for fewer, more in pairwise(sorted(stocks)) if stocks[more] < stocks[fewer]
    ]
    return Frontier(steps, complete)
