"""Real phases for any set of rates, complex pairs and repeated rates included.

A hyperexponential law with close rates has huge weights that cancel, and with equal rates it does not
exist. The same law in a cascade has neither trouble: a time starts in some phase and passes through
all the later ones, the fastest last. A real rate θ is one phase, with the transform 1 / (1 + s/θ). A
conjugate pair is two phases, with the transforms 1 / D and (1 + s/|θ|) / D, where
D = (1 + s/θ)(1 + s/θ̄).

For real rates this is the canonical form of A. Cumani, "On the canonical representation of homogeneous Markov
processes modelling failure-time distributions", Microelectronics and Reliability 22, 1982.
"""

import numpy as np

from ninefold.arrays import Complexes, Floats


def sections(rates: Complexes) -> list[complex]:
    """Each real rate and one of each pair, the slowest first."""
    return sorted((complex(rate) for rate in rates if rate.imag >= 0), key=abs)


def cascade(rates: list[complex]) -> tuple[Floats, Floats]:
    """The generator and the exit rates, for what `sections` gives."""
    count = sum(2 if rate.imag else 1 for rate in rates)
    moves, at = np.zeros((count, count + 1)), 0
    for rate in rates:
        if rate.imag:
            size = abs(rate)
            moves[at, at : at + 2] = -size, size
            moves[at + 1, at : at + 3] = 2 * (rate.real - size), size - 2 * rate.real, size
            at += 2
        else:
            moves[at, at : at + 2] = -rate.real, rate.real
            at += 1
    return moves[:, :-1], moves[:, -1]


def phase_transforms(rates: list[complex], s: Complexes) -> tuple[Complexes, Floats]:
    """For a start in each phase: the transform at each s, in rows, and the mean."""
    rows, means = [], []
    onward, mean = np.ones_like(s), 0.0
    for rate in reversed(rates):
        if rate.imag:
            size = abs(rate)
            onward = onward * size**2 / ((s + rate) * (s + rate.conjugate()))
            mean += 2 * rate.real / size**2
            rows.append(onward * (1 + s / size))
            means.append(mean - 1 / size)
        else:
            onward = onward * rate.real / (s + rate.real)
            mean += 1 / rate.real
        rows.append(onward)
        means.append(mean)
    return np.array(rows[::-1]), np.array(means[::-1])
