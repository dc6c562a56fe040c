"""Compiled: the down time in periods of a plain run, with busy periods put into them."""

import math
from typing import Any, NamedTuple

from ninefold.arrays import Floats, Integers, Records
from ninefold.pools.rare_event import history
from ninefold.pools.rare_event.history import Pool, age_of
from ninefold.pools.rare_event.likelihood import Model, of_ages, pin
from ninefold.pools.rare_event.walk import RUNNING, WAITING
from ninefold.simulation.compiler import inlined, lean


class Insertions(NamedTuple):
    firsts: Integers
    """Where each period's begin among the others."""
    events: Integers
    """The last one of each path."""
    starts: Floats
    weights: Floats


class Plan(NamedTuple):
    warm_up: float
    period: float
    stride: float
    """From the start of one period to that of the next."""
    cap: float
    tilt: float


@inlined
def _restart_clock(pool: Pool, cap: float) -> None:
    """So that sums of fixed outages keep their digits."""
    state = pool.states[0]
    for unit in pool.units:
        unit.born -= state.now - state.rested
        unit.due -= state.now - state.rested
    for at in range(len(pool.ends)):
        pool.ends[at] -= state.now
    state.switched, state.now, state.rested, state.cap = state.switched - state.now, 0.0, 0.0, cap
    state.down, state.busy_down, state.capped_down, state.count_from = 0.0, 0.0, 0.0, 0.0


@inlined
def _insert(model: Model, pool: Pool, last: Any, listed: Records, room: Floats, random: Any) -> float:
    """Takes an idle pool to the end of a path, and gives the path's likelihood."""
    rules, units, state = model.rules, pool.units, pool.states[0]
    pin(model, pool, last, listed, room, random)
    density, clock, count = of_ages(model, pool, last, listed, random), state.now - state.rested, 0
    for at in range(history.positions(rules)):
        if not units[at].pin:
            room[count, 0], count = age_of(rules, units, at, clock) + last.aged, count + 1
    for duty in (RUNNING, WAITING):
        for fate in listed[last.first_unit : last.last_unit]:
            if fate.state == duty:
                before = age_of(rules, units, rules.units + fate.origin, clock) if fate.origin >= 0 else 0.0
                room[count, 0], count = before + fate.aged, count + 1
    state.now, state.rested = state.now + last.time, state.rested + last.time - last.aged
    for at in range(len(units)):
        units[at].pin = 0
        history.place(rules, units, at, room[at, 0], 1.0, state.now - state.rested)
    history.redraw_lives(rules, model.tables, model.bridges, pool, random)
    return density


@inlined
def _down_within(events: Records, last: int, start: float, period: float) -> float:
    down, at = 0.0, last
    while at >= 0 and events[at].path == events[last].path:
        since, length = start + (events[at].time - events[at].wait), events[at].down
        down += max(length - max(-since, 0.0) - max(since + length - period, 0.0), 0.0)
        at -= 1
    return down


@lean
def run_periods(
    model: Model,
    plan: Plan,
    events: Records,
    listed: Records,
    insertions: Insertions,
    pools: tuple[Pool, Pool],
    room: Floats,
    found: Floats,
    random: Any,
) -> int:
    """`found` gets each period's down time and weight. Gives the number of plain events."""
    (rules, tables, bridges), (trunk, pool), (firsts, lasts, starts, weights) = model[:3], pools, insertions
    state, done = pool.states[0], 0
    history.renew(rules, tables, trunk, random)
    for which in range(found.shape[1]):
        history.run(rules, tables, bridges, trunk, plan.stride if which else plan.warm_up, False, random)
        _restart_clock(trunk, plan.cap)
        history.copy(trunk, pool)
        first, end, weight, inserted = firsts[which], firsts[which + 1], 1.0, 0.0
        begin = max(-starts[first], 0.0) if first < end else 0.0
        state.count_from, state.events = begin, 0
        for turn in range(first, end):
            start, last = begin + starts[turn], events[lasts[turn]]
            history.run(rules, tables, bridges, pool, start, False, random)
            if state.now > start or not history.is_idle(state):
                weight = 0.0
                break
            down = _down_within(events, lasts[turn], starts[turn], plan.period)
            weight *= weights[turn] * last.weight * _insert(model, pool, last, listed, room, random)
            weight *= -math.expm1(-plan.tilt * min(down / plan.cap, 1.0))
            inserted += down
        if weight > 0:
            history.run(rules, tables, bridges, pool, begin + plan.period, False, random)
            plain = state.capped_down + min(state.busy_down, plan.cap)
            found[0, which] = inserted + state.down
            found[1, which] = weight * math.exp(-plan.tilt * plain / plan.cap)
        done += state.events
    return int(done + trunk.states[0].events)
