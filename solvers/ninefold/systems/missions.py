"""A system at mission times. Only the parts that need a joint method get one, and the rest stay exact.

Parts in series are independent, so R(t) = Π Rᵢ(t). A(t) and the failures come from a `Timeline` of them all.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.indices import LongRun
from ninefold.laws.quadrature import log_of
from ninefold.over_time.missions import Curves, survival_means
from ninefold.systems.course import INSTANT, Course
from ninefold.systems.description import ChainLeaf, Leaf, Missions, OverTime, Submodel, System
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.leaf_courses import ROUNDING, course_of, course_seconds, start_of
from ninefold.systems.method import Method, Question, relative, solve_by_first
from ninefold.systems.series_parts import crew_factors, in_series, never_recovers, until_failure
from ninefold.systems.structure import Builder
from ninefold.systems.tables import TABLE_MARGIN, grid_for, hazards_of, table_course
from ninefold.systems.timeline import Timeline

APPROXIMATION = "approximation"
_QUADRATURE_SHARE, _LOOSEST_QUADRATURE = 0.1, 1e-6
"""The share of the tolerance that integrals may use, and the most that they do: it costs little."""
_LOOSEST_RENEWAL = 1e-5
"""Of a repaired component's curves. A hundred times looser would only halve their cost."""
_SLOWEST_COURSES = 20.0
"""Seconds for the leaves' own curves, past which a joint method is tried in their place."""


class Survival(NamedTuple):
    chances: Floats
    """A row for each time: reliability and unreliability."""
    errors: Floats
    """Relative, of both."""

    @classmethod
    def of_hazards(cls, hazards: Floats, errors: Floats) -> "Survival":
        return cls(np.column_stack([np.exp(-hazards), -np.expm1(-hazards)]), errors)


class Solved(NamedTuple):
    curves: Curves
    failures: Floats
    """Expected up to each time. Being down from the start counts as one."""
    failure_errors: Floats
    """Relative."""


def quadrature_tolerance(question: Question) -> float:
    return min(question.tolerance * _QUADRATURE_SHARE, _LOOSEST_QUADRATURE)


def start_of_system(system: System, evaluator: Evaluator | None = None) -> Floats:
    """The chances of being up and down at time 0."""
    ups, downs = log_of(np.array([start_of(leaf) for leaf in system.leaves])).T[..., None]
    return np.exp((evaluator or Evaluator(system.structure)).chances(ups, downs, importances=False)[:2])[:, 0]


