"""Compiled: runs of a pool that keep the units' ages, with some positions steered to fail at a set time.

A position is a place for a running unit, or any one unit where all are alike. For a position that is
pinned to fail τ from now, with the renewal density u, a new life is the last one with the chance f(τ)/u(τ),
and is otherwise x with a density in proportion to f(x) u(τ − x). That is Doob's h-transform of a renewal
process, and for independent positions it leaves no variance: S. Asmussen and P. W. Glynn, "Stochastic
Simulation" (Springer, 2007), VI.7. The run's weight makes it right for any pool.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Floats, Records
from ninefold.pools.rare_event.histogram import invert
from ninefold.pools.rules import Rules
from ninefold.simulation.compiler import inlined, nested
from ninefold.simulation.draws import (
    cumulative_hazard,
    draw,
    draw_remaining,
    end_of,
    hazard,
    hazards,
    time_at,
)
from ninefold.simulation.tables import Tables

RENEWAL, OUTLOOK, LIFETIME, REPAIR_TIME, SWITCHOVER_TIME = range(5)
"""The places in the tables. In place of a hazard the first has the renewal density, and the second what that
will be at the target for a unit of each age."""

UNIT = np.dtype([(name, "f8") for name in ("born", "life", "due", "at_last", "scratch")] + [("pin", "i8")])
"""When its age was 0 at its present pace, and its age and time at failure, on the ageing clock. A pinned one
was steered for the cumulative hazard `at_last`."""
STATE = np.dtype(
    [
        *[(name, "f8") for name in ("now", "rested", "switched", "first_outage", "weight", "target", "lag")],
        *[(name, "f8") for name in ("down", "busy_down", "capped_down", "count_from", "cap")],
        *[(name, "i8") for name in ("level", "vacant_pins", "overdue", "events")],
    ]
)
"""Pinned positions are to fail `lag` after `target`. The second row serves the down time after `count_from`:
all of it, that of the busy period which is on, and the sum over earlier ones with each cut to `cap`.
`overdue` counts the failures of unpinned units whose repair starts at once and lasts past `target`."""

_DEFENSIVE = 0.01
"""The share of plain chance in whether a life is the last. It bounds the weights."""


class Pool(NamedTuple):
    units: Records
    """Those that run, then the spares, the one that has waited longest first."""
    ends: Floats
    """Of the repairs under way."""
    states: Records
    """One, which compiled code can change."""


def new_pool(rules: Rules) -> Pool:
    return Pool(np.zeros(rules.units + rules.spares, UNIT), np.zeros(rules.crew), np.zeros(1, STATE))


class Bridges(NamedTuple):
    """The laws of a life that must end within τ, as histograms of F(x)/F(τ)."""

    span: float
    sums: Floats
    """The distribution function at the edges; row i of r is for τ = span (i/r)²."""
    edges: Floats


@inlined
def are_alike(rules: Rules) -> bool:
    """Whether it makes no difference which units are the spares."""
    return rules.spare_pace == 1 and not (rules.start_failure or rules.has_switchover)


@inlined
def positions(rules: Rules) -> int:
    return rules.units + rules.spares * are_alike(rules)


@inlined
def place(rules: Rules, units: Records, at: int, age: float, life: float, clock: float) -> None:
    unit, pace = units[at], 1.0 if at < rules.units else rules.spare_pace
    unit.born, unit.life = clock - (age / pace if age else 0.0), life
    unit.due = unit.born + life / pace


@inlined
def age_of(rules: Rules, units: Records, at: int, clock: float) -> float:
    return abs(float(clock - units[at].born)) * (1.0 if at < rules.units else rules.spare_pace)


@inlined
def is_idle(state: Any) -> bool:
    return bool(state.level == 0 and state.switched <= state.now)


@nested
def _steer(
    rules: Rules, tables: Tables, bridges: Bridges, pool: Pool, at: int, now: float, random: Any
) -> None:
    """Draws the life of a pinned unit. It is infinite if it lasts to the target."""
    state, edges, rows = pool.states[0], bridges.edges, len(bridges.sums)
    age = age_of(rules, pool.units, at, now - state.rested)
    last, reached = age + state.target - now, cumulative_hazard(tables, LIFETIME, age) if age else 0.0
    at_last = pool.units[at].at_last = cumulative_hazard(tables, LIFETIME, last)
    sums, failed = (
        bridges.sums[min(int(rows * math.sqrt(last / bridges.span)), rows - 1)],
        -math.expm1(-at_last),
    )
    passed = invert(edges, sums, min(-math.expm1(-reached) / failed, 1))[1] if reached else 0.0
    total, rate = hazards(tables, LIFETIME, last + state.lag)
    own = rate * math.exp(-total)
    later = max(hazard(tables, RENEWAL, last + state.lag) - own, 0.0) * (1 - passed) if failed else 0.0
    chance = (1 - _DEFENSIVE) * later / max(own + later, 1e-300) + _DEFENSIVE * failed * (1 - passed)
    uniform, life = random.random(), np.inf
    if uniform < chance:
        _, share, ratio = invert(sums, edges, min(passed + (1 - passed) * uniform / chance, 1 - 1e-16))
        state.weight *= failed * ratio * (1 - passed) / chance * (math.exp(reached) if reached else 1.0)
        life = max(time_at(tables, LIFETIME, -math.log1p(-min(failed * share, 1 - 1e-16))), age)
    else:
        state.weight *= math.exp(reached - at_last) / (1 - chance)
    place(rules, pool.units, at, age, life, now - state.rested)


@nested
def allow_for_rests(rules: Rules, tables: Tables, pool: Pool) -> None:
    """After a rest the pinned units are younger at the target than they were steered for. Those that were to
    last then stand for all that have lasted so far, since the others are too seldom drawn."""
    units, state = pool.units, pool.states[0]
    for at in range(len(units) - state.level):
        if units[at].pin:
            total = cumulative_hazard(tables, LIFETIME, age_of(rules, units, at, state.now - state.rested))
            state.weight *= math.exp(units[at].at_last - total) if units[at].life == np.inf else 0.0


@nested
def redraw_lives(rules: Rules, tables: Tables, bridges: Bridges, pool: Pool, random: Any) -> None:
    """Given the ages."""
    units, state = pool.units, pool.states[0]
    for at in range(len(units) - state.level):
        if units[at].pin:
            _steer(rules, tables, bridges, pool, at, state.now, random)
        else:
            age = age_of(rules, units, at, state.now - state.rested)
            left = draw_remaining(tables, LIFETIME, age, random) if age else draw(tables, LIFETIME, random)
            place(rules, units, at, age, age + left, state.now - state.rested)


@nested
def renew(rules: Rules, tables: Tables, pool: Pool, random: Any) -> None:
    state = pool.states[0]
    for at in range(len(pool.units)):
        place(rules, pool.units, at, 0.0, draw(tables, LIFETIME, random), 0.0)
    state.now, state.rested, state.switched, state.first_outage, state.level = 0.0, 0.0, 0.0, np.inf, 0


@nested
def copy(pool: Pool, into: Pool) -> None:
    into.states[0] = pool.states[0]
    for at in range(len(pool.units)):
        into.units[at] = pool.units[at]
    for at in range(min(pool.states[0].level, len(pool.ends))):
        into.ends[at] = pool.ends[at]


@inlined
def _remove(rules: Rules, units: Records, state: Any, count: int, at: int, clock: float) -> None:
    """The first spare, if there is one, takes the place of a running unit."""
    running = rules.units
    state.vacant_pins += units[at].pin
    if at < running < count:
        units[at] = units[running]
        place(rules, units, at, age_of(rules, units, running, clock), units[at].life, clock)
        at = running
    if at < running:
        units[at] = units[count - 1]
    else:
        for later in range(at + 1, count):
            units[later - 1] = units[later]


@inlined
def _fill(
    rules: Rules,
    tables: Tables,
    bridges: Bridges,
    pool: Pool,
    at: int,
    vacancies: int,
    now: float,
    random: Any,
) -> None:
    """The unit takes one of the vacant positions at random."""
    units, state = pool.units, pool.states[0]
    if state.vacant_pins and (vacancies == 1 or random.random() * vacancies < state.vacant_pins):
        state.vacant_pins, units[at].pin = state.vacant_pins - 1, 1
        _steer(rules, tables, bridges, pool, at, now, random)


@inlined
def _count_down(state: Any, is_short: bool, now: float, then: float) -> None:
    down = max((then if is_short else min(then, state.switched)) - max(now, state.count_from), 0.0)
    state.down += down
    state.busy_down += down


@nested
def run(
    rules: Rules, tables: Tables, bridges: Bridges, pool: Pool, until: float, stops: bool, random: Any
) -> None:
    """To the time `until`; if it `stops`, no further than its first outage."""
    units, ends, state, spares = pool.units, pool.ends, pool.states[0], rules.spares
    now, level, failing, due = state.now, state.level, -1, np.inf
    while not (stops and state.first_outage < np.inf):
        count, busy = len(units) - level, min(level, rules.crew)
        if failing < 0:
            failing, due = 0, np.inf
            for at in range(count if rules.spare_pace else min(count, rules.units)):
                if units[at].due < due:
                    failing, due = at, units[at].due
        mended, end = 0, np.inf
        for at in range(busy):
            if ends[at] < end:
                mended, end = at, ends[at]
        is_resting = level > spares and not rules.fail_while_down
        is_repair = is_resting or end <= due + state.rested
        then = max(min(end if is_repair else due + state.rested, until), now)
        if level > spares or state.switched > now:
            _count_down(state, level > spares, now, then)
            state.rested += then - now if is_resting else 0.0
        now, clock = then, then - state.rested
        if state.busy_down and level == 0 and state.switched <= now:
            state.capped_down += min(state.busy_down, state.cap)
            state.busy_down = 0.0
        if now >= until:
            break
        state.events += 1
        if is_repair:
            place(rules, units, count, 0.0, draw(tables, LIFETIME, random), clock)
            units[count].pin = 0
            if count < positions(rules):
                _fill(rules, tables, bridges, pool, count, positions(rules) - count, now, random)
            if units[count].due < due:
                failing, due = count, units[count].due
            ends[mended] = now + draw(tables, REPAIR_TIME, random) if level > busy else ends[busy - 1]
            level -= 1
            continue
        is_pinned = units[failing].pin
        if failing < rules.units:
            while rules.start_failure and count > rules.units and random.random() < rules.start_failure:
                _remove(rules, units, state, count, rules.units, clock)
                count -= 1
            if rules.has_switchover and count > rules.units:
                state.switched = end_of(now, draw(tables, SWITCHOVER_TIME, random))
        _remove(rules, units, state, count, failing, clock)
        count -= 1
        if count >= positions(rules):
            _fill(rules, tables, bridges, pool, failing, 1, now, random)
        if rules.rebuild_failure and count == rules.units and random.random() < rules.rebuild_failure:
            _remove(rules, units, state, count, int(random.random() * count), clock)
            count -= 1
        level, failing = len(units) - count, -1
        for at in range(busy, min(level, rules.crew)):
            ends[at] = now + draw(tables, REPAIR_TIME, random)
            state.overdue += at == busy and not is_pinned and ends[at] > state.target
        if level > spares or state.switched > now:
            state.first_outage = min(state.first_outage, now)
    state.now, state.level = now, level
