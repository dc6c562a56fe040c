"""The compiled event loop of one pool. It takes its random times from arrays, and can be resumed.

Pending events sit in tournament trees: leaf `size + slot` holds a slot's time and each inner node the
earlier of its children, so the next event is at the root. Failures are timed on the ageing clock,
which stands still while the system is down if units rest then; repairs are timed on the real clock.
"""

from typing import Any

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.simulation.compiler import compiled, inlined

LONG_RUN, MISSIONS, FIRST_FAILURES = range(3)

# The places in `clocks` and in `counters`.
NOW, RESTED, FINISHED_TIME = range(3)
FAILED, IS_STARTED, RUNS, LOGGED, HAS_FAILED, LIVES_USED, REPAIRS_USED, EVENTS = range(8)

# The rows of `tallies`.
TIME, FAILURES, OPERATING_FAILURES = range(3)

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
def _renew(pool: Any, trees: Any, vacant: Integers, line: Integers, lives: Floats) -> int:
    """All units new; gives the number of lives used."""
    units, spares, crew, pace, _ = pool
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


@compiled
def advance(
    pool: Any,
    mode: int,
    horizon: float,
    trees: Any,
    vacant: Integers,
    line: Integers,
    clocks: Floats,
    counters: Integers,
    tallies: Floats,
    outages: Floats,
    lives: Floats,
    repair_times: Floats,
    until_event: int,
    last_event: int,
) -> None:
    """Runs to `until_event`, and on to the end of a run from all new, but not past `last_event`.

    It also returns when it is short of random times or of room in `outages`.

    `vacant` holds stacks of free slots for running units, spares and repairs, each indexed by the level
    at which it is used. `horizon` ends a mission; in the long run it is when the clocks are set back, so
    that they keep their digits. A row of `outages` is a start, an end, and 1 for a mission's first.
    """
    units, spares, crew, pace, fail_while_down = pool
    running, waiting, repairs = trees
    now, rested = clocks[NOW], clocks[RESTED]
    failed, events, logged = counters[FAILED], counters[EVENTS], counters[LOGGED]
    life, repair = counters[LIVES_USED], counters[REPAIRS_USED]
    started = counters[IS_STARTED]
    while life < len(lives) and repair < len(repair_times) and logged < len(outages):
        if events >= until_event and (mode == LONG_RUN or not started or events >= last_event):
            break
        if not started:
            if life + units + (spares if pace else 0) >= len(lives):
                break
            used = _renew(pool, trees, vacant, line, lives[life:])
            life, events = life + used, events + used
            now, rested, failed, started, counters[HAS_FAILED] = 0.0, 0.0, 0, 1, 0
        resting = failed > spares and not fail_while_down
        next_failure = np.inf if resting else min(running[1], waiting[1]) + rested
        is_repair = repairs[1] <= next_failure * _TIE
        then = max(repairs[1] if is_repair else next_failure, now)
        if then > horizon and mode == MISSIONS:
            if failed > spares:
                outages[logged, 1] = np.inf
                logged += 1
            counters[RUNS] += 1
            started = 0
            continue
        tallies[TIME, failed] += then - now
        if resting:
            rested += then - now
        now = then
        events += 1
        age = now - rested
        if is_repair:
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
                if failed == spares and mode == MISSIONS:
                    outages[logged, 1] = now
                    logged += 1
            elif pace:
                _set(waiting, vacant[1, failed], age + lives[life] / pace)
                _line_up(line, vacant[1, failed])
                life += 1
        else:
            tallies[FAILURES, failed] += 1
            if waiting[1] <= running[1]:
                spare = _earliest(waiting)
            else:
                tallies[OPERATING_FAILURES, failed] += 1
                slot, spare, ends = _earliest(running), -1, np.inf
                if failed >= spares:
                    vacant[0, failed - spares] = slot
                elif pace:
                    spare = line[0, spares]
                    ends = age + (waiting[len(waiting) // 2 + spare] - age) * pace
                else:
                    ends = age + lives[life]
                    life += 1
                _set(running, slot, ends)
            if spare >= 0:
                _set(waiting, spare, np.inf)
                _step_out(line, spare)
                vacant[1, failed] = spare
            if failed < crew:
                _set(repairs, vacant[2, failed], now + repair_times[repair])
                repair += 1
            failed += 1
            if failed == spares + 1 and mode == FIRST_FAILURES:
                clocks[FINISHED_TIME] += now
                counters[RUNS] += 1
                started = 0
            elif failed == spares + 1 and mode == MISSIONS:
                outages[logged, 0], outages[logged, 2] = now, 1 - counters[HAS_FAILED]
                counters[HAS_FAILED] = 1
        if mode == LONG_RUN and now > horizon:
            _set_back(running, age)
            _set_back(waiting, age)
            _set_back(repairs, now)
            now, rested = 0.0, 0.0
    clocks[NOW], clocks[RESTED] = now, rested
    counters[FAILED], counters[EVENTS], counters[LOGGED] = failed, events, logged
    counters[LIVES_USED], counters[REPAIRS_USED], counters[IS_STARTED] = life, repair, started
