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
from collections.abc import Iterator
from functools import partial
from itertools import tee
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers, Numbers
from ninefold.chains.chain import Chain
from ninefold.chains.tail_inversion import Scaled
from ninefold.progress import checkpoint

_STEP = 1 / 8
"""The largest norm of G × the first step, for which `_TAYLOR_TERMS` reach rounding."""
_TAYLOR_TERMS = 10
_ELEMENTS_AT_ONCE = 100_000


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

    def __init__(self, size: int, ends: Floats) -> None:
        """`ends` stands for the vector 1."""
        self.size, self.ends = size, ends
        self._kept: dict[bytes, _Exponentials] = {}
        self.seconds_per_term = 2e-5 + 1.5e-8 * len(ends) ** 3 + 2e-8 * size**2
        self.seconds = 0.0
        """The work so far, counted and not timed."""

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
        self.seconds += len(rates) * self.seconds_per_term
        parts = 1 + len(rates) * self.size * (self.size + len(down_times)) // _ELEMENTS_AT_ONCE
        if parts > 1:
            split = np.array_split(rates, min(parts, len(rates)))
            pieces = [_Exponentials(self, part, keep=False).at(down_times) for part in split]
            return Scaled(*(np.concatenate(each) for each in zip(*pieces, strict=True)))
        if (key := rates.tobytes()) not in self._kept:
            room = sum(each.elements for each in self._kept.values()) < _ELEMENTS_AT_ONCE
            if not room or len(rates) * len(self.ends) ** 2 > _ELEMENTS_AT_ONCE / 4:
                return _Exponentials(self, rates, keep=False).at(down_times)
            self._kept[key] = _Exponentials(self, rates, keep=True)
        return self._kept[key].at(down_times)


class _Exponentials:
    """α exp(Gx) 1 for some θ. With `keep` it can be asked again, and does not square again."""

    def __init__(self, model: Occupation, rates: Numbers, keep: bool) -> None:
        starts, generators, decays = model.censored(rates)
        self._step = 2.0 ** math.floor(math.log2(_STEP / (abs(generators).sum(axis=2).max() + 1e-100)))
        steps, identity = generators * self._step, np.eye(len(model.ends))
        series = identity + steps / _TAYLOR_TERMS
        for k in range(_TAYLOR_TERMS - 1, 1, -1):
            series = identity + steps @ series / k
        ends = [np.broadcast_to(model.ends[:, None], (*starts.shape, 1))]
        for k in range(1, _TAYLOR_TERMS + 1):
            ends.append(steps @ ends[-1] / k)
        self._ends, self._keep = np.concatenate(ends, axis=2), keep
        self._exponents = _exponents(abs(starts).max(axis=1))
        self._starts = starts * np.ldexp(1.0, -self._exponents)[:, None]
        deficits = model.first_deficits(series, steps, decays * self._step)
        self._powers = _squarings(model, identity + steps @ series, deficits)
        self.elements = steps.size

    def at(self, down_times: Floats) -> Scaled:
        powers = self._powers
        if self._keep:
            powers, self._powers = tee(powers)
        wholes, fractions = np.divmod(down_times / self._step, 1)
        vectors = self._ends @ fractions ** np.arange(_TAYLOR_TERMS + 1)[:, None]
        exponents = np.zeros((len(vectors), len(down_times))) + self._exponents[:, None]
        digits = wholes // 2.0 ** np.arange(math.frexp(wholes.max())[1])[:, None] % 2 > 0
        for taking, (power, scales) in zip(digits, powers, strict=False):
            vectors = np.where(taking, power @ vectors, vectors)
            if scales is not None:
                exponents += np.outer(scales, taking)
        values = (self._starts[:, None, :] @ vectors)[:, 0]
        return Scaled(values, np.clip(exponents, -1e9, 1e9).astype(np.int64))


def _exponents(sizes: Floats) -> Integers:
    return np.asarray(np.maximum(np.frexp(sizes)[1], -1000))


def _squarings(
    model: Occupation, power: Numbers, deficits: Numbers
) -> Iterator[tuple[Numbers, Numbers | None]]:
    """exp(Gh·2ʲ). Once no deficit is small, a matrix is held times 2^−scale, lest it underflow."""
    small, alive, scales = np.ones(deficits.shape, dtype=bool), np.ones(len(power), dtype=bool), None
    while True:
        checkpoint()
        yield power, scales
        deficits = model.doubled_deficits(power, deficits * alive[:, None])
        small &= abs(deficits) < 0.5
        power, alive = power @ power, np.asarray(small.any(axis=1))
        model.restore(power, deficits, small)
        if not alive.all():
            shifts = _exponents(abs(power).max(axis=(1, 2))) * ~alive
            power *= np.ldexp(1.0, -shifts)[:, None, None]
            scales = shifts + (0.0 if scales is None else 2 * scales)


class ChainOccupation(Occupation):
    """For a chain itself, in which a state's deficit is the chance of having been killed."""

    def __init__(
        self, chain: Chain, probabilities: Floats, up: Booleans, ends: Booleans | None = None
    ) -> None:
        """With `ends`, only the paths count that are in one of these states at the down time x."""
        self._up = int(up.sum())
        super().__init__(chain.size, (~up if ends is None else ends)[~up].astype(float))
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
            chances = row / row.sum(axis=2, keepdims=True)
            tableau[:, sources, k + 1 :] += tableau[:, sources, k, None] * chances
        rows, diagonal = tableau[:, self._up : -1, self._up :], np.arange(len(self.ends))
        rows[:, diagonal, diagonal] = 0
        rows[:, diagonal, diagonal] = -rows.sum(axis=2)
        return Censored(tableau[:, -1, self._up : -1], rows[:, :, :-1], rows[:, :, -1])

    def first_deficits(self, series: Numbers, steps: Numbers, decays: Numbers) -> Numbers:
        return np.asarray((series @ decays[:, :, None])[:, :, 0])

    def doubled_deficits(self, powers: Numbers, deficits: Numbers) -> Numbers:
        return np.asarray(deficits + (powers @ deficits[:, :, None])[:, :, 0])

    def restore(self, powers: Numbers, deficits: Numbers, small: Booleans) -> None:
        factors = np.divide(1 - deficits, powers.sum(axis=2), out=np.ones_like(deficits), where=small)
        powers *= factors[:, :, None]


def split_at(
    chain: Chain, probabilities: Floats, up: Booleans, rare: Booleans
) -> tuple[ChainOccupation, ChainOccupation]:
    """Two transforms that add up to the chain's: of the paths that never meet a rare state, and of the rest.

    The chain runs in a first copy until it meets one, and from then on in a second.
    """
    size = chain.size
    doubled = Chain(
        2 * size,
        np.append(chain.sources, chain.sources + size),
        np.append(chain.targets + size * rare[chain.targets], chain.targets + size),
        np.tile(chain.rates, 2),
    )
    start, first = np.append(probabilities * ~rare, probabilities * rare), np.arange(2 * size) < size
    both = partial(ChainOccupation, doubled, start, np.tile(up, 2))
    return both(first), both(~first)
