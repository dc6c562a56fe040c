"""Intervals of simulated systems.

Random systems of three to seven components with exact answers, each simulated once to 5%: exponential laws
with crews against their chain, and independent Weibull and lognormal units against the product formula.
A true interval covers 95%.
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row
from ninefold.laws.elementary import Gamma
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.systems import crews, simulation
from ninefold.systems.description import Component, Crew, System
from ninefold.systems.method import Question
from ninefold.systems.structure import Gate, Structure

SYSTEMS = 25


def _drawn(seed: int) -> System:
    draw = random.Random(seed)
    count, life = draw.randint(3, 7), 10 ** draw.uniform(2.5, 6.5)
    units = [
        Component(
            Gamma(1, life * 10 ** draw.uniform(0, 1)),
            Gamma(1, 10 ** draw.uniform(0, 2)),
            crew=draw.choice([0, 0, None]),
        )
        for _ in range(count)
    ]
    groups = [tuple(draw.sample(range(count), draw.randint(2, min(count, 4)))) for _ in range(2)]
    gates = (
        *(Gate(draw.randint(1, len(group) - 1), group) for group in groups),
        Gate(draw.randint(1, 2), (count, count + 1)),
    )
    return System(
        Structure(count, gates), tuple(units), (Crew(draw.randint(1, 2), draw.choice(["arrival", "listed"])),)
    )


def _trials(seed: int) -> Iterator[tuple[str, float, float, float]]:
    """The figure, its estimate, its exact value and its relative half-width."""
    system, draw = _drawn(seed), random.Random(-seed)
    asked = Question(0.05, "quick", seed, times=(8760.0,), survival_only=True, period=730.0, allowed=(3.65,))
    finely = asked._replace(tolerance=1e-4, effort="standard")

    found, exact = simulation.STEADY_STATE.solve(system, asked), crews.STEADY_STATE.solve(system, finely)
    yield "Unavailability", math.exp(found.system[1]), math.exp(exact.system[1]), found.error
    yield "Failure frequency", math.exp(found.system[2]), math.exp(exact.system[2]), found.frequency_error
    found, exact = simulation.MTTF.solve(system, asked), crews.MTTF.solve(system, finely)
    yield "MTTF", math.exp(found.log_mttf), math.exp(exact.log_mttf), found.error
    found, exact = (
        simulation.MISSIONS.solve(system, asked).curves,
        crews.MISSIONS.solve(system, finely).curves,
    )
    rarer = exact.survival[0].argmin()
    yield "A year's unreliability", found.survival[0, rarer], exact.survival[0, rarer], found.error[0]
    found, exact = (
        each.solve(system, q)(np.array(q.allowed))
        for each, q in ((simulation.DOWN_TIME, asked), (crews.DOWN_TIME, finely))
    )
    yield (
        "A month's miss",
        found.probabilities[0],
        exact.probabilities[0],
        found.errors[0] / found.probabilities[0],
    )

    # Without a crew, the long run depends on the laws only through their means.
    free = [Component(leaf.lifetime, leaf.repair) for leaf in system.leaves]
    worn = []
    for leaf in free:
        shape, sigma = draw.uniform(0.6, 4), draw.uniform(0.3, 1.1)
        life = Weibull(shape, leaf.lifetime.mean / math.gamma(1 + 1 / shape))
        worn.append(Component(life, Lognormal(leaf.repair.mean * math.exp(-(sigma**2) / 2), sigma)))
    found = simulation.STEADY_STATE.solve(system._replace(leaves=tuple(worn)), asked)
    exact = crews.STEADY_STATE.solve(system._replace(leaves=tuple(free)), finely)
    yield "Unavailability, Weibull", math.exp(found.system[1]), math.exp(exact.system[1]), found.error


def run() -> list[Row]:
    trials: dict[str, list[tuple[float, float, float]]] = {}
    for seed in range(SYSTEMS):
        for name, value, exact, error in _trials(seed):
            trials.setdefault(name, []).append((abs(value - exact) / value, error, exact))
    rows = []
    for name, found in trials.items():
        misses, errors, exact = np.array(found).T
        rows.append(
            Row(
                name,
                f"median ±{np.median(errors):.1%}, widest ±{errors.max():.0%}",
                f"exact, from {exact.min():.0e} to {exact.max():.0e}",
                f"{(misses <= errors).sum()} of {len(found)} covered; "
                f"worst miss {(misses / errors).max():.1f} half-widths",
            )
        )
    return rows
