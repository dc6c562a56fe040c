"""Compiled: busy periods drawn from a proposal.

An event's weight is the density of the path so far over the proposal's, but for what hangs on the ages of the
old units: each of their failures counts with a hazard of one in a mean life, and none has to survive. The
`units` that go with an event say what became of them, for `likelihood` to put that right.
"""

import math
from typing import Any

import numpy as np

from ninefold.arrays import Floats, Integers, Records
from ninefold.pools.rare_event import proposal
from ninefold.pools.rare_event.histogram import invert
from ninefold.pools.rare_event.history import LIFETIME, REPAIR_TIME, are_alike
from ninefold.pools.rare_event.proposal import Draws
from ninefold.pools.rules import Rules
from ninefold.simulation.compiler import inlined, lean, nested
from ninefold.simulation.draws import cumulative_hazard, end_of, time_at
from ninefold.simulation.tables import Tables

OLD, NEW = -1, -2
"""A unit's origin, if it is not the place in line of a spare that was ageing at the start."""
WAITING, RUNNING, FAILED, STRUCK = range(4)
"""A unit's state. One that is struck had a failed start or a read error, whatever its age."""

UNIT = np.dtype([("origin", "i4"), ("state", "i4"), ("aged", "f8"), ("spent", "f8"), ("ahead", "f8")])
"""How far it has aged within the path; for a new one, its cumulative hazard so far and within a window.
An old unit that ran from the start is listed only once it is lost."""
EVENT = np.dtype(
    [
        *[(name, "f8") for name in ("weight", "time", "aged", "wait", "down")],
        *[(name, "i8") for name in ("path", "level", "jump", "outage", "first_unit", "last_unit")],
        *[(name, "?") for name in ("takes_over", "is_last")],
    ],
    align=True,
)
"""`time` is since the path's start, and `aged` leaves out rests. `wait` is since the event before, at
`level`, and began with the time `down`. `outage` is 1 at the start of the first, and 2 at a later one."""
CHOICE = np.dtype(
    [(name, "i4") for name in ("kind", "context", "cell", "path", "event")] + [("chance", "f4")]
)
"""For a yes or no, `cell` is 1 or 0, and comes with its `chance`. `event` is the first that it bears on."""
WALK = np.dtype(
    [
        *[(name, "f8") for name in ("weight", "now", "aged", "switched", "branch", "branch_left", "pick")],
        *[(name, "i8") for name in ("path", "coordinate", "level", "stage", "old", "units", "busy")],
        *[(name, "i8") for name in ("steps", "events", "choices", "listed")],
    ]
)
"""The path under way. The last four count the events of all paths, and what has been written."""

STUDY_COORDINATES = 2
"""The first ones of each path's point are not the walk's."""
MOST_STEPS = 4_000
_STEPS_BETWEEN_THINNINGS = 32
"""Half of the paths are then dropped, since a repair pushed to an absurd length may span millions."""
_LONGEST_ODDS = 1000.0
"""Of any yes or no. They bound the weights."""


@inlined
def _uniform(walk: Any, source: Any) -> float:
    """The next coordinate of the path's Sobol point, while it has any left."""
    digits, shifts, random = source
    walk.coordinate += 1
    if walk.coordinate > len(shifts):
        return float(random.random())
    return float((digits[walk.path, walk.coordinate - 1] ^ shifts[walk.coordinate - 1]) * 2.0**-53)


@inlined
def _context(walk: Any, draws: Draws) -> int:
    return int(walk.stage * draws.levels + min(walk.level, draws.levels - 1))


@inlined
def _note(walk: Any, choices: Records, kind: int, context: int, cell: int, chance: float) -> None:
    if walk.choices < len(choices):
        choice = choices[walk.choices]
        choice.kind, choice.context, choice.cell = kind, context, cell
        choice.path, choice.event, choice.chance = walk.path, walk.events, chance
    walk.choices += 1


@inlined
def _toss(walk: Any, chance: float) -> bool:
    """One number settles all of a path's yes-or-no choices, so that its others enter smoothly."""
    yes = walk.branch < chance
    width = chance if yes else 1 - chance
    walk.branch = min((walk.branch - (0.0 if yes else chance)) / width, 1 - 1e-16)
    walk.branch_left *= width
    walk.weight /= width
    return bool(yes)


