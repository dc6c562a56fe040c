"""Side paths: the failures that a path might have had in its next step, forced and weighted, compiled.

A leaf that spends the cumulative hazard ΔH in the step fails ΔH times on average. If n side paths are started
from it on average, each at a point drawn evenly in ΔH, each has the weight of its parent times ΔH / n. That
holds for any n, so the choice of n only decides the variance.
"""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.simulation.compiler import nested
from ninefold.simulation.tables import Tables
from ninefold.systems.simulation.dynamics import (
    advance,
    enter,
    first_above,
    go_down,
    hazard_within,
    redraw,
    spent_by,
    time_of,
)
from ninefold.systems.simulation.levels import (
    CHANCE,
    EXPOSURE,
    GAIN,
    LEAST_CHANCE,
    LEVEL,
    ORDER,
    SLOPE,
    Cache,
)
from ninefold.systems.simulation.records import (
    HIGHEST_ORDER,
    IN_REPAIR,
    LIFE,
    NONE,
    OVERHAUL,
    PLANNED,
    REPAIR,
    UNSEEN,
    WAITING,
    Plan,
    Plant,
    Record,
    Records,
)

MOST_FROM_MAIN, MOST_FROM_SIDE = 64, 4
"""Side paths in one step."""
_EVEN_SHARE = 0.1
"""Of the side paths, spread evenly, so that a leaf that is underrated still has figures of its own."""
_EARLY_SHARE = 0.7
"""Of the failures during another's repair, drawn early, so that there is time left for what must follow."""

_LOAD_WITHOUT_BIAS = 0.4
"""Biased draws fade out towards this load."""
_FEW_EVENTS = 0.4
"""A side path that expects fewer keeps its parent's lifetimes, which saves drawing them."""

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
            first = _PLANNED if index == event and clock.is_due else _FAILURE
            end = _FAILURE + (not clock.down)
        for jump in range(first, end):
            rise, target, then, down = 1.0 if jump == _PLANNED else room.rises[index], jump, 1.0, True
            if jump >= 0:
                rise, target = plant.jumps[jump].rate * step, plant.jumps[jump].target
                then, down = plant.states[target].chance, plant.states[target].down
            nearness = max(chance + (then - clock.chance) * cache.leaves[row, index, SLOPE], LEAST_CHANCE)
            boost = 1.0 if down == clock.down else leaf.boost if down else 1 / leaf.boost
            if rise > 0 and nearness * boost > highest:
                found = room.candidates[count]
                found.rise, found.nearness, found.leaf, found.target = rise, nearness, index, target
                count += 1
    return count


@nested
def _load(cache: Cache, row: int) -> float:
    """About how many failures that matter come within one repair."""
    order = cache.states[row, ORDER]
    return float(order / cache.states[row, GAIN]) if order > 0.4 else 0.0


@nested
def _biased_share(cache: Cache, row: int) -> float:
    """Under load, outages come by many small steps, and biased draws would only add to the variance."""
    return max(1 - _load(cache, row) / _LOAD_WITHOUT_BIAS, 0.0)


@nested
def _window(plant: Plant, cache: Cache, row: int, clocks: Records) -> float:
    """About the time until a leaf returns on whose being down the chance of an outage rests."""
    least = math.inf
    for index in range(len(clocks)):
        leaf, clock = plant.leaves[index], clocks[index]
        if clock.down and cache.leaves[row, index, SLOPE] > 0.3 * cache.states[row, CHANCE]:
            left = clock.left
            if leaf.first_state == NONE and clock.mode == WAITING:
                for other in range(len(clocks)):
                    if plant.leaves[other].crew == leaf.crew and clocks[other].mode == IN_REPAIR:
                        left = min(left, clocks[other].left)
            is_delayed = leaf.first_state == NONE and (clock.mode == WAITING or clock.mode == UNSEEN)
            least = min(least, left + is_delayed * plant.laws[index, REPAIR].mean)
    return least


