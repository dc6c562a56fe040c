"""The compiled event loop of one pool. It takes its random times from arrays, and can be resumed.

Pending events sit in tournament trees: leaf `size + slot` holds a slot's time and each inner node the
earlier of its children, so the next event is at the root. Failures are timed on the ageing clock,
which stands still while the system is down if units rest then; repairs are timed on the real clock.
A spare that does not start, and a unit with a read error, have no life left: each is the next to fail.
"""

from typing import Any

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.pools.rules import Rules
from ninefold.simulation.compiler import compiled, inlined
from ninefold.simulation.draws import end_of

LONG_RUN, MISSIONS, FIRST_FAILURES, PERIODS = range(4)

# The places in `clocks` and in `counters`.
NOW, RESTED, SWITCHED, FINISHED_TIME, PERIOD_END, PERIOD_DOWN = range(6)
FAILED, IS_STARTED, RUNS, LOGGED, HAS_FAILED, EVENTS = range(6)

# The arrays in `draws`, and the places in `used`.
LIVES, REPAIRS, SWITCHOVERS, UNIFORMS = range(4)

# The rows of `tallies`, which has a column for each level.
TIME, FAILURES, TAKEOVERS, SWITCHING, OUTAGES = range(5)

_TIE = 1 + 2.0**-44
"""Times that differ only by rounding are simultaneous."""


@inlined
def _set(tree: Floats, slot: int, time: float) -> None:
    node = len(tree) // 2 + slot
    tree[node] = time
    while node > 1:
        time = min(time, tree[node ^ 1])
        node >>= 1
        tree[node] = time


@inlined
def _earliest(tree: Floats) -> int:
    node, size = 1, len(tree) // 2
    while node < size:
        node = 2 * node + (tree[2 * node + 1] < tree[2 * node])
    return node - size


@inlined
def _line_up(line: Integers, slot: int) -> None:
    """`line` is a ring of the spares' slots, as next and previous; its last column is the ring's head."""
    head = line.shape[1] - 1
    last = line[1, head]
    line[0, last], line[1, head], line[0, slot], line[1, slot] = slot, slot, head, last


@inlined
def _step_out(line: Integers, slot: int) -> None:
    line[0, line[1, slot]], line[1, line[0, slot]] = line[0, slot], line[1, slot]


@compiled
def _set_back(tree: Floats, time: float) -> None:
    for node in range(len(tree)):
        tree[node] -= time


@compiled
def _renew(rules: Rules, trees: Any, vacant: Integers, line: Integers, lives: Floats) -> int:
    """All units new; gives the number of lives used."""
    units, spares, crew, pace = rules[:4]
    running, waiting, repairs = trees
    waiting[:] = np.inf
    repairs[:] = np.inf
    running[:] = np.inf
    size = len(running) // 2
    for slot in range(units):
        running[size + slot] = lives[slot]
    for node in range(size - 1, 0, -1):
        running[node] = min(running[2 * node], running[2 * node + 1])
    for slot in range(crew):
        vacant[2, slot] = slot
    if pace == 0:
        return int(units)
    line[:, spares] = spares
    for slot in range(spares):
        _set(waiting, slot, lives[units + slot] / pace)
        _line_up(line, slot)
    return int(units + spares)


@inlined
def _end_periods(
    period: float, now: float, then: float, is_down: bool, clocks: Floats, counters: Integers, log: Floats
) -> None:
    """A row of `log` is a period's down time, and how many periods had it. Those with none are left out."""
    end = clocks[PERIOD_END]
    if then < end:
        clocks[PERIOD_DOWN] += is_down * (then - now)
        return
    whole = np.floor((then - end) / period)
    for down, count in ((clocks[PERIOD_DOWN] + is_down * (end - now), 1.0), (is_down * period, whole)):
        log[counters[LOGGED], 0], log[counters[LOGGED], 1] = down, count
        counters[LOGGED] += down * count > 0
    last = min(end + whole * period, then)
    clocks[FINISHED_TIME] += (1 + whole) * period
    clocks[PERIOD_END], clocks[PERIOD_DOWN] = last + period, is_down * (then - last)


