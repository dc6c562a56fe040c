"""A pool's equations over its plain states, assembled one by one: the baseline, and the tests' oracle.

It shares nothing with the level solver. A state is the running units counted by phase, the phases of the
warm or hot spares in line, the repairs counted by phase, and the number of failed units.
"""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu


def _moved(counts, source=None, target=None):
    counts = list(counts)
    if source is not None:
        counts[source] -= 1
    if target is not None:
        counts[target] += 1
    return tuple(counts)


class AssembledPool:
    def __init__(self, rules, lifetime, repair, most_states=200_000):
        self.rules = rules
        self._life, self._repair = (self._tables(law) for law in (lifetime, repair))
        self.start = self._all_new(len(lifetime.start), len(repair.start))
        self.states = list(self.start)
        place = {state: index for index, state in enumerate(self.states)}
        sources, targets, rates = [], [], []
        self.filled = defaultdict(float)
        for source, state in enumerate(self.states):
            for target, rate in self._moves(state):
                if target not in place:
                    place[target] = len(self.states)
                    self.states.append(target)
                sources.append(source)
                targets.append(place[target])
                rates.append(rate)
            if len(self.states) > most_states:
                raise MemoryError
        self.rates = sparse.csr_array((rates, (sources, targets)), shape=(len(place), len(place)))
        self.levels = np.array([state[3] for state in self.states])

    @staticmethod
    def _tables(law):
        start = [(phase, weight) for phase, weight in enumerate(law.start.tolist()) if weight]
        inner = [
            [(target, rate) for target, rate in enumerate(row) if rate and target != source]
            for source, row in enumerate(law.generator.tolist())
        ]
        return start, inner, law.exit.tolist()

    def _all_new(self, life_phases, repair_phases):
        running = {(0,) * life_phases: 1.0}
        for _ in range(self.rules.units):
            grown = defaultdict(float)
            for (counts, weight), (phase, share) in product(running.items(), self._life[0]):
                grown[_moved(counts, target=phase)] += weight * share
            running = grown
        lines = list(product(self._life[0], repeat=self.rules.spares if self.rules.spare_pace else 0))
        return {
            (counts, tuple(p for p, _ in line), (0,) * repair_phases, 0): weight
            * np.prod([w for _, w in line])
            for (counts, weight), line in product(running.items(), lines)
        }

    def _moves(self, state):
        if state[3] < self.rules.top:
            yield from self._ageing(state)
        yield from self._repairing(state)

    def _ageing(self, state):
        running, line, shop, failed = state
        (new, inner, leave), pace = self._life, self.rules.spare_pace
        failures = []
        for phase, count in enumerate(running):
            if not count:
                continue
            for target, rate in inner[phase]:
                yield (_moved(running, phase, target), line, shop, failed), count * rate
            if rate := count * leave[phase]:
                if failed >= self.rules.spares:
                    failures.append((_moved(running, phase), line, rate))
                    continue
                self.filled[state] += rate
                for spare, share in [(line[0], 1)] if pace else new:
                    failures.append((_moved(running, phase, spare), line[1:], rate * share))
        for at, phase in enumerate(line):
            for target, rate in inner[phase]:
                yield (running, (*line[:at], target, *line[at + 1 :]), shop, failed), pace * rate
            if leave[phase]:
                failures.append((running, line[:at] + line[at + 1 :], pace * leave[phase]))
        for units, spares, rate in failures:
            for phase, share in self._repair[0] if failed < self.rules.crew else [(None, 1)]:
                yield (units, spares, _moved(shop, target=phase), failed + 1), rate * share

    def _repairing(self, state):
        running, line, shop, failed = state
        first, inner, leave = self._repair
        if failed > self.rules.spares:
            returns = [(_moved(running, target=phase), line, share) for phase, share in self._life[0]]
        elif self.rules.spare_pace:
            returns = [(running, (*line, phase), share) for phase, share in self._life[0]]
        else:
            returns = [(running, line, 1)]
        for phase, count in enumerate(shop):
            if not count:
                continue
            for target, rate in inner[phase]:
                yield (running, line, _moved(shop, phase, target), failed), count * rate
            for then, weight in (first if failed > self.rules.crew else [(None, 1)]) if leave[phase] else []:
                next_shop = _moved(shop, phase, then)
                for units, spares, share in returns:
                    yield (units, spares, next_shop, failed - 1), count * leave[phase] * weight * share

    def generator(self):
        return self.rates - sparse.diags_array(self.rates.sum(axis=1))

    def by_level(self, probabilities):
        return np.bincount(self.levels, probabilities.real)

    def stationary_by_lu(self):
        """With the first probability fixed, which keeps the matrix sparse."""
        balance = self.generator().T.tocsc()
        rest = splu(balance[1:, 1:]).solve(-balance[1:, [0]].toarray().ravel())
        return np.append(1, rest) / (1 + rest.sum())

    def stationary_by_gth(self):
        """For real phases: no subtraction, so right at any number of nines."""
        order = np.argsort(self.levels, kind="stable")
        rates = self.rates.toarray()[np.ix_(order, order)]
        for last in range(len(rates) - 1, 0, -1):
            rates[:last, last] /= rates[last, :last].sum()
            (into,) = rates[:last, last].nonzero()
            rates[into, :last] += np.outer(rates[into, last], rates[last, :last])
        weights = np.ones(len(rates))
        for state in range(1, len(rates)):
            weights[state] = weights[:state] @ rates[:state, state]
        return (weights / weights.sum())[np.argsort(order)]

    def initial(self):
        return np.pad(list(self.start.values()), (0, len(self.states) - len(self.start)))

    def mttf(self):
        (up,) = np.nonzero(self.levels <= self.rules.spares)
        times = splu(-self.generator()[up][:, up].tocsc()).solve(np.ones(len(up), dtype=self.rates.dtype))
        return float((self.initial()[up] @ times).real)
