"""Pools, pairs and chains as leaves for the questions over time.

Each becomes a finite chain if it is one, else components with a crew if it is just that. What is left is
asked of its own model, which knows its curves but not how it goes together with other blocks.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain, Start
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.distribution import Distribution
from ninefold.laws.forms import Law
from ninefold.models.inspection import InspectionRequest
from ninefold.models.interrupted import InterruptedRequest
from ninefold.models.markov import MarkovRequest
from ninefold.models.system.leaves import MODELS, SolvedModel
from ninefold.models.two_unit.solve import PairRequest, pair_chain, solve_pair
from ninefold.over_time.missions import Curves
from ninefold.pools.exponential.over_time import pool_chain
from ninefold.systems.description import (
    ChainLeaf,
    Component,
    Crew,
    Leaf,
    Missions,
    OverTime,
    Submodel,
    System,
)
from ninefold.systems.series_parts import single_points
from ninefold.systems.structure import Builder
from ninefold.units import UnitName, time_factor

MOST_POOL_LEVELS = 500
"""A chain up to this size can be squared, so that its cost does not grow with time."""
MOST_POOL_UNITS = 60
_SETTLING_LIVES, _SETTLING_SERVICES = 6, 100
"""A pool's start is felt for about so many lives of its units, and a pair's for so many services."""


def system_over_time(
    system: System, models: dict[int, SolvedModel], unit: UnitName, *, for_sla: bool
) -> System:
    """`models` are by the place of their leaf."""
    # A supplier's figure has constant rates.
    system = system.with_stand_ins()
    if not models:
        return system
    leaves: list[list[Leaf]] = [[leaf] for leaf in system.leaves]
    crews, needed, made = list(system.crews), {}, dict[str, Leaf]()
    # A pair in series is exact by its own curves.
    in_series = set() if for_sla else single_points(system.structure)
    for place, model in models.items():
        request, key = model.task.request, model.task.pointer
        if key not in made:
            made[key] = _as_chain(request, time_factor(request.unit, unit)) or _as_submodel(model, unit)
        leaves[place] = [made[key]]
        alone = system.structure.is_one_leaf or (place in in_series and isinstance(request, PairRequest))
        if isinstance(made[key], Submodel) and not alone and (units := _as_units(request, unit)):
            lifetime, repair, count, needed[place], hands = units
            crew = len(crews) if 0 < hands < count else None
            crews += [Crew(hands)] * (crew is not None)
            leaves[place] = [Component(lifetime, repair, crew=crew)] * count
    builder, firsts = Builder(sum(map(len, leaves))), np.cumsum([0, *map(len, leaves)]).tolist()
    nodes = [
        builder.add(needed[place], range(first, firsts[place + 1])) if place in needed else first
        for place, first in enumerate(firsts[:-1])
    ]
    top = builder.copy(system.structure, nodes)
    return System(builder.structure(top), tuple(leaf for each in leaves for leaf in each), tuple(crews))


def _as_chain(request: Any, scale: float) -> ChainLeaf | None:
    found: tuple[Chain, Start, Booleans] | None = None
    if isinstance(request, MarkovRequest):
        found = request.chain()
    elif isinstance(request, PairRequest):
        found = pair_chain(request)
    elif request.rules.top < MOST_POOL_LEVELS:
        laws = filter(None, (request.lifetime, request.repair, request.switchover_time))
        if all(law.distribution(request.unit).is_exponential for law in laws):
            chain, up = pool_chain(request.pool(), request.rules.top)
            found = chain, 0, up
    if not found:
        return None
    chain, start, up = found
    return ChainLeaf(chain._replace(rates=chain.rates / scale), chain.initial(start), up)


def _as_units(request: Any, unit: UnitName) -> tuple[Distribution, Distribution | None, int, int, int] | None:
    """The lifetime and the repair; and how many units there are, must be up, and can be in repair."""

    def law(field: str) -> Distribution:
        given: Law = getattr(request, field)
        return given.distribution(unit, request.unit)

    if isinstance(request, InterruptedRequest):
        return None if request.time_to_interruption else (law("lifetime"), law("repair"), 2, 1, 1)
    if isinstance(request, InspectionRequest):
        first = request.type1_probability
        repair = Mixture([first, 1 - first], [law("type1_repair"), law("type2_repair")])
        return law("lifetime"), Sum([law("inspection"), repair, law("post_repair")]), 2, 1, 1
    rules, count = request.rules, request.units + request.spares
    if rules.options - {"no_repair"} or count > MOST_POOL_UNITS or not rules.fail_while_down:
        return None
    if rules.spares and rules.spare_pace < 1:
        return None
    return law("lifetime"), law("repair") if rules.crew else None, count, rules.units, rules.crew


def _as_submodel(model: SolvedModel, unit: UnitName) -> Submodel:
    follow = _pair_over_time if isinstance(model.task.request, PairRequest) else _pool_over_time
    return replace(model.leaf, over_time=follow(model, model.task.request, unit))


def _pair_over_time(model: SolvedModel, request: Any, unit: UnitName) -> OverTime:
    (service, rate), scale = request.pair(), time_factor(request.unit, unit)

    def missions(times: Floats) -> Missions:
        survival, at, mean, error = model.task.run(solve_pair, times=(times / scale).tolist()).curves
        # The pair fails at the rate of one unit, while the other is being served.
        one_up = mean[:, 2:].sum(axis=1) - mean[:, 1]
        return Missions(Curves(survival, at[:, :2], mean[:, :2], error), rate * one_up * times / scale)

    return OverTime(missions, scale * _SETTLING_SERVICES * (service.mean + service.variance**0.5))


def _pool_over_time(model: SolvedModel, request: Any, unit: UnitName) -> OverTime:
    _, log_down, log_failures = model.leaf.long_run
    scale = time_factor(request.unit, unit)

    def missions(times: Floats) -> Missions:
        answer = model.task.run(MODELS[model.task.type].solve, times=(times / scale).tolist())
        survival, at, mean, _ = curves = Curves.of_points(answer.transient)
        # Outages that have ended, if they last as long as in the long run, and the one that has not.
        ends = math.exp(log_failures - log_down) if log_failures > -math.inf else 0
        return Missions(curves, np.maximum(mean[:, 1] * times * ends + at[:, 1], survival[:, 1]))

    life, crew = request.lifetime.distribution(unit, request.unit), request.rules.crew
    lives = _SETTLING_LIVES + (0 if crew else request.spares / request.units)
    is_final = not (crew or request.switchover_time)
    return OverTime(missions, lives * (life.mean + life.variance**0.5), is_final, is_final)
