"""From the description of a system to the arrays that the compiled simulation reads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ninefold.arrays import Floats, Integers
from ninefold.chains.closed_classes import settle
from ninefold.errors import UnsolvableError
from ninefold.laws.composite import Mixture
from ninefold.laws.distribution import Distribution
from ninefold.laws.elementary import Discrete, Gamma
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.progress import checkpoint
from ninefold.simulation.tables import Tables, tabulate
from ninefold.systems.description import ChainLeaf, Component, Constant, Leaf, Replacement, System, Window
from ninefold.systems.diagram import decision_diagram
from ninefold.systems.simplify import simplified
from ninefold.systems.simulation import records
from ninefold.systems.simulation.records import LIFE, NONE, Plant, Records
from ninefold.systems.simulation.tilts import strata_of, tilts_of
from ninefold.systems.structure import Structure

MOST_NODES = 50_000
MOST_LAWS = 500
"""That differ by more than their scale. Each has a table of 300 kB."""
_TOO_MANY_LAWS = f"A simulation takes at most {MOST_LAWS} shapes of law. Let like units share one."

_NEVER = 1e140
_BOOST, _BOOSTED_BELOW = 4.0, 0.1
"""The failure of a leaf that is down less than this is always forced, however little it seems to matter."""
_CHEAP_STEPS = 4.0
"""A side path that is expected to take more steps is started that much less often."""
_SATURATING_EVENTS = 8.0
"""A repair that sees so many events gains little more by being longer."""
_FIXED = Discrete([1.0])


class Cycle(NamedTuple):
    """A leaf's rough pace, if it never waits."""

    up: float
    down: float
    """Infinite if it is never repaired."""
    events: float
    """In a unit of time."""

    @property
    def unavailability(self) -> float:
        return 1.0 if self.down == math.inf else self.down / (self.up + self.down or 1)


def as_component(leaf: Leaf) -> Component | ChainLeaf:
    if isinstance(leaf, Window):
        planned = Replacement(leaf.interval - leaf.duration, Discrete([leaf.duration]))
        return Component(Discrete([_NEVER]), age=planned.age - leaf.first, replacement=planned)
    if isinstance(leaf, Constant):
        at_once = leaf.unavailability
        return Component(Mixture([at_once, 1 - at_once], [Discrete([0.0]), Discrete([_NEVER])]))
    assert isinstance(leaf, Component | ChainLeaf), "no other leaf is simulated"
    return leaf


def cycle_of(leaf: Component | ChainLeaf) -> Cycle:
    if isinstance(leaf, ChainLeaf):
        exits = leaf.chain.exit_rates()
        slowest = float(exits[exits > 0].min(initial=math.inf))
        # A chain spends most of its time in its slowest states, and leaves its down states at their pace.
        return Cycle(1 / slowest, 1 / (float(exits[~leaf.up].max(initial=0)) or slowest), 3 * slowest)
    down = leaf.repair.mean if leaf.repair else math.inf
    down += leaf.proof_test.interval / 2 if leaf.proof_test else 0
    up = leaf.lifetime.mean
    if leaf.replacement:
        failing = float(leaf.lifetime.cdf(leaf.replacement.age))
        up = float(leaf.lifetime.limited_mean(leaf.replacement.age)) if failing else leaf.replacement.age
        planned = (1 - failing) * leaf.replacement.duration.mean
        return Cycle(up, planned + (failing and failing * down), 2 / (up + planned))
    if leaf.lifetime.minimum >= _NEVER:
        return Cycle(_NEVER, 0.0, 0.0)
    return Cycle(up, down, 2 / (up + down or 1 / _NEVER))


def _laws_of(leaf: Component | ChainLeaf) -> Sequence[Distribution | None]:
    """LIFE, REPAIR and OVERHAUL."""
    if isinstance(leaf, ChainLeaf):
        return None, None, None
    life = leaf.lifetime if leaf.lifetime.minimum < _NEVER else None
    return life, leaf.repair, leaf.replacement.duration if leaf.replacement else None


