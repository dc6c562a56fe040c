"""The stationary law of an irreducible chain, by the elimination of Grassmann, Taksar and Heyman.

A pivot is the sum of the rates out of its state, so nothing is ever subtracted and every probability is
right relatively. States go in blocks B. With F the front and N the mean times spent in B before leaving
it, the rates within F grow by Q_FB N Q_BF, and afterwards π_B = π_F Q_FB N. Rates are held as logarithms,
since in a long chain they leave the range of a double.

Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains",
Operations Research 33 (1985).
"""

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.chains.chain import Chain
from ninefold.chains.log_arithmetic import add_product, log_sum
from ninefold.chains.ordering import SMALLEST_BLOCK, Order, elimination_order
from ninefold.progress import report

_Step = tuple[int, Integers, Floats]
"""A block's first state, its front, and ln(Q_FB N)."""


def log_stationary(chain: Chain) -> Floats:
    """ln π."""
    logs = _in_one_block(chain) if chain.size <= SMALLEST_BLOCK else _in_blocks(chain)
    return np.asarray(logs - log_sum(logs))


def _in_one_block(chain: Chain) -> Floats:
    """The front is the first state alone."""
    rates = np.full((chain.size, chain.size), -np.inf)
    np.logaddexp.at(rates, (chain.sources, chain.targets), np.log(chain.rates))
    visits = rates[0, 1:, None] + _log_times(rates[1:, 1:], rates[1:, 0])
    return np.concatenate([[0], np.logaddexp.reduce(visits, axis=0)])


def _in_blocks(chain: Chain) -> Floats:
    order = elimination_order(chain)
    steps = _eliminate(chain.renamed(order.places, chain.size), order)
    # Whole and fractional parts are kept apart, so that a logarithm of a million still has its digits.
    wholes, parts = np.zeros(chain.size), np.zeros(chain.size)
    for low, front, visits in reversed(steps):
        base = wholes[front].max()
        logs = np.logaddexp.reduce((wholes[front] - base + parts[front])[:, None] + visits, axis=0)
        block = slice(low, low + len(logs))
        parts[block], wholes[block] = np.modf(logs)
        wholes[block] += base
    return np.asarray(wholes - wholes.max() + parts)[order.places]


def _eliminate(chain: Chain, order: Order) -> list[_Step]:
    # A transition joins the dense matrix when the later of its two states is about to go.
    latest = np.maximum(chain.sources, chain.targets)
    by_latest = np.argsort(latest)
    latest, sources, targets = latest[by_latest], chain.sources[by_latest], chain.targets[by_latest]
    log_rates = np.log(chain.rates[by_latest])
    steps: list[_Step] = []
    front, rates = np.zeros(0, dtype=np.int64), np.zeros((0, 0))
    slots, high = np.empty(chain.size, dtype=np.int64), chain.size
    while high > 1:
        report(1 - high / chain.size, "Eliminating states")
        low = max(high - order.block_at(high - 1), 1)
        joining = slice(*latest.searchsorted((low, high)))
        members = np.unique(np.concatenate([front, sources[joining], targets[joining], np.arange(low, high)]))
        slots[members] = np.arange(len(members))
        known, rates = rates, np.full((len(members), len(members)), -np.inf)
        rates[slots[front][:, None], slots[front]] = known
        del known
        np.logaddexp.at(rates, (slots[sources[joining]], slots[targets[joining]]), log_rates[joining])
        width = len(members) - (high - low)
        front, inward, outward = members[:width], rates[:width, width:], rates[width:, :width]
        visits = np.full(inward.shape, -np.inf)
        add_product(visits, inward, _log_times(rates[width:, width:], np.logaddexp.reduce(outward, axis=1)))
        rates = rates[:width, :width]
        if width > 1:
            add_product(rates, visits, outward)
        steps.append((low, front, visits))
        high = low
    return steps


def _log_times(rates: Floats, exits: Floats) -> Floats:
    """ln N: the mean time in each state of a block, from each, until the chain leaves the block."""
    size = len(rates)
    tableau = np.full((size, 2 * size + 1), -np.inf)
    tableau[:, :size], tableau[:, size] = rates, exits
    np.fill_diagonal(tableau[:, size + 1 :], 0)
    try:
        with np.errstate(over="raise", under="raise", divide="ignore"):
            return np.log(_reduce(np.exp(tableau), 0.0, np.add, np.multiply, np.divide))
    except FloatingPointError:
        return _reduce(tableau, -np.inf, np.logaddexp, np.add, np.subtract)


def _reduce(tableau: Floats, zero: float, add: np.ufunc, multiply: np.ufunc, divide: np.ufunc) -> Floats:
    """Gauss–Jordan steps on [rates | exits | identity], in plain numbers or in logarithms."""
    size = len(tableau)
    for k in range(size):
        live = tableau[:, k + 1 : size + k + 2]
        row = live[k]
        divide(row, add.reduce(row[: size - k]), out=row)
        tableau[k, k] = zero
        add(live, multiply(tableau[:, k : k + 1], row), out=live)
    return tableau[:, size + 1 :]
