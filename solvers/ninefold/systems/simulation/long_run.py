"""The long run by simulation: each figure is a ratio of two weighted sums over time."""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import LongRun
from ninefold.laws.elementary import Gamma
from ninefold.laws.quadrature import log_of
from ninefold.simulation.intervals import ratio_error
from ninefold.systems.description import Component, Constant, Leaf, System
from ninefold.systems.method import Importances, Question, SteadyState
from ninefold.systems.simulation.cost import event_rate
from ninefold.systems.simulation.experiment import Experiment, plain_plan, spans_of
from ninefold.systems.simulation.plant import plant_of
from ninefold.systems.simulation.records import LIFE, NONE, Plant

_STEPS_A_STRETCH = 6
_SLOW = 10
"""A leaf whose life is so many stretches would not forget its age by itself."""
_SHARE_OF_TOLERANCE = 0.03
"""For the bias of taking a slow leaf's age as independent, which is about its unavailability."""


def _with_constants_moving(system: System) -> System:
    """An average over time is the same if a constant leaf changes now and then."""
    cycle = _STEPS_A_STRETCH / (event_rate(system) or 1)

    def moving(leaf: Leaf) -> Leaf:
        if isinstance(leaf, Constant) and 0 < (down := leaf.unavailability) < 1:
            return Component(Gamma(1, (1 - down) / down * cycle), Gamma(1, cycle))
        return leaf

    return system._replace(leaves=tuple(map(moving, system.leaves)))


def mark_slow(plant: Plant, stretch: float, tolerance: float) -> None:
    leaves, lives = plant.leaves, plant.laws[:, LIFE]
    ages = (lives["table"] != NONE) & (leaves["rate"] == 0)
    ages_freely = ages & (leaves["limit"] == math.inf) & ~leaves["keeps_age"]
    is_rare = leaves["unavailability"] < _SHARE_OF_TOLERANCE * min(tolerance, 0.01)
    leaves["is_slow"] = ages_freely & is_rare & (lives["mean"] > _SLOW * stretch)


def steady_state(system: System, question: Question) -> SteadyState:
    constant = np.array([isinstance(leaf, Constant) for leaf in system.leaves])
    system = _with_constants_moving(system)
    plant, tables = plant_of(system, math.inf)
    stretch = _STEPS_A_STRETCH / (event_rate(system) or 1)
    mark_slow(plant, stretch, question.tolerance)
    spans = spans_of(np.array([stretch]), np.array([stretch]))
    experiment = Experiment(plant, tables, plain_plan(plant, spans), question, purpose=10)

    def sums() -> tuple[Floats, Floats, Floats]:
        up, down = (experiment.tally.spans[name].sum(axis=1) for name in ("up_time", "down_time"))
        return up, down, experiment.tally.leaves["caused"] @ ~constant

    def errors() -> list[float]:
        up, down, failures = sums()
        if not up.any() and plant.leaves["unavailability"].max() == 1:
            return [0.0, 0.0]
        return [float(ratio_error(part, up + down)) for part in (min(up, down, key=np.sum), failures)]

    experiment.pilot()
    experiment.run_until(lambda: max(errors()))
    up, down, failures = (float(each.sum()) for each in sums())
    names, times = ("down_time", "failures", "critical", "critical_down", "caused"), sum(sums()[:2])
    by_stream = np.stack([experiment.tally.leaves[name] for name in names], axis=1)
    own_errors = ratio_error(by_stream, np.reshape(times, (-1, 1, 1)))
    # The changes of a constant leaf are not real.
    by_stream[:, 1::3, constant] = own_errors[1::3, constant] = 0
    own = by_stream.sum(axis=0) / (up + down)
    leaves = log_of(np.column_stack([1 - np.minimum(own[0], 1), np.minimum(own[0], 1), own[1]]))
    error, frequency_error = errors()
    return SteadyState(
        LongRun(*log_of(np.array([up, down, failures]) / (up + down)).tolist()),
        [LongRun(*row) for row in leaves.tolist()],
        Importances(*log_of(own[2:])),
        error,
        frequency_error,
        np.column_stack([*own_errors[:2], own_errors[2:].max(axis=0)]),
    )
