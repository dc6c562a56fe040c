"""The questions over time about a system: `transient`, `mttf` and `sla`."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ninefold.errors import UnsolvableError
from ninefold.indices import Figures
from ninefold.models.system import methods
from ninefold.models.system.answer import SystemPoint
from ninefold.models.system.assembly import Assembly
from ninefold.models.system.contract import SystemRequest
from ninefold.models.system.leaves import MODELS, SolvedModel
from ninefold.models.system.leaves_over_time import system_over_time
from ninefold.over_time.down_time import Exceeding, relative_errors
from ninefold.over_time.missions import Curves, finite, judge_missions
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.systems.description import System
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.first_failure import first_failure
from ninefold.systems.long_run import LongRunSolver
from ninefold.systems.method import FirstFailure, solve_by_first
from ninefold.systems.missions import APPROXIMATION, MissionSolver, start_of_system
from ninefold.systems.series_parts import may_never_fail, until_failure

_QUICK_SECONDS, _QUICK_SIZE = 0.05, 2_000
"""An `mttf` that is not asked for is given up to this cost, or this many nodes of diagrams and inputs of
gates."""
_REMEDY = "Raise `effort` or `tolerance`."


class OverTimeSolver:
    """Each question gives its fields of the answer."""

    def __init__(
        self,
        request: SystemRequest,
        assembly: Assembly,
        models: Mapping[str, SolvedModel],
        long_run: LongRunSolver,
        figures: Figures,
    ) -> None:
        self._request, self._assembly, self._long_run, self._figures = request, assembly, long_run, figures
        self._models = {
            place: models[part.pointer] for place, part in enumerate(assembly.parts) if part.pointer in models
        }
        self._question = long_run.question
        self.methods: dict[str, str] = {}
        self.mttf_error: float | None = None

    @cached_property
    def _system(self) -> System:
        return system_over_time(self._long_run.system, self._models, self._request.unit, for_sla=False)

    def _lone_model(self) -> SolvedModel | None:
        """The system's only block, if its own model can answer for it as it stands."""
        model = self._models.get(0) if self._long_run.system.structure.is_one_leaf else None
        return model if model and model.task.request.unit == self._request.unit else None

    def transient(self, times: list[float]) -> list[SystemPoint]:
        distinct, rows = np.unique(times, return_inverse=True)
        system, solver = self._system, MissionSolver(self._question, methods.MISSIONS)
        is_same = system.structure == self._long_run.evaluator.structure and not self._long_run.ties
        evaluator = self._long_run.evaluator if is_same else Evaluator(system.structure)
        up, down = start_of_system(system, evaluator)
        # The columns of `Curves`; then the expected failures, and their error.
        table = np.tile([up, down, up, down, up, down, 0, down, 0], (len(distinct), 1))
        if (later := distinct > 0).any():
            found, *counted = solver.solve(system, distinct[later], evaluator)
            table[later] = np.column_stack([*found, *counted])
        table, tolerance = table[rows], self._request.tolerance
        curves = Curves(table[:, :2], table[:, 2:4], table[:, 4:6], table[:, 6])
        self.methods["transient"] = methods.least_exact(solver.names)
        if APPROXIMATION in solver.names:
            self._warn_of_approximation("`transient`")
        judge_missions(curves, self._figures, tolerance, _REMEDY)
        for place, error in enumerate(table[:, 8].tolist()):
            self._figures.check(f"transient.{place}.expected_failures", error, tolerance)
        if (np.isinf(table[:, 8]) & np.isfinite(curves.error)).any():
            self._figures.warn(
                "approximation",
                "`expected_failures` is an approximation with no error estimate: it takes a pool's outages "
                "to last as long as they do in the long run.",
            )
        return [
            SystemPoint(**entry, expected_failures=failures, expected_failures_error_estimate=finite(error))
            for entry, (failures, error) in zip(curves.entries(times), table[:, 7:].tolist(), strict=True)
        ]

    def mttf(self) -> dict[str, Any]:
        wanted = self._request.include_mttf
        if wanted is False or not (wanted or self._may_be_quick()):
            return {}
        system, (up, down, failures) = self._system, self._long_run.state.system
        if may_never_fail(system) or (max(down, failures) == -math.inf and not self._models):
            return self._figures.first_failure(math.inf) if wanted else {}
        if not (found := self._first_failure(only_quick=not wanted)):
            return {}
        (log_mttf, error), self.methods["mttf"] = found
        if error == math.inf and not math.isfinite(log_mttf) and math.isfinite(up - failures):
            # No first failure was seen, and where they are that rare the first is like any other.
            log_mttf, self.methods["mttf"] = up - failures, APPROXIMATION
        if not wanted and error > self._request.tolerance:
            return {}
        self.mttf_error = finite(error)
        if self.methods["mttf"] == APPROXIMATION:
            self._warn_of_approximation("`mttf`")
        if not self._figures.check("mttf", error, self._request.tolerance):
            size = f"{error:.1g}" if error < math.inf else "unknown"
            self._figures.warn("not_converged", f"The relative error of `mttf` is {size}. {_REMEDY}")
        return self._figures.first_failure(log_mttf)

    def _may_be_quick(self) -> bool:
        has_components = any(part.type == "component" for part in self._assembly.parts)
        return has_components and not self._models and len(self._assembly.outline.blocks) < _QUICK_SIZE

    def _first_failure(self, *, only_quick: bool) -> tuple[FirstFailure, str] | None:
        system, question = self._system, self._question
        if model := self._lone_model():
            answer = model.task.run(MODELS[model.task.type].solve, include_mttf=True)
            error = getattr(answer.solution, "mttf_error_estimate", answer.solution.error_estimate)
            log10 = -math.inf if answer.mttf == 0 and answer.log10_mttf is None else answer.log10_mttf
            log_mttf = math.nan if log10 is None else log10 * math.log(10)
            return FirstFailure(log_mttf, math.inf if error is None else error), "own_model"
        exact = methods.MTTF[0]
        if only_quick and (parts := until_failure(system)).repaired:
            is_quick = exact.seconds(system, question) < _QUICK_SECONDS
            return (exact.solve(system, question), exact.name) if is_quick else None
        if only_quick and Evaluator(parts.unrepaired.structure).size > _QUICK_SIZE:
            return None
        solver = MissionSolver(question, methods.MISSIONS)
        return first_failure(system, methods.MTTF, solver), methods.least_exact(solver.names)

    def sla(self, sla: Sla) -> SlaAnswer:
        if model := self._lone_model():
            answer = model.task.run(MODELS[model.task.type].solve, sla=sla)
            self.methods["sla"] = "own_model"
            self._figures.unconverged += [x for x in answer.solution.unconverged if x.startswith("sla")]
            for notice in answer.warnings:
                if notice not in model.warnings and "sla." in notice.message:
                    self._figures.warn(notice.code, notice.message)
            return SlaAnswer.model_validate(answer.sla)
        system = system_over_time(self._long_run.system, self._models, self._request.unit, for_sla=True)
        # No period has more down time than its length.
        allowed = tuple(each for each in sla.allowances().tolist() if each < sla.period)
        question = self._question._replace(period=sla.period, allowed=allowed)
        plain, asked = system.with_stand_ins(), np.append(0.0, allowed)

        def error_of(exceeding: Exceeding) -> float:
            return float(relative_errors(exceeding(asked)).max())

        if not (found := solve_by_first(methods.DOWN_TIME, plain, question, error_of)):
            raise UnsolvableError.at(
                "/sla", "No method can follow so many blocks for this long; shorten the `period`."
            )
        exceeding, self.methods["sla"] = found
        rough = getattr(exceeding, "rough", None)
        answer = service_level(sla, exceeding, question.tolerance, self._figures, rough)
        return answer if plain is system else self._as_approximation(answer)

    def _as_approximation(self, answer: SlaAnswer) -> SlaAnswer:
        self.methods["sla"] = APPROXIMATION
        self._warn_of_approximation("`sla`")
        tiers = (f"sla.tiers.{place}.miss_probability" for place in range(len(answer.tiers)))
        quantiles = (f"sla.down_time_quantiles.{i}.down_time" for i in range(len(answer.down_time_quantiles)))
        paths = ("sla.outage_probability", "sla.expected_credit", *tiers, *quantiles)
        self._figures.unconverged += [path for path in paths if path not in self._figures.unconverged]
        unknown = dict.fromkeys(("error_estimate", "outage_error_estimate", "quantile_error_estimate"))
        unsure = [tier.model_copy(update={"error_estimate": None}) for tier in answer.tiers]
        return answer.model_copy(update=unknown | {"tiers": unsure})

    def _warn_of_approximation(self, what: str) -> None:
        self._figures.warn(
            "approximation",
            f"{what} is an approximation with no error estimate, close when outages are rare and short. "
            f"Either a pool or a pair is known only by its own curves and means, or a simulation was out of "
            f"reach or saw no failure.",
        )
