"""Compiled: plain runs of a pool that keep the units' ages, and the likelihood of a path from those ages.

Units that are not failed stand in the columns of one array: those that run, then the spares, the one that
has waited longest first. Their times are on the ageing clock, which stands still while they rest.
"""

import math
from typing import Any

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.pools.rare_event.proposal import REPAIR, RUNNING_UNIT, SPARE_UNIT
from ninefold.pools.rules import Rules
from ninefold.simulation.compiler import inlined, lean, nested
from ninefold.simulation.draws import cumulative_hazard, draw, draw_remaining, hazard, hazards
from ninefold.simulation.tables import Tables

LIFETIME, REPAIR_TIME, SWITCHOVER_TIME = range(3)
"""The laws' places in the tables."""
BORN, LIFE, DUE, RISK = range(4)
"""The rows of `units`: when its age was 0 at its present pace, its age and time at failure, and scratch."""
NOW, RESTED, SWITCHED, LEVEL, FIRST_OUTAGE, EVENTS, DOWN, BUSY_DOWN, CAPPED_DOWN, COUNT_FROM, CAP = range(11)
"""The places in `state`. The last five serve the down time after `COUNT_FROM`: all of it, that of the busy
period which is on, and the sum over earlier ones with each cut to `CAP`."""
STATE_SIZE = 11


@inlined
def _place(rules: Rules, units: Floats, at: int, born: float, life: float) -> None:
    units[BORN, at], units[LIFE, at] = born, life
    units[DUE, at] = born + (life if at < rules.units else life / rules.spare_pace)


@inlined
def _remove(rules: Rules, units: Floats, count: int, at: int, clock: float) -> None:
    """The first spare, if there is one, takes the place of a running unit."""
    running = rules.units
    if at < running < count:
        age = rules.spare_pace * (clock - units[BORN, running])
        _place(rules, units, at, clock - age, units[LIFE, running])
        at = running
    for row in range(RISK):
        if at < running:
            units[row, at] = units[row, count - 1]
        else:
            for later in range(at + 1, count):
                units[row, later - 1] = units[row, later]


@inlined
def _age(rules: Rules, units: Floats, at: int, clock: float) -> float:
    return abs(float(clock - units[BORN, at])) * (1.0 if at < rules.units else rules.spare_pace)


@inlined
def _ageing(rules: Rules, count: int) -> int:
    return count if rules.spare_pace else min(count, rules.units)


@nested
def renew(rules: Rules, tables: Tables, units: Floats, ends: Floats, state: Floats, random: Any) -> None:
    for at in range(rules.units + rules.spares):
        _place(rules, units, at, 0.0, draw(tables, LIFETIME, random))
    for at in range(len(state)):
        state[at] = 0.0
    state[FIRST_OUTAGE] = np.inf


@nested
def redraw_lives(rules: Rules, tables: Tables, units: Floats, clock: float, random: Any) -> None:
    """For an idle pool, given the ages."""
    for at in range(rules.units + rules.spares):
        age = _age(rules, units, at, clock)
        _place(rules, units, at, units[BORN, at], age + draw_remaining(tables, LIFETIME, age, random))


