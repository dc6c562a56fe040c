"""Sums and convolutions of measures on time, each a density with atoms.

    (a ∗ b)(t) = ∫ a(x) b(t − x) dx

Nothing is subtracted, so every value is right relatively. For each pair of panels the variable is
v = ln(x / y), where x and y are the times since their origins. That makes a power of either smooth,
and lets a repair of hours stand beside a life of years.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.laws.curves import ROUNDING, TOLERANCE, Curve, offset_from, tabulate
from ninefold.laws.quadrature import LOG_ZERO, log_integrals, log_of, log_sums

MOST_ATOMS = 2000
"""More are merged with their neighbours, and the error says so."""
_MOST_PROBES = 300
_TERMS_AT_ONCE = 30_000
_HEAD_DEPTH = 30.0
"""A head is integrated until it has fallen by e to this power."""
_BENDS = np.array([-np.inf, -_HEAD_DEPTH, 0.0, _HEAD_DEPTH, np.inf])
"""Cuts in v: outside ±30, the longer of the two times no longer changes."""


class Atoms(NamedTuple):
    """Single times that have a positive probability, in order."""

    times: Floats
    probabilities: Floats

    @staticmethod
    def gathered(groups: Sequence["Atoms"]) -> "Atoms":
        times, probabilities = (np.concatenate(column) for column in zip(NO_ATOMS, *groups, strict=True))
        order = np.argsort(times)
        order = order[probabilities[order] > 0]
        times = times[order]
        firsts = np.flatnonzero(np.diff(times, prepend=-1.0) > ROUNDING * times)
        return Atoms(times[firsts], np.add.reduceat(probabilities[order], firsts))

    def plus(self, other: "Atoms") -> "Atoms":
        """Of the sum of two independent times."""
        times = np.add.outer(self.times, other.times).ravel()
        return Atoms.gathered([Atoms(times, np.outer(self.probabilities, other.probabilities).ravel())])

    def merged(self) -> "Atoms":
        """At most `MOST_ATOMS`, with the same mass and mean."""
        if len(self.times) <= MOST_ATOMS:
            return self
        firsts = np.linspace(0, len(self.times), MOST_ATOMS, endpoint=False).astype(int)
        masses = np.add.reduceat(self.probabilities, firsts)
        return Atoms(np.add.reduceat(self.times * self.probabilities, firsts) / masses, masses)


NO_ATOMS = Atoms(np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Measure:
    """A density and atoms up to a horizon; or, with no atoms, any positive function."""

    density: Curve
    atoms: Atoms
    horizon: float
    scale: float
    """Nothing in it happens faster than this time."""
    atom_error: float = 0.0

    def holding(self, atoms: Atoms) -> "Measure":
        """With these atoms, as far as the horizon."""
        within = atoms.times <= self.horizon * (1 + ROUNDING)
        error = self.atom_error + (within.sum() > MOST_ATOMS) / MOST_ATOMS
        return replace(self, atoms=Atoms(*(x[within] for x in atoms)).merged(), atom_error=error)

    def times(self, factor: float) -> "Measure":
        powers = self.density.powers.copy()
        powers[0] += np.log(factor)
        atoms = Atoms(self.atoms.times, factor * self.atoms.probabilities)
        return replace(self, density=replace(self.density, powers=powers), atoms=atoms)

    def marks(self, of_density: Floats) -> Floats:
        return np.concatenate([of_density, self.atoms.times])

    def log_mass(self) -> float:
        """Up to the horizon."""
        end = np.array([self.horizon])
        spread = _of_densities(self.density, constant(self.horizon).density, 0 * end, end, 0.01)[0]
        return float(np.logaddexp(spread[0], log_of(self.atoms.probabilities.sum())))

    def integral(self, tolerance: float = TOLERANCE) -> "Measure":
        """Its mass from 0 to t, as a function of t."""
        return convolved([(self, constant(self.horizon))], [], tolerance)


def measure(
    log_density: Callable[[Floats], Floats],
    horizon: float,
    scale: float,
    kinks: Floats = NO_ATOMS.times,
    peaks: Floats = NO_ATOMS.times,
) -> Measure:
    """From a formula, with the arguments of `tabulate`. Its error is what the rounding of a time does."""

    def function(base: Floats, offset: Floats) -> tuple[Floats, Floats]:
        t = base + np.maximum(offset, ROUNDING * base)
        logs, beside = (np.maximum(log_density(times), LOG_ZERO) for times in (t, t * (1 + ROUNDING)))
        return logs, np.minimum(abs(beside - logs), 1)

    return Measure(tabulate(function, horizon, scale, kinks, peaks, TOLERANCE), NO_ATOMS, horizon, scale)


def constant(horizon: float) -> Measure:
    """The function 1."""
    zero, one = np.zeros(1), np.ones(1)
    curve = Curve(zero, zero, one * 2 * horizon, zero, one, zero, np.zeros((2, 1)), zero)
    return Measure(curve, NO_ATOMS, horizon, horizon)


def convolved(
    pairs: Sequence[tuple[Measure, Measure]], plus: Sequence[Measure] = (), tolerance: float = TOLERANCE
) -> Measure:
    """Σ a ∗ b over the pairs, plus some measures as they are."""
    every = [*plus, *(one for pair in pairs for one in pair)]
    horizon, scale = min(one.horizon for one in every), min(one.scale for one in every)

    def function(base: Floats, offset: Floats) -> tuple[Floats, Floats]:
        terms = [one.density.log_at(base, offset) for one in plus]
        for a, b in pairs:
            terms += [_shifted(a, b.density, base, offset), _shifted(b, a.density, base, offset)]
            terms.append(_of_densities(a.density, b.density, base, offset, tolerance))
        logs, errors = (np.concatenate(column) for column in zip(*terms, strict=True))
        return _summed(logs, errors, np.tile(np.arange(len(base)), len(terms)), len(base))

    def marks(of: Callable[[Curve], Floats]) -> Floats:
        sums = [np.add.outer(a.marks(of(a.density)), b.marks(of(b.density))).ravel() for a, b in pairs]
        times = np.concatenate([*sums, *(of(one.density) for one in plus)])
        return np.unique(times[times <= horizon * (1 + ROUNDING)])

    kinks, peaks = marks(lambda curve: curve.kinks), marks(lambda curve: curve.peaks)
    # A peak or a gap that starts at a kink is looked for just after it.
    probes = np.concatenate([times[:: 1 + len(times) // _MOST_PROBES] for times in (kinks, peaks)])
    density = tabulate(function, horizon, scale, kinks, probes + scale / 100, tolerance)
    atoms = Atoms.gathered([*(one.atoms for one in plus), *(a.atoms.plus(b.atoms) for a, b in pairs)])
    error = max([*(one.atom_error for one in plus), *(a.atom_error + b.atom_error for a, b in pairs)])
    return Measure(density, NO_ATOMS, horizon, scale, error).holding(atoms)


def _summed(logs: Floats, errors: Floats, groups: Integers, count: int) -> tuple[Floats, Floats]:
    """The sum in each group and its relative error."""
    totals = log_sums(logs, groups, count)
    shares = np.exp(logs - np.maximum(totals, LOG_ZERO)[groups])
    return totals, np.bincount(groups, shares * errors, count).astype(float)


def _in_batches(
    function: Callable[[Floats, Floats], tuple[Floats, Floats]], base: Floats, offset: Floats, terms: int
) -> tuple[Floats, Floats]:
    """For a function whose memory grows with `terms` for each time."""
    if not (terms and len(base)):
        return np.full(len(base), -np.inf), np.zeros(len(base))
    step = max(_TERMS_AT_ONCE // terms, 1)
    batches = [function(base[at : at + step], offset[at : at + step]) for at in range(0, len(base), step)]
    logs, errors = (np.concatenate(column) for column in zip(*batches, strict=True))
    return logs, errors


def _shifted(by: Measure, curve: Curve, base: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """The curve convolved with the atoms of a measure."""
    times, probabilities = by.atoms

    def batch(base: Floats, offset: Floats) -> tuple[Floats, Floats]:
        node, atom = np.divmod(np.arange(len(base) * len(times)), len(times))
        logs, errors = curve.log_at(base[node], offset[node], times[atom])
        return _summed(logs + np.log(probabilities)[atom], errors + by.atom_error, node, len(base))

    return _in_batches(batch, base, offset, len(times) if len(curve.low) else 0)


def _depth(curve: Curve) -> Floats:
    """How far down in ln t each panel is integrated; a head never ends."""
    power = np.maximum(1 + curve.powers[1] / curve.half, 1e-7)
    return np.where(curve.low == 0, _HEAD_DEPTH / power, np.inf)


def _of_densities(
    a: Curve, b: Curve, base: Floats, offset: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    def batch(base: Floats, offset: Floats) -> tuple[Floats, Floats]:
        # For each time and each panel i of a, the panels j of b that meet it.
        t = (base + offset)[:, None]
        first = np.searchsorted(b.ends, t * (1 - 4 * ROUNDING) - a.ends).ravel()
        counts = np.maximum(np.searchsorted(b.starts, t * (1 + 4 * ROUNDING) - a.starts).ravel() - first, 0)
        node, i = np.divmod(np.repeat(np.arange(len(first)), counts), len(a.low))
        j = np.arange(len(i)) + np.repeat(first + counts - np.cumsum(counts), counts)
        # Where x is at an end of its panel, or y at an end of its own, the other is what is left of t.
        ends = np.array([np.zeros(len(i)), a.low[i], a.high[i], b.low[j], b.high[j]])
        rests = np.maximum(offset_from(a.origin[i] + b.origin[j] + ends, base[node], offset[node]), 0)
        node, i, j, ends, rests = (x[..., rests[0] > 0] for x in (node, i, j, ends, rests))
        total, logits = rests[0], log_of(ends[1:]) - log_of(rests[1:])
        low, high = np.maximum(logits[0], -logits[3]), np.minimum(logits[1], -logits[2])
        low = np.maximum(low, np.minimum(high, 0) - np.where(low < np.inf, _depth(a)[i], 0))
        high = np.minimum(high, np.maximum(low, 0) + np.where(high > -np.inf, _depth(b)[j], 0))
        low, high = np.maximum(low, _BENDS[:-1, None]), np.minimum(high, _BENDS[1:, None])
        bend, pair = np.nonzero(low < high)
        node, i, j, log_total = node[pair], i[pair], j[pair], np.log(total[pair])
        low, high = low[bend, pair], high[bend, pair]

        def log_integrand(k: Integers, v: Floats) -> Floats:
            log_y = log_total[k] - np.maximum(v, 0) - np.log1p(np.exp(-abs(v)))
            log_x = log_y + v
            return np.asarray(a.log_on(i[k], log_x) + b.log_on(j[k], log_y) + (log_x + log_y - log_total[k]))

        logs = log_integrals(log_integrand, low, high, node, tolerance / 20)
        # Where two panels barely meet, the rounding of their ends decides by how much.
        rounding = ROUNDING / np.maximum(high - low, ROUNDING)
        return _summed(logs, a.errors[i] + b.errors[j] + rounding, node, len(base))

    return _in_batches(batch, base, offset, 4 * (len(a.low) + len(b.low)) if len(a.low) and len(b.low) else 0)
