"""The compiled simulation: splitting with forced failures.

Every path is a plain simulation, and scores only while its level is at most its ceiling. What lies above is
scored by side paths, which `forcing` starts with the failures that would have led there, and which end when
they are back at the ceiling of their parent. So each moment is scored once, and the estimate has no bias
whatever the levels are. This is RESTART (M. and J. Villén-Altamirano, "Analysis of RESTART simulation:
theoretical basis and sensitivity study", European Transactions on Telecommunications 13, 2002), with the
forcing of E. E. Lewis and F. Böhm, "Monte Carlo simulation of Markov unreliability models", Nuclear
Engineering and Design 77, 1984. It needs no moment at which everything is up.

A miss of a service level may take several outages. So a path whose down time has made a miss much likelier is
replaced by copies, which go on to the end of the period as main paths.
"""

import math

import numpy as np

from ninefold.simulation.compiler import lean, nested
from ninefold.simulation.tables import Tables
from ninefold.systems.simulation.dynamics import (
    advance,
    fire,
    first_above,
    next_event,
    redraw,
    spent_by,
    start_leaf,
    time_so_far,
)
from ninefold.systems.simulation.forcing import MOST_FROM_MAIN, MOST_FROM_SIDE, Room, copy_path, force, tilt
from ninefold.systems.simulation.levels import IS_CRITICAL, IS_DOWN, LEVEL, Cache, row_of
from ninefold.systems.simulation.records import (
    DEEPEST,
    DOWN_TIME,
    FAILURES,
    LEVEL_BINS,
    LEVEL_STEP,
    LIFE,
    LOWEST_LEVEL,
    MISSES,
    NONE,
    Plan,
    Plant,
    Record,
    Tally,
)

HEADROOM = 0.7
"""A ceiling is this far above a path's level: a failure that doubles the chance of an outage is forced."""
_SPLIT_RATIO, _COPIES_AT_PAR, _MOST_COPIES = 2.5, 1.5, 8
"""A path is split when its weight times its promise is the first; the second is the copies for each 1."""
_MOST_SLOTS_FOR_COPIES, _MOST_COPIES_A_PERIOD = 200, 500
SLOTS = _MOST_SLOTS_FOR_COPIES + _MOST_COPIES + MOST_FROM_MAIN + DEEPEST * (MOST_FROM_SIDE + 1)
_LONG_SIDE_PATH = 4096
"""From so many steps on, half of the side paths end at each doubling, and the others count double."""


@nested
def _start_main(path: Record, promise: float) -> None:
    path.priority, path.split_at = path.weight * promise, _SPLIT_RATIO * max(promise, 1 / path.weight)
    path.thin_at = 0.0
    path.floor, path.depth, path.has_ended, path.retired = -math.inf, 0, False, False


@nested
def _credit(plan: Plan, tally: Tally, path: Record, kind: int, score: float) -> None:
    if path.depth > 0:
        tally.by_leaf[path.first_leaf, kind] += score
    tally.by_depth[plan.spans[path.span].next_report, path.depth, kind] += score


@nested
def _end_outage(
    plant: Plant,
    tables: Tables,
    plan: Plan,
    room: Room,
    tally: Tally,
    top: int,
    may_split: bool,
    random: np.random.Generator,
) -> int:
    """Gives the new top of the stack."""
    path, period = room.paths[top], plan.spans[len(plan.spans) - 1].end
    if path.scores:
        tally.bins[first_above(plan.bins, path.outage), 1] += path.weight
    path.outage = 0.0
    place = path.time / period * (len(plan.log_promise) - 1)
    part = min(int(place), len(plan.log_promise) - 2)
    before, after = plan.log_promise[part, path.bin], plan.log_promise[part + 1, path.bin]
    promise = math.exp(before + (place - part) * (after - before))
    if path.thin_at <= promise <= path.split_at:
        return top
    wanted = min(_COPIES_AT_PAR * path.weight * promise, _MOST_COPIES if may_split else 1)
    copies = int(wanted + random.random()) if path.scores else 0
    # The first path of all goes on, since the next period starts where it ends.
    slot, path.retired, path.has_ended = top, True, top > 0
    for slot in range(top + 1, top + 1 + copies):
        copy_path(room, top, slot)
        room.paths[slot].weight /= wanted
        room.paths[slot].ceiling = math.inf
        _start_main(room.paths[slot], promise)
        room.paths[slot].thin_at = promise / _SPLIT_RATIO**2
        redraw(plant, tables, room.clocks[slot], random)
    return slot