@nested
def _by_window(length: float, power: float, load: float) -> float:
    """How the chance of `power` more failures depends on the window: the tail of a Poisson law.

    Under load they may also come within the repairs that follow, however short the window is.
    """
    if load == 0:
        return 1.0
    expected = min(load * length, power + 1)
    poisson = (expected / load) ** power * math.exp(-expected * power / (power + 1)) / math.gamma(power + 1)
    return float(poisson + load)


@nested
def tilt(
    plant: Plant,
    tables: Tables,
    cache: Cache,
    row: int,
    clock: Record,
    path: Record,
    random: np.random.Generator,
) -> None:
    """Draws the repair or replacement that has just started again, with a bias, and weights the path."""
    which, share = OVERHAUL if clock.mode == PLANNED else REPAIR, _biased_share(cache, row)
    strata = plant.tilts[path.started, which, min(int(cache.states[row, ORDER] + 0.6), HIGHEST_ORDER)]
    if random.random() < share:
        at = first_above(strata[0], random.random())
        total = hazard_within(plant.hazard_edges[at], plant.hazard_edges[at + 1], random.random())
    else:
        total = random.standard_exponential()
        at = first_above(plant.hazard_edges, total) - 1
    clock.left = time_of(tables, plant.laws[path.started, which], total)
    density = 1 - share + share * strata[1, at]
    path.weight, path.priority = path.weight / density, path.priority / density


@nested
def _start_side_path(
    plant: Plant,
    tables: Tables,
    room: Room,
    slot: int,
    chosen: Record,
    step: float,
    early: float,
    power: float,
    random: np.random.Generator,
) -> None:
    """`slot` holds a copy of the parent as it was before the step.

    With the chance `early`, it fails at a share s of the step with a density like (1 − s)^(power − 1).
    """
    leaves, clocks, path, index = plant.leaves, room.clocks[slot], room.paths[slot], chosen.leaf
    clock, share = clocks[index], 1.0 if chosen.target == _PLANNED else random.random()
    if chosen.target != _PLANNED and early > 0:
        if random.random() < early:
            share = 1 - share ** (1 / power)
        density = 1 - early + early * power * (1 - share) ** (power - 1)
        path.weight, path.priority = path.weight / density, path.priority / density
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
        law = plant.laws[index, OVERHAUL if chosen.target == _PLANNED else REPAIR]
        work = time_of(tables, law, random.standard_exponential())
        go_down(leaves, clocks, index, chosen.target == _PLANNED, work)
        path.started = index if clock.mode == IN_REPAIR or clock.mode == PLANNED else NONE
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
        if is_main:
            by_leaf[found.leaf].priority += parent.weight * found.rise * found.nearness
            found.nearness *= plan.favour[found.leaf]
        total += found.rise * found.nearness
    if not parent.priority * total > 0:
        return top
    merit, state = parent.priority * total, cache.states[row]
    window = _window(plant, cache, row, room.clocks[top])
    early, power = 0.0, min(max(state[ORDER] - 0.5, 0.0), HIGHEST_ORDER)
    if window < math.inf:
        merit *= _by_window(window / state[EXPOSURE], power, _load(cache, row))
        early = _EARLY_SHARE * _biased_share(cache, row) * (window <= step)
    # Each span and depth gets its quota, shared out by merit against the mean so far.
    sums = room.priorities[parent.span, parent.depth]
    sums[0] += merit
    wanted = plan.quotas[parent.span, parent.depth] * room.priorities[0, 0, 1] * (merit / sums[0])
    most = MOST_FROM_MAIN if is_main and top == 0 else MOST_FROM_SIDE
    capped, point, slot = min(wanted, most), random.random(), top
    for each in range(count):
        if not wanted > 0:
            break
        found = room.candidates[each]
        share = found.rise * found.nearness / total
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
            _start_side_path(plant, tables, room, slot, found, step, early, power + 1, random)
            # Paths that share their next failure share where their scoring stops.
            if plant.pace * (window if window < math.inf else state[EXPOSURE]) > _FEW_EVENTS:
                redraw(plant, tables, room.clocks[slot], random)
    return slot