@nested
def run(
    rules: Rules,
    tables: Tables,
    units: Floats,
    ends: Floats,
    state: Floats,
    until: float,
    stops: bool,
    random: Any,
) -> None:
    """A plain run to the time `until`; if it `stops`, no further than its first outage."""
    spares, fleet = rules.spares, rules.units + rules.spares
    now, rested, switched, level = state[NOW], state[RESTED], state[SWITCHED], int(state[LEVEL])
    while not (stops and state[FIRST_OUTAGE] < np.inf):
        count, busy = fleet - level, min(level, rules.crew)
        resting = level > spares and not (rules.fail_while_down and rules.crew)
        failing, due = 0, np.inf
        for at in range(0 if resting else _ageing(rules, count)):
            if units[DUE, at] < due:
                failing, due = at, units[DUE, at]
        mended, end = 0, np.inf
        for at in range(busy):
            if ends[at] < end:
                mended, end = at, ends[at]
        then = max(min(due + rested, end, until), now)
        if level > spares or switched > now:
            down = max((then if level > spares else min(then, switched)) - max(now, state[COUNT_FROM]), 0.0)
            state[DOWN] += down
            state[BUSY_DOWN] += down
        rested += then - now if resting else 0.0
        now = then
        if level == 0 and switched <= now and state[BUSY_DOWN]:
            state[CAPPED_DOWN] += min(state[BUSY_DOWN], state[CAP])
            state[BUSY_DOWN] = 0.0
        if now >= until:
            break
        state[EVENTS] += 1
        if end <= due + rested:
            _place(rules, units, count, now - rested, draw(tables, LIFETIME, random))
            ends[mended] = now + draw(tables, REPAIR_TIME, random) if level > busy else ends[busy - 1]
            level -= 1
            continue
        if failing < rules.units:
            while rules.start_failure and count > rules.units and random.random() < rules.start_failure:
                _remove(rules, units, count, rules.units, now - rested)
                count -= 1
            if rules.has_switchover and count > rules.units:
                switched = now + draw(tables, SWITCHOVER_TIME, random)
        _remove(rules, units, count, failing, now - rested)
        count -= 1
        if rules.rebuild_failure and count == rules.units and random.random() < rules.rebuild_failure:
            _remove(rules, units, count, int(random.random() * count), now - rested)
            count -= 1
        level = fleet - count
        for at in range(busy, min(level, rules.crew)):
            ends[at] = now + draw(tables, REPAIR_TIME, random)
        if level > spares or switched > now:
            state[FIRST_OUTAGE] = min(state[FIRST_OUTAGE], now)
    state[NOW], state[RESTED], state[SWITCHED], state[LEVEL] = now, rested, switched, level


@nested
def _cap(units: Floats, ageing: int, needed: int, risk: float) -> float:
    """A cap on the hazards such that none is above 1/`needed` of their sum.

    An outage needs so many different units to fail, and each order of them counts alike. Drawn by the hazards
    alone, orders with a sound unit first would be rare and heavy.
    """
    cap, before = risk / needed, -1
    while True:
        rest, full = 0.0, 0
        for at in range(ageing):
            is_full = units[RISK, at] >= cap
            rest, full = rest + units[RISK, at] * (not is_full), full + is_full
        if full <= before or full >= needed or not rest > 0:
            return cap
        cap, before = rest / (needed - full), full


@nested
def follow(
    rules: Rules,
    tables: Tables,
    units: Floats,
    clock: float,
    events: Any,
    event: int,
    weight: float,
    weights: Floats,
    random: Any,
) -> int:
    """Takes idle `units` along the path from this event on, and gives its last event.

    At each failure the weight gains the hazard of all the units that could be the one, and one is drawn by
    its share. Between events it loses the chance exp(−ΔH) that none fails. Only the ages stay valid.
    """
    following, aged, kinds, jumps, takes_over, factors = events
    count, spent, is_first = rules.units + rules.spares, 0.0, True
    while True:
        now, kind = clock + aged[event], kinds[event]
        ageing, total, risk, highest = _ageing(rules, count), 0.0, 0.0, 0.0
        for at in range(ageing):
            own_total, own = hazards(tables, LIFETIME, _age(rules, units, at, now))
            units[RISK, at] = own
            total, risk, highest = total + own_total, risk + own, highest if highest > own else own
        weight *= factors[event] * (1.0 if is_first else math.exp(spent - total))
        is_first, spent = False, total
        if kind == REPAIR:
            units[BORN, count] = now
            count += 1
        elif kind > REPAIR:
            needed = max(count - rules.units + 1, 1)
            cap = _cap(units, ageing, needed, risk) if highest * needed > risk > 0 else np.inf
            running, waiting = 1.0 * (kind != SPARE_UNIT), rules.spare_pace * (kind != RUNNING_UNIT)
            risk = 0.0
            for at in range(ageing):
                own = units[RISK, at]
                risk += (own if own < cap else cap) * (running if at < rules.units else waiting)
                units[DUE, at] = risk
            point, failing = random.random() * risk, 0
            for at in range(ageing - 1):
                failing += units[DUE, at] <= point
            weight *= risk * max(units[RISK, failing] / cap, 1.0)
            lost = jumps[event] - 1
            read_error = lost > 0 and (
                kind == SPARE_UNIT or (takes_over[event] and count - lost == rules.units)
            )
            for turn in range(lost + 1):
                # Failed starts come first, and a read error last.
                if turn < lost - read_error:
                    at = rules.units
                else:
                    at = int(random.random() * count) if read_error and turn == lost else failing
                spent -= cumulative_hazard(tables, LIFETIME, _age(rules, units, at, now))
                _remove(rules, units, count, at, now)
                count -= 1
        weights[event] = weight
        if following[event] < 0 or not weight > 0:
            return event
        event = following[event]