@nested
def _score_step(plan: Plan, cache: Cache, row: int, room: Room, tally: Tally, top: int, step: float) -> None:
    path, down = room.paths[top], cache.states[row, IS_DOWN] > 0
    span, weighted = tally.spans[path.span], path.weight * step
    if path.depth == 0:
        span.time_survived += step * (not path.has_failed)
        level = int((cache.states[row, LEVEL] - LOWEST_LEVEL) / LEVEL_STEP)
        tally.levels[min(level, LEVEL_BINS - 1)] += step
    if down and plan.has_period and plan.spans[path.span].is_counted and step > 0:
        before = path.bin
        path.down_time, path.outage = path.down_time + step, path.outage + step
        path.bin = first_above(plan.bins, path.down_time)
        if path.scores and path.bin > before:
            tally.bins[path.bin, 0] += path.weight
            tally.bins[before, 0] -= path.weight
            _credit(plan, tally, path, MISSES, path.weight * (plan.worth[path.bin] - plan.worth[before]))
    if not path.scores:
        return
    if down:
        span.down_time += weighted
        _credit(plan, tally, path, DOWN_TIME, weighted)
    else:
        span.up_time += weighted
    if not (plan.from_new or plan.has_period):
        for index in range(len(tally.leaves)):
            leaf, critical = tally.leaves[index], weighted * cache.leaves[row, index, IS_CRITICAL]
            leaf.critical += critical
            if room.clocks[top, index].down:
                leaf.down_time += weighted
                leaf.critical_down += critical


@nested
def _score_failure(plan: Plan, tally: Tally, path: Record) -> None:
    span = tally.spans[path.span]
    if path.scores:
        span.failures += path.weight * (path.time > 0 or not plan.from_new)
        span.first_failures += path.weight * (not path.has_failed)
        tally.leaves[path.last_leaf].caused += path.weight
        _credit(plan, tally, path, FAILURES, path.weight)
    path.has_failed, path.has_ended = True, plan.until_failure


@nested
def _end_span(plan: Plan, tally: Tally, path: Record, down: bool) -> None:
    span = tally.spans[path.span]
    span.up += path.weight * (path.scores and not down)
    span.down += path.weight * (path.scores and down)
    span.surviving += path.depth == 0 and not path.has_failed
    path.time, path.has_ended = plan.spans[path.span].end, path.span == len(plan.spans) - 1
    path.span += not path.has_ended


@nested
def _start_stretch(plant: Plant, tables: Tables, plan: Plan, room: Room, random: np.random.Generator) -> None:
    path, clocks = room.paths[0], room.clocks[0]
    path.time, path.span, path.weight = plan.start - plan.stagger * random.random(), 0, 1.0
    path.down_time, path.outage, path.bin, path.has_failed = 0.0, 0.0, 0, False
    _start_main(path, math.exp(plan.log_promise[0, 0]))
    # In the long run, the side paths of the stretch before have scored the excursion that it ended in.
    if plan.from_new or plan.has_period:
        path.ceiling = math.inf
    if plan.from_new:
        path.was_down = path.fell = False
    for index in range(len(clocks)):
        leaf = plant.leaves[index]
        if plan.from_new:
            clocks[index].test = leaf.first
            start_leaf(plant, tables, clocks, index, leaf.age, random)
        elif leaf.is_slow and not clocks[index].down:
            start_leaf(plant, tables, clocks, index, time_so_far(plant, tables, index, LIFE, random), random)


