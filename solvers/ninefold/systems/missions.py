"""A system at mission times. Only the parts that need a joint method get one, and the rest stay exact."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures, LongRun
from ninefold.laws.quadrature import log_of
from ninefold.over_time.missions import Curves, chain_curves
from ninefold.systems.course import INSTANT, Course
from ninefold.systems.description import (
    ChainLeaf,
    Component,
    Constant,
    Leaf,
    Missions,
    OverTime,
    Submodel,
    System,
    Window,
    two_state,
)
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.leaf_courses import ROUNDING, course_of, course_seconds
from ninefold.systems.method import Method, Question, solve_by_first
from ninefold.systems.series_parts import factors, in_series, never_recovers, until_failure
from ninefold.systems.structure import Gate, Structure
from ninefold.systems.tables import TABLE_MARGIN, grid_for, table_course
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


class Points(NamedTuple):
    """A row for each time. Errors are relative."""

    at: Floats
    mean: Floats
    errors: Floats
    failures: Floats
    failure_errors: Floats


def quadrature_tolerance(question: Question) -> float:
    return min(question.tolerance * _QUADRATURE_SHARE, _LOOSEST_QUADRATURE)


def _relative(errors: Floats, values: Floats) -> Floats:
    return np.divide(errors, values, out=np.where(errors > 0, np.inf, 0.0), where=values > 0)


class MissionSolver:
    """`methods` follow all the leaves of a part together. Times are positive and rising."""

    def __init__(self, question: Question, methods: Sequence[Method[Missions]]) -> None:
        self._question, self._methods = question, methods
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

    @staticmethod
    def start(system: System, evaluator: Evaluator) -> Floats:
        """The chances of being up and down at time 0."""
        chances = log_of(np.array([_start(leaf) for leaf in system.leaves]))
        return np.exp(evaluator.chances(chances[:, :1], chances[:, 1:], importances=False)[:2])[:, 0]

    def solve(self, system: System, times: Floats, evaluator: Evaluator) -> tuple[Survival, Points]:
        """`evaluator` is that of the system's structure."""
        parts = _crew_factors(system) if system.ties() else [system]
        free = [part for part in parts if not part.ties()]
        if (len(parts) == 1 and not free) or (free and _is_slow(in_series(free), times)):
            curves, failures = self._jointly(system, times)
            return Survival(curves.survival, curves.error), Points(
                curves.at, curves.mean, curves.error, failures, curves.error
            )
        if system.ties():
            return self._by_parts(parts, times)
        points = self._points(system, times, evaluator)
        if all(map(never_recovers, system.leaves)):
            return Survival(points.at, points.errors), points
        return self.survival(system, times), points

    def _by_parts(self, parts: list[System], times: Floats) -> tuple[Survival, Points]:
        """Each part with a crew is solved alone, and then stands as one leaf."""
        nothing = LongRun(math.nan, math.nan, math.nan)
        leaves = [
            Submodel(nothing, 0, 0, OverTime(partial(self._jointly, part), 0))
            for part in parts
            if part.ties()
        ]
        lone = Structure(1, (Gate(1, (0,)),))
        system = in_series(
            [part for part in parts if not part.ties()] + [System(lone, (leaf,)) for leaf in leaves]
        )
        return self.solve(system, times, Evaluator(system.structure))

    def _jointly(self, system: System, times: Floats, *, survival_only: bool = False) -> Missions:
        question = self._question._replace(times=tuple(times.tolist()), survival_only=survival_only)
        plain = with_stand_ins(system)
        found = solve_by_first(self._methods, plain, question, lambda each: float(each.curves.error.max()))
        if found is None:
            raise UnsolvableError.at(
                "/times", "No method reaches this far in time for this system; shorten the longest time."
            )
        (curves, failures), name = found
        self.names.add(name if plain is system else APPROXIMATION)
        curves = curves if plain is system else curves._replace(error=np.full(len(times), np.inf))
        # What a simulation never saw is not 0.
        unseen = np.isinf(curves.error) & (
            (curves.survival[:, 1] == 0) | ((curves.at[:, 1] == 0) & (not survival_only))
        )
        if not unseen.any() or _is_slow(free := plain.without_crews(), times):
            return Missions(curves, failures)
        points = self._points(free, times, Evaluator(free.structure))
        own = (*curves[:3], failures[:, None])
        rough = (
            self._approximate_survival(free, times).chances,
            points.at,
            points.mean,
            points.failures[:, None],
        )
        *shares, counts = (
            np.where(unseen[:, None] & (each[:, -1:] == 0), other, each)
            for each, other in zip(own, rough, strict=True)
        )
        return Missions(Curves(shares[0], shares[1], shares[2], curves.error), counts[:, 0])

    def timeline(
        self,
        system: System,
        times: Floats,
        evaluator: Evaluator,
        *,
        importances: bool = True,
        dropped: int | None = None,
    ) -> Timeline:
        courses, horizon = self._courses, float(times[-1])
        for leaf in set(system.leaves):
            if isinstance(leaf, Submodel):
                grid = grid_for(times)
                courses[leaf, horizon] = table_course(grid, self._own(leaf, grid), times, dropped)
            elif (leaf, horizon) not in courses:
                courses[leaf, horizon] = course_of(
                    leaf, horizon, min(self._question.tolerance / 10, _LOOSEST_RENEWAL)
                )
        return Timeline(
            evaluator, [courses[leaf, horizon] for leaf in system.leaves], horizon, importances=importances
        )

    def _points(self, system: System, times: Floats, evaluator: Evaluator) -> Points:
        submodels = [leaf for leaf in system.leaves if isinstance(leaf, Submodel)]
        counted = all(leaf.over_time and leaf.over_time.counts_failures for leaf in submodels)
        uncounted = np.full(len(times), 0 if counted else np.inf)
        if len(system.leaves) == len(submodels) == 1:
            curves, failures = self._own(submodels[0], times)
            return Points(curves.at, curves.mean, curves.error, failures, curves.error + uncounted)
        recovers = not all(map(never_recovers, system.leaves))
        tolerance = quadrature_tolerance(self._question)
        timeline = self.timeline(system, times, evaluator, importances=recovers or bool(submodels))
        now, (totals, errors) = timeline.at(times), timeline.totals(times, tolerance)
        if submodels:
            # One difference alone may cancel by chance.
            coarse = [self.timeline(system, times, evaluator, dropped=each) for each in (0, 1)]
            errors += TABLE_MARGIN * sum(abs(each.totals(times, tolerance)[0] - totals) for each in coarse)
        if not recovers:
            totals[2], errors[2] = now[1], now[4]
        of_points = np.vstack([_relative(now[3:5], now[:2]), _relative(errors[:2], totals[:2])]).max(axis=0)
        return Points(
            now[:2].T,
            (totals[:2] / times).T,
            of_points + ROUNDING,
            totals[2],
            _relative(errors[2], totals[2]) + uncounted + ROUNDING,
        )

    def survival(self, system: System, times: Floats) -> Survival:
        unrepaired, repaired, deadline = until_failure(system)
        chances, errors = np.tile([0.0, 1.0], (len(times), 1)), np.zeros(len(times))
        if (early := times * (1 + INSTANT) < deadline).any():
            parts = [
                self.survival_of_part(part, times[early])
                for part in (unrepaired, *repaired)
                if part.structure.gates[-1].needed
            ]
            chances[early], errors[early] = _product(parts, int(early.sum()))
        return Survival(chances, errors)

    def survival_of_part(self, part: System, times: Floats) -> Survival:
        leaf = part.leaves[0] if len(part.leaves) == 1 else None
        if isinstance(leaf, Submodel):
            curves = self._own(leaf, times).curves
            return Survival(curves.survival, curves.error)
        if isinstance(leaf, ChainLeaf):
            self.names.add("uniformization")
            curves = chain_curves(leaf.chain, leaf.start, leaf.up, times.tolist(), Figures())
            return Survival(curves.survival, curves.error)
        if all(map(never_recovers, part.leaves)):
            now = self.timeline(part, times, Evaluator(part.structure), importances=False).at(times)
            return Survival(now[:2].T, _relative(now[3:5], now[:2]).max(axis=0) + ROUNDING)
        question = self._question._replace(times=tuple(times.tolist()), survival_only=True)
        if (
            part.ties()
            or _is_slow(part, times)
            or any(each.seconds(part, question) < math.inf for each in self._methods)
        ):
            curves = self._jointly(part, times, survival_only=True).curves
            return Survival(curves.survival, curves.error)
        return self._approximate_survival(part, times)

    def _approximate_survival(self, part: System, times: Floats) -> Survival:
        self.names.add(APPROXIMATION)
        timeline = self.timeline(part, times, Evaluator(part.structure))
        hazards = timeline.hazard(times, quadrature_tolerance(self._question))
        return Survival(np.column_stack([np.exp(-hazards), -np.expm1(-hazards)]), np.full(len(times), np.inf))


