"""Phases that match a law's moments: a Padé approximant P/Q of its transform f.

With l phases, P/Q can meet f at 2l points, which may coincide. All of them at s = 0 match the moments
up to 2l − 1: that is the published fit. Two at 0 and the rest at a rate λ match the mass, the mean and
the moments of the law tilted by e^(−λX): the chances of 0, 1, 2 … failures during a repair. That fit
becomes the first as λ → 0, and still converges for tails so long that the moments do not fix the law.

Q solves (Qf)[s₀, …, sⱼ] = 0 for j from l to 2l − 1, in divided differences: a multipoint Padé approximant
(G. A. Baker and P. Graves-Morris, "Padé Approximants", second edition, Cambridge, 1996, section 7.1). Those
equations are ill-conditioned, so they are solved in decimal arithmetic.
"""

from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from math import factorial

import numpy as np

from ninefold.laws.arrivals import Arrivals
from ninefold.laws.cascade import cascade, sections
from ninefold.laws.distribution import Distribution, Phases

_CONTEXT = Context(prec=90)
"""Just below the 100 digits of the moments."""
_ZERO, _ONE = Decimal(0), Decimal(1)

Polynomial = list[Decimal]
"""Coefficients, the constant first."""


class MomentFitter:
    """The published fit. A lower order reuses the moments of a higher one."""

    def __init__(self, law: Distribution) -> None:
        self._law = law
        self._taylor: list[Decimal] = []

    def fit(self, order: int) -> Phases:
        """The law's own phases if it has no more than `order`: they are the limit of the singular fit."""
        law, count = self._law, 2 * order
        if law.phase_count is not None and law.phase_count <= order and not law.has_atoms:
            return law.phases()
        with localcontext(_CONTEXT):
            if len(self._taylor) < count:
                step, moments = -Decimal(law.mean), enumerate(law.moments(count))
                self._taylor = [Decimal(str(moment)) / step**j / factorial(j) for j, moment in moments]
            return _interpolate([_ZERO] * count, self._taylor[:count], law.mean)


def tilted_moment_fit(counts: Arrivals, rate: float, mean: float, order: int) -> Phases:
    """From the `counts` of a stream of this `rate`, up to at least 2 · order − 2, during the law's time."""
    tilted = 2 * order - 2
    with localcontext(_CONTEXT):
        point = Decimal(rate * mean)
        # The divided differences of f over the points, those at the rate first.
        last = [counts.at_least()[tilted], counts.past()[tilted]]
        differences = [
            Decimal(float(p)) / (-point) ** j for j, p in enumerate([*counts.exactly[:tilted], *last])
        ]
        return _interpolate([point] * tilted + [_ZERO] * 2, differences, mean)


def _interpolate(points: Sequence[Decimal], differences: list[Decimal], time_scale: float) -> Phases:
    order = len(points) // 2
    # Row i holds the divided differences of sⁱf. Those of Qf must vanish from `order` on.
    rows = [differences]
    for _ in range(order):
        row = rows[-1]
        rows.append([s * now + before for s, now, before in zip(points, row, [_ZERO, *row], strict=False)])
    solved = _solve([[row[j] for row in (*rows[1:], rows[0])] for j in range(order, 2 * order)])
    if solved is None or not solved[-1]:
        return _interpolate(points[2:], _without_first(points, differences, 2), time_scale)
    denominator = [_ONE, *(-q for q in solved)]
    newton = [
        sum((q * row[j] for q, row in zip(denominator, rows, strict=True)), _ZERO) for j in range(order)
    ]
    numerator: Polynomial = []
    for point, coefficient in zip(points[:order][::-1], newton[::-1], strict=True):
        numerator = [
            low - point * high
            for low, high in zip([coefficient, *numerator], [*numerator, _ZERO], strict=True)
        ]
    rates = sections(_rates(denominator))
    generator, leave = cascade(rates)
    start = np.array(_cascade_start(numerator, rates))
    return Phases(start / start.sum(), generator / time_scale, leave / time_scale)


def _without_first(points: Sequence[Decimal], differences: list[Decimal], count: int) -> list[Decimal]:
    for first in range(count):
        later = points[first + 1 :]
        differences = [
            before + (s - points[first]) * now
            for s, before, now in zip(later, differences, differences[1:], strict=False)
        ]
    return differences


def _solve(system: list[list[Decimal]]) -> list[Decimal] | None:
    """Gauss–Jordan elimination on rows that end in their right-hand side; None if singular.

    `mpmath.lu_solve` takes ten times as long, which is more than all the rest of a fit.
    """
    for column in range(len(system)):
        best = max(range(column, len(system)), key=lambda row: abs(system[row][column]))
        system[column], system[best] = system[best], system[column]
        if not (pivot := system[column][column]):
            return None
        leading = [value / pivot for value in system[column][column:]]
        for row in system:
            factor = row[column]
            row[column:] = [value - factor * lead for value, lead in zip(row[column:], leading, strict=True)]
        system[column][column:] = leading
    return [row[-1] for row in system]


def _rates(denominator: Polynomial) -> np.ndarray:
    """Minus the roots. The variable is scaled first, as a long tail spreads them over many decades."""
    order = len(denominator) - 1
    scale = Decimal(10) ** round(-denominator[-1].adjusted() / order)
    scaled = [float(q * scale**j) for j, q in enumerate(denominator)]
    return np.asarray(-np.roots(scaled[::-1]) * float(scale), dtype=complex)


def _cascade_start(numerator: Polynomial, rates: list[complex]) -> list[float]:
    """Dividing P by the sections' denominators, the slowest first, leaves each one's start weights."""
    start = []
    for rate in rates:
        real, size = Decimal(rate.real), Decimal(abs(rate))
        divisor = [_ONE, 2 * real / size**2, 1 / size**2] if rate.imag else [_ONE, 1 / real]
        degree, rest, quotient = len(divisor) - 1, list(numerator), []
        while len(rest) > degree:
            quotient.append(factor := rest.pop() / divisor[-1])
            rest[-degree:] = [value - factor * d for value, d in zip(rest[-degree:], divisor, strict=False)]
        start += [rest[0] - rest[1] * size, rest[1] * size] if rate.imag else rest
        numerator = quotient[::-1]
    return [float(weight) for weight in start]
