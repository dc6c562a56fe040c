"""Compiled: the density with which the old units meet the fates that a path gave them.

Hazards count in failures a mean life, as the walk has taken that much for granted.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers, Records
from ninefold.pools.rare_event import history
from ninefold.pools.rare_event.history import (
    LIFETIME,
    OUTLOOK,
    RENEWAL,
    REPAIR_TIME,
    Bridges,
    Pool,
    age_of,
    positions,
)
from ninefold.pools.rare_event.walk import FAILED, NEW, OLD
from ninefold.pools.rules import Rules
from ninefold.simulation.compiler import inlined, lean, nested
from ninefold.simulation.draws import cumulative_hazard, draw, hazard, hazards
from ninefold.simulation.tables import Tables

_DEFENSIVE = 0.02
"""Of the mean outlook: added to each in choosing who fails, since it is only a guess."""
_SPARES_DOUBT = 4.0
"""A waiting spare's age is not steered, so its failure gets more histories, where that is not the rule."""
_LENGTH_DOUBT = 12.0
"""For each life that a path lasts: its failures are steered for one time. Fitted to the spread of L/L₀."""


class Spares(NamedTuple):
    """About how old the waiting spares are, by time from new and by place in line."""

    times: Floats
    original: Floats
    """The chance that it has waited since time 0."""
    rates: Floats
    """The mean hazard that the other cases add."""


class Model(NamedTuple):
    rules: Rules
    tables: Tables
    bridges: Bridges
    spares: Spares
    mean_life: float
    mean_repair: float


@inlined
def _survival(tables: Tables, expected: float, time: float) -> float:
    """−ln of the chance that an old unit lasts this time, in which its position expects so many failures."""
    if time == 0:
        return 0.0
    halfway = math.exp(-cumulative_hazard(tables, LIFETIME, time / 2))
    return -math.log(max(1 - expected * halfway, halfway**4 / 10, 1e-300))


@lean
def approximate(
    model: Model, events: Records, units: Records, which: Integers, starts: Floats, found: Floats
) -> None:
    """L₀ of some events, for paths with these starts, and the doubt of it. It is exact without repair.

    An old unit fails s after t with the density u(t + s) S(s): its position fails then, and not since t.
    """
    rules, tables, _, spares, mean_life, mean_repair = model
    for sample in range(len(which)):
        event, start, left = events[which[sample]], starts[sample], positions(rules)
        before, rate = hazards(tables, RENEWAL, start)
        # The shop must be idle.
        density, spent = 1.0, left * min(rate * min(mean_repair, start), 1.0) * (rules.crew > 0)
        node, doubt = np.searchsorted(spares.times, start) if len(spares.times) else 0, 1.0
        for at in range(event.first_unit, event.last_unit):
            unit = units[at]
            if unit.origin == OLD:
                total, rate = hazards(tables, RENEWAL, start + unit.aged)
                spent += cumulative_hazard(tables, LIFETIME, unit.aged) if rules.crew else total
                left -= 1
            elif unit.origin != NEW:
                share, rate = spares.original[node, unit.origin], spares.rates[node, unit.origin]
                total, own = hazards(tables, LIFETIME, rules.spare_pace * start + unit.aged)
                total -= cumulative_hazard(tables, LIFETIME, rules.spare_pace * start) if rules.crew else 0.0
                spent, rate = spent + share * total + rate * unit.aged, share * own + rate
                doubt = _SPARES_DOUBT if unit.state == FAILED and rules.units > rules.spares else doubt
            density *= rate * mean_life if unit.state == FAILED else 1.0
        total = cumulative_hazard(tables, RENEWAL, start + event.aged)
        spent += left * (_survival(tables, total - before, event.aged) if rules.crew else total)
        found[0, sample], found[1, sample] = max(density, 0.0) * math.exp(-spent), doubt
        found[1, sample] *= 1 + _LENGTH_DOUBT * min(event.aged / mean_life, 1.0)


@nested
def pin(model: Model, pool: Pool, event: Any, listed: Records, means: Floats, random: Any) -> None:
    """Pins as many positions as the path has old units fail, each set by the product of its outlooks. That is
    conditional Poisson sampling (Chen, Dempster and Liu, Biometrika 81, 1994)."""
    rules, units, state = model.rules, pool.units, pool.states[0]
    differ = state.now != 0 or units[0].born != 0
    count, needed, lags = positions(rules), 0, 0.0
    for at in range(event.first_unit, event.last_unit):
        if listed[at].origin == OLD and listed[at].state == FAILED:
            needed, lags = needed + 1, lags + listed[at].aged
    state.lag, state.weight, state.vacant_pins = lags / max(needed, 1), 1.0, 0
    if differ:
        _mean_products(model, pool, needed, means)
    for at in range(count):
        chance = needed / (count - at)
        if differ and needed:
            share = units[at].scratch * means[at + 1, needed - 1] / means[at, needed]
            is_pinned = chance == 1 or random.random() < chance * share
            state.weight *= 1 / share if is_pinned else (1 - chance) / (1 - chance * share)
        else:
            is_pinned = needed > 0 and random.random() < chance
        needed -= is_pinned
        units[at].pin = is_pinned
        state.vacant_pins += is_pinned and at >= len(units) - state.level


