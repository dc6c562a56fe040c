"""A system in the long run, module by module. Its rate of failures is ν = Σ Iᵢνᵢ.

A module of independent inputs needs only their own long-run figures. One whose leaves are tied by a crew or a
calendar is solved apart, with each of its other inputs reduced to a leaf of two states, which changes
nothing.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.indices import LongRun
from ninefold.progress import checkpoint
from ninefold.systems.crew_scenarios import crew_dependence
from ninefold.systems.description import ChainLeaf, Component, Leaf, Submodel, System, two_state
from ninefold.systems.evaluation import Batch, Evaluator
from ninefold.systems.in_step import in_step_errors, lattice_step
from ninefold.systems.leaf_courses import long_run_of
from ninefold.systems.method import Importances, Method, Question, SteadyState, solve_by_first
from ninefold.systems.modules import Module
from ninefold.systems.scenarios import Dependence, Scenarios, by_scenarios
from ninefold.systems.schedules import calendars_of
from ninefold.systems.structure import Gate

_MOST_ENTRIES, _MOST_WORK = 4_000_000, 100_000_000
"""Scenarios times the inputs of their module, at 100 bytes each; and times its size, at 0.3 µs each."""


class LongRunSolver:
    """Solves on creation. `methods` are for modules that cannot be taken apart into scenarios."""

    def __init__(self, system: System, question: Question, methods: Sequence[Method[SteadyState]]) -> None:
        self.system, self.question, self._methods = system, question, methods
        self.leaf_methods: dict[int, str] = {}
        """For the leaves that a method solved together with others."""
        self.scenarios: list[Scenarios] = []
        """Of the groups of dependent leaves that have them."""
        self.calendars, self._crews = calendars_of(system.leaves), system.ties()
        shared = (each for each in self.calendars if len(each.leaves) > 1 or each.entries() > _MOST_ENTRIES)
        self.ties = self._crews + [list(each.leaves) for each in shared]
        self._tied = {leaf for tie in self.ties for leaf in tie}
        self.evaluator = Evaluator(system.structure, self.ties)
        self.lattice_steps = {i: step for i, leaf in enumerate(system.leaves) if (step := lattice_step(leaf))}
        nodes = len(system.leaves) + len(self.evaluator.modules)
        self._figures = np.full((nodes, 3), math.nan)
        self._errors = np.zeros((nodes, 2))
        """What each node adds to the errors of its unavailability and its frequency."""
        self._local = np.full((nodes, 3), -np.inf)
        """The `Importances` of each node within its module."""
        self._own_errors = np.zeros((nodes, 3))
        """As `SteadyState.leaf_errors`, within its module."""
        self._solve_lone_leaves()
        with np.errstate(invalid="ignore"):  # A frequency that is not known is NaN.
            self._solve_modules()
            self.state = self._gathered()

    def _solve_modules(self) -> None:
        for batch in self.evaluator.batches:
            checkpoint()
            if self._tied.isdisjoint(batch.module.inputs):
                self._combine(batch)
            else:
                found = self._solve_tied(batch.module)
                self._figures[batch.nodes], self._errors[batch.nodes] = found.system, found[3:5]
                self._local[batch.inputs[:, 0]] = np.array(found.importances).T
        # Tied leaves that the system does not depend on still have figures of their own.
        if idle := sorted(self._tied - self.leaf_methods.keys()):
            self._solve_tied(Module.of_gate(Gate(len(idle), tuple(idle))))

    def _solve_lone_leaves(self) -> None:
        calendars = {place: each for each in self.calendars for place in each.leaves}
        known: dict[Leaf, tuple[float, float, float, float, float]] = {}
        rows = [(math.nan, math.nan, math.nan, 0.0, 0.0)] * len(self.system.leaves)
        for place, leaf in enumerate(self.system.leaves):
            if isinstance(leaf, Submodel):
                rows[place] = (*leaf.long_run, leaf.error, leaf.frequency_error)
            elif place not in self._tied and not isinstance(leaf, ChainLeaf):
                if leaf not in known:
                    checkpoint()
                    if isinstance(leaf, Component) and leaf.proof_test:
                        scenarios, _, error = calendars[place].dependence
                        figures = scenarios.own_figures()[0]
                    else:
                        figures, error = long_run_of(leaf)
                    known[leaf] = (*figures, error, error)
                rows[place] = known[leaf]
        table, leaves = np.array(rows), slice(len(rows))
        self._figures[leaves] = table[:, :3]
        self._errors[leaves] = self._own_errors[leaves, :2] = table[:, 3:]

    def _combine(self, batch: Batch) -> None:
        module, nodes, inputs = batch
        own = self._figures[inputs]
        up, down, critical = self.evaluator.of_module(module, own[..., 0], own[..., 1])
        own[..., 0], critical = 0, critical[..., None]
        self._local[inputs] = local = np.where(critical > -np.inf, critical + own, -np.inf)
        self._figures.T[:, nodes] = up, down, np.logaddexp.reduce(local[..., 2])

    def _solve_tied(self, module: Module) -> SteadyState:
        """It notes the tied leaves' own figures."""
        found, name = self._by_scenarios(module) or self._by_method(module)
        errors = found.leaf_errors
        if errors is None:
            errors = np.tile([found.error, found.frequency_error, found.error], (len(module.inputs), 1))
        self._own_errors[list(module.inputs), 2] = errors[:, 2]
        for leaf, figures, own in zip(module.inputs, found.leaves, errors, strict=True):
            if leaf in self._tied:
                self._figures[leaf], self._own_errors[leaf], self.leaf_methods[leaf] = figures, own, name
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

    def _gathered(self) -> SteadyState:
        """By the chain rule, a node's importance is its own within its module times the module's."""
        count, figures, shares, own = len(self.system.leaves), self._figures, self._local, self._own_errors
        shares[-1] = 0, *figures[-1, 1:]
        for _, nodes, inputs in reversed(self.evaluator.batches):
            shares[inputs] += shares[nodes, :1]
            if self.ties:
                own[inputs, 2] += own[nodes, 2]
        system, leaves = LongRun(*figures[-1].tolist()), [LongRun(*each) for each in figures[:count].tolist()]
        self.in_step_errors = in_step_errors(self.calendars, self.lattice_steps, leaves)
        carried = self._carried(shares[:, 1:] - figures[-1, 1:]) if self._errors.any() else self._errors
        whole = (carried.sum(axis=0) + self.in_step_errors).tolist()
        carried[[place for place, leaf in enumerate(self.system.leaves) if isinstance(leaf, Submodel)]] = 0
        self.errors_of_methods: list[float] = (carried.sum(axis=0) + self.in_step_errors).tolist()
        """Those of the unavailability and the frequency, without what the submodels bring."""
        own[:, 2] = np.maximum(own[:, 2], self.errors_of_methods[0])
        return SteadyState(system, leaves, Importances(*shares[:count].T), whole[0], whole[1], own[:count])

    def _carried(self, log_weights: Floats) -> Floats:
        """Each node's errors, times its shares of the system's downtime and of its failures."""
        weights = np.exp(log_weights)
        carried = np.where(weights > 0, weights * self._errors, 0)
        # The frequency has the errors of the leaves that set failures off, and of those already down.
        waiting = weights[:, 0] - weights[:, 1]
        carried[:, 1] += np.where(waiting > 0, waiting * self._errors[:, 0], 0)
        return carried


def _filled(found: SteadyState, without_crews: SteadyState) -> SteadyState:
    """What a simulation never saw, or a chain left out, is not 0: it is taken as if no repair had to wait."""
    if found.system.log_down == -math.inf and found.error:
        return without_crews._replace(error=math.inf, frequency_error=math.inf, leaf_errors=None)
    leaves = zip(found.leaves, without_crews.leaves, strict=True)
    importances = np.where(np.isneginf(found.importances), without_crews.importances, found.importances)
    return found._replace(
        leaves=[other if own.log_down == -math.inf else own for own, other in leaves],
        importances=Importances(*importances),
    )
