"""A pool that is never repaired, with any lifetime: the k-out-of-n and the cold standby systems.

It is down from its first outage on, so its reliability R gives all its figures, and the MTTF is ∫ R.

- Hot spares all have one age, so on the clock of the cumulative hazard they fail at the rate 1.
- With cold spares each position is a renewal process, with P(N(t) = j) = (f*ʲ ∗ S)(t) for a life of density f
  and survival function S. The pool is up while the positions' counts add up to no more than its good spares.

Barlow and Proschan, Mathematical Theory of Reliability, 1965, chapter 6.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from ninefold.arrays import Floats
from ninefold.indices import Figures
from ninefold.laws.convolution import convolved
from ninefold.laws.curves import Curve
from ninefold.laws.quadrature import log_integrals, log_of
from ninefold.pools.estimates import MissionEstimates, MttfEstimate
from ninefold.pools.exponential.over_time import mission_curves
from ninefold.pools.exponential.pool import ExponentialPool
from ninefold.pools.method import Cost, Method, Question, Terms

_MOST_HOT, _MOST_COLD = 200, 12
"""Spares. A hot one is a state of a chain, and a cold one takes two convolutions."""
_SECONDS_PER_CONVOLUTION = 0.05
_QUADRATURE = 1e-7
"""The relative error allowed for an integral; the quadrature aims a hundred times lower."""
_ALL_FAILED = 800.0
"""A cumulative hazard that no unit survives within a double's range."""


class Unrepaired(Method):
    options = frozenset({"no_repair", "start_failure", "rebuild_failure"})
    questions = frozenset({Question.MTTF, Question.MISSIONS})

    @property
    def _is_hot(self) -> bool:
        return self.rules.spare_pace == 1 or not self.rules.spares

    def suits(self, question: Question) -> bool:
        rules = self.rules
        # Units that fail at the same instant may be called as spares, or not.
        has_ties = self.problem.lifetime.has_atoms and self._is_hot and rules.start_failure
        most = _MOST_HOT if self._is_hot else _MOST_COLD
        return not (rules.crew or rules.is_warm or has_ties) and rules.spares <= most

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        return Cost(0.05 + (0 if self._is_hot else 2 * _SECONDS_PER_CONVOLUTION * self.rules.spares))

    def mttf(self, terms: Terms) -> MttfEstimate:
        cuts = self._cuts(np.array([self._last_time]))
        pieces = self._integrals(0, cuts)
        errors = self._chances((cuts[1:] + cuts[:-1]) / 2)[2]
        return MttfEstimate(math.log(pieces.sum()), float(errors @ pieces / pieces.sum()) + _QUADRATURE)

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates:
        cuts, (up, down, errors) = self._cuts(times), self._chances(times)
        spent = [
            np.cumsum(self._integrals(side, cuts))[cuts.searchsorted(times) - 1] / times for side in (0, 1)
        ]
        values, complements = np.array([down, down, spent[1]]), np.array([up, up, spent[0]])
        return MissionEstimates(values, errors + _QUADRATURE, complements=complements)

    @cached_property
    def _last_time(self) -> float:
        """By then the pool is down, but for a chance that no figure feels."""
        return (
            1.01 * float(self.problem.lifetime.landmarks[-1]) * (1 if self._is_hot else self.rules.spares + 1)
        )

    def _cuts(self, times: Floats) -> Floats:
        """From 0 to the last time: at every kink, and doubling from far below the first failure."""
        lifetime, last = self.problem.lifetime, float(times[-1])
        first = float(lifetime.time_at_hazard(1 / (self.rules.units + self.rules.spares))) or last
        doublings = np.arange(math.log2(last), math.log2(min(first, times[0])) - 30, -1)
        kinks = lifetime.kinks if self._is_hot else self._counts[-1].kinks
        cuts = np.unique(np.concatenate([[0], times, 2.0 ** doublings[1:], kinks, lifetime.landmarks]))
        return cuts[cuts <= last]

    def _integrals(self, side: int, cuts: Floats) -> Floats:
        """Of the chance of being up (side 0) or down (1), between each two cuts."""

        def log_chance(_: object, t: Floats) -> Floats:
            return log_of(self._chances(t.ravel())[side]).reshape(t.shape)

        # Each piece is judged with those between the same two mission times.
        groups = np.searchsorted(np.unique(self.problem.times), cuts[1:])
        return np.exp(log_integrals(log_chance, cuts[:-1], cuts[1:], groups, _QUADRATURE / 100))

    def _chances(self, t: Floats) -> Floats:
        """Rows: of being up, of being down, and their relative error."""
        log_survival = self.problem.lifetime.log_sf(t)
        if self._is_hot:
            hazards = np.minimum(-log_survival, _ALL_FAILED).tolist()
            curves = mission_curves(ExponentialPool(self.rules, 1.0, 0.0), hazards, Figures())
            return np.vstack([curves.survival.T, curves.error])
        within = np.minimum(t, self._last_time)
        logs = np.array([log_survival, *(count.log(within) for count in self._counts)])
        errors = np.array([0 * t, *(count.error(within) for count in self._counts)])
        # Nothing is subtracted, so raising each term by its error bounds the error of the whole.
        chances, raised = (self._up_and_down(np.exp(each)) for each in (logs, logs + errors))
        smaller = chances.argmin(axis=0), np.arange(len(t))
        excess = (raised - chances)[smaller] / np.maximum(chances[smaller], np.finfo(float).tiny)
        return np.vstack([chances, excess])

    @cached_property
    def _counts(self) -> list[Curve]:
        """For one position, the chance of 1 … m failures by each time, and then of more."""
        life, survival = (
            self.problem.lifetime.measure(self._last_time),
            self.problem.lifetime.survival(self._last_time),
        )
        counts, arrival = [], life
        for _ in range(self.rules.spares):
            counts.append(convolved([(arrival, survival)]).density)
            arrival = convolved([(arrival, life)])
        return [*counts, arrival.integral().density]

    def _up_and_down(self, counts: Floats) -> Floats:
        rules, total = self.rules, np.eye(len(counts), 1) * np.ones_like(counts)
        for bit in bin(rules.units)[2:]:
            total = _added(total, total)
            total = _added(total, counts) if bit == "1" else total
        # The pool survives one failure for each spare that will start, and one fewer if the last spare
        # starts and a read error follows.
        before, fails = np.arange(rules.spares), rules.start_failure
        good = special.binom(rules.spares - 1, before) * (1 - fails) ** before * fails ** before[::-1]
        last_serves = (1 - fails) * (1 - rules.rebuild_failure)
        survives = np.convolve(good, [fails + (1 - fails) * rules.rebuild_failure, last_serves, 0])
        up_and_down = np.array([np.cumsum(survives[::-1])[::-1], np.append(0, np.cumsum(survives)[:-1])])
        return np.asarray(up_and_down @ total)


def _added(first: Floats, second: Floats) -> Floats:
    """The law of the sum of two counts. The last row is the chance of that many or more."""
    total = np.zeros_like(first)
    for count, chance in enumerate(first):
        terms = chance * second
        total[count:] += terms[: len(total) - count]
        total[-1] += terms[len(total) - count :].sum(axis=0)
    return total