class MissionSolver:
    """`methods` follow all the leaves of a part together. Times are positive and rising."""

    def __init__(self, question: Question, methods: Sequence[Method[Missions]]) -> None:
        self.question, self._methods = question, methods
        self.names: set[str] = set()
        """Of the methods that were used."""
        self._tables: dict[Submodel, tuple[Floats, Missions]] = {}
        self._courses: dict[tuple[Leaf, float], Course] = {}

    def _own(self, leaf: Submodel, times: Floats) -> Missions:
        """From the submodel's last solve, if that had these times."""
        if leaf.over_time and not (leaf in self._tables and np.isin(times, self._tables[leaf][0]).all()):
            self.names.add("own_model")
            self._tables[leaf] = times, leaf.over_time.missions(times)
        grid, (curves, failures) = self._tables[leaf]
        rows = np.searchsorted(grid, times)
        return Missions(Curves(*(each[rows] for each in curves)), failures[rows])

    def solve(self, system: System, times: Floats, evaluator: Evaluator) -> Solved:
        """`evaluator` is that of the system's structure."""
        parts = crew_factors(system) if system.ties() else [system]
        free = [part for part in parts if not part.ties()]
        if (len(parts) == 1 and not free) or (free and _is_slow(in_series(free), times)):
            curves, failures = self._jointly(system, times)
            return Solved(curves, failures + start_of_system(system, evaluator)[1], curves.error)
        if system.ties():
            system = in_series(free + [self._as_leaf(part) for part in parts if part.ties()])
            return self.solve(system, times, Evaluator(system.structure))
        found = self._independently(system, times, evaluator)
        if all(map(never_recovers, system.leaves)):
            return found
        chances, errors = self.survival(system, times)
        curves = found.curves._replace(survival=chances, error=np.maximum(errors, found.curves.error))
        return found._replace(curves=curves)

    def _as_leaf(self, part: System) -> System:
        """A part with a crew is solved alone, and then stands as one leaf."""
        own = OverTime(partial(self._jointly, part), 0, down_at_start=float(start_of_system(part)[1]))
        return System(Builder(1).structure(0), (Submodel(LongRun(math.nan, math.nan, math.nan), 0, 0, own),))

    def _jointly(self, system: System, times: Floats, *, survival_only: bool = False) -> Missions:
        question = self.question._replace(times=tuple(times.tolist()), survival_only=survival_only)
        plain = system.with_stand_ins()
        found = solve_by_first(self._methods, plain, question, lambda each: float(each.curves.error.max()))
        if found is None:
            raise UnsolvableError.at(
                "/times", "No method reaches this far in time for this system; shorten the longest time."
            )
        ((survival, at, mean, errors), failures), name = found
        self.names.add(name if plain is system else APPROXIMATION)
        errors = errors if plain is system else np.full(len(times), np.inf)
        # What a simulation never saw is not 0: it is taken as if no repair had to wait.
        unseen = np.isinf(errors) & ((survival[:, 1] == 0) | ((at[:, 1] == 0) & (not survival_only)))
        if unseen.any() and not _is_slow(free := plain.without_crews(), times):
            rough, counts, _ = self._independently(free, times, Evaluator(free.structure))
            others = self._approximate_survival(free, times).chances, rough.at, rough.mean
            survival, at, mean = (
                np.where(unseen[:, None] & (own[:, 1:] == 0), other, own)
                for own, other in zip((survival, at, mean), others, strict=True)
            )
            failures = np.where(unseen & (failures == 0), counts, failures)
        return Missions(Curves(survival, at, mean, errors), failures)

    def timeline(
        self,
        system: System,
        times: Floats,
        evaluator: Evaluator,
        importances: bool,
        dropped: int | None = None,
    ) -> Timeline:
        """`dropped` is for the tables of submodels."""
        courses, horizon = self._courses, float(times[-1])
        for leaf in set(system.leaves):
            if isinstance(leaf, Submodel):
                table = self._own(leaf, grid := grid_for(times))
                courses[leaf, horizon] = table_course(grid, table, times, start_of(leaf)[1], dropped)
            elif (leaf, horizon) not in courses:
                tolerance = min(self.question.tolerance * _QUADRATURE_SHARE, _LOOSEST_RENEWAL)
                courses[leaf, horizon] = course_of(leaf, horizon, tolerance)
        return Timeline(evaluator, [courses[leaf, horizon] for leaf in system.leaves], horizon, importances)

    def _independently(self, system: System, times: Floats, evaluator: Evaluator) -> Solved:
        """For a system without crews. It gives A(t) for R(t), which is right if nothing recovers."""
        submodels = [leaf for leaf in system.leaves if isinstance(leaf, Submodel)]
        counted = all(leaf.over_time and leaf.over_time.counts_failures for leaf in submodels)
        uncounted = np.full(len(times), 0 if counted else np.inf)
        if submodels and system.structure.is_one_leaf:
            curves, failures = self._own(submodels[0], times)
            return Solved(curves, failures, curves.error + uncounted)
        recovers = not all(map(never_recovers, system.leaves))
        tolerance = quadrature_tolerance(self.question)
        timeline = self.timeline(system, times, evaluator, importances=recovers or bool(submodels))
        now, (totals, errors) = timeline.at(times), timeline.totals(times, tolerance)
        if submodels:
            # One difference alone may cancel by chance.
            coarse = [self.timeline(system, times, evaluator, True, dropped) for dropped in (0, 1)]
            errors += TABLE_MARGIN * sum(abs(each.totals(times, tolerance)[0] - totals) for each in coarse)
        if not recovers:
            totals[2], errors[2] = now[1], now[4]
        of_curves = np.vstack([relative(now[3:5], now[:2]), relative(errors[:2], totals[:2])]).max(axis=0)
        curves = Curves(now[:2].T, now[:2].T, (totals[:2] / times).T, of_curves + ROUNDING)
        return Solved(curves, totals[2], relative(errors[2], totals[2]) + uncounted + ROUNDING)

    def survival(self, system: System, times: Floats) -> Survival:
        unrepaired, repaired, deadline = until_failure(system)
        chances, errors = np.tile([0.0, 1.0], (len(times), 1)), np.zeros(len(times))
        if (early := times * (1 + INSTANT) < deadline).any():
            failing = [part for part in (unrepaired, *repaired) if part.structure.gates[-1].needed]
            parts = [self.survival_of_part(part, times[early]) for part in failing]
            chances[early], errors[early] = _product(parts, int(early.sum()))
        return Survival(chances, errors)

    def survival_of_part(self, part: System, times: Floats) -> Survival:
        leaf = part.leaves[0] if len(part.leaves) == 1 else None
        question = self.question._replace(times=tuple(times.tolist()), survival_only=True)
        has_method = (each.seconds(part, question) < math.inf for each in self._methods)
        if isinstance(leaf, Submodel):
            curves = self._own(leaf, times).curves
        elif isinstance(leaf, ChainLeaf):
            self.names.add("uniformization")
            found = survival_means(leaf.chain, leaf.start, leaf.up, times)
            return Survival(found.at, found.error)
        elif all(map(never_recovers, part.leaves)):
            now = self.timeline(part, times, Evaluator(part.structure), importances=False).at(times)
            return Survival(now[:2].T, relative(now[3:5], now[:2]).max(axis=0) + ROUNDING)
        elif part.ties() or _is_slow(part, times) or any(has_method):
            curves = self._jointly(part, times, survival_only=True).curves
        else:
            return self._approximate_survival(part, times)
        return Survival(curves.survival, curves.error)

    def _approximate_survival(self, part: System, times: Floats) -> Survival:
        self.names.add(APPROXIMATION)
        timeline = self.timeline(part, times, Evaluator(part.structure), importances=True)
        hazards = timeline.hazard(times, quadrature_tolerance(self.question))
        return Survival.of_hazards(hazards, np.full(len(times), np.inf))


def _is_slow(system: System, times: Floats) -> bool:
    return sum(course_seconds(leaf, times[-1]) for leaf in set(system.leaves)) > _SLOWEST_COURSES


def _product(parts: list[Survival], count: int) -> Survival:
    """R = Π Rᵢ. `spread` is the relative error of R, which is the absolute one of its hazard."""
    hazards, spread = np.zeros((2, count))
    for chances, errors in parts:
        hazards += hazards_of(chances)
        with np.errstate(divide="ignore", invalid="ignore"):
            spread += np.where(
                np.isinf(errors), np.inf, errors * np.minimum(chances[:, 1] / chances[:, 0], 1)
            )
    absolute = np.where(np.isinf(spread), 1, np.exp(-hazards)) * spread
    return Survival.of_hazards(hazards, np.maximum(spread, relative(absolute, -np.expm1(-hazards))))