@lean
def simulate(
    plant: Plant, tables: Tables, plan: Plan, cache: Cache, room: Room, tally: Tally,
    stretches: int, random: np.random.Generator,
) -> None:  # fmt: skip
    """Follows the main path of a stream through so many stretches, with all their side paths."""
    leaves, count = plant.leaves, len(plant.leaves)
    for _ in range(stretches):
        _start_stretch(plant, tables, plan, room, random)
        room.priorities[0, 0, 1] += 1
        # A plain 0 would have Numba compile each function that takes it a second time.
        top: int = np.int64(0)  # type: ignore[assignment]
        copies = 0
        while top >= 0:
            path, clocks, at = room.paths[top], room.clocks[top], top
            if path.has_ended:
                top -= 1
                continue
            tally.counts[0] += 1
            row = row_of(plant.diagram, leaves, clocks, cache)
            level, down = cache.states[row, LEVEL], cache.states[row, IS_DOWN] > 0
            if path.outage > 0 and not down:
                may_split = top < _MOST_SLOTS_FOR_COPIES and copies < _MOST_COPIES_A_PERIOD
                top = _end_outage(plant, tables, plan, room, tally, top, may_split, random)
                copies += top - at
                continue
            path.steps += 1
            if path.depth > 0 and path.steps >= _LONG_SIDE_PATH and path.steps & (path.steps - 1) == 0:
                path.weight, path.priority = 2 * path.weight, 2 * path.priority
                path.has_ended = random.random() < 0.5
            if level <= path.floor or path.has_ended:
                top -= 1
                continue

            path.scores = level <= path.ceiling and not path.retired
            if path.scores:
                is_left_to_chance = down or path.depth == DEEPEST or top > SLOTS - MOST_FROM_SIDE - 3
                path.ceiling = (
                    math.inf if is_left_to_chance else max(min(path.ceiling, level + HEADROOM), plan.base)
                )
                tally.leaves[path.last_leaf].failures += path.weight * path.fell
                if path.depth > 0 and path.started != NONE:
                    tilt(plant, tables, cache, row, clocks[path.started], path, random)
            path.fell, path.started = False, NONE
            event, step = next_event(leaves, clocks, plant.tie)
            # Where one window starts as another ends, the state between them is no state.
            if step > 0 or not clocks[event].is_due:
                if down and not path.was_down:
                    _score_failure(plan, tally, path)
                path.was_down = down
                if path.has_ended:
                    continue
            # In the long run a side path goes on past the end of its stretch.
            is_bounded = path.depth == 0 or plan.from_new or plan.has_period
            if is_bounded and step > plan.spans[path.span].end - path.time + plant.tie:
                event, step = count, max(plan.spans[path.span].end - path.time, 0.0)
            if step == math.inf:
                top -= 1
                continue

            is_return = event < count and clocks[event].down
            for index in range(count):
                room.rises[index] = 0.0
                if not clocks[index].down and leaves[index].first_state == NONE:
                    inclusive = index <= event and not is_return
                    room.rises[index] = spent_by(
                        tables, leaves[index], plant.laws[index, LIFE], clocks[index], step, inclusive
                    )
            _score_step(plan, cache, row, room, tally, at, step)
            if path.scores and path.ceiling < math.inf:
                top = force(plant, tables, plan, cache, room, tally.leaves, row, at, step, event, random)
            for index in range(count):
                clocks[index].spent += room.rises[index]
            advance(leaves, clocks, step)
            path.time += step
            if path.depth == 0:
                tally.counts[1 + path.span] += 1
                # A copy brings one more side path for each of its steps.
                room.priorities[0, 0, 1] += 1 / plan.quotas[path.span, 0] if at > 0 else 0.0
            if event == count:
                _end_span(plan, tally, path, down)
            else:
                was_up = not clocks[event].down
                path.started = fire(plant, tables, clocks, event, random)
                path.last_leaf, path.fell = event, was_up and clocks[event].down
