"""The working units of a pool, as matrices for each level: the number k of failed units."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from math import comb

import numpy as np
from scipy import linalg

from ninefold.arrays import Floats, Integers
from ninefold.laws.distribution import Phases
from ninefold.pools.phases.equilibrium_basis import KroneckerPower, power_terms_by_degree
from ninefold.pools.rules import Rules


def ageing_count(rules: Rules, level: int) -> int:
    """The units that age alike, and so are counted by phase: the running ones and any hot spares."""
    alive = rules.units + rules.spares - level
    return alive if rules.spare_pace == 1 else min(rules.units, alive)


class Fleet(ABC):
    """In every vector the first entry is the probability, and the others have no mass."""

    def __init__(self, rules: Rules, law: Phases, depth: int) -> None:
        self.rules, self._law = rules, law
        self.ageing_units = KroneckerPower(law, min(depth, ageing_count(rules, 0)))
        self.failure = cache(self._failure)

    def kind(self, level: int) -> int:
        """Levels of one kind have the same `ageing` and `repaired`."""
        return level

    def degrees(self, level: int) -> Integers:
        return self.ageing_units.degrees(ageing_count(self.rules, level))

    def ageing(self, level: int) -> Floats:
        """Within the level, the loss by failures included."""
        return self.ageing_units.ageing(ageing_count(self.rules, level)) * (level < self.rules.top)

    def _failure(self, level: int) -> Floats:
        """The rates to the level above."""
        return self.ageing_units.leaving(ageing_count(self.rules, level))

    def repaired(self, level: int) -> Floats:
        """What a unit's return does, on the way to the level below."""
        return self.ageing_units.joining(ageing_count(self.rules, level))

    def all_new(self) -> Floats:
        return self.ageing_units.all_new(ageing_count(self.rules, 0))

    def cut_from_first_failure(self) -> Floats | None:
        """What the truncation leaves out of an all-new fleet's state at its first failure, if known."""
        return self.ageing_units.cut_from_first_leaving(ageing_count(self.rules, 0))

    @abstractmethod
    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        """Shares, by level up to the spares, of the rate at which spares replace operating units.

        Each is in the scale of its level's vectors: the time spent there, and the repairs that end there.
        """


class ColdFleet(Fleet):
    """A spare is new when it starts to run."""

    def __init__(self, rules: Rules, law: Phases, depth: int) -> None:
        super().__init__(rules, law, depth)
        self._replacement = self.ageing_units.leaving(rules.units) @ self.ageing_units.joining(
            rules.units - 1
        )
        self._unchanged = np.eye(len(self._replacement))

    def kind(self, level: int) -> int:
        return max(level, self.rules.spares)

    def _failure(self, level: int) -> Floats:
        return self._replacement if level < self.rules.spares else super()._failure(level)

    def repaired(self, level: int) -> Floats:
        return self._unchanged if level <= self.rules.spares else super().repaired(level)

    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        return [float(sojourn @ self._replacement[:, 0]) for sojourn in sojourns[:-1]] + [0.0]


class HotFleet(Fleet):
    """Spares and operating units are counted together."""

    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        # A repaired unit comes to operate if it outlives enough of the units that were there before it.
        # `outlives` is the chance of that, by their state and its phase.
        units, spares = self.rules[:2]
        triangle, turn = linalg.schur(self._law.generator, output="complex")
        outlives = np.outer(np.eye(self.ageing_units.size(units - 1))[0], turn.conj().sum(axis=0))
        shares = [0.0] * (spares + 1)
        for older in range(units, units + spares):
            ageing, outlives = self.ageing_units.ageing(older), self.ageing_units.leaving(older) @ outlives
            for phase in reversed(range(len(triangle))):
                onward = outlives[:, phase] + outlives[:, phase + 1 :] @ triangle[phase, phase + 1 :]
                held = ageing + triangle[phase, phase] * np.eye(len(ageing))
                outlives[:, phase] = np.linalg.solve(-held, onward)
            level = units + spares - older
            shares[level] = float((completions[level] @ outlives @ (self._law.start @ turn)).real)
        return shares