@nested
def _decide(walk: Any, draws: Draws, choices: Records, kind: int, factor: float) -> bool:
    """`factor` is on the odds of a yes."""
    context = _context(walk, draws)
    odds = min(max(draws.odds[kind, context] * factor, 1 / _LONGEST_ODDS), _LONGEST_ODDS)
    yes = _toss(walk, odds / (1 + odds))
    _note(walk, choices, kind, context, yes, (odds if yes else 1) / (1 + odds))
    return yes


@inlined
def _strikes(walk: Any, draws: Draws, choices: Records, kind: int, chance: float) -> bool:
    yes = chance > 0 and (chance == 1 or _decide(walk, draws, choices, kind, 1.0))
    walk.weight *= chance if yes else 1 - chance
    return yes


@nested
def _draw(walk: Any, draws: Draws, choices: Records, kind: int, uniform: float) -> float:
    context, sums = _context(walk, draws), draws.sums[kind]
    cell, value, ratio = invert(sums[context], draws.edges[kind], uniform)
    _note(walk, choices, kind, context, cell, 0.0)
    walk.weight *= ratio
    return value


@inlined
def _length(walk: Any, draws: Draws, tables: Tables, choices: Records, kind: int, source: Any) -> float:
    """Of a repair or a switchover."""
    if draws.fixed[kind] >= 0:
        return draws.fixed[kind]
    total = _draw(walk, draws, choices, kind, _uniform(walk, source))
    walk.weight *= math.exp(-total)
    return time_at(tables, REPAIR_TIME + kind, total)


@inlined
def _pace(rules: Rules, unit: Any) -> float:
    return 1.0 if unit.state == RUNNING else rules.spare_pace if unit.state == WAITING else 0.0


@inlined
def _add(walk: Any, units: Records, origin: int, state: int, aged: float) -> None:
    unit = units[walk.units]
    unit.origin, unit.state, unit.aged, unit.spent, unit.ahead = origin, state, aged, 0.0, 0.0
    walk.units += 1


@inlined
def _likely(unit: Any) -> float:
    """A new unit's hazard within the window, which counts for little more once it is sure to fail."""
    return float(unit.ahead / (1 + unit.ahead / 2))


@inlined
def _look_ahead(walk: Any, rules: Rules, tables: Tables, units: Records, window: float) -> float:
    """About the failures that are expected of the new units."""
    total = 0.0
    for at in range(walk.units):
        unit = units[at]
        unit.ahead, ageing = 0.0, _pace(rules, unit) * window
        if unit.origin == NEW and ageing > 0:
            unit.ahead = max(cumulative_hazard(tables, LIFETIME, unit.aged + ageing) - unit.spent, 0.0)
            total += _likely(unit)
    return total


@inlined
def _old_spares(walk: Any, rules: Rules, units: Records, first: int) -> tuple[int, float]:
    """How many are left from this place on, and their pace together."""
    count, paces = 0, 0.0
    for at in range(first, min(rules.spares, walk.units)):
        if units[at].origin >= 0 and units[at].state < FAILED:
            count, paces = count + 1, paces + _pace(rules, units[at])
    return count, paces


@inlined
def _choose(
    walk: Any, rules: Rules, draws: Draws, units: Records, choices: Records, window: float, new: float
) -> int:
    """The place of the unit that fails, or `OLD`. The odds follow the units' shares in the failures."""
    count, paces = _old_spares(walk, rules, units, 0)
    share = new * draws.mean_life / window if new else 0.0
    if new and rules.spares + 1 - walk.level > walk.old + count:
        # An outage needs new units to fail, however unlikely that is, and in any order.
        share = max(share, (rules.spares + 1 - walk.level) - walk.old - count)
    if walk.old and (
        not paces + share
        or _decide(walk, draws, choices, proposal.IS_RUNNING_UNIT, walk.old / (paces + share))
    ):
        return OLD
    for at in range(rules.spares if count else 0):
        if units[at].state < FAILED:
            later = _old_spares(walk, rules, units, at + 1)[1] + share
            if not later or _decide(
                walk, draws, choices, proposal.IS_SPARE + at, _pace(rules, units[at]) / later
            ):
                return at
    last, left = 0, walk.pick * new
    for at in range(walk.units):
        if units[at].ahead and left >= 0:
            last, walk.pick = at, min(left / _likely(units[at]), 1 - 1e-16)
            left -= _likely(units[at])
    return last


