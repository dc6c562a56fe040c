"""The working units of a pool, as matrices for each level: the number k of failed units."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ninefold.arrays import Floats, Integers
from ninefold.laws.distribution import Phases
from ninefold.pools.phases.equilibrium_basis import Crowd, crowd_terms_by_degree


class Layout(NamedTuple):
    units: int
    spares: int
    crew: int
    spare_pace: float
    fail_while_down: bool

    @property
    def top(self) -> int:
        """The most units that can be failed."""
        return self.spares + (self.units if self.fail_while_down else 1)

    @property
    def is_warm(self) -> bool:
        return self.spares > 0 and 0 < self.spare_pace < 1

    def ageing_at(self, level: int) -> int:
        """How many units belong to the crowd that ages at full pace."""
        alive = self.units + self.spares - level
        return alive if self.spare_pace == 1 else min(self.units, alive)

    def load_at(self, levels: Floats) -> Floats:
        """The pace of failures, in running units."""
        running = np.minimum(self.units + self.spares - levels, self.units) * (levels < self.top)
        return np.asarray(running + self.spare_pace * np.maximum(self.spares - levels, 0))


class Fleet(ABC):
    """In every vector the first entry is the probability, and the others have no mass."""

    def __init__(self, layout: Layout, law: Phases, depth: int) -> None:
        self.layout, self._law = layout, law
        self.crowd = Crowd(law, min(depth, layout.ageing_at(0)))
        self.failure = cache(self._failure)

    def kind(self, level: int) -> Hashable:
        """Levels of one kind have the same `ageing`."""
        return self.layout.ageing_at(level)

    def degrees(self, level: int) -> Integers:
        return self.crowd.degrees(self.layout.ageing_at(level))

    def ageing(self, level: int) -> Floats:
        """Within the level, the loss by failures included."""
        return self.crowd.ageing(self.layout.ageing_at(level)) * (level < self.layout.top)

    def _failure(self, level: int) -> Floats:
        """The rates to the level above."""
        return self.crowd.leaving(self.layout.ageing_at(level))

    def repaired(self, level: int) -> Floats:
        """What a unit's return does, on the way to the level below."""
        return self.crowd.joining(self.layout.ageing_at(level))

    def all_new(self) -> Floats:
        return self.crowd.all_new(self.layout.ageing_at(0))

    @abstractmethod
    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        """Shares, by level up to the spares, of the rate at which spares replace operating units.

        Each is in the scale of its level's vectors: the time spent there, and the repairs that end there.
        """


class ColdFleet(Fleet):
    """A spare is new when it starts to run."""

    def __init__(self, layout: Layout, law: Phases, depth: int) -> None:
        super().__init__(layout, law, depth)
        self._replacement = self.crowd.leaving(layout.units) @ self.crowd.joining(layout.units - 1)
        self._unchanged = np.eye(len(self._replacement))

    def _failure(self, level: int) -> Floats:
        return self._replacement if level < self.layout.spares else super()._failure(level)

    def repaired(self, level: int) -> Floats:
        return self._unchanged if level <= self.layout.spares else super().repaired(level)

    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        return [float(sojourn @ self._replacement[:, 0]) for sojourn in sojourns[:-1]] + [0.0]


class HotFleet(Fleet):
    """Spares and operating units are one crowd."""

    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        # A repaired unit comes to operate if it outlives enough of the units that were there before it.
        # `outlives` is the chance of that, by their state and its phase.
        units, spares = self.layout[:2]
        triangle, turn = linalg.schur(self._law.generator, output="complex")
        outlives = np.outer(np.eye(self.crowd.size(units - 1))[0], turn.conj().sum(axis=0))
        shares = [0.0] * (spares + 1)
        for older in range(units, units + spares):
            ageing, outlives = self.crowd.ageing(older), self.crowd.leaving(older) @ outlives
            for phase in reversed(range(len(triangle))):
                onward = outlives[:, phase] + outlives[:, phase + 1 :] @ triangle[phase, phase + 1 :]
                held = ageing + triangle[phase, phase] * np.eye(len(ageing))
                outlives[:, phase] = np.linalg.solve(-held, onward)
            level = units + spares - older
            shares[level] = float((completions[level] @ outlives @ (self._law.start @ turn)).real)
        return shares


