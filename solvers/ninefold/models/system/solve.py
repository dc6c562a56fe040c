"""From a `/system` request to its answer."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from time import perf_counter

from ninefold.indices import Figures
from ninefold.models.system import methods
from ninefold.models.system.answer import SystemAnswer, SystemSolution
from ninefold.models.system.assembly import Assembly
from ninefold.models.system.contract import DEFAULT_TOLERANCE, SystemRequest
from ninefold.models.system.leaves import SolvedModel, Solvers, solve_models, solvers_near
from ninefold.models.system.over_time import OverTimeSolver
from ninefold.models.system.ranking import (
    carry_warnings,
    cut_set_fields,
    group_outlines,
    is_lost_in_range,
    listed,
    ranked_blocks,
)
from ninefold.over_time.missions import finite
from ninefold.progress import report, span
from ninefold.systems.description import System, is_uncertain
from ninefold.systems.long_run import LongRunSolver
from ninefold.systems.method import Question


def solve_system(request: SystemRequest) -> SystemAnswer:
    return _solve(request, {})


def solver_near(request: SystemRequest) -> Callable[[SystemRequest], SystemAnswer]:
    return partial(_solve, solvers=solvers_near(request, request.outline()))


def _solve(request: SystemRequest, solvers: Solvers) -> SystemAnswer:
    started, figures, assembly = perf_counter(), Figures(), Assembly(request)
    parts, structure = assembly.parts, assembly.structure()
    with span(0, 0.2):
        models = solve_models(request, assembly.outline, solvers)
    leaves = tuple(part.leaf or models[part.pointer].leaf for part in parts)
    question = Question(request.tolerance, request.effort, request.seed)
    with span(0.2, 0.4):
        solver = LongRunSolver(System(structure, leaves, assembly.crews), question, methods.STEADY_STATE)
    report(0.4, "Ranking blocks")
    state, blocks = solver.state, ranked_blocks(parts, models, solver, request.tolerance)
    carry_warnings(blocks, figures)
    _warn(assembly, solver, figures)
    if state.system.log_up == -math.inf and any(map(is_lost_in_range, models.values())):
        figures.flag("out_of_range", "availability")
    errors = _long_run_errors(solver, models, request.tolerance, figures)
    over_time = OverTimeSolver(request, assembly, models, solver, figures)
    with span(0.4, 0.6):
        transient = None if request.times is None else over_time.transient(request.times)
    with span(0.6, 0.8):
        mttf = over_time.mttf()
    with span(0.8, 1):
        sla = over_time.sla(request.sla) if request.sla else None
    report(1, "Finding cut sets")
    return SystemAnswer(
        time_unit=request.unit,
        **figures.long_run(state.system),
        **mttf,
        transient=transient,
        sla=sla,
        blocks=blocks,
        groups=group_outlines(assembly),
        **(cut_set_fields(parts, solver, request.cut_sets, figures) if request.cut_sets else {}),
        solution=SystemSolution(
            method=methods.least_exact(solver.leaf_methods.values()),
            error_estimate=errors["unavailability"],
            index_error_estimates=errors,
            methods=over_time.methods,
            mttf_error_estimate=over_time.mttf_error,
            converged="unavailability" not in figures.unconverged,
            unconverged=figures.unconverged,
            seconds=perf_counter() - started,
        ),
        warnings=figures.warnings(),
    )


def _long_run_errors(
    solver: LongRunSolver, models: Mapping[str, SolvedModel], tolerance: float, figures: Figures
) -> dict[str, float | None]:
    state = solver.state
    size = abs(state.system.log_down) if state.system.log_down > -math.inf else 0
    rounding = 4 * sys.float_info.epsilon * (len(state.leaves) ** 0.5 + 4) * (1 + size)
    errors = {"unavailability": state.error + rounding, "failure_frequency": state.frequency_error + rounding}
    # A model is held to its own tolerance, unless the system asks for more than the default.
    judged = solver.errors_of_methods if tolerance >= DEFAULT_TOLERANCE else errors.values()
    for (name, error), own in zip(errors.items(), judged, strict=True):
        if name == "failure_frequency" and math.isnan(state.system.log_failures):
            error = errors[name] = math.inf
        elif not figures.check(name, own, tolerance):
            figures.warn(
                "not_converged",
                f"The relative error of `{name}` is {error:.1g}, above `tolerance`. Raise that or `effort`.",
            )
        elif any(name in model.solution.unconverged for model in models.values()):
            figures.unconverged.append(name)
    return {name: finite(error) for name, error in errors.items()}


def _warn(assembly: Assembly, solver: LongRunSolver, figures: Figures) -> None:
    parts, outline = assembly.parts, assembly.outline
    if repeated := [name for name, count in Counter(part.name for part in parts).items() if count > 1]:
        figures.warn(
            "repeated_name",
            f"Several blocks are named {listed(repeated)}. Each counts as an independent thing. If they "
            'are one thing, the answer is wrong: keep one, and make the others `{"type": "ref", "name": …}`.',
        )
    if unused := [outline.blocks[at].name or at for at in outline.definitions if at not in assembly.used]:
        figures.warn(
            "unused", f"No `ref` in `root` leads to {listed(unused)}, which can only keep a crew busy."
        )
    if bare := [part.name for part in parts if is_uncertain(part.leaf)]:
        figures.warn(
            "no_mean_down_time",
            f"There is no `mean_down_time` for {listed(bare)}, so the long-run frequency and length of "
            "outages are null. Over time, such a block is either down from the start or never.",
        )
    ending = zip(parts, solver.state.leaves, strict=True)
    if lost := [part.name for part, own in ending if part.type == "component" and own.log_up == -math.inf]:
        figures.warn(
            "never_repaired",
            f"Without a `repair`, {listed(lost)} will be down for good, and the long-run figures count them "
            "so. Read `mttf`, and `transient` for some `times`.",
        )
    if len(solver.calendars) > 1:
        names = [parts[next(iter(each.leaves))].name for each in solver.calendars]
        figures.warn(
            "drifting_schedules",
            f"The intervals of {listed(names)} have no short common multiple, so they drift through all "
            "their offsets, and `first` has no bearing between them. If they keep in step, give intervals "
            "that do.",
        )
    if solver.lattice_steps and solver.in_step_errors.max() > solver.question.tolerance:
        figures.warn(
            "in_step",
            f"All the times of {listed([parts[place].name for place in solver.lattice_steps])} are fixed or "
            "observed, so outages may keep in step, which the long-run figures leave out. Give a lifetime "
            "that varies, such as one from /fit, or read `transient`.",
        )
