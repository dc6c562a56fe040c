"""Each kind of leaf on its own: in the long run, and over time from time 0."""

import math
import sys

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import LongRun, log
from ninefold.laws.convolution import Atoms
from ninefold.over_time.missions import chain_means
from ninefold.over_time.renewal import alternating_renewal, renewal_seconds
from ninefold.systems.course import INSTANT, Course, States, graded
from ninefold.systems.description import ChainLeaf, Component, Constant, Leaf, Submodel, Window, is_markov
from ninefold.systems.proof_tests import MOST_TESTS, tested_course

ROUNDING = 64 * sys.float_info.epsilon
_QUADRATURE_ERROR = 1e-11
"""Of a law's limited mean, and of its tails."""
_SECONDS_PER_EDGE = 5e-5
_PAST_THE_END = 1.001
"""A table that ended at the last time could not resolve a jump just there, as when a replacement is due."""
_NARROW = 0.25
"""A law that changes within this share of its mean may have peaks that quadrature would step over."""


def shares(up: float, down: float, failures: float) -> LongRun:
    """Per unit of time, from the totals of a cycle."""
    whole = math.log(up + down)
    return LongRun(-math.log1p(down / up) if up else -math.inf, log(down) - whole, log(failures) - whole)


def long_run_of(leaf: Component | Window | Constant) -> tuple[LongRun, float]:
    """With its error, for a leaf without a crew or a proof test. By the renewal–reward theorem."""
    if isinstance(leaf, Window):
        return shares(leaf.interval - leaf.duration, leaf.duration, 1), 0.0
    if isinstance(leaf, Constant):
        down = leaf.unavailability
        log_up = math.log1p(-down) if down < 1 else -math.inf
        return LongRun(log_up, log(down), math.nan if 0 < down < 1 else -math.inf), 0.0
    life, replacement = leaf.lifetime, leaf.replacement
    failing, lasting = np.exp(life.log_tails(replacement.age)).tolist() if replacement else (1, 0)
    if failing and not leaf.repair:
        return LongRun(-math.inf, 0.0, -math.inf), 0.0
    repairing = failing * leaf.repair.mean if leaf.repair else 0
    if not replacement:
        return shares(life.mean, repairing, 1), 0.0
    up = float(life.limited_mean(replacement.age))
    return shares(up, repairing + lasting * replacement.duration.mean, 1), _QUADRATURE_ERROR


def start_of(leaf: Leaf) -> tuple[float, float]:
    """The chances of being up and down at time 0."""
    if isinstance(leaf, ChainLeaf):
        return float(leaf.start[leaf.up].sum()), float(leaf.start[~leaf.up].sum())
    if isinstance(leaf, Submodel):
        down = leaf.over_time.down_at_start if leaf.over_time else 0.0
    elif isinstance(leaf, Component):
        down = float(leaf.age >= leaf.replacement.age) if leaf.replacement else 0.0
    else:
        down = leaf.unavailability if isinstance(leaf, Constant) else float(not leaf.first)
    return 1 - down, down


def course_of(leaf: Component | Window | Constant | ChainLeaf, horizon: float, tolerance: float) -> Course:
    if isinstance(leaf, Window):
        return window_course(leaf, horizon)
    if isinstance(leaf, Constant):
        states = [1 - leaf.unavailability, leaf.unavailability, 0, 0]
        return Course(lambda times: States(*np.outer(states, np.ones(len(times)))), np.zeros(0))
    if isinstance(leaf, ChainLeaf):
        return _chain_course(leaf, horizon)
    if leaf.proof_test:
        return tested_course(leaf, first_life(leaf, horizon), horizon)
    if not leaf.repair and not leaf.replacement:
        return first_life(leaf, horizon)
    if leaf.repair and is_markov(leaf):
        return _two_state_course(1 / leaf.lifetime.mean, 1 / leaf.repair.mean, horizon)
    return _renewal_course(leaf, horizon, tolerance)


