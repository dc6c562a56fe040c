"""What a simulation of a system may spend, and what it is expected to. Nothing here loads Numba."""

import math

from ninefold.simulation.streams import STREAMS
from ninefold.systems.description import Submodel, System
from ninefold.systems.method import Question
from ninefold.systems.simulation.plant import as_component, cycle_of

MOST_LEAVES = 2000
_SECONDS = {"quick": 1.0, "standard": 15.0, "thorough": 240.0}
"""On one core of the benchmarks' machine. They are turned into steps, so the clock decides nothing."""
_STEPS_FOR_ONE_PERCENT = 2e6
"""Usual; from 0.5 to 5 million were seen."""
_SECONDS_TO_LOAD = 1.0
_LEAST_STRETCHES = 5
"""On each stream, with the pilots."""


def seconds_a_step(leaves: int, nodes: int = 0) -> float:
    """Measured. The decision diagram's nodes cost only for a state that is not in the cache."""
    return 3e-7 + 4e-8 * leaves + 2e-9 * nodes


def most_steps(question: Question, leaves: int, nodes: int = 0) -> float:
    return _SECONDS[question.effort] / seconds_a_step(leaves, nodes)


def event_rate(system: System) -> float:
    return math.fsum(cycle_of(as_component(leaf)).events for leaf in system.leaves)


def longest_stretch(system: System, question: Question) -> float:
    """The longest time that the effort lets every stream simulate a few times over."""
    steps = most_steps(question, len(system.leaves)) / (STREAMS * _LEAST_STRETCHES * 4)
    return steps / rate if (rate := event_rate(system)) else math.inf


def simulation_seconds(system: System, question: Question, stretch: float = 0.0) -> float:
    """`stretch` is the time that must be simulated in one piece."""
    if len(system.leaves) > MOST_LEAVES or any(isinstance(leaf, Submodel) for leaf in system.leaves):
        return math.inf
    # The second is for a unit that takes no time to fail and none to repair.
    if stretch > longest_stretch(system, question) or event_rate(system) > 1e100:
        return math.inf
    needed = _STEPS_FOR_ONE_PERCENT * (0.01 / question.tolerance) ** 2 * seconds_a_step(len(system.leaves))
    return _SECONDS_TO_LOAD + min(needed, _SECONDS[question.effort])