class WarmFleet(Fleet):
    """The spares wait in line and keep their age, so each has its own modes.

    A term is a term of the running crowd and a term of the line. A term of the line lists the spares
    that depart from equilibrium, as (place, mode). The two degrees add up to at most the depth.
    """

    def __init__(self, layout: Layout, law: Phases, depth: int) -> None:
        super().__init__(layout, law, depth)
        self._depth = depth
        self._line = cache(self._line_terms)
        self._pairs = cache(self._term_pairs)
        self._operating = cache(self._operating_failure)

    def _line_terms(self, length: int) -> dict[tuple[tuple[int, int], ...], int]:
        terms: list[tuple[tuple[int, int], ...]] = [()]
        for place in range(length):
            modes = range(1, self.crowd.phases)
            terms += [(*term, (place, mode)) for term in terms if len(term) < self._depth for mode in modes]
        return {term: index for index, term in enumerate(terms)}

    def _term_pairs(self, level: int) -> tuple[Integers, Integers, Integers]:
        line = np.array([len(term) for term in self._line(self._waiting(level))])
        degrees = super().degrees(level)[:, None] + line
        crowd_terms, line_terms = np.nonzero(degrees <= self._depth)
        return crowd_terms, line_terms, degrees[crowd_terms, line_terms]

    def _waiting(self, level: int) -> int:
        return max(self.layout.spares - level, 0)

    def _product(self, level: int, target: int, crowd: Floats, line: Floats) -> Floats:
        rows, columns = self._pairs(level), self._pairs(target)
        return np.asarray(crowd[np.ix_(rows[0], columns[0])] * line[np.ix_(rows[1], columns[1])])

    def _at_places(self, length: int, places: range, matrix: Floats) -> Floats:
        """The sum over `places` of `matrix` acting on that spare; with one column, the spare leaves."""
        leaves = matrix.shape[1] == 1
        sources, targets = self._line(length), self._line(length - leaves)
        result = np.zeros((len(sources), len(targets)))
        for term, row in sources.items():
            for place in places:
                before = tuple(entry for entry in term if entry[0] < place)
                after = tuple((at - leaves, mode) for at, mode in term if at > place)
                for mode, rate in enumerate(matrix[dict(term).get(place, 0)]):
                    column = targets.get((*before, (place, mode), *after) if mode else before + after)
                    if column is not None:
                        result[row, column] += rate
        return result

    def kind(self, level: int) -> Hashable:
        return level

    def degrees(self, level: int) -> Integers:
        return self._pairs(level)[2]

    def ageing(self, level: int) -> Floats:
        length, running = self._waiting(level), super().ageing(level)
        line = self._at_places(length, range(length), self.crowd.unit.generator * self.layout.spare_pace)
        return self._product(level, level, running, np.eye(len(line))) + self._product(
            level, level, np.eye(len(running)), line
        )

    def _operating_failure(self, level: int) -> Floats:
        units, length = self.layout.units, self._waiting(level)
        leaving = self.crowd.leaving(units)
        total = np.zeros((len(self.degrees(level)), len(self.degrees(level + 1))))
        for mode in np.eye(self.crowd.phases):
            replaced = leaving @ self.crowd.adding(mode)[: leaving.shape[1]]
            total += self._product(
                level, level + 1, replaced, self._at_places(length, range(1), mode[:, None])
            )
        return total

    def _failure(self, level: int) -> Floats:
        if not (length := self._waiting(level)):
            return super()._failure(level)
        line = self._at_places(length, range(length), self.crowd.unit.exit[:, None] * self.layout.spare_pace)
        unchanged = np.eye(self.crowd.size(self.layout.units))
        return self._operating(level) + self._product(level, level + 1, unchanged, line)

    def repaired(self, level: int) -> Floats:
        if level > self.layout.spares:
            return super().repaired(level)
        length = self._waiting(level)
        # A longer line's terms begin with the shorter one's: those with the last spare in equilibrium.
        new = np.outer(np.eye(self.crowd.phases)[0], self.crowd.unit.start)
        line = self._at_places(length + 1, range(length, length + 1), new)[: len(self._line(length))]
        return self._product(level, level - 1, np.eye(self.crowd.size(self.layout.units)), line)

    def all_new(self) -> Floats:
        vector = super().all_new()
        for level in range(self.layout.spares, 0, -1):
            vector = vector @ self.repaired(level)
        return vector

    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        return [float(x @ self._operating(k)[:, 0]) for k, x in enumerate(sojourns[:-1])] + [0.0]


def fleet_for(layout: Layout, law: Phases, depth: int) -> Fleet:
    kind = WarmFleet if layout.is_warm else HotFleet if layout.spare_pace == 1 else ColdFleet
    return kind(layout, law, depth)


def terms_by_degree(layout: Layout, phases: int, depth: int, level: int) -> list[float]:
    """How many terms of each degree a fleet has at a level, without building it."""
    counts = crowd_terms_by_degree(phases, min(depth, layout.ageing_at(level)))
    if layout.is_warm:
        waiting = max(layout.spares - level, 0)
        line = [float(comb(waiting, j) * (phases - 1) ** j) for j in range(depth + 1)]
        counts = np.convolve(counts, line)[: depth + 1].tolist()
    return counts