@inlined
def _hurried(walk: Any, share: float, expected: float) -> float:
    """Where many failures are expected, the first comes early. The tail is long, since that is a guess."""
    walk.weight *= (1 + expected) / (1 + expected * (1 - share)) ** 2
    return share / (1 + expected * (1 - share))


@inlined
def _age(walk: Any, rules: Rules, tables: Tables, units: Records, time: float, is_whole_window: bool) -> None:
    total = 0.0
    for at in range(walk.units):
        unit = units[at]
        unit.aged += _pace(rules, unit) * time
        if unit.ahead:
            if not is_whole_window:
                unit.ahead = cumulative_hazard(tables, LIFETIME, unit.aged) - unit.spent
            unit.spent += unit.ahead
            total += unit.ahead
    walk.aged += time
    walk.weight *= math.exp(-total) if total > 1e-6 else 1 - total


@inlined
def _lose(walk: Any, units: Records, at: int, state: int) -> None:
    walk.level += 1
    if at == OLD:
        walk.old -= 1
        _add(walk, units, OLD, state, walk.aged)
    else:
        units[at].state = state


@inlined
def _fail(walk: Any, rules: Rules, draws: Draws, units: Records, choices: Records, failing: int) -> bool:
    """Gives whether a spare takes over."""
    calls = walk.level < rules.spares and (failing == OLD or units[failing].state == RUNNING)
    takes_over = calls and are_alike(rules)
    _lose(walk, units, failing, FAILED)
    for at in range(walk.units if calls else 0):
        if units[at].state == WAITING and not takes_over:
            if _strikes(walk, draws, choices, proposal.START_FAILS, rules.start_failure):
                _lose(walk, units, at, STRUCK)
            else:
                units[at].state, takes_over = RUNNING, True
    if walk.level == rules.spares and _strikes(
        walk, draws, choices, proposal.READ_FAILS, rules.rebuild_failure
    ):
        turn, struck = int(walk.pick * rules.units), OLD
        walk.pick = walk.pick * rules.units - turn
        for at in range(walk.units):
            if units[at].state == RUNNING:
                struck, turn = at if turn == 0 else struck, turn - 1
        _lose(walk, units, struck, STRUCK)
    return takes_over


@inlined
def _begin(walk: Any, rules: Rules, units: Records, source: Any) -> None:
    walk.weight, walk.now, walk.aged, walk.switched = 1.0, 0.0, 0.0, 0.0
    walk.coordinate, walk.level, walk.stage, walk.units, walk.busy = STUDY_COORDINATES, 0, 0, 0, 0
    walk.branch, walk.branch_left, walk.pick = _uniform(walk, source), 1.0, _uniform(walk, source)
    walk.old = rules.units + rules.spares * are_alike(rules)
    for place in range(rules.units + rules.spares - walk.old):
        _add(walk, units, place if rules.spare_pace else NEW, WAITING, 0.0)


@inlined
def _list_units(walk: Any, units: Records, event: Any, listed: Records) -> None:
    event.first_unit = walk.listed
    for at in range(walk.units):
        if units[at].origin != NEW or (event.is_last and units[at].state < FAILED):
            listed[min(walk.listed, len(listed) - 1)] = units[at]
            walk.listed += 1
    event.last_unit = walk.listed


@inlined
def _fails(walk: Any, rules: Rules, draws: Draws, choices: Records, window: float, expected: float) -> bool:
    """A longer window is likelier to hold a failure, and more so where it must hold several."""
    expected = max(expected, window / draws.mean_life)
    factor = (math.expm1(min(expected, 50.0)) if expected > 0.01 else expected) / draws.usual_failures
    if walk.stage < proposal.EXHAUSTED and walk.level < rules.spares:
        factor *= math.sqrt(factor)
    return _decide(walk, draws, choices, proposal.FAILS, factor)


