"""Textbook formulas in hundreds of digits. They subtract freely and share nothing with the product."""

import decimal
from decimal import Decimal

import numpy as np


def digits(count):
    return decimal.localcontext(prec=count, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def generator(size, transitions):
    matrix = np.full((size, size), Decimal(0))
    for source, target, rate in transitions:
        matrix[source, target] += Decimal(rate)
        matrix[source, source] -= Decimal(rate)
    return matrix


def solve_linear(matrix, right):
    table = np.column_stack([matrix, right])
    for k in range(len(table)):
        pivot = max(range(k, len(table)), key=lambda row: abs(table[row, k]))
        table[[k, pivot]] = table[[pivot, k]]
        table[k] /= table[k, k]
        for row in np.flatnonzero(table[:, k]):
            if row != k:
                table[row] -= table[row, k] * table[k]
    return table[:, -1]


def stationary(size, transitions, precision=400):
    with digits(precision):
        equations = generator(size, transitions).T
        equations[-1] = Decimal(1)
        return solve_linear(equations, [Decimal(0)] * (size - 1) + [Decimal(1)])


def time_to_failure(size, transitions, up, start=0, precision=400):
    with digits(precision):
        kept = np.flatnonzero(up)
        times = solve_linear(-generator(size, transitions)[np.ix_(kept, kept)], [Decimal(1)] * len(kept))
        return times[list(kept).index(start)]


def _exponential(matrix):
    halvings = max(int(abs(matrix).sum(axis=1).max()).bit_length(), 0) + 8
    total = term = np.diag([Decimal(1)] * len(matrix)) + Decimal(0)
    for k in range(1, 40):
        term = term @ matrix / (k * 2**halvings)
        total = total + term
    for _ in range(halvings):
        total = total @ total
    return total


def shares_at(size, transitions, sets, time, start=0):
    """For each set of states: its probability at `time`, and the time spent in it until then."""
    with digits(130):
        matrix = np.full((size + len(sets),) * 2, Decimal(0))
        matrix[:size, :size] = generator(size, transitions)
        matrix[:size, size:] = np.array(sets, dtype=int).T.astype(object)
        row = _exponential(matrix * Decimal(time))[start]
        return [float(row[:size][np.array(each)].sum()) for each in sets], [
            float(each) for each in row[size:]
        ]


def transient(size, transitions, up, time, start=0):
    sets = [np.array(up), ~np.array(up)]
    at, spent = shares_at(size, transitions, sets, time, start)
    first, _ = shares_at(size, [each for each in transitions if up[each[0]]], sets, time, start)
    names = ("reliability", "unreliability", "availability", "unavailability", "up_time", "down_time")
    return dict(zip(names, first + at + spent, strict=True))