class WarmFleet(Fleet):
    """The spares wait in line and keep their age, so each has its own modes.

    A term is a term of the running units and a term of the line. A term of the line lists the spares
    that depart from equilibrium, as (place, mode). The two degrees add up to at most the depth.
    """

    def __init__(self, rules: Rules, law: Phases, depth: int) -> None:
        super().__init__(rules, law, depth)
        self._depth = depth
        self._line = cache(self._line_terms)
        self._pairs = cache(self._term_pairs)
        self._operating = cache(self._operating_failure)

    def _line_terms(self, length: int) -> dict[tuple[tuple[int, int], ...], int]:
        terms: list[tuple[tuple[int, int], ...]] = [()]
        for place in range(length):
            modes = range(1, self.ageing_units.phases)
            terms += [(*term, (place, mode)) for term in terms if len(term) < self._depth for mode in modes]
        return {term: index for index, term in enumerate(terms)}

    def _term_pairs(self, level: int) -> tuple[Integers, Integers, Integers]:
        line = np.array([len(term) for term in self._line(self.rules.in_stock(level))])
        degrees = super().degrees(level)[:, None] + line
        unit_terms, line_terms = np.nonzero(degrees <= self._depth)
        return unit_terms, line_terms, degrees[unit_terms, line_terms]

    def _product(self, level: int, target: int, running: Floats, line: Floats) -> Floats:
        rows, columns = self._pairs(level), self._pairs(target)
        return np.asarray(running[np.ix_(rows[0], columns[0])] * line[np.ix_(rows[1], columns[1])])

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

    def degrees(self, level: int) -> Integers:
        return self._pairs(level)[2]

    def ageing(self, level: int) -> Floats:
        length, running = self.rules.in_stock(level), super().ageing(level)
        line = self._at_places(
            length, range(length), self.ageing_units.unit.generator * self.rules.spare_pace
        )
        return self._product(level, level, running, np.eye(len(line))) + self._product(
            level, level, np.eye(len(running)), line
        )

    def _operating_failure(self, level: int) -> Floats:
        units, length = self.rules.units, self.rules.in_stock(level)
        leaving = self.ageing_units.leaving(units)
        total = np.zeros((len(self.degrees(level)), len(self.degrees(level + 1))))
        for mode in np.eye(self.ageing_units.phases):
            replaced = leaving @ self.ageing_units.adding(mode)[: leaving.shape[1]]
            total += self._product(
                level, level + 1, replaced, self._at_places(length, range(1), mode[:, None])
            )
        return total

    def _failure(self, level: int) -> Floats:
        if not (length := self.rules.in_stock(level)):
            return super()._failure(level)
        line = self._at_places(
            length, range(length), self.ageing_units.unit.exit[:, None] * self.rules.spare_pace
        )
        unchanged = np.eye(self.ageing_units.size(self.rules.units))
        return self._operating(level) + self._product(level, level + 1, unchanged, line)

    def repaired(self, level: int) -> Floats:
        if level > self.rules.spares:
            return super().repaired(level)
        length = self.rules.in_stock(level)
        # A longer line's terms begin with the shorter one's: those with the last spare in equilibrium.
        new = np.outer(np.eye(self.ageing_units.phases)[0], self.ageing_units.unit.start)
        line = self._at_places(length + 1, range(length, length + 1), new)[: len(self._line(length))]
        return self._product(level, level - 1, np.eye(self.ageing_units.size(self.rules.units)), line)

    def all_new(self) -> Floats:
        vector = super().all_new()
        for level in range(self.rules.spares, 0, -1):
            vector = vector @ self.repaired(level)
        return vector

    def cut_from_first_failure(self) -> Floats | None:
        return None

    def filled(self, sojourns: Sequence[Floats], completions: Sequence[Floats]) -> list[float]:
        return [float(x @ self._operating(k)[:, 0]) for k, x in enumerate(sojourns[:-1])] + [0.0]


def fleet_for(rules: Rules, law: Phases, depth: int) -> Fleet:
    kind = WarmFleet if rules.is_warm else HotFleet if rules.spare_pace == 1 else ColdFleet
    return kind(rules, law, depth)


def terms_by_degree(rules: Rules, phases: int, depth: int, level: int) -> list[float]:
    """How many terms of each degree a fleet has at a level, without building it."""
    counts = power_terms_by_degree(phases, min(depth, ageing_count(rules, level)))
    if rules.is_warm:
        waiting = rules.in_stock(level)
        line = [float(comb(waiting, j) * (phases - 1) ** j) for j in range(depth + 1)]
        counts = np.convolve(counts, line)[: depth + 1].tolist()
    return counts