@inlined
def _wait(
    walk: Any, rules: Rules, draws: Draws, tables: Tables, rooms: Any, window: float, source: Any
) -> tuple[bool, int, float]:
    """Whether a unit fails within the window, which one, and the time that passes."""
    units, _, choices = rooms
    new = _look_ahead(walk, rules, tables, units, window)
    expected = (walk.old + _old_spares(walk, rules, units, 0)[1]) * window / draws.mean_life + new
    is_first = walk.level == 0 and walk.switched == 0
    if not (is_first or (expected > 0 and _fails(walk, rules, draws, choices, window, expected))):
        _age(walk, rules, tables, units, window, True)
        return False, OLD, window
    failing, share = _choose(walk, rules, draws, units, choices, window, new), 0.0
    unit = units[max(failing, 0)]
    is_new = failing != OLD and unit.origin == NEW
    if not is_first:
        share = _draw(walk, draws, choices, proposal.OLD_FAILURE_TIME + is_new, _uniform(walk, source))
        share = _hurried(walk, share, (expected + (unit.ahead - _likely(unit)) * is_new) / 2)
    if is_new:
        age = time_at(tables, LIFETIME, unit.spent + share * unit.ahead)
        wait = min(max(age - unit.aged, 0.0) / _pace(rules, unit), window)
        walk.weight *= new * unit.ahead / _likely(unit)
    else:
        wait = share * window
        walk.weight *= walk.old if failing == OLD else _pace(rules, unit)
        walk.weight *= (1.0 if is_first else window) / draws.mean_life
    _age(walk, rules, tables, units, wait, False)
    return True, failing, wait


@lean
def draw_paths(
    rules: Rules,
    draws: Draws,
    tables: Tables,
    digits: Integers,
    shifts: Integers,
    random: Any,
    walks: Records,
    room: tuple[Records, Floats, Records],
    events: Records,
    listed: Records,
) -> None:
    """A path for each row of `digits`. What does not fit the arrays is only counted, in the one walk."""
    walk, source, (units, ends, choices) = walks[0], (digits, shifts, random), room
    for path in range(len(digits)):
        walk.path, outages = path, 0
        _begin(walk, rules, units, source)
        for step in range(1, MOST_STEPS):
            if walk.branch_left < 1e-6:
                walk.branch, walk.branch_left = random.random(), 1.0
            level, first = walk.level, 0
            for at in range(1, walk.busy):
                first = at if ends[at] < ends[first] else first
            # With nothing failed, what is left of the busy period is a switchover.
            end = ends[first] if walk.busy else np.inf if level else walk.switched
            until, is_short = min(end, draws.horizon), level > rules.spares
            fails, failing, wait = False, OLD, until - walk.now
            if not is_short or (rules.fail_while_down and rules.crew):
                fails, failing, wait = _wait(walk, rules, draws, tables, room, wait, source)
            down = wait if is_short else min(max(walk.switched - walk.now, 0.0), wait)
            walk.now = walk.now + wait if fails else until
            was_down = is_short or walk.switched > walk.now
            takes_over = fails and _fail(walk, rules, draws, units, choices, failing)
            if not fails and walk.busy and until == end:
                _add(walk, units, NEW, RUNNING if is_short or are_alike(rules) else WAITING, 0.0)
                walk.level, walk.busy, ends[first] = level - 1, walk.busy - 1, ends[walk.busy - 1]
                walk.stage = max(walk.stage, proposal.SET_BACK)
            if walk.level > rules.spares:
                walk.stage = proposal.EXHAUSTED
            if takes_over and rules.has_switchover:
                length = _length(walk, draws, tables, choices, proposal.SWITCHOVER_LENGTH, source)
                walk.switched = end_of(walk.now, length)
            opens = not was_down and (walk.level > rules.spares or walk.switched > walk.now)
            is_last = walk.level == 0 and walk.switched <= walk.now
            outages, walk.steps = outages + opens, walk.steps + 1
            if draws.keeps_all or opens or down or (is_last and outages and draws.followed == 1):
                event = events[min(walk.events, len(events) - 1)]
                event.weight, event.time, event.aged, event.wait = walk.weight, walk.now, walk.aged, wait
                event.down, event.path, event.level, event.jump = down, path, level, walk.level - level
                event.outage, event.takes_over, event.is_last = opens * min(outages, 2), takes_over, is_last
                _list_units(walk, units, event, listed)
                walk.events += 1
            kept = draws.followed if is_short and walk.level <= rules.spares else 1.0
            kept /= 2 if step % _STEPS_BETWEEN_THINNINGS == 0 and step > 4 * rules.spares else 1
            if (
                is_last
                or walk.now >= draws.horizon
                or not walk.weight
                or (kept < 1 and not _toss(walk, kept))
            ):
                break
            while walk.busy < min(walk.level, rules.crew):
                length = _length(walk, draws, tables, choices, proposal.REPAIR_LENGTH, source)
                ends[walk.busy], walk.busy = walk.now + length, walk.busy + 1