@nested
def _danger(rules: Rules, tables: Tables, units: Floats, clock: float, sums: Floats) -> float:
    """The sum, over each set of units that makes an outage, of the product of their hazards."""
    ageing = _ageing(rules, rules.units + rules.spares)
    needed = min(rules.spares + 1, ageing)
    for size in range(needed):
        sums[size] = 0.0
    for at in range(ageing):
        own = hazard(tables, LIFETIME, _age(rules, units, at, clock))
        for size in range(needed - 1, 0, -1):
            sums[size] += own * sums[size - 1]
        sums[0] += own
    return float(sums[needed - 1])


@lean
def weigh(
    rules: Rules,
    tables: Tables,
    events: Any,
    starts: Floats,
    order: Integers,
    first_path: int,
    horizon: float,
    stops: bool,
    looks: int,
    gap: float,
    weights: Floats,
    flags: Floats,
    first_outages: Floats,
    room: Floats,
    random: Any,
) -> float:
    """For one stream's paths: a run from new for each row of `order`, which lists samples by their starts.

    `flags` gets `idle` and `unfailed`. With several `looks`, `gap` apart, a path starts at one of them, drawn
    by its danger: resampled importance sampling. Gives the number of plain events.
    """
    units, copy, ends, state = room[:4], room[4:8], room[8], room[9]
    done, usual, each = 0.0, 0.0, order.size // len(starts)
    for which in range(len(order)):
        renew(rules, tables, units, ends, state, random)
        for sample in order[which]:
            repeat, path = sample // each, first_path + sample % each
            if starts[repeat, path] < 0:
                continue
            dangers, chosen = 0.0, 0.0
            for look in range(looks):
                run(rules, tables, units, ends, state, starts[repeat, path] + look * gap, stops, random)
                if state[LEVEL] or state[SWITCHED] > state[NOW] or (stops and state[FIRST_OUTAGE] < np.inf):
                    continue
                flags[0, repeat, path] += 1 / looks
                clock, danger = state[NOW] - state[RESTED], 1.0
                if looks > 1:
                    # A share of the usual danger keeps the safe ages in view, for the lesser figures.
                    danger = _danger(rules, tables, units, clock, room[10])
                    usual += (danger - usual) / 256
                    danger += usual / 5 + 1e-300
                dangers += danger
                if dangers == danger or random.random() * dangers < danger:
                    chosen = danger
                    for at in range(rules.units + rules.spares):
                        copy[BORN, at] = units[BORN, at] - clock
            if chosen:
                flags[1, repeat, path] = state[FIRST_OUTAGE] == np.inf
                follow(
                    rules, tables, copy, 0.0, events, path, dangers / chosen / looks, weights[repeat], random
                )
        run(rules, tables, units, ends, state, horizon, True, random)
        first_outages[which] = state[FIRST_OUTAGE]
        done += state[EVENTS]
    return done
