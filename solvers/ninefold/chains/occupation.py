"""The transform of the up time U(x) that passes while a chain spends a time x in its down states.

Watched only while it is down, and killed at rate θ while it is up, the chain has the generator and the start

    G = Q_DD + Q_DU (θ − Q_UU)⁻¹ Q_UD,    α = π_D + π_U (θ − Q_UU)⁻¹ Q_UD,

so E exp(−θU(x)) = α exp(Gx) 1. The exponential is a Taylor series over a short step, squared again and
again, at a cost in proportion to the logarithm of rate × x.

da Silva Soares and Latouche, "Further results on the similarity between fluid queues and QBDs", Matrix-
Analytic Methods (2002), for the censoring. Moler and Van Loan, "Nineteen dubious ways to compute the
exponential of a matrix, twenty-five years later", SIAM Review 45 (2003), method 3.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Numbers
from ninefold.chains.chain import Chain
from ninefold.chains.tail_inversion import Scaled
from ninefold.progress import checkpoint

_STEP = 1 / 8
"""The largest norm of G × the first step, for which `_TAYLOR_TERMS` reach rounding."""
_TAYLOR_TERMS = 10
_ELEMENTS_AT_ONCE = 250_000


class Censored(NamedTuple):
    """α and G, for each θ along the first axis."""

    starts: Numbers
    generators: Numbers
    decays: Numbers
    """The rate at which each state's deficit grows at first."""


class Occupation(ABC):
    """A `Transform`.

    Over a short step a slow state's entry of exp(Gx) is 1 to many digits. What it lacks of 1, its deficit,
    is carried apart through the squarings, as the diagonal is in GTH elimination.
    """

    size: int
    ends: Floats
    """What stands for the vector 1."""

    @abstractmethod
    def censored(self, rates: Numbers) -> Censored: ...

    @abstractmethod
    def first_deficits(self, series: Numbers, steps: Numbers, decays: Numbers) -> Numbers:
        """Over the first step h, with steps = Gh, decays times h, and series = (exp(Gh) − I)/(Gh)."""

    @abstractmethod
    def doubled_deficits(self, powers: Numbers, deficits: Numbers) -> Numbers: ...

    @abstractmethod
    def restore(self, powers: Numbers, deficits: Numbers, small: Booleans) -> None:
        """Makes the rows whose deficits are `small` agree with them."""

    def __call__(self, rates: Numbers, down_times: Floats) -> Scaled:
        parts = 1 + len(rates) * self.size * (self.size + len(down_times)) // _ELEMENTS_AT_ONCE
        if parts == 1:
            return self._transform(rates, down_times)
        pieces = [self._transform(part, down_times) for part in np.array_split(rates, min(parts, len(rates)))]
        return Scaled(*(np.concatenate(each) for each in zip(*pieces, strict=True)))

    def _transform(self, rates: Numbers, down_times: Floats) -> Scaled:
        starts, generators, decays = self.censored(rates)
        step = 2.0 ** math.floor(math.log2(_STEP / (abs(generators).sum(axis=2).max() + 1e-100)))
        steps, (wholes, fractions) = generators * step, np.divmod(down_times / step, 1)
        first_exponents = np.frexp(abs(starts).max(axis=1))[1]
        terms = [starts[:, None, :] * np.ldexp(1.0, -np.maximum(first_exponents, -1000))[:, None, None]]
        identity = series = np.eye(len(self.ends))
        for k in range(1, _TAYLOR_TERMS + 1):
            terms.append(terms[-1] @ steps / k)
            series = identity + steps @ series / (_TAYLOR_TERMS + 2 - k)
        vectors = fractions[:, None] ** np.arange(len(terms)) @ np.concatenate(terms, axis=1)
        exponents = np.repeat(np.maximum(first_exponents, -1000)[:, None], len(down_times), axis=1).astype(
            float
        )
        powers, deficits = identity + steps @ series, self.first_deficits(series, steps, decays * step)
        small, scales = np.ones(deficits.shape, dtype=bool), np.zeros(len(rates))
        while wholes.any():
            checkpoint()
            wholes, digits = np.divmod(wholes, 2)
            if len(taking := np.flatnonzero(digits)):
                vectors[:, taking] = vectors[:, taking] @ powers
                exponents[:, taking] += scales[:, None]
            if small.any():
                deficits = self.doubled_deficits(powers, deficits * small.any(axis=1, keepdims=True))
                small &= abs(deficits) < 0.5
            powers = powers @ powers
            self.restore(powers, deficits, small)
            if not (alive := small.any(axis=1)).all():
                shifts = np.maximum(np.frexp(abs(powers).max(axis=(1, 2)))[1], -1000) * ~alive
                powers *= np.ldexp(1.0, -shifts)[:, None, None]
                scales = 2 * scales + shifts
        return Scaled(vectors @ self.ends, np.clip(exponents, -1e9, 1e9).astype(np.int64))


class ChainOccupation(Occupation):
    """For a chain itself, in which a state's deficit is the chance of having been killed."""

    def __init__(self, chain: Chain, probabilities: Floats, up: Booleans) -> None:
        self.size, self._up = chain.size, int(up.sum())
        self.ends = np.ones(chain.size - self._up)
        places = np.argsort(np.argsort(~up, kind="stable"))
        # The up states come first. The last row is the start, and the last column is being killed.
        self._tableau = np.zeros((chain.size + 1, chain.size + 1))
        np.add.at(self._tableau, (places[chain.sources], places[chain.targets]), chain.rates)
        self._tableau[-1, places] = probabilities

    def censored(self, rates: Numbers) -> Censored:
        tableau = np.repeat(self._tableau[None].astype(rates.dtype), len(rates), axis=0)
        tableau[:, : self._up, -1] = rates[:, None]
        for k in range(self._up):
            row = tableau[:, k, None, k + 1 :]
            sources = k + 1 + np.flatnonzero(tableau[0, k + 1 :, k])
            tableau[:, sources, k + 1 :] += tableau[:, sources, k, None] * (
                row / row.sum(axis=2, keepdims=True)
            )
        rows, diagonal = tableau[:, self._up : -1, self._up :], np.arange(len(self.ends))
        rows[:, diagonal, diagonal] = 0
        rows[:, diagonal, diagonal] = -rows.sum(axis=2)
        return Censored(tableau[:, -1, self._up : -1], rows[:, :, :-1], rows[:, :, -1])

    def first_deficits(self, series: Numbers, steps: Numbers, decays: Numbers) -> Numbers:
        return np.asarray((series @ decays[:, :, None])[:, :, 0])

    def doubled_deficits(self, powers: Numbers, deficits: Numbers) -> Numbers:
        return np.asarray(deficits + (powers @ deficits[:, :, None])[:, :, 0])

    def restore(self, powers: Numbers, deficits: Numbers, small: Booleans) -> None:
        powers *= np.divide(1 - deficits, powers.sum(axis=2), out=np.ones_like(deficits), where=small)[
            :, :, None
        ]
