"""Elimination, against exact solutions and product forms."""

import itertools
import math

import numpy as np
import pytest

from ninefold.chains.gth import log_stationary
from ninefold.chains.log_arithmetic import add_product, log_sum
from ninefold.chains.ordering import elimination_order
from tests.chains import exact
from tests.chains.examples import chain_of


def shuffled(size, transitions):
    names = np.random.default_rng(size).permutation(size)
    return chain_of(size, transitions).renamed(names, size), names


@pytest.mark.parametrize(("size", "orders"), [(2, 30), (33, 3), (34, 30), (70, 12)])
def test_random_chains_against_exact_arithmetic(size, orders):
    random = np.random.default_rng(size)
    pairs = [(i, (i + 1) % size) for i in range(size)] + [
        random.choice(size, 2, replace=False) for _ in range(size)
    ]
    transitions = [(i, j, 10 ** random.uniform(-orders, orders)) for i, j in pairs]
    wanted = [float(each.ln()) for each in exact.stationary(size, transitions, 900)]
    assert log_stationary(chain_of(size, transitions)) == pytest.approx(wanted, rel=0, abs=1e-11)


@pytest.mark.parametrize("loads", [(0.5, 0.9), (1e-9, 1e-12), (1e20, 1e-20)])
def test_two_independent_queues_in_any_numbering(loads):
    side = 45
    transitions, wanted = [], []
    for i, j in itertools.product(range(side), repeat=2):
        state = i * side + j
        transitions += [(state, state + side, loads[0]), (state + side, state, 1)] * (i < side - 1)
        transitions += [(state, state + 1, 3 * loads[1]), (state + 1, state, 3)] * (j < side - 1)
        wanted.append(i * math.log(loads[0]) + j * math.log(loads[1]))
    chain, names = shuffled(side**2, transitions)
    assert log_stationary(chain)[names] == pytest.approx(
        wanted - log_sum(np.array(wanted)) * np.ones(side**2), rel=0, abs=1e-10
    )


def test_two_peaks_with_a_valley_far_deeper_than_a_double():
    size = 801
    transitions = [(k, k + 1, 1e-5 if k < 400 else 1) for k in range(size - 1)]
    transitions += [(k + 1, k, 1 if k < 400 else 1e-5) for k in range(size - 1)]
    chain, names = shuffled(size, transitions)
    assert np.exp(log_stationary(chain)[names[[0, -1]]]) == pytest.approx([(1 - 1e-5) / 2] * 2, rel=1e-10)


@pytest.mark.parametrize(
    "neighbours",
    [
        pytest.param(lambda k: {k - 1, 0}, id="a line where every state leads home"),
        pytest.param(lambda k: {0}, id="a star"),
        pytest.param(lambda k: {(k - 1) // 2}, id="a tree"),
        pytest.param(lambda k: {max(k - step, 0) for step in (1, 2, 3)}, id="a band"),
    ],
)
def test_sparse_shapes_keep_a_narrow_front(neighbours):
    size = 5_000
    links = [(k, other) for k in range(1, size) for other in neighbours(k)]
    chain, _ = shuffled(size, [(*pair, 1) for i, j in links for pair in ((i, j), (j, i))])
    assert elimination_order(chain).fronts.max() < 30
    assert log_stationary(chain) == pytest.approx(np.full(size, -math.log(size)), rel=0, abs=1e-10)


def test_products_of_logarithms_hold_any_range():
    random = np.random.default_rng(0)
    left, right, total = (
        np.where(random.random((9, 9)) < 0.5, -np.inf, random.uniform(-3e3, 3e3, (9, 9))) for _ in range(3)
    )
    wanted = np.logaddexp(total, np.logaddexp.reduce(left[:, :, None] + right[None], axis=1))
    add_product(total, left, right)
    assert total == pytest.approx(wanted, rel=0, abs=1e-11)
