"""A system in the long run, module by module. Its rate of failures is ν = Σ Iᵢνᵢ.

A module of independent inputs needs only their own long-run figures. One whose leaves are tied by a crew or a
calendar is solved apart, with each of its other inputs reduced to a leaf of two states, which changes
nothing.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.indices import LongRun
from ninefold.progress import checkpoint
from ninefold.systems.crew_scenarios import crew_dependence
from ninefold.systems.description import ChainLeaf, Component, Leaf, Submodel, System, two_state
from ninefold.systems.evaluation import Batch, Evaluator
from ninefold.systems.leaf_courses import long_run_of
from ninefold.systems.method import Importances, Method, Question, SteadyState, solve_by_first
from ninefold.systems.modules import Module
from ninefold.systems.scenarios import Dependence, Scenarios, by_scenarios
from ninefold.systems.schedules import calendars_of, drift_error
from ninefold.systems.structure import Gate, Structure

_MOST_ENTRIES, _MOST_WORK = 4_000_000, 100_000_000
"""Scenarios times the inputs of their module, at 100 bytes each; and times its size, at 0.3 µs each."""


class LongRunSolver:
    """Solves on creation. `methods` are for modules that cannot be taken apart into scenarios."""

    def __init__(self, system: System, question: Question, methods: Sequence[Method[SteadyState]]) -> None:
        self.system, self.question, self._methods = system, question, methods
        count = len(system.leaves)
        self.leaf_methods: dict[int, str] = {}
        """For the leaves that a method solved together with others."""
        self.scenarios: list[Scenarios] = []
        """Of the groups of dependent leaves that have them."""
        self._find_ties()
        self.evaluator = Evaluator(system.structure, self.ties)
        modules = self.evaluator.modules
        self._figures = np.full((count + len(modules), 3), math.nan)
        self._errors = np.zeros((count + len(modules), 2))
        """What each node adds to the errors of its unavailability and its frequency."""
        self.leaf_errors: Floats = np.zeros(count)
        """Of each leaf's own unavailability; of a tied one, that of its module."""
        self._local = np.full((count + len(modules), 3), -np.inf)
        """The `Importances` of each node within its module."""
        self._solve_lone_leaves()
        for batch in self.evaluator.batches:
            checkpoint()
            if self._tied.isdisjoint(batch.module.inputs):
                self._combine(batch)
            else:
                found = self._solve_tied(batch.module)
                self._figures[batch.nodes], self._errors[batch.nodes] = found.system, found[3:]
                self._local[batch.inputs[:, 0]] = np.array(found.importances).T
        self._solve_idle_ties()
        self.state = self._gathered()

    def _find_ties(self) -> None:
        self.calendars = calendars_of(dict(enumerate(self.system.leaves)))
        self._crews = self.system.ties()
        self.ties = self._crews + [
            list(each.leaves)
            for each in self.calendars
            if len(each.leaves) > 1 or each.entries() > _MOST_ENTRIES
        ]
        self._tied = {leaf for tie in self.ties for leaf in tie}

    def _solve_lone_leaves(self) -> None:
        calendars = {place: each for each in self.calendars for place in each.leaves}
        known: dict[Leaf, tuple[float, ...]] = {}
        rows: list[tuple[float, ...]] = []
        for place, leaf in enumerate(self.system.leaves):
            if isinstance(leaf, Submodel):
                rows.append((*leaf.long_run, leaf.error, leaf.frequency_error))
            elif place in self._tied or isinstance(leaf, ChainLeaf):
                rows.append((math.nan, math.nan, math.nan, 0, 0))
            else:
                if leaf not in known:
                    checkpoint()
                    if isinstance(leaf, Component) and leaf.proof_test:
                        scenarios, _, error = calendars[place].dependence
                        figures = scenarios.own_figures()[0]
                    else:
                        figures, error = long_run_of(leaf)
                    known[leaf] = (*figures, error, error)
                rows.append(known[leaf])
        table, count = np.array(rows), len(rows)
        self._figures[:count], self._errors[:count], self.leaf_errors[:] = (
            table[:, :3],
            table[:, 3:],
            table[:, 3],
        )

    def _combine(self, batch: Batch) -> None:
        module, nodes, inputs = batch
        own = self._figures[inputs]
        up, down, critical = self.evaluator.of_module(module, own[..., 0], own[..., 1])
        own[..., 0], critical = 0, critical[..., None]
        self._local[inputs] = local = np.where(critical > -np.inf, critical + own, -np.inf)
        with np.errstate(invalid="ignore"):
            self._figures.T[:, nodes] = up, down, np.logaddexp.reduce(local[..., 2])

    def _solve_tied(self, module: Module) -> SteadyState:
        """It notes the tied leaves' own figures."""
        found, name = self._by_scenarios(module) or self._by_method(module)
        for leaf, figures in zip(module.inputs, found.leaves, strict=True):
            if leaf in self._tied:
                self._figures[leaf], self.leaf_methods[leaf], self.leaf_errors[leaf] = (
                    figures,
                    name,
                    found.error,
                )
        return found

    def _by_scenarios(self, module: Module) -> tuple[SteadyState, str] | None:
        inputs = set(module.inputs)
        calendars = [each for each in self.calendars if self._tied & inputs & each.leaves.keys()]
        crews = [tie for tie in self._crews if tie[0] in inputs]
        groups = [group for tie in crews if (group := crew_dependence(self.system, tie))]
        if len(groups) < len(crews) or any(each.entries() > _MOST_ENTRIES for each in calendars):
            return None
        groups += [each.dependence for each in calendars]
        count = math.prod(len(each.scenarios.weights) for each in groups)
        evaluator = Evaluator(module.structure)
        if count * len(inputs) > _MOST_ENTRIES or count * evaluator.size > _MOST_WORK:
            return None
        self.scenarios += [each.scenarios for each in groups]
        others = [each for each in module.inputs if each not in self._tied]
        lone = Scenarios.independent(others, [LongRun(*self._figures[each]) for each in others])
        found = by_scenarios(evaluator, [*groups, Dependence(lone, lone, 0.0)], module.inputs)
        return found, "joint_chain" if crews else "time_average"

    def _by_method(self, module: Module) -> tuple[SteadyState, str]:
        leaves = [
            self.system.leaves[each] if each in self._tied else two_state(LongRun(*self._figures[each]))
            for each in module.inputs
        ]
        part = System(module.structure, tuple(leaves), self.system.crews)
        best = solve_by_first(self._methods, part, self.question, lambda found: found.error)
        if best is None:
            raise UnsolvableError.at(
                "/root",
                "Too many blocks depend on each other through crews or schedules. Use fewer distinct "
                "intervals, or smaller crews.",
            )
        found, name = best
        if part.ties() and np.isneginf(found.importances).any():
            with suppress(UnsolvableError):
                found = _filled(found, LongRunSolver(part.without_crews(), self.question, ()).state)
        unknown = [each not in self._tied and math.isnan(self._figures[each, 2]) for each in module.inputs]
        if any(unknown):
            failures = np.where(unknown, math.nan, found.importances.failures)
            found = found._replace(
                system=found.system._replace(log_failures=math.nan),
                importances=found.importances._replace(failures=failures),
            )
        return found, name

    def _solve_idle_ties(self) -> None:
        """Tied leaves that the system does not depend on still have figures of their own."""
        if idle := sorted(self._tied - self.leaf_methods.keys()):
            self._solve_tied(
                Module(tuple(idle), Structure(len(idle), (Gate(len(idle), tuple(range(len(idle)))),)))
            )

    def _gathered(self) -> SteadyState:
        count, figures, shares = len(self.system.leaves), self._figures, self._local
        shares[-1] = 0, *figures[-1, 1:]
        with np.errstate(invalid="ignore"):
            for _, nodes, inputs in reversed(self.evaluator.batches):
                shares[inputs] += shares[nodes, :1]
            weights = np.exp(shares[:, 1:] - figures[-1, 1:])
            carried = np.where(weights > 0, weights * self._errors, 0)
            # The frequency has the errors of the leaves that set failures off, and of those already down.
            carried[:, 1] += np.where(
                weights[:, 0] > weights[:, 1], (weights[:, 0] - weights[:, 1]) * self._errors[:, 0], 0
            )
        drift = max((drift_error(*pair) for pair in combinations(self.calendars, 2)), default=0.0)
        submodels = [place for place, leaf in enumerate(self.system.leaves) if isinstance(leaf, Submodel)]
        whole, carried[submodels] = carried.sum(axis=0) + drift, 0
        self.errors_of_methods: list[float] = (carried.sum(axis=0) + drift).tolist()
        """Those of the unavailability and the frequency, without what the submodels bring."""
        return SteadyState(
            LongRun(*figures[-1].tolist()),
            [LongRun(*each) for each in figures[:count].tolist()],
            Importances(*shares[:count].T),
            *whole.tolist(),
        )


def _filled(found: SteadyState, without_crews: SteadyState) -> SteadyState:
    """What a simulation never saw, or a chain left out, is not 0: it is taken as if no repair had to wait."""
    if found.system.log_down == -math.inf and found.error:
        return without_crews._replace(error=math.inf, frequency_error=math.inf)
    pairs = zip(found.importances, without_crews.importances, strict=True)
    leaves = [
        other if own.log_down == -math.inf else own
        for own, other in zip(found.leaves, without_crews.leaves, strict=True)
    ]
    return found._replace(
        leaves=leaves,
        importances=Importances(*(np.where(np.isneginf(own), other, own) for own, other in pairs)),
    )
