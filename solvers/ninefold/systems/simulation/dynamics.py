"""The rules by which leaves fail, wait and return, compiled. `clocks` is the state of one path."""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.simulation.compiler import lean, nested
from ninefold.simulation.draws import cumulative_hazard, hazard, time_at
from ninefold.simulation.tables import Tables
from ninefold.systems.simulation.records import (
    DEAD,
    IN_REPAIR,
    LIFE,
    NONE,
    OVERHAUL,
    PLANNED,
    REPAIR,
    UNSEEN,
    UP,
    WAITING,
    Plant,
    Record,
    Records,
)

_LOST_IN_ROUNDING = 1e-7
"""A rise of the cumulative hazard below this share of it is taken from the hazard, not as a difference."""
_AROUND_AN_ATOM = 1e-12


@nested
def first_above(rising: Floats, value: float) -> int:
    """Or else the last."""
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if value < rising[middle] else (middle + 1, high)
    return low


@nested
def hazard_within(low: float, high: float, uniform: float) -> float:
    """A standard exponential variable, given that it lies between the two."""
    return low - math.log1p(uniform * math.expm1(low - high))


@nested
def time_of(tables: Tables, law: Record, total: float) -> float:
    return math.inf if law.table == NONE else float(law.scale * time_at(tables, law.table, total))


@nested
def spent_by(
    tables: Tables, leaf: Record, life: Record, clock: Record, step: float, inclusive: bool
) -> float:
    """The cumulative hazard that a life spends in a step. `inclusive` says so of an atom at its end."""
    if leaf.rate > 0:
        return float(leaf.rate * step)
    age = (clock.age + step) / life.scale
    if leaf.has_atoms:
        age *= 1 + _AROUND_AN_ATOM if inclusive else 1 - _AROUND_AN_ATOM
    if life.table == NONE or (age == 0 and not inclusive):
        return 0.0
    rise = min(cumulative_hazard(tables, life.table, age), clock.fatal) - clock.spent
    if rise < _LOST_IN_ROUNDING * clock.spent < _LOST_IN_ROUNDING * clock.fatal:
        return float(hazard(tables, life.table, age) * step / life.scale)
    return float(max(rise, 0.0))


@nested
def _schedule(tables: Tables, leaf: Record, life: Record, clock: Record, more: float) -> None:
    """Ends the life of a unit that is up when it has spent `more` cumulative hazard."""
    clock.fatal = clock.spent + more
    left = more / leaf.rate if leaf.rate > 0 else max(time_of(tables, life, clock.fatal) - clock.age, 0.0)
    due = max(leaf.limit - clock.age, 0.0)
    clock.is_due, clock.left = left > due, min(left, due)


@nested
def _start_life(tables: Tables, leaf: Record, life: Record, clock: Record, age: float, more: float) -> None:
    clock.mode, clock.down, clock.chance, clock.age, clock.spent = UP, False, leaf.chance, age, 0.0
    if age > 0 and life.table != NONE and leaf.rate == 0:
        clock.spent = cumulative_hazard(tables, life.table, age / life.scale)
    _schedule(tables, leaf, life, clock, more)


@nested
def enter(states: Records, clock: Record, state: int, random: np.random.Generator) -> None:
    """For a leaf that is a chain."""
    clock.mode, clock.down, clock.chance = state, states[state].down, states[state].chance
    clock.left = random.standard_exponential() / states[state].exit_rate


@nested
def redraw(plant: Plant, tables: Tables, clocks: Records, random: np.random.Generator) -> None:
    """Gives a copy of a path its own failures to come.

    What is down keeps its time: the choice to redraw rests on that, so a new one would be biased.
    """
    for index in range(len(clocks)):
        leaf, clock = plant.leaves[index], clocks[index]
        if clock.down:
            continue
        if leaf.first_state != NONE:
            enter(plant.states, clock, clock.mode, random)
        else:
            _schedule(tables, leaf, plant.laws[index, LIFE], clock, random.standard_exponential())


@nested
def _call_for_repair(leaves: Records, clocks: Records, index: int) -> None:
    clock, crew, busy = clocks[index], leaves[index].crew, 0
    for other in range(len(leaves) if crew != NONE else 0):
        busy += leaves[other].crew == crew and clocks[other].mode == IN_REPAIR
    if crew != NONE and busy >= leaves[index].hands:
        clock.mode, clock.left, clock.age = WAITING, math.inf, 0.0
    else:
        clock.mode, clock.left = IN_REPAIR, clock.work


@nested
def _take_next(leaves: Records, clocks: Records, crew: int) -> int:
    chosen = NONE
    for index in range(len(leaves)):
        waits = leaves[index].crew == crew and clocks[index].mode == WAITING
        is_earlier = not leaves[index].listed and clocks[index].age > clocks[chosen].age
        if waits and (chosen == NONE or is_earlier):
            chosen = index
    if chosen != NONE:
        clocks[chosen].mode, clocks[chosen].left = IN_REPAIR, clocks[chosen].work
    return chosen


