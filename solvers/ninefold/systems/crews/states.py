"""The joint Markov chain of exponential components, their crews, and leaves that are chains themselves.

A state has a number for each leaf. A component's is 0 while it is up, 1 in repair, and from 2 on its place
in its crew's queue; with `listed` order all who wait have 2. Components that can be swapped without changing
anything are kept sorted, which lumps the chain exactly (J. G. Kemeny and J. L. Snell, "Finite Markov
Chains", Van Nostrand, 1960, section 6.3).
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.chains.chain import Chain
from ninefold.progress import checkpoint
from ninefold.systems.description import ChainLeaf, Component, Constant, System, is_uncertain

States = NDArray[np.int32]
"""A row for each state and a column for each leaf."""

_ELEMENTS_AT_ONCE = 2_000_000


class Group(NamedTuple):
    """Components that can be swapped."""

    leaves: list[int]
    failure_rate: float
    repair_rate: float
    crew: int | None
    """None if they never wait."""


def groups_of(system: System) -> list[Group]:
    gates: list[list[int]] = [[] for _ in system.leaves]
    for place, gate in enumerate(system.structure.gates):
        for node in gate.inputs:
            if node < len(gates):
                gates[node].append(place)
    components = {place: leaf for place, leaf in enumerate(system.leaves) if isinstance(leaf, Component)}
    crews = [leaf.crew for leaf in components.values() if leaf.repair]
    short = {place for place, crew in enumerate(system.crews) if crew.size < crews.count(place)}
    groups: dict[object, Group] = {}
    for place, leaf in components.items():
        crew = leaf.crew if leaf.repair and leaf.crew in short else None
        rates = 1 / leaf.lifetime.mean, 1 / leaf.repair.mean if leaf.repair else 0.0
        alike = crew is None or system.crews[crew].order == "arrival"
        key = (*rates, crew, *gates[place]) if alike else place
        groups.setdefault(key, Group([], *rates, crew)).leaves.append(place)
    return list(groups.values())


class JointChain(NamedTuple):
    chain: Chain
    start: Floats
    leaves_up: Booleans
    """A row for each state."""
    up: Booleans
    movers: Integers
    """For each transition, the leaf that makes it: the first of its group."""
    takes_down: Booleans
    """For each transition, whether it is a failure of that leaf."""
    left_out: Floats
    """For each state, the rate of the failures that the cut leaves out."""


class _Moves(NamedTuple):
    rows: Integers
    targets: States
    rates: Floats
    mover: int
    takes_down: Booleans | bool


class _Rules:
    def __init__(self, system: System, groups: list[Group]) -> None:
        self.system, self.groups = system, groups
        self.components = [leaf for group in groups for leaf in group.leaves]
        self.chains = {place: leaf for place, leaf in enumerate(system.leaves) if isinstance(leaf, ChainLeaf)}
        self.matrices = {place: leaf.chain.matrix() for place, leaf in self.chains.items()}
        crews = [[x for g in groups if g.crew == crew for x in g.leaves] for crew in range(len(system.crews))]
        self.members = [np.array(sorted(leaves), dtype=int) for leaves in crews]

    def starts(self) -> tuple[States, Floats]:
        each = []
        for leaf in self.system.leaves:
            chances = leaf.start if isinstance(leaf, ChainLeaf) else [1.0]
            if isinstance(leaf, Constant):
                chances = [1 - leaf.unavailability, leaf.unavailability]
            each.append([(state, chance) for state, chance in enumerate(chances) if chance > 0])
        table = np.array(list(itertools.product(*each))).reshape(-1, len(each), 2)
        return table[:, :, 0].astype(np.int32), table[:, :, 1].prod(axis=1)

    def leaves_up(self, states: States) -> Booleans:
        up = states == 0
        for place, leaf in self.chains.items():
            up[:, place] = leaf.up[states[:, place]]
        return np.asarray(up)

    def _failures(self, states: States, may_fail: Booleans, group: Group) -> _Moves:
        working = (states[:, group.leaves] == 0).sum(axis=1)
        (rows,) = np.nonzero(may_fail & (working > 0))
        targets = states[rows]
        targets[:, group.leaves[0]] = 1
        if group.crew is not None:
            size, order = self.system.crews[group.crew]
            waiting = (states[rows][:, self.members[group.crew]] > 0).sum(axis=1) - size
            targets[:, group.leaves[0]] = np.where(waiting < 0, 1, 2 + waiting * (order == "arrival"))
        return _Moves(rows, targets, group.failure_rate * working[rows], group.leaves[0], True)

    def _repairs(self, states: States, group: Group) -> _Moves:
        in_repair = states[:, group.leaves] == 1
        (rows,) = np.nonzero(in_repair.any(axis=1) & (group.repair_rate > 0))
        targets = states[rows]
        targets[np.arange(len(rows)), np.array(group.leaves)[in_repair[rows].argmax(axis=1)]] = 0
        if group.crew is not None:
            places = targets[:, self.members[group.crew]]
            moving = places > 1
            if self.system.crews[group.crew].order == "listed":
                moving &= moving.cumsum(axis=1) == 1
            targets[:, self.members[group.crew]] = places - moving
        return _Moves(rows, targets, group.repair_rate * in_repair[rows].sum(axis=1), group.leaves[0], False)

    def moves(self, states: States, may_fail: Booleans) -> Iterator[_Moves]:
        for group in self.groups:
            yield self._failures(states, may_fail, group)
            yield self._repairs(states, group)
        for place, leaf in self.chains.items():
            jumps = self.matrices[place][states[:, place]].tocoo()
            rows, targets = jumps.row.astype(np.int64), states[jumps.row]
            targets[:, place] = jumps.col
            yield _Moves(rows, targets, jumps.data, place, leaf.up[states[rows, place]] & ~leaf.up[jumps.col])

    def sort(self, states: States) -> None:
        for group in self.groups:
            if len(group.leaves) > 1:
                states[:, group.leaves] = np.sort(states[:, group.leaves], axis=1)


def joint_chain(
    system: System, groups: list[Group], most_failed: int, *, until_down: bool = False
) -> JointChain:
    """No component fails while `most_failed` are down; with `until_down`, an outage is final."""
    rules, width = _Rules(system, groups), len(system.leaves)
    # A state is known by a random 64-bit hash: among a million states, two share one with a chance of 3e-8.
    factors = np.random.default_rng(0).integers(2**63, size=width) * 2 + 1
    failure_rates = np.zeros(width)
    for group in groups:
        failure_rates[group.leaves] = group.failure_rate
    frontier, chances = rules.starts()
    keys, count = frontier @ factors, 0
    seen, transitions = [], []
    while len(frontier):
        checkpoint()
        batch = max(_ELEMENTS_AT_ONCE // (width * (len(groups) + len(rules.chains) + 1)), 1)
        states, frontier = frontier[:batch], frontier[batch:]
        leaves_up = rules.leaves_up(states)
        up = system.structure.is_up(leaves_up)
        (live,) = np.nonzero(up | (not until_down))
        may_fail = (states[:, rules.components] > 0).sum(axis=1) < most_failed
        seen.append((leaves_up, up, (leaves_up @ failure_rates) * (~may_fail & (up | (not until_down)))))
        moves = list(rules.moves(states[live], may_fail[live]))
        targets = np.concatenate([states[:0], *(move.targets for move in moves)])
        rules.sort(targets)
        reached = targets @ factors
        ends = np.cumsum([len(move.rows) for move in moves], dtype=int)
        for move, to in zip(moves, np.split(reached, ends), strict=False):
            transitions.append(np.broadcast_arrays(count + live[move.rows], to, *move[2:]))
        reached, firsts = np.unique(reached, return_index=True)
        new = ~np.isin(reached, keys, assume_unique=True)
        keys, frontier = np.append(keys, reached[new]), np.concatenate([frontier, targets[firsts[new]]])
        count += len(states)
    nothing = [np.zeros(0, dtype=kind) for kind in (int, int, float, int, bool)]
    sources, reached, rates, movers, takes_down = map(np.concatenate, zip(nothing, *transitions, strict=True))
    order = np.argsort(keys)
    leaves_up, up, left_out = map(np.concatenate, zip(*seen, strict=True))
    chain = Chain(count, sources, order[keys[order].searchsorted(reached)], rates)
    start = np.pad(chances, (0, count - len(chances)))
    return JointChain(chain, start, leaves_up, up, movers, takes_down, left_out)


def state_counts(system: System, groups: list[Group], deepest: int) -> Floats:
    """About how many states there are with at most 0, 1 … `deepest` components down."""
    counts = np.eye(1, deepest + 1)[0]
    failed = np.arange(deepest + 1)
    log_factorials = np.array([math.lgamma(k + 1) for k in failed])
    for crew in {group.crew for group in groups}:
        sets, orders = np.ones(1), np.ones(1)
        for group in (group for group in groups if group.crew == crew):
            sets = np.minimum(np.convolve(sets, np.ones(len(group.leaves) + 1))[: deepest + 1], 1e30)
            orders = np.convolve(orders, np.exp(-log_factorials[: len(group.leaves) + 1]))[: deepest + 1]
        if crew is not None and sets[:2].sum() > 2:
            size, order = system.crews[crew]
            serving = np.minimum(failed, size)
            # The queue is in order, and those in repair are not.
            log_ways = (log_factorials - log_factorials[serving])[: len(sets)]
            if order == "listed":
                log_ways = log_ways - log_factorials[failed - serving][: len(sets)]
            kinds = sets if order == "listed" else np.minimum(orders, 1e30)
            sets = np.maximum(sets, kinds * np.exp(np.minimum(log_ways, 200)))
        counts = np.minimum(np.convolve(counts, sets)[: deepest + 1], 1e30)
    others = [leaf.chain.size for leaf in system.leaves if isinstance(leaf, ChainLeaf)]
    others += [2] * sum(map(is_uncertain, system.leaves))
    return np.asarray(np.cumsum(counts) * float(min(math.prod(others), 10**30)))