def _is_slow(system: System, times: Floats) -> bool:
    return sum(course_seconds(leaf, times[-1]) for leaf in set(system.leaves)) > _SLOWEST_COURSES


def _start(leaf: Leaf) -> tuple[float, float]:
    down = 0.0
    if isinstance(leaf, ChainLeaf):
        return float(leaf.start[leaf.up].sum()), float(leaf.start[~leaf.up].sum())
    if isinstance(leaf, Constant | Window):
        down = leaf.unavailability if isinstance(leaf, Constant) else float(not leaf.first)
    elif isinstance(leaf, Component) and leaf.replacement:
        down = float(leaf.age >= leaf.replacement.age)
    return 1 - down, down


def _product(parts: list[Survival], count: int) -> Survival:
    hazards, spread = np.zeros((2, count))
    for (reliability, unreliability), errors in ((part.chances.T, part.errors) for part in parts):
        with np.errstate(divide="ignore", invalid="ignore"):
            hazards += np.where(unreliability < 0.5, -np.log1p(-unreliability), -log_of(reliability))
            spread += np.where(np.isinf(errors), np.inf, errors * np.minimum(unreliability / reliability, 1))
    chances = np.column_stack([np.exp(-hazards), -np.expm1(-hazards)])
    return Survival(
        chances,
        np.maximum(spread, _relative(np.where(np.isinf(spread), 1, chances[:, 0]) * spread, chances[:, 1])),
    )


def _crew_factors(system: System) -> list[System]:
    """What happens at fixed times goes with a crew that has such times too, since a table would blur them."""
    parts = factors(system, system.ties())
    if any(part.ties() and any(map(_is_timed, part.leaves)) for part in parts):
        return factors(
            system, [*system.ties(), [place for place, leaf in enumerate(system.leaves) if _is_timed(leaf)]]
        )
    return parts


def _is_timed(leaf: Leaf) -> bool:
    return isinstance(leaf, Window) or (
        isinstance(leaf, Component) and bool(leaf.proof_test or leaf.replacement)
    )


def with_stand_ins(system: System) -> System:
    """With a leaf of two states for each submodel, which is an approximation; itself if it has none."""
    if not any(isinstance(leaf, Submodel) for leaf in system.leaves):
        return system
    return system._replace(
        leaves=tuple(
            two_state(leaf.long_run) if isinstance(leaf, Submodel) else leaf for leaf in system.leaves
        )
    )