def _standardised(law: Distribution, *, is_life: bool) -> tuple[object, Distribution, float]:
    """A key, a law and a scale. Laws that differ only in scale share a table."""
    if law.is_exponential:
        return (Gamma, 1.0), Gamma(1, 1), law.mean
    if isinstance(law, Gamma | Weibull):
        return (type(law), law.shape), type(law)(law.shape, 1), law.scale
    if isinstance(law, Lognormal):
        return (Lognormal, law.spread), Lognormal(1, law.spread), law.scale
    if law.minimum == law.maximum and not is_life:
        return _FIXED, _FIXED, law.minimum
    return (type(law), law.mean, law.variance, np.hstack([*law.atoms, law.landmarks]).tobytes()), law, 1.0


def _diagram(structure: Structure) -> Integers:
    structure = simplified(structure)
    if not (top := structure.gates[-1]).inputs:
        return np.array([[0, 0, 0], [0, 1, 1], [0, top.needed, top.needed]])
    if (diagram := decision_diagram(structure)).size > MOST_NODES:
        raise UnsolvableError.at(
            "/root",
            f"The part that must be simulated is too interwoven: its decision diagram has "
            f"{diagram.size:,} nodes, and the limit is {MOST_NODES:,}. Share fewer blocks or crews.",
        )
    return np.ascontiguousarray(np.column_stack(diagram))


def _chances_of_going_down(leaf: ChainLeaf, time: float) -> Floats:
    """From each state, within an exponential time of this mean."""
    rates = sparse.diags_array(1.0 * leaf.up) @ leaf.chain.matrix()
    leaving = np.where(leaf.up, leaf.chain.exit_rates() + 1 / time, 1)
    return np.clip(spsolve((sparse.diags_array(leaving) - rates).tocsc(), 1.0 * ~leaf.up), 1e-280, 1)


def _chain_records(
    leaf: ChainLeaf, time: float, first_state: int, first_jump: int, start: Floats
) -> tuple[Records, Records]:
    matrix = leaf.chain.matrix()
    states, jumps = np.zeros(leaf.chain.size, records.CHAIN_STATE), np.zeros(matrix.nnz, records.JUMP)
    states["exit_rate"], states["down"], states["start"] = leaf.chain.exit_rates(), ~leaf.up, start
    states["chance"] = np.where(leaf.up, np.minimum(_chances_of_going_down(leaf, time), 0.9), 1)
    states["first_jump"], states["end_jump"] = first_jump + matrix.indptr[:-1], first_jump + matrix.indptr[1:]
    jumps["rate"], jumps["target"] = matrix.data, first_state + matrix.indices
    return states, jumps


def _describe(row: records.Record, leaf: Component, system: System) -> None:
    life, repair = leaf.lifetime, leaf.repair
    row["rate"] = life.is_exponential / (life.mean or 1)
    row["age"] = leaf.age
    row["has_atoms"] = life.has_atoms
    row["keeps_age"] = life.minimum == life.maximum < _NEVER and repair and repair.minimum == repair.maximum
    if leaf.replacement:
        row["limit"] = leaf.replacement.age
    if leaf.proof_test:
        row["interval"], row["first"] = leaf.proof_test
    if leaf.crew is not None and repair:
        row["crew"], (row["hands"], order) = leaf.crew, system.crews[leaf.crew]
        row["listed"] = order == "listed"


def _chance(leaf: Component, cycle: Cycle, exposure: float, horizon: float) -> float:
    """That of failing within the exposure; for what is never repaired, within the horizon."""
    if cycle.down == math.inf > horizon:
        reached = leaf.lifetime.log_sf(leaf.age) if leaf.age else 0
        return -math.expm1(leaf.lifetime.log_sf(leaf.age + horizon) - reached)
    return exposure / (exposure + cycle.up) if exposure < math.inf else 1.0


