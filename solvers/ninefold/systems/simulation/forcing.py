"""Side paths: the failures that a path might have had in its next step, forced and weighted, compiled.

A leaf that spends the cumulative hazard ΔH in the step fails ΔH times on average. If n side paths are started
from it on average, each at a point drawn evenly in ΔH, each has the weight of its parent times ΔH / n. That
holds for any n, so the choice of n only decides the variance.
"""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.simulation.tables import Tables
from ninefold.systems.simulation.compiler import nested
from ninefold.systems.simulation.dynamics import (
    advance,
    enter,
    first_above,
    go_down,
    hazard_within,
    must_wait,
    spent_by,
    time_of,
)
from ninefold.systems.simulation.levels import CHANCE, LEAST_CHANCE, LEVEL, ORDER, SLOPE, Cache, row_of
from ninefold.systems.simulation.records import LIFE, NONE, OVERHAUL, REPAIR, Plan, Plant, Record, Records

MOST_FROM_MAIN, MOST_FROM_SIDE = 64, 4
"""Side paths in one step."""
_EVEN_SHARE = 0.1
"""Of the side paths, spread evenly, so that a leaf that is underrated still has figures of its own."""
_EARLY_SHARE = 0.7
"""Of the failures during another's repair, drawn early, so that there is time left for what must follow."""

_PLANNED, _FAILURE = -2, -1
CANDIDATE = np.dtype([("rise", float), ("nearness", float), ("leaf", int), ("target", int)])
"""`target` is a chain's next state, or one of the two above."""


class Room(NamedTuple):
    """The paths in hand, as a stack, and room to work in."""

    clocks: Records
    paths: Records
    candidates: Records
    rises: Floats
    """By leaf: the cumulative hazard that it spends in the step."""
    priorities: Floats
    """By span and depth: the sum over all that could have been forced. Beside the first, the main paths."""


@nested
def _candidates(plant: Plant, cache: Cache, row: int, room: Room, top: int, step: float, event: int) -> int:
    """Lists the events that would take the path above its ceiling, and counts them."""
    count, chance = 0, cache.states[row, CHANCE]
    # The level is compared without a logarithm for each leaf.
    highest = chance * math.exp(room.paths[top].ceiling - cache.states[row, LEVEL])
    for index in range(len(plant.leaves)):
        leaf, clock = plant.leaves[index], room.clocks[top, index]
        if leaf.first_state != NONE:
            first, end = plant.states[clock.mode].first_jump, plant.states[clock.mode].end_jump
        else:
            first, end = (
                _PLANNED if index == event and clock.is_due else _FAILURE,
                _FAILURE + (not clock.down),
            )
        for jump in range(first, end):
            rise, target, then, down = 1.0 if jump == _PLANNED else room.rises[index], jump, 1.0, True
            if jump >= 0:
                rise, target = plant.jumps[jump].rate * step, plant.jumps[jump].target
                then, down = plant.states[target].chance, plant.states[target].down
            nearness = max(chance + (then - clock.chance) * cache.leaves[row, index, SLOPE], LEAST_CHANCE)
            boost = (
                leaf.boost if down and not clock.down else 1 / leaf.boost if clock.down and not down else 1.0
            )
            if rise > 0 and nearness * boost > highest:
                found = room.candidates[count]
                found.rise, found.nearness, found.leaf, found.target = rise, nearness, index, target
                count += 1
    return count


@nested
def _take_down(
    plant: Plant,
    tables: Tables,
    clocks: Records,
    path: Record,
    planned: bool,
    order: int,
    random: np.random.Generator,
) -> None:
    index, which = path.last_leaf, OVERHAUL if planned else REPAIR
    law, work = plant.laws[index, which], math.inf
    if law.table != NONE and order == NONE:
        work = time_of(tables, law, random.standard_exponential())
    elif law.table != NONE:
        # The length of a repair that does not start at once opens no window for other failures.
        at_once = planned or not (plant.leaves[index].interval > 0 or must_wait(plant.leaves, clocks, index))
        tilt = plant.tilts[index, which, order if at_once else 0]
        at = first_above(tilt[0], random.random())
        work = time_of(
            tables, law, hazard_within(plant.hazard_edges[at], plant.hazard_edges[at + 1], random.random())
        )
        path.weight *= tilt[1, at]
        if at_once and work > law.mean:
            path.priority *= law.mean / work
    go_down(plant.leaves, clocks, index, planned, work)


