"""Busy periods drawn from a proposal, many at once. Which unit fails is left open."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.rare_event.proposal import CLIMBING, EXHAUSTED, NOTHING, REPAIR, SET_BACK, Proposal, Table
from ninefold.simulation.tables import times_at

Uniforms = Callable[[int | None, Integers], Floats]
"""One coordinate of these paths' points, or fresh random numbers for None."""

_EVENTS_BETWEEN_THINNINGS = 32
"""Half of the paths are then dropped, since a repair pushed to an absurd length may span millions."""
_DECISIONS_A_NUMBER = 16
_LEAST_FOLLOWED = 0.1
"""The share of paths that is followed past an outage, where a second one is unlikely."""


class Events(NamedTuple):
    """The first events of all paths, then the second ones, and so on. Times count from a path's start."""

    path: Integers
    previous: Integers
    """The place of the path's event before, or −1."""
    time: Floats
    aged: Floats
    """The time for which ages have run."""
    wait: Floats
    """Since the event before."""
    down: Floats
    """How much of the wait was down, from its start."""
    level: Integers
    """During the wait."""
    kind: Integers
    jump: Integers
    takes_over: Booleans
    outage: Integers
    """1 if the path's first outage starts here, 2 for a later one, else 0."""
    factor: Floats
    """The density of the repairs and outcomes over the proposal's, since the event before."""


@dataclass
class Paths:
    count: int
    events: Events
    steps: list[slice]
    """Of `events`: the first ones, the second ones, and so on."""
    choices: list[tuple[Table, Integers, Integers, bool]] = field(default_factory=list)
    """The table, the cells drawn, the events, and whether the choice bears on that event's own score."""
    failures: list[tuple[Integers, Booleans]] = field(default_factory=list)
    """For each event but the first ones: the context, and whether a unit failed."""
    picks: Floats = field(default_factory=lambda: np.zeros(0))
    """A uniform number for each path, with which to choose the units that fail."""

    is_whole: Booleans = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """By path: whether it was followed to its end."""

    @cached_property
    def following(self) -> Integers:
        """The place of the path's next event, or −1."""
        places = np.full(len(self.events.path), -1)
        places[self.events.previous[self.count :]] = np.arange(self.count, len(places))
        return places

    def teach(self, proposal: Proposal, scores: Floats, temper: float) -> None:
        """`scores` are by event. A choice earns those of all the events that it leads to."""
        onwards, later = scores.copy(), np.zeros(len(scores))
        for step in self.steps[:0:-1]:
            later[self.events.previous[step]] = onwards[step]
            onwards[self.events.previous[step]] += onwards[step]
        onwards, later = onwards**temper, later**temper
        for table in {table: None for table, *_ in self.choices}:
            own = [
                (cells, (onwards if now else later)[at])
                for each, cells, at, now in self.choices
                if each is table
            ]
            table.learn(*map(np.concatenate, zip(*own, strict=True)))
        contexts, failed = map(np.concatenate, zip(*self.failures, strict=True))
        proposal.learn_failures(contexts, failed, onwards[self.count :])


def draw_paths(proposal: Proposal, count: int, uniforms: Uniforms, *, whole: bool = False) -> Paths:
    """Unless they are to be `whole`, most paths end with their first outage, and the others weigh more."""
    return _Walk(proposal, count, uniforms, whole).run()


