"""Solves the leaves of a system, each in its own model, and puts their figures in the system's unit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ninefold.errors import NinefoldError
from ninefold.indices import LongRun, LongRunAnswer, Notice, Solution, log
from ninefold.models import hyperexp, inspection, interrupted, markov, series
from ninefold.models.system.contract import FixedBlock, Leaf, ModelBlock, SystemRequest, leaves_of
from ninefold.operation import AnyOperation
from ninefold.progress import report, span
from ninefold.schema import ModelRequest
from ninefold.units import UnitName, time_factor

Solvers = Mapping[str, Callable[[Any], LongRunAnswer]]
"""By a leaf's pointer: what to solve it with, in place of its model's own solver."""

_MODELS: dict[str, AnyOperation] = {
    model.OPERATION.name: model.OPERATION for model in (series, hyperexp, inspection, interrupted, markov)
}
_MODELS["markov"] = replace(_MODELS["markov"], solve=markov.solve_long_run)
_SOLUTION_FIELDS = tuple(Solution.model_fields)
_GIVEN = Solution(method="given", error_estimate=0.0, converged=True, seconds=0.0)
_TIMES_IGNORED = Notice(
    code="times_ignored",
    message="A system has long-run figures only; send the block's `model` to its own route for `times`.",
)


class SolvedLeaf(NamedTuple):
    pointer: str
    block: Leaf
    totals: LongRun
    """ln A, ln U and ln ν; the last is NaN if the leaf's method could not find it."""
    solution: Solution
    warnings: list[Notice]

    @property
    def name(self) -> str:
        return self.block.name or self.pointer


class _Task(NamedTuple):
    """One model to solve, and the first leaf that asks for it."""

    pointer: str
    operation: AnyOperation
    request: ModelRequest

    def run(self, work: Callable[[Any], Any]) -> Any:
        try:
            return work(self.request)
        except NinefoldError as error:
            raise error.under(f"{self.pointer}/model") from None


def _task(pointer: str, block: ModelBlock, unit: UnitName) -> _Task:
    changes: dict[str, Any] = {"time_unit": block.model.time_unit or unit, "times": None}
    if block.type == "hyperexp":
        changes["include_mttf"] = False
    return _Task(pointer, _MODELS[block.type], block.model.model_copy(update=changes))


def _tasks(system: SystemRequest, apart: Solvers) -> dict[str, _Task]:
    """By each leaf's pointer. Leaves with the same model share a task, unless they are to be kept apart."""
    shared: dict[tuple[str, str], _Task] = {}
    tasks = {}
    for pointer, block in leaves_of(system.root):
        if not isinstance(block, FixedBlock):
            key = (pointer if pointer in apart else block.type, block.model.model_dump_json())
            tasks[pointer] = shared[key] = shared.get(key) or _task(pointer, block, system.unit)
    return tasks


def _costs(tasks: dict[str, _Task]) -> dict[str, float]:
    return {
        pointer: task.run(task.operation.cost) for pointer, task in tasks.items() if task.pointer == pointer
    }


def leaves_seconds(system: SystemRequest) -> float:
    return sum(_costs(_tasks(system, {})).values()) + 6e-5 * sum(1 for _ in leaves_of(system.root))


def solvers_near(system: SystemRequest) -> Solvers:
    """For each leaf with an adaptive method: a solver that repeats the choices made for this system."""
    made: dict[str, Any] = {}
    for pointer, task in _tasks(system, {}).items():
        if task.operation.solver_near:
            made[pointer] = made.get(task.pointer) or task.run(task.operation.solver_near)
    return made


def solve_leaves(system: SystemRequest, solvers: Solvers) -> list[SolvedLeaf]:
    tasks = _tasks(system, solvers)
    costs, answers, done = _costs(tasks), {}, 0.0
    whole = sum(costs.values())
    for pointer, seconds in costs.items():
        report(done / whole, "Solving blocks")
        with span(done / whole, (done := done + seconds) / whole):
            answers[pointer] = tasks[pointer].run(solvers.get(pointer, tasks[pointer].operation.solve))
    return [
        _given(pointer, block)
        if isinstance(block, FixedBlock)
        else _solved(pointer, block, answers[tasks[pointer].pointer], system.unit)
        for pointer, block in leaves_of(system.root)
    ]


def _given(pointer: str, block: FixedBlock) -> SolvedLeaf:
    down = log(block.unavailability)
    totals = LongRun(math.log1p(-block.unavailability), down, down - math.log(block.mean_down_time))
    return SolvedLeaf(pointer, block, totals, _GIVEN, [])


def _solved(pointer: str, block: ModelBlock, answer: LongRunAnswer, unit: UnitName) -> SolvedLeaf:
    up, down = log(answer.availability), log(answer.unavailability)
    # Where a figure is past the range of a double, the others still give its logarithm.
    if not answer.unavailability and answer.nines is not None:
        down = -answer.nines * math.log(10)
    failures = math.nan if answer.failure_frequency is None else log(answer.failure_frequency)
    if not answer.failure_frequency and answer.mean_down_time:
        failures = down - math.log(answer.mean_down_time)
    totals = LongRun(up, down, failures - math.log(time_factor(answer.time_unit, unit)))
    solution = Solution(**{field: getattr(answer.solution, field) for field in _SOLUTION_FIELDS})
    return SolvedLeaf(
        pointer, block, totals, solution, answer.warnings + [_TIMES_IGNORED] * bool(block.model.times)
    )