@nested
def _start_side_path(
    plant: Plant,
    tables: Tables,
    cache: Cache,
    room: Room,
    slot: int,
    chosen: Record,
    step: float,
    early: bool,
    random: np.random.Generator,
) -> None:
    """`slot` holds a copy of the parent as it was before the step."""
    leaves, clocks, path, index = plant.leaves, room.clocks[slot], room.paths[slot], chosen.leaf
    clock, order, share = clocks[index], 0, 1.0
    if chosen.target < 0:
        clock.down, clock.chance = True, 1.0
        order = int(cache.states[row_of(plant.diagram, leaves, clocks, cache), ORDER])
    if chosen.target != _PLANNED:
        share = random.random()
        if early and order != NONE:
            power = order + 1.5
            if random.random() < _EARLY_SHARE:
                share = 1 - share ** (1 / power)
            path.weight /= 1 - _EARLY_SHARE + _EARLY_SHARE * power * (1 - share) ** (power - 1)
    delay = share * step
    if chosen.target == _FAILURE and leaves[index].rate == 0 and chosen.rise > 1e-7 * clock.spent:
        age = time_of(tables, plant.laws[index, LIFE], clock.spent + share * chosen.rise)
        delay = min(max(age - clock.age, 0.0), step)
    for other in range(len(leaves)):
        if not clocks[other].down and leaves[other].rate == 0:
            clocks[other].spent += spent_by(
                tables, leaves[other], plant.laws[other, LIFE], clocks[other], delay, other < index
            )
    advance(leaves, clocks, delay)
    path.time += delay
    path.last_leaf, path.fell = index, chosen.target < 0
    if chosen.target < 0:
        _take_down(plant, tables, clocks, path, chosen.target == _PLANNED, order, random)
    else:
        path.fell = plant.states[chosen.target].down and not clock.down
        enter(plant.states, clock, chosen.target, random)


@nested
def copy_path(room: Room, source: int, slot: int) -> None:
    room.paths[slot] = room.paths[source]
    for index in range(room.clocks.shape[1]):
        room.clocks[slot, index] = room.clocks[source, index]


@nested
def force(
    plant: Plant, tables: Tables, plan: Plan, cache: Cache, room: Room, by_leaf: Records,
    row: int, top: int, step: float, event: int, random: np.random.Generator,
) -> int:  # fmt: skip
    """Stacks side paths above `top` for a step that ends with the leaf `event`, and gives the new top."""
    parent = room.paths[top]
    count, is_main, total = _candidates(plant, cache, row, room, top, step, event), parent.depth == 0, 0.0
    for each in range(count):
        found = room.candidates[each]
        total += found.rise * found.nearness * (plan.favour[found.leaf] if is_main else 1.0)
        if is_main:
            by_leaf[found.leaf].priority += parent.weight * found.rise * found.nearness
    if not parent.priority * total > 0:
        return top
    # Each span and depth gets its quota, shared out by priority against the mean so far.
    span = parent.span
    sums = room.priorities[span, parent.depth]
    sums[0] += parent.priority * total
    wanted = plan.quotas[span, parent.depth] * room.priorities[0, 0, 1] * (parent.priority * total / sums[0])
    most = MOST_FROM_MAIN if is_main and top == 0 else MOST_FROM_SIDE
    capped, point, slot = min(wanted, most), random.random(), top
    early = not is_main and event < len(plant.leaves) and room.clocks[top, event].down
    for each in range(count):
        if not wanted > 0:
            break
        found = room.candidates[each]
        share = found.rise * found.nearness * (plan.favour[found.leaf] if is_main else 1.0) / total
        thinned = capped * plant.leaves[found.leaf].thrift
        expected = thinned * ((1 - _EVEN_SHARE) * share + _EVEN_SHARE / count)
        point -= expected
        while point < 0:
            point, slot = point + 1, slot + 1
            copy_path(room, top, slot)
            path = room.paths[slot]
            path.weight *= found.rise / expected
            path.priority *= total / (thinned * found.nearness)
            path.floor, path.ceiling, path.depth, path.steps = parent.ceiling, math.inf, parent.depth + 1, 0
            if is_main:
                path.first_leaf = found.leaf
            _start_side_path(plant, tables, cache, room, slot, found, step, early, random)
    return slot