def course_seconds(leaf: Leaf, horizon: float) -> float:
    """The cost of `course_of`, and of evaluating it."""
    if isinstance(leaf, Window):
        return _SECONDS_PER_EDGE * 2 * horizon / leaf.interval
    if not isinstance(leaf, Component) or is_markov(leaf) or not (leaf.repair or leaf.replacement):
        return 0.0
    if not leaf.proof_test:
        return renewal_seconds(leaf.lifetime, leaf.repair, horizon, leaf.replacement)
    tests = horizon / leaf.proof_test.interval
    if leaf.replacement or tests > MOST_TESTS:
        return math.inf
    return 0.1 + tests * (10 * _SECONDS_PER_EDGE + 1e-6 * tests)


def window_course(window: Window, horizon: float) -> Course:
    def at(times: Floats) -> States:
        since = times * (1 + INSTANT) - window.first
        down = (since >= 0) & (since % window.interval < window.duration)
        return States((~down).astype(float), down.astype(float), 0 * times, 0 * times)

    starts = window.first + window.interval * np.arange((horizon - window.first) / window.interval + 1)
    return Course(at, starts + window.duration, Atoms(starts, np.ones(len(starts))), is_certain=True)


def first_life(component: Component, horizon: float) -> Course:
    """As if it were neither repaired nor replaced: R(t) = S(age + t)/S(age)."""
    law, age = component.lifetime, 0.0 if component.lifetime.is_exponential else component.age
    reached = float(law.log_sf(age)) if age else 0.0

    def at(times: Floats) -> States:
        log_up = np.minimum(law.log_sf(age + times) - reached, 0)
        if age and (short := (times < age * 1e-6) & (log_up > -1e-5 * abs(reached))).any():
            # The difference of two cumulative hazards has cancelled, and the hazard is as good as constant.
            middles = age + times[short] / 2
            log_up[short] = -times[short] * np.exp(law.log_pdf(middles) - law.log_sf(middles))
        error = np.full(len(times), 1e-9 if age else _QUADRATURE_ERROR)
        return States(np.exp(log_up), -np.expm1(log_up), np.exp(law.log_pdf(age + times) - reached), error)

    is_narrow = law.time_scale < _NARROW * law.mean
    marks = np.concatenate([law.kinks, law.landmarks if is_narrow else []]) - age
    mean_left = float(law.time_at_hazard(1 - reached)) - age if age else law.mean
    ahead = (law.atoms.times > age) | (age == 0)
    falls = Atoms(law.atoms.times[ahead] - age, np.exp(np.log(law.atoms.probabilities[ahead]) - reached))
    return Course(at, np.append(marks, graded(min(law.time_scale, mean_left or np.inf) / 8, horizon)), falls)


def _two_state_course(failure_rate: float, repair_rate: float, horizon: float) -> Course:
    """U(t) = λ/(λ + μ) × (1 − e^(−(λ + μ)t))."""
    both = failure_rate + repair_rate

    def at(times: Floats) -> States:
        up = (repair_rate + failure_rate * np.exp(-both * times)) / both
        down = -np.expm1(-both * times) * failure_rate / both
        return States(up, down, failure_rate * up, np.full(len(times), ROUNDING))

    return Course(at, graded(1 / both, horizon))


def _renewal_course(component: Component, horizon: float, tolerance: float) -> Course:
    life, repair, plan = component.lifetime, component.repair, component.replacement
    unit = alternating_renewal(life, repair, horizon * _PAST_THE_END, component.age, plan, tolerance)
    shortest = min(law.time_scale for law in (life, repair, plan and plan.duration) if law)
    # After each kink, what was down comes back.
    marks = np.add.outer(unit.kinks, np.append(0, graded(shortest, min(horizon, life.mean)))).ravel()
    peaks = unit.edges if life.time_scale < _NARROW * life.mean else np.zeros(0)

    def at(times: Floats) -> States:
        return States(unit.up(times), unit.down(times), unit.failure_rate(times), unit.error(times))

    return Course(at, np.concatenate([marks, graded(shortest, horizon), peaks]), unit.failure_atoms)


def _chain_course(leaf: ChainLeaf, horizon: float) -> Course:
    chain, up = leaf.chain, leaf.up

    def at(times: Floats) -> States:
        found = chain_means(chain, leaf.start, times, up, ~up, chain.leaving_rates(up))
        return States(found.at[:, 0], found.at[:, 1], found.at[:, 2], found.error)

    return Course(at, graded(1 / chain.exit_rates().max(initial=1 / horizon), horizon))