class _Walk:
    """The paths that have not ended yet."""

    def __init__(self, proposal: Proposal, count: int, uniforms: Uniforms, whole: bool) -> None:
        self.proposal, self.rules, self.uniforms = proposal, proposal.problem.rules, uniforms
        self.followed = (
            1.0 if whole or not self.rules.crew else min(_LEAST_FOLLOWED + 1.5 * proposal.problem.load, 0.95)
        )
        self.path, self.previous = np.arange(count), np.full(count, -1)
        self.level, self.stage, self.outages = np.zeros((3, count), dtype=np.int64)
        self.now, self.aged, self.switched = np.zeros((3, count))
        self.factor = np.ones(count)
        self.ends = np.full((1, count), np.inf)
        """Of the repairs under way, earliest first."""
        self.found = Paths(count, Events(*[self.path] * len(Events._fields)), [])  # type: ignore[arg-type]
        self.found.is_whole = np.zeros(count, dtype=bool)
        self.places = self.path
        self.coordinates = 0
        self.branch = self._next_uniforms(self.path)
        """One number settles all of a path's yes-or-no choices, so that its others enter smoothly."""
        self.found.picks = self._next_uniforms(self.path)

    def _decide(self, chance: Floats) -> Booleans:
        yes = self.branch < chance
        width = np.where(yes, chance, 1 - chance)
        self.branch = np.minimum((self.branch - chance * ~yes) / width, 1 - 1e-16)
        self.factor /= width
        return yes

    def _next_uniforms(self, among: Integers) -> Floats:
        self.coordinates += 1
        return self.uniforms(self.coordinates - 1, self.path[among])

    def run(self) -> Paths:
        steps: list[Events] = []
        done = 0
        while count := len(self.path):
            progress.checkpoint()
            self.places = np.arange(done, done + count)
            self.found.steps.append(slice(done, done := done + count))
            steps.append(events := self._step(is_first=not steps))
            self._go_on(events, len(steps))
        self.found.events = Events(*map(np.concatenate, zip(*steps, strict=True)))
        return self.found

    def _step(self, is_first: bool) -> Events:
        rules, level, count = self.rules, self.level, len(self.path)
        # With nothing in repair, what is left of the busy period is a switchover.
        until = np.minimum(np.where(level > 0, self.ends[0], self.switched), self.proposal.horizon)
        wait, kind = until - self.now, np.where(until == self.ends[0], REPAIR, NOTHING)
        failing = np.arange(count) if is_first else self._draw_failures(wait)
        until[failing] = self.now[failing] + wait[failing]
        is_short = level > rules.spares
        down = np.where(is_short, wait, np.clip(self.switched - self.now, 0, wait))
        was_down = is_short | (self.switched > until)
        self.now = until
        self.aged = self.aged + (wait if rules.fail_while_down and rules.crew else wait * ~is_short)
        jump, takes_over = -(kind == REPAIR).astype(np.int64), np.zeros(count, dtype=bool)
        kind[failing], jump[failing], takes_over[failing] = self._draw_outcomes(failing)
        factor, self.factor, self.level = self.factor, np.ones(count), level + jump
        stage = np.where(self.level > rules.spares, EXHAUSTED, np.where(jump < 0, SET_BACK, CLIMBING))
        self.stage = np.maximum(self.stage, stage)
        if rules.crew:
            self._start_repairs(level, jump < 0)
        if rules.has_switchover:
            (among,) = takes_over.nonzero()
            lengths = self._draw_times(self.proposal.switchovers, self.proposal.switchover_knots, among, True)
            self.switched[among] = self.now[among] + lengths
        opens = ~was_down & ((self.level > rules.spares) | (self.switched > self.now))
        self.outages = self.outages + opens
        outage = opens * np.minimum(self.outages, 2)
        if rules.has_switchover:
            # Whether an outage starts here hangs on the switchover just drawn, so its weight counts at once.
            factor, self.factor = factor * self.factor, np.ones(count)
        return Events(
            self.path,
            self.previous,
            until,
            self.aged,
            wait,
            down,
            level,
            kind,
            jump,
            takes_over,
            outage,
            factor,
        )

    def _draw_failures(self, wait: Floats) -> Integers:
        """Shortens the waits that a failure ends, and gives their places."""
        proposal, rules = self.proposal, self.rules
        rate = rules.exposure(self.level) / proposal.problem.lifetime.mean
        if not rules.crew:
            rate = rate * (self.level <= rules.spares)
        contexts, expected = proposal.context(self.stage, self.level), rate * wait
        chance = np.maximum(proposal.failure_chances[contexts], expected / (1 + 1.01 * expected)) * (
            expected > 0
        )
        self.found.failures.append((contexts, fails := self._decide(chance)))
        (among,) = fails.nonzero()
        cells, values, ratios = proposal.failure_times.draw_exponential(
            contexts[among], self._next_uniforms(among)
        )
        self.found.choices.append((proposal.failure_times, cells, self.places[among], True))
        # Before the table bends it, the time is exponential, cut to the wait: at the rate of a pool with the
        # same mean life, or faster, to leave room for the failures that are still needed.
        expected = np.maximum(expected[among], proposal.to_go[contexts[among]] - 1)
        rate, within = expected / wait[among], -np.expm1(-expected)
        passed = within * -np.expm1(-values)
        wait[among] = np.minimum(-np.log1p(-np.minimum(passed, 1 - 1e-16)) / rate, wait[among])
        self.factor[among] *= ratios * within / (rate * np.maximum(1 - passed, 1e-16))
        return among

    def _draw_outcomes(self, among: Integers) -> tuple[Integers, Integers, Booleans]:
        proposal, outcomes = self.proposal, self.proposal.outcomes
        level = np.minimum(self.level[among], proposal.levels - 1)
        way, width = np.zeros_like(level), outcomes.chance.shape[1]
        if width > 1:
            contexts = proposal.context(self.stage[among], level)
            cells, chances, self.branch[among] = proposal.ways.draw(contexts, self.branch[among])
            self.found.choices.append((proposal.ways, cells, self.places[among], True))
            way = cells % width
            self.factor[among] *= outcomes.chance[level, way] / chances
        return outcomes.kind[level, way], outcomes.jump[level, way], outcomes.takes_over[level, way]

    def _start_repairs(self, before: Integers, repaired: Booleans) -> None:
        ends = np.where(repaired, np.vstack([self.ends[1:], np.full(len(before), np.inf)]), self.ends)
        busy = self.rules.in_repair(before) - repaired
        due = self.rules.in_repair(self.level) - busy
        for turn in range(max(due.max(), 1)):
            (among,) = (due > turn).nonzero()
            new = np.full(len(before), np.inf)
            new[among] = self.now[among] + self._draw_times(
                self.proposal.repairs, self.proposal.repair_knots, among, not turn
            )
            for row in ends:
                row[:], new = np.minimum(row, new), np.maximum(row, new)
            ends = np.vstack([ends, new]) if new.min() < np.inf else ends
        self.ends = ends

    def _draw_times(self, table: Table, knots: Floats, among: Integers, is_common: bool) -> Floats:
        uniforms = self._next_uniforms(among) if is_common else self.uniforms(None, among)
        if len(knots) <= 3 and knots[-2, 0] == knots[-1, 0]:  # A fixed time.
            return np.full(len(among), knots[-1, 0])
        cells, values, ratios = table.draw_exponential(
            self.proposal.context(self.stage[among], self.level[among]), uniforms
        )
        self.found.choices.append((table, cells, self.places[among], table is self.proposal.switchovers))
        self.factor[among] *= ratios
        return times_at(knots, values)

    def _go_on(self, events: Events, step: int) -> None:
        spares = self.rules.spares
        self.found.is_whole[self.path] = has_ended = (self.level == 0) & (self.switched <= self.now)
        goes_on = ~has_ended & (self.now < self.proposal.horizon)
        kept = np.where((events.level > spares) & (self.level <= spares), self.followed, 1)
        if not step % _EVENTS_BETWEEN_THINNINGS:
            kept /= 2 if step > 4 * spares else 1
        if not step % _DECISIONS_A_NUMBER:
            self.branch = self.uniforms(None, self.path)
        if kept.min() < 1:
            goes_on &= self._decide(kept)
        self.previous = self.places
        (among,) = goes_on.nonzero()
        for name in (
            "path",
            "previous",
            "level",
            "stage",
            "outages",
            "now",
            "aged",
            "switched",
            "factor",
            "branch",
        ):
            setattr(self, name, getattr(self, name)[among])
        self.ends = self.ends.take(among, axis=1)
