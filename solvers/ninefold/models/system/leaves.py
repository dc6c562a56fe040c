"""Solves the pools, pairs and chains of a system, each in its own model, for the long run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ninefold.errors import NinefoldError
from ninefold.indices import LongRun, LongRunAnswer, Notice, Solution, log
from ninefold.models import hyperexp, inspection, interrupted, markov, series
from ninefold.models.system.blocks import ModelBlock
from ninefold.models.system.contract import DEFAULT_TOLERANCE, SystemRequest
from ninefold.models.system.outline import Outline
from ninefold.operation import AnyOperation
from ninefold.progress import report, span
from ninefold.schema import ModelRequest
from ninefold.systems.description import Submodel
from ninefold.units import UnitName, time_factor

Solvers = Mapping[str, Callable[[Any], LongRunAnswer]]
"""By a leaf's pointer: what to solve it with, in place of its model's own solver."""

MODELS: dict[str, AnyOperation] = {
    model.OPERATION.name: model.OPERATION for model in (series, hyperexp, inspection, interrupted, markov)
}
_LONG_RUN_ONLY = MODELS | {"markov": replace(MODELS["markov"], solve=markov.solve_long_run)}
_SOLUTION_FIELDS = tuple(Solution.model_fields)
_IGNORED = "A `model`'s own `{}` is ignored; give it beside `root`."


class Task(NamedTuple):
    """One model to solve, and the first leaf that asks for it."""

    pointer: str
    type: str
    request: ModelRequest

    def run(self, work: Callable[[Any], Any], **changes: object) -> Any:
        try:
            return work(self.request.model_copy(update=changes) if changes else self.request)
        except NinefoldError as error:
            raise error.under(f"{self.pointer}/model") from None


class SolvedModel(NamedTuple):
    task: Task
    leaf: Submodel
    """In the system's unit. Its frequency is NaN if the model's method could not find it."""
    solution: Solution
    warnings: list[Notice]


def _task(pointer: str, block: ModelBlock, system: SystemRequest) -> Task:
    changes: dict[str, Any] = {"time_unit": block.model.time_unit or system.unit, "times": None, "sla": None}
    if block.type == "hyperexp":
        changes["include_mttf"] = False
        if system.tolerance < DEFAULT_TOLERANCE:
            changes["tolerance"] = min(system.tolerance, block.model.tolerance)
    return Task(pointer, block.type, block.model.model_copy(update=changes))


def _tasks(system: SystemRequest, outline: Outline, apart: Solvers) -> dict[str, Task]:
    """By each leaf's pointer. Leaves with the same model share a task, unless they are to be kept apart."""
    shared: dict[tuple[str, str], Task] = {}
    tasks, used = {}, outline.in_use()
    for pointer, block in outline.blocks.items():
        if isinstance(block, ModelBlock) and pointer in used:
            key = (pointer if pointer in apart else block.type, block.model.model_dump_json())
            tasks[pointer] = shared[key] = shared.get(key) or _task(pointer, block, system)
    return tasks


def _distinct(tasks: dict[str, Task]) -> list[Task]:
    return [task for pointer, task in tasks.items() if task.pointer == pointer]


def models_seconds(system: SystemRequest, outline: Outline) -> float:
    return float(sum(task.run(MODELS[task.type].cost) for task in _distinct(_tasks(system, outline, {}))))


def solvers_near(system: SystemRequest, outline: Outline) -> Solvers:
    """For each leaf with an adaptive method: a solver that repeats the choices made for this system."""
    made: dict[str, Any] = {}
    for pointer, task in _tasks(system, outline, {}).items():
        if solver_near := MODELS[task.type].solver_near:
            made[pointer] = made.get(task.pointer) or task.run(solver_near)
    return made


def solve_models(system: SystemRequest, outline: Outline, solvers: Solvers) -> dict[str, SolvedModel]:
    """By each leaf's pointer."""
    tasks, solved = _tasks(system, outline, solvers), dict[str, SolvedModel]()
    for done, task in enumerate(distinct := _distinct(tasks)):
        report(done / len(distinct), "Solving blocks")
        with span(done / len(distinct), (done + 1) / len(distinct)):
            answer = task.run(solvers.get(task.pointer, _LONG_RUN_ONLY[task.type].solve))
        solution = Solution(**{field: getattr(answer.solution, field) for field in _SOLUTION_FIELDS})
        solved[task.pointer] = SolvedModel(task, _submodel(answer, system.unit), solution, answer.warnings)
    return {at: _with_ignored(solved[task.pointer], outline.blocks[at]) for at, task in tasks.items()}


def _with_ignored(solved: SolvedModel, block: Any) -> SolvedModel:
    given = [field for field in ("times", "sla") if getattr(block.model, field)]
    ignored = [Notice(code=f"{field}_ignored", message=_IGNORED.format(field)) for field in given]
    return solved._replace(warnings=solved.warnings + ignored)


def _submodel(answer: LongRunAnswer, unit: UnitName) -> Submodel:
    up, down = log(answer.availability), log(answer.unavailability)
    # Where a figure is past the range of a double, the others still give its logarithm.
    if not answer.unavailability and answer.nines is not None:
        down = -answer.nines * math.log(10)
    failures = math.nan if answer.failure_frequency is None else log(answer.failure_frequency)
    if not answer.failure_frequency and answer.mean_down_time:
        failures = down - math.log(answer.mean_down_time)
    error = answer.solution.error_estimate
    frequency_error = getattr(answer.solution, "index_error_estimates", {}).get("failure_frequency", error)
    return Submodel(
        LongRun(up, down, failures - math.log(time_factor(answer.time_unit, unit))),
        math.inf if error is None else error,
        math.inf if frequency_error is None else frequency_error,
    )