@inlined
def _mean_products(model: Model, pool: Pool, needed: int, means: Floats) -> None:
    """Of the outlooks of j positions from the i-th on, at [i, j]."""
    rules, units, state, total = model.rules, pool.units, pool.states[0], 1e-300
    count = positions(rules)
    for at in range(count):
        age = age_of(rules, units, at, state.now - state.rested) + state.lag
        units[at].scratch = hazard(model.tables, OUTLOOK, age)
        total += units[at].scratch
    means[count, 0] = 1.0
    for at in range(count - 1, -1, -1):
        units[at].scratch = own = units[at].scratch * count / total + _DEFENSIVE
        means[at, 0], left = 1.0, count - at
        for size in range(1, min(needed, left) + 1):
            without = (left - size) * means[at + 1, size] if size < left else 0.0
            means[at, size] = (without + size * own * means[at + 1, size - 1]) / left


@nested
def of_ages(model: Model, pool: Pool, event: Any, listed: Records, random: Any) -> float:
    """For an idle pool whose pinned units are those that fail. Each unit's `scratch` gets how far it ages,
    and its `pin` is left at −1 if it is lost."""
    rules, tables, units, state = model.rules, model.tables, pool.units, pool.states[0]
    clock, count, density, spent = state.now - state.rested, positions(rules), state.weight, 0.0
    for at in range(len(units)):
        units[at].scratch = event.aged if at < count else 0.0
    for fate in listed[event.first_unit : event.last_unit]:
        if fate.origin == NEW:
            continue
        at = rules.units + fate.origin
        while fate.origin == OLD:
            at = int(random.random() * count)
            if units[at].pin == (fate.state == FAILED):
                break
        units[at].scratch, units[at].pin = fate.aged, -(fate.state >= FAILED)
        if fate.state == FAILED:
            density *= model.mean_life * hazard(tables, LIFETIME, age_of(rules, units, at, clock) + fate.aged)
    for at in range(len(units)):
        if units[at].scratch:
            age = age_of(rules, units, at, clock)
            spent += cumulative_hazard(tables, LIFETIME, age + units[at].scratch)
            spent -= cumulative_hazard(tables, LIFETIME, age)
    return float(density * math.exp(-spent))


@nested
def _run_to_target(model: Model, pool: Pool, stops: bool, random: Any) -> float:
    """Gives a control variate for the shop's being busy then: the overdue repairs, less their compensator
    ∫ λ(t − y) Ḡ(y) dy, which is taken at one y within a random repair."""
    (rules, tables, bridges), units, state = model[:3], pool.units, pool.states[0]
    length, rate, state.overdue = draw(tables, REPAIR_TIME, random), 0.0, 0
    look, rested = state.target - random.random() * length, state.rested
    if look > state.now:
        history.run(rules, tables, bridges, pool, look, stops, random)
        is_ageing = state.level <= rules.spares or rules.fail_while_down
        if state.now == look and state.level < rules.crew and is_ageing:
            for at in range(len(units) - state.level):
                if not units[at].pin:
                    own = hazard(tables, LIFETIME, age_of(rules, units, at, look - state.rested))
                    rate += own if at < rules.units else own * rules.spare_pace
    history.run(rules, tables, bridges, pool, state.target, stops, random)
    if state.rested > rested:
        history.allow_for_rests(rules, tables, pool)
    return float(state.overdue - length * rate)


@lean
def simulate(
    model: Model,
    events: Records,
    listed: Records,
    samples: tuple[Integers, Floats, Booleans],
    lookback: float,
    horizon: float,
    pools: tuple[Pool, Pool],
    means: Floats,
    found: Floats,
    first_outages: Floats,
    random: Any,
) -> int:
    """L without bias, for samples in the order of their starts; 0 if one must be a first outage and is not.
    The second row of `found` is for the control variates.

    The samples are dealt out to plain runs, one for each of `first_outages`, which go on to the `horizon`.
    Each branches off its run `lookback` before its start. Gives the number of events.
    """
    (rules, tables, bridges), (which, starts, is_first), (trunk, branch) = model[:3], samples, pools
    done, state = 0, branch.states[0]
    for turn in range(len(first_outages)):
        history.renew(rules, tables, trunk, random)
        for sample in range(turn, len(which), len(first_outages)):
            event, start, stops = events[which[sample]], starts[sample], is_first[sample]
            history.run(rules, tables, bridges, trunk, start - lookback, stops, random)
            if stops and trunk.states[0].first_outage < np.inf:
                continue
            history.copy(trunk, branch)
            state.target, state.events = start, 0
            if lookback or history.is_idle(state):
                pin(model, branch, event, listed, means, random)
            if lookback:
                history.redraw_lives(rules, tables, bridges, branch, random)
                found[1, sample] = _run_to_target(model, branch, stops, random)
                done += state.events
            if history.is_idle(state) and not (stops and state.first_outage < np.inf):
                found[0, sample] = of_ages(model, branch, event, listed, random)
        history.run(rules, tables, bridges, trunk, horizon, True, random)
        first_outages[turn] = trunk.states[0].first_outage
    return int(done + trunk.states[0].events)