def _laws(
    parts: list[Component | ChainLeaf], limits: Floats, saturation: float, allowances: Sequence[float]
) -> tuple[Records, Floats, Floats, Tables]:
    """`Plant.laws`, `Plant.strata`, `Plant.tilts` and the tables."""
    laws = np.zeros((len(parts), 3), records.LAW)
    laws["table"] = NONE
    strata = np.zeros((len(parts), 3, 2, len(records.HAZARD_EDGES) - 1))
    tilts = np.zeros((len(parts), 3, records.HIGHEST_ORDER + 1, *strata.shape[2:]))
    known: dict[object, tuple[int, Distribution, Floats]] = {}
    for place, part in enumerate(parts):
        checkpoint()
        for which, law in enumerate(_laws_of(part)):
            if not law:
                continue
            key, standard, scale = _standardised(law, is_life=which == LIFE)
            if key not in known:
                if len(known) == MOST_LAWS:
                    raise UnsolvableError.at("/root", _TOO_MANY_LAWS)
                known[key] = len(known), standard, standard.time_at_hazard(records.HAZARD_EDGES[1:])
            table, _, ends = known[key]
            laws[place, which] = scale, law.mean, table
            longest = limits[place] if which == LIFE else _NEVER
            strata[place, which] = strata_of(np.minimum(scale * ends, longest))
            if which != LIFE:
                tilts[place, which] = tilts_of(scale * ends, saturation, allowances)
    return laws, strata, tilts, tabulate([law for _, law, _ in known.values()] or [_FIXED])


def plant_of(system: System, horizon: float, allowances: Sequence[float] = ()) -> tuple[Plant, Tables]:
    """`horizon` is infinite for the long run. Repairs are also drawn longer than each of `allowances`."""
    parts = [as_component(leaf) for leaf in system.leaves]
    cycles = [cycle_of(part) for part in parts]
    pace = math.fsum(cycle.events for cycle in cycles)
    in_repair = math.fsum(cycle.events * cycle.down for cycle in cycles if cycle.down < math.inf)
    usual_down = in_repair / pace if in_repair else min(horizon, 1)

    leaves = np.zeros(len(parts), records.LEAF)
    leaves["crew"] = leaves["first_state"] = NONE
    leaves["limit"] = math.inf
    states, jumps = [np.zeros(0, records.CHAIN_STATE)], [np.zeros(0, records.JUMP)]
    for leaf, part, cycle, row in zip(system.leaves, parts, cycles, leaves, strict=True):
        exposure, lasting = min(max(cycle.down, usual_down), horizon), min(cycle.down, horizon)
        row["unavailability"], row["log_exposure"] = cycle.unavailability, math.log(min(exposure, _NEVER))
        row["thrift"] = _CHEAP_STEPS / max(pace * lasting, _CHEAP_STEPS) if lasting < math.inf else 1
        if isinstance(part, ChainLeaf):
            start = part.start
            if horizon == math.inf:
                start = np.exp(settle(part.chain, start).log_probabilities)
            row["first_state"] = first = sum(map(len, states))
            row["last_state"], row["boost"] = first + part.chain.size - 1, _BOOST
            own_states, own_jumps = _chain_records(part, exposure, first, sum(map(len, jumps)), start)
            states.append(own_states)
            jumps.append(own_jumps)
            continue
        _describe(row, part, system)
        if isinstance(leaf, Window):
            row["is_window"], row["interval"], row["first"] = True, leaf.interval, leaf.first
        row["chance"] = min(max(_chance(part, cycle, exposure, horizon), 1e-100), 0.9)
        row["boost"] = _BOOST if min(cycle.unavailability, row["chance"]) < _BOOSTED_BELOW else 1

    saturation = min(horizon, _SATURATING_EVENTS / (pace or 1 / _NEVER))
    laws, strata, tilts, tables = _laws(parts, leaves["limit"], saturation, allowances)
    fixed_lives = [part.lifetime.atoms.times for part in parts if isinstance(part, Component)]
    planned = np.concatenate([leaves["interval"], leaves["limit"], *fixed_lives])
    # Rounding errors add up over thousands of events, and no outage worth the name is so short.
    tie = 1e-11 * min(planned[planned < _NEVER].max(initial=0.0), 1e6 * usual_down)
    plant = Plant(
        leaves, laws, np.concatenate(states), np.concatenate(jumps), _diagram(system.structure),
        records.HAZARD_EDGES, strata, tilts, pace, float(tie),
    )  # fmt: skip
    return plant, tables