@nested
def go_down(leaves: Records, clocks: Records, index: int, planned: bool, work: float) -> None:
    clock = clocks[index]
    clock.down, clock.chance, clock.work, clock.is_due = True, 1.0, work, False
    if planned:
        clock.mode, clock.left = PLANNED, work
    elif work == math.inf:
        clock.mode, clock.left = DEAD, math.inf
    elif leaves[index].interval > 0:
        clock.mode, clock.left = UNSEEN, clock.test
    else:
        _call_for_repair(leaves, clocks, index)


@nested
def next_event(leaves: Records, clocks: Records, tie: float) -> tuple[int, float]:
    """Its leaf and time. Of those at the same time returns come first, and then the lowest leaf."""
    chosen, least = 0, math.inf
    for index in range(len(leaves)):
        clock = clocks[index]
        time = clock.left + tie * (not clock.down and (clock.is_due or leaves[index].has_atoms))
        if time < least - 0.1 * tie:
            chosen, least = index, time
    left = clocks[chosen].left
    return chosen, 0.0 if left <= tie and clocks[chosen].is_due else left


@nested
def advance(leaves: Records, clocks: Records, step: float) -> None:
    """All but `spent`."""
    for index in range(len(leaves)):
        clock, interval = clocks[index], leaves[index].interval
        clock.left, clock.age = max(clock.left - step, 0.0), clock.age + step
        if interval > 0:
            clock.test = (
                clock.test - step if step <= clock.test else (clock.test - step % interval) % interval
            )


@nested
def fire(plant: Plant, tables: Tables, clocks: Records, index: int, random: np.random.Generator) -> int:
    """The event that is due now. Gives the leaf that has waited and whose repair now starts, or NONE."""
    leaves, clock = plant.leaves, clocks[index]
    leaf = leaves[index]
    if leaf.first_state != NONE:
        state = plant.states[clock.mode]
        jump, point = state.first_jump, random.random() * state.exit_rate
        while jump + 1 < state.end_jump and point >= plant.jumps[jump].rate:
            jump, point = jump + 1, point - plant.jumps[jump].rate
        enter(plant.states, clock, plant.jumps[jump].target, random)
    elif clock.mode == UP:
        law = plant.laws[index, OVERHAUL if clock.is_due else REPAIR]
        go_down(leaves, clocks, index, clock.is_due, time_of(tables, law, random.standard_exponential()))
    elif clock.mode == UNSEEN:
        _call_for_repair(leaves, clocks, index)
        return index if clock.mode == IN_REPAIR else NONE
    else:
        frees_a_hand = clock.mode == IN_REPAIR and leaf.crew != NONE
        _start_life(tables, leaf, plant.laws[index, LIFE], clock, 0.0, random.standard_exponential())
        if frees_a_hand:
            return _take_next(leaves, clocks, leaf.crew)
    return NONE


@nested
def time_so_far(plant: Plant, tables: Tables, index: int, which: int, random: np.random.Generator) -> float:
    """The age of a life or a repair that is met at a random time: a uniform share of a length-biased one."""
    strata, edges = plant.strata[index, which], plant.hazard_edges
    while True:
        at = first_above(strata[1], random.random())
        total = hazard_within(edges[at], edges[at + 1], random.random())
        time = time_of(tables, plant.laws[index, which], total)
        share = random.random() * strata[0, at]
        if share <= time:
            return float(share)


@nested
def start_leaf(
    plant: Plant, tables: Tables, clocks: Records, index: int, age: float, random: np.random.Generator
) -> None:
    """Up at this age; a chain starts as its own vector says."""
    leaf, clock = plant.leaves[index], clocks[index]
    if leaf.first_state == NONE:
        _start_life(tables, leaf, plant.laws[index, LIFE], clock, age, random.standard_exponential())
        return
    state, point = leaf.first_state, random.random()
    while state < leaf.last_state and point >= plant.states[state].start:
        state, point = state + 1, point - plant.states[state].start
    enter(plant.states, clock, state, random)


@lean
def start_in_long_run(
    plant: Plant, tables: Tables, clocks: Records, date: float, random: np.random.Generator
) -> None:
    """Each leaf as it would be found by itself at a random time, which the calendar calls `date`."""
    for index in range(len(clocks)):
        leaf, clock = plant.leaves[index], clocks[index]
        if leaf.interval > 0:
            clock.test = (leaf.first - date % leaf.interval) % leaf.interval
        if leaf.is_window:
            start_leaf(plant, tables, clocks, index, leaf.limit - clock.test, random)
            if clock.test > leaf.limit:
                go_down(plant.leaves, clocks, index, True, clock.test - leaf.limit)
        elif leaf.first_state != NONE or leaf.keeps_age:
            start_leaf(plant, tables, clocks, index, leaf.age, random)
        elif leaf.unavailability == 1:
            go_down(plant.leaves, clocks, index, False, math.inf)
        elif random.random() < leaf.unavailability and leaf.limit == math.inf:
            go_down(plant.leaves, clocks, index, False, time_so_far(plant, tables, index, REPAIR, random))
        else:
            start_leaf(plant, tables, clocks, index, time_so_far(plant, tables, index, LIFE, random), random)
