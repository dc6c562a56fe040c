"""Errors that successive orders of fit would share, so that comparing them cannot reveal them.

A few phases cannot follow a narrow peak of the lifetime's density. With f its transform and f̂ the fit's,
what they miss at the time scale d of an outage is estimated by

    ∫ |f(iω)| |f(iω) − f̂(iω)| (ωd)³ / (1 + (ωd)²)² d ln ω

times a factor. This is a heuristic, and no bound. Where it exceeds the tolerance, a later method takes over.
"""

import math
from functools import cached_property

import numpy as np

from ninefold.arrays import Floats, Numbers
from ninefold.laws.distribution import Phases
from ninefold.pools.problem import Problem

_NARROW = 1.5
"""Sharpness × mean, a cv of about 0.27. The fits were seen to resolve wider peaks as their order grows."""
_TOO_SHARP = 4
"""A cv of about 0.1, which no order within reach resolves."""
_SHORT_LIFE = 10
"""In repair times. A backlog then feels just where a delayed lifetime starts, which no order resolves."""

# Set so that the estimates cover the errors that long simulations showed, with frequent outages.
_LOCKSTEP, _LOCKSTEP_WITHOUT_SPARES, _EVENED_OUT = 2.5, 5, 4
_BACKLOG_IDLE, _BACKLOG_MOST_LOAD = 0.8, 0.6
"""A backlog delays a unit by the first, plus the load up to the second, in repair times."""
_SHARE_OF_LONG_REPAIR = 0.4
"""Of the repair that brings an outage: how much is left as a delay."""


def _transform(law: Phases, s: Numbers) -> Numbers:
    shifted = s[:, None, None] * np.eye(len(law.start)) - law.generator
    return np.asarray(np.linalg.solve(shifted, law.exit) @ law.start)


