"""Compiled: the down time in periods of a plain run, with busy periods put into them."""

import math
from typing import Any

from ninefold.arrays import Floats, Integers
from ninefold.pools.rare_event import ageing
from ninefold.pools.rare_event.ageing import (
    BORN,
    BUSY_DOWN,
    CAP,
    CAPPED_DOWN,
    COUNT_FROM,
    DOWN,
    DUE,
    LEVEL,
    NOW,
    RESTED,
    SWITCHED,
)
from ninefold.pools.rules import Rules
from ninefold.simulation.compiler import lean, nested
from ninefold.simulation.tables import Tables


@nested
def _restart_clock(room: Floats, cap: float) -> None:
    """So that sums of fixed outages keep their digits."""
    state = room[9]
    for at in range(room.shape[1]):
        room[BORN, at] -= state[NOW] - state[RESTED]
        room[DUE, at] -= state[NOW] - state[RESTED]
        room[8, at] -= state[NOW]
    state[SWITCHED] -= state[NOW]
    state[NOW] = state[RESTED] = state[DOWN] = state[BUSY_DOWN] = state[CAPPED_DOWN] = state[COUNT_FROM] = 0.0
    state[CAP] = cap


@lean
def run_periods(
    rules: Rules,
    tables: Tables,
    events: Any,
    spells: Any,
    insertions: tuple[Integers, Integers, Floats, Floats],
    terms: tuple[float, float, float, float, float],
    rooms: Floats,
    scratch: Floats,
    found: Floats,
    random: Any,
) -> float:
    """`found` gets each period's down time and weight. Gives the number of plain events.

    The insertions are: where each period's begin among them; and the path, start and weight of each.
    """
    firsts, paths, starts, shares = insertions
    warm_up, period, stride, cap, tilt = terms
    (times, waits, downs), following, aged = spells, events[0], events[1]
    main, room, done = rooms[0], rooms[1], 0.0
    units, ends, state = room[:4], room[8], room[9]
    ageing.renew(rules, tables, main[:4], main[8], main[9], random)
    for which in range(found.shape[1]):
        ageing.run(rules, tables, main[:4], main[8], main[9], stride if which else warm_up, False, random)
        _restart_clock(main, cap)
        for row in range(len(main)):
            for at in range(main.shape[1]):
                room[row, at] = main[row, at]
        first, last, weight, inserted = firsts[which], firsts[which + 1], 1.0, 0.0
        begin = state[COUNT_FROM] = max(-starts[first], 0.0) if first < last else 0.0
        for turn in range(first, last):
            start = begin + starts[turn]
            ageing.run(rules, tables, units, ends, state, start, False, random)
            if state[LEVEL] or state[SWITCHED] > start or state[NOW] > start:
                weight = 0.0
                break
            event, down = (
                ageing.follow(
                    rules, tables, units, start - state[RESTED], events, paths[turn], 1.0, scratch, random
                ),
                0.0,
            )
            at = paths[turn]
            while at >= 0:
                since = starts[turn] + (times[at] - waits[at])
                down += max(downs[at] - max(-since, 0.0) - max(since + downs[at] - period, 0.0), 0.0)
                at = following[at]
            weight *= scratch[event] * shares[turn] * -math.expm1(-tilt * min(down / cap, 1.0))
            if not weight > 0:
                break
            inserted += down
            state[NOW], state[RESTED] = start + times[event], state[RESTED] + times[event] - aged[event]
            ageing.redraw_lives(rules, tables, units, state[NOW] - state[RESTED], random)
        if weight > 0:
            ageing.run(rules, tables, units, ends, state, begin + period, False, random)
            found[0, which] = inserted + state[DOWN]
            found[1, which] = weight * math.exp(
                -tilt * (state[CAPPED_DOWN] + min(state[BUSY_DOWN], cap)) / cap
            )
        done += state[ageing.EVENTS] - main[9, ageing.EVENTS]
    return float(done + main[9, ageing.EVENTS])