@compiled
def advance(
    rules: Rules,
    mode: int,
    horizon: float,
    period: float,
    trees: Any,
    vacant: Integers,
    line: Integers,
    clocks: Floats,
    counters: Integers,
    tallies: Floats,
    log: Floats,
    draws: Any,
    used: Integers,
    until_event: int,
    last_event: int,
) -> None:
    """Runs to `until_event`, and on to the end of a run from all new, but not past `last_event`.

    It also returns when it is short of random numbers or of room in `log`.

    `vacant` holds stacks of free slots for running units, spares and repairs, each indexed by the level
    at which it is used. `horizon` ends a mission; in the long run it is when the clocks are set back, so
    that they keep their digits. For missions a row of `log` is an outage's start, its end, and 1 for a first.
    """
    units, spares, crew, pace, fail_while_down, start_failure, rebuild_failure, has_switchover = rules
    running, waiting, repairs = trees
    lives, repair_times, switchovers, uniforms = draws
    life, repair, switch, uniform = used[LIVES], used[REPAIRS], used[SWITCHOVERS], used[UNIFORMS]
    now, rested, switched = clocks[NOW], clocks[RESTED], clocks[SWITCHED]
    failed, events, started = counters[FAILED], counters[EVENTS], counters[IS_STARTED]
    is_endless = mode in (LONG_RUN, PERIODS)
    while life < len(lives) and repair < len(repair_times) and counters[LOGGED] + 1 < len(log):
        if switch >= len(switchovers) or uniform + 1 >= len(uniforms):
            break
        if events >= until_event and (is_endless or not started or events >= last_event):
            break
        if not started:
            if life + units + (spares if pace else 0) >= len(lives):
                break
            renewed = _renew(rules, trees, vacant, line, lives[life:])
            life, events = life + renewed, events + renewed
            now, rested, switched, failed, started, counters[HAS_FAILED] = 0.0, 0.0, 0.0, 0, 1, 0
        level, resting = failed, failed > spares and not fail_while_down
        was_down = failed > spares or switched > now
        next_failure = np.inf if resting else min(running[1], waiting[1]) + rested
        is_repair = repairs[1] <= next_failure * _TIE
        then = max(repairs[1] if is_repair else next_failure, now)
        ends_switchover = now < switched <= then
        if ends_switchover:
            then = switched
        if then > horizon and mode == MISSIONS:
            if was_down:
                log[counters[LOGGED], 1] = np.inf
                counters[LOGGED] += 1
            counters[RUNS] += 1
            started = 0
            continue
        tallies[TIME, failed] += then - now
        if switched > now:
            tallies[SWITCHING, failed] += then - now
        if mode == PERIODS:
            _end_periods(period, now, then, was_down, clocks, counters, log)
        if resting:
            rested += then - now
        now = then
        if is_endless and now > horizon:
            _set_back(running, now - rested)
            _set_back(waiting, now - rested)
            _set_back(repairs, now)
            clocks[PERIOD_END] -= now
            now, rested, switched = 0.0, 0.0, switched - now
        events += 1
        age = now - rested
        if ends_switchover:
            pass
        elif is_repair:
            slot = _earliest(repairs)
            if failed > crew:
                _set(repairs, slot, now + repair_times[repair])
                repair += 1
            else:
                _set(repairs, slot, np.inf)
                vacant[2, failed - 1] = slot
            failed -= 1
            if failed >= spares:
                _set(running, vacant[0, failed - spares], age + lives[life])
                life += 1
            elif pace:
                _set(waiting, vacant[1, failed], age + lives[life] / pace)
                _line_up(line, vacant[1, failed])
                life += 1
        else:
            tallies[FAILURES, failed] += 1
            starts = True
            if waiting[1] <= running[1]:
                spare = _earliest(waiting)
            else:
                slot, spare, ends = _earliest(running), -1, np.inf
                if failed >= spares:
                    vacant[0, failed - spares] = slot
                elif pace:
                    spare = line[0, spares]
                    ends = age + (waiting[len(waiting) // 2 + spare] - age) * pace
                else:
                    ends = age + lives[life]
                    life += 1
                if start_failure and failed < spares:
                    starts = uniforms[uniform] >= start_failure
                    uniform += 1
                _set(running, slot, ends if starts else -np.inf)
                if starts and failed < spares:
                    tallies[TAKEOVERS, failed] += 1
                    if has_switchover:
                        switched = end_of(now, switchovers[switch])
                        switch += 1
            if spare >= 0:
                _set(waiting, spare, np.inf)
                _step_out(line, spare)
                vacant[1, failed] = spare
            if failed < crew:
                _set(repairs, vacant[2, failed], now + repair_times[repair])
                repair += 1
            failed += 1
            if rebuild_failure and starts and failed == spares:
                if uniforms[uniform] < rebuild_failure:
                    _set(running, int(uniforms[uniform] / rebuild_failure * units), -np.inf)
                uniform += 1
        is_down = failed > spares or switched > now
        if is_down and not was_down:
            tallies[OUTAGES, level] += 1
            if mode == FIRST_FAILURES:
                clocks[FINISHED_TIME] += now
                counters[RUNS] += 1
                started = 0
            elif mode == MISSIONS:
                log[counters[LOGGED], 0], log[counters[LOGGED], 2] = now, 1 - counters[HAS_FAILED]
                counters[HAS_FAILED] = 1
        elif was_down and not is_down and mode == MISSIONS:
            log[counters[LOGGED], 1] = now
            counters[LOGGED] += 1
    clocks[NOW], clocks[RESTED], clocks[SWITCHED] = now, rested, switched
    counters[FAILED], counters[EVENTS], counters[IS_STARTED] = failed, events, started
    used[LIVES], used[REPAIRS], used[SWITCHOVERS], used[UNIFORMS] = life, repair, switch, uniform