class SystematicErrors:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        lifetime = problem.lifetime
        self.is_narrow = lifetime.sharpness * lifetime.mean > _NARROW or lifetime.is_delayed
        self.is_too_sharp = lifetime.sharpness * lifetime.mean > _TOO_SHARP or (
            lifetime.is_delayed and lifetime.mean < _SHORT_LIFE * problem.repair.mean
        )

    @cached_property
    def _delay(self) -> float:
        """How far an outage moves a unit's failures: by a backlog, or by a repair long enough to cause it."""
        problem, needed = self._problem, min(self._problem.rules.spares, 50) + 1
        backlog = (
            problem.repair.mean
            * (_BACKLOG_IDLE + min(problem.load, _BACKLOG_MOST_LOAD))
            * (needed / 2) ** (1 / 3)
        )
        rate = min(problem.load, 1) / problem.repair.mean
        *_, enough, one_more = problem.repair.arrivals(rate, needed + 2).exactly
        long_repair = (needed + 1) * one_more / enough / rate if enough > 1e-290 else 0.0
        return float(max(backlog, _SHARE_OF_LONG_REPAIR * long_repair)) / math.sqrt(problem.rules.crew)

    @cached_property
    def _spectrum(self) -> tuple[Floats, Numbers]:
        """Frequencies from that of the renewals to past that of the repairs, and the transform there."""
        lifetime = self._problem.lifetime
        lowest = min(2 / lifetime.mean, 0.2 / self._delay)
        frequencies = np.geomspace(lowest, max(10 / self._delay, 20 * lowest), 64)
        return frequencies, lifetime.transform(1j * frequencies)

    def _misfit(self, fit: Phases) -> Floats:
        frequencies, true = self._spectrum
        return np.asarray(abs(true) * abs(true - _transform(fit, 1j * frequencies)))

    def lockstep(self, fit: Phases) -> float:
        """For a lifetime that is nearly fixed on the scale of a repair.

        Units that fail together do so again a lifetime later, until an outage's delay sets them apart.
        That makes outages rarer, by about (delay / spread of the lifetime)³ of their number.
        """
        if not self.is_narrow:
            return 0.0
        problem, misfit = self._problem, self._misfit(fit)
        returns = misfit / np.maximum(1 - abs(self._spectrum[1]) ** 2, 1e-3)
        effect = min(_LOCKSTEP * self._felt(returns, self._delay), 1.0)
        if problem.rules.spares == 0:
            # Every failure is an outage then, and lockstep changes only the wait for repair.
            effect *= min(
                _LOCKSTEP_WITHOUT_SPARES * self._delay / problem.lifetime.mean / max(1 - problem.load, 0.01),
                1,
            )
        return min(effect + self._evened_out(misfit), 1.0)

    def _evened_out(self, misfit: Floats) -> float:
        """A queue in heavy traffic smooths its departures over its relaxation time, and a narrow lifetime
        brings them back as failures that are as regular. That changes the decay rate of the queue length's
        tail, so it counts in proportion to −ln U.
        """
        problem, rules = self._problem, self._problem.rules
        scatter, blur = 1 + problem.repair.cv**2, rules.units**-0.5
        memory = problem.repair.mean * scatter / (2 * rules.crew * (abs(1 - problem.load) + blur) ** 2)
        log_rarity = 2 * (rules.spares + 1) * (max(1 - problem.load, 0) + blur) / scatter
        return float(
            _EVENED_OUT * min(problem.load, 1) ** 3 * log_rarity / scatter**1.5 * self._felt(misfit, memory)
        )

    def _felt(self, misfit: Floats, time: float) -> float:
        """How much of a misfit lies at the frequencies that matter to something of this duration."""
        scaled = self._spectrum[0] * time
        return float((scaled**3 / (1 + scaled**2) ** 2) @ misfit) * math.log(scaled[1] / scaled[0])

    def unseen_wave(self, fit: Phases) -> float:
        """How much of a lifetime's narrow peak, or of its edges, the fit misses, from 0 to 1."""
        is_sharp = self.is_narrow or self._problem.lifetime.has_edges
        return min(float(self._misfit(fit).max()), 1.0) if is_sharp else 0.0

    def unseen_lumps(self, times: Floats) -> Floats:
        """Observed lives end in lumps, which a fit smooths away, and which each further life evens out.

        Within a repair time r, the k-th failures vary by σ² = (Σ p²)ᵏ μ/r. An outage takes m + 1 of them, so
        an instant is off by (m + 1)σ, and a total by (m + 1) m σ²/2 over the first life.
        """
        lifetime, spares = self._problem.lifetime, self._problem.rules.spares
        if not lifetime.has_atoms:
            return 0 * times
        values, chances = lifetime.atoms
        lives, cells = times / max(values.max(), lifetime.mean), lifetime.mean / self._problem.repair.mean
        instant = (spares + 1) * np.sqrt(cells * (chances @ chances) ** np.ceil(lives))
        total = (spares + 1) * spares / 2 * cells * (chances @ chances) / np.maximum(lives, 1)
        return np.asarray(instant + total)

    @cached_property
    def log_surge(self) -> tuple[float, float]:
        """All units are new together, so a wave of wear-out or a burst of early failures may follow.

        This is the log of the factor on the rate of outages, and of that factor times how long it lasts.
        """
        lifetime, repair = self._problem.lifetime, self._problem.repair
        wave = min(lifetime.sharpness, 2 / repair.mean) * lifetime.mean
        rates = np.geomspace(1 / lifetime.mean, max(1 / repair.mean, 1 / lifetime.mean), 6)
        bursts = rates * lifetime.mean * lifetime.transform(rates) / lifetime.complement(rates)
        factors = (self._problem.rules.spares + 1) * np.log(np.maximum(np.append(bursts, wave), 1))
        lengths = np.append(1 / rates, lifetime.mean) * (1 + lifetime.cv**2)
        return float(factors.max()), float((factors + np.log(lengths)).max())
