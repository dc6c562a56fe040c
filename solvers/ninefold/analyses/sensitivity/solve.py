"""Elasticities, and the effect of one more spare or repairer."""

import math
from collections.abc import Callable
from typing import Any

from ninefold import progress
from ninefold.analyses.batches import Tally, problem_of, within_time_limit
from ninefold.analyses.parameters import Variants, count_parameters, locate, size_of
from ninefold.analyses.readings import Reading, asking_for, narrowed, read, time_of
from ninefold.analyses.sensitivity.contract import OneMore, SensitivityAnswer, SensitivityRequest
from ninefold.analyses.sensitivity.slope import Sample, Slope, slope_at_zero
from ninefold.errors import InvalidRequestError, NinefoldError, UnsolvableError
from ninefold.indices import LOG_LARGEST, Notice
from ninefold.schema import Request

_SOLVES_A_PARAMETER = 6
_SECONDS_AN_OBJECT = 1e-5
_ASSUMED_PRECISION = 0.01
"""Sets the step where the solver gives no estimate."""
_NOISY = 0.1


def expected_seconds(request: SensitivityRequest) -> float:
    model, base = request.subject, asking_for(request.base, [request.index])
    solves = _SOLVES_A_PARAMETER * len(request.studied) + len(list(count_parameters(base)))
    try:
        each = model.cost(narrowed(base, request.index)[0]) + _SECONDS_AN_OBJECT * size_of(base)
        whole = model.cost(base)
    except NinefoldError as error:
        raise error.under("/base") from None
    return within_time_limit(whole + solves * each, "/parameters")


class _Study:
    """Solves variants of one request, and keeps the warnings that come up."""

    def __init__(self, request: SensitivityRequest, base: Request) -> None:
        self.model, self.time = request.subject, time_of(request.index)
        self.base, self.index = narrowed(base, request.index)
        near = self.model.solver_near
        self.solve_near = near(self.base) if near else self.model.solve
        self.tally, self.solves = Tally(), 0
        self.unestimated: set[str] = set()

    def reading(self, solve: Callable[[Request], Any], variants: Variants, value: object) -> Reading | None:
        progress.checkpoint()
        try:
            variant = variants.at([value])
        except InvalidRequestError:
            return None
        self.solves += 1
        try:
            answer = solve(variant)
        except NinefoldError as error:
            self.tally.add_failure(problem_of(error))
            return None
        self.tally.add(answer.warnings)
        return read(answer, self.index)

    def elasticity(self, parameter: str, centre: Reading) -> Slope | None:
        path = "times.0" if parameter == f"times.{self.time}" else parameter
        other_time = parameter.startswith("times.") and parameter != f"times.{self.time}"
        given = 0 if other_time or (path == "times" and self.time is None) else locate(self.base, path)[1]
        # Nothing moves when 0 is scaled, or when the one share of a law that is 1 is set right again.
        if given == 0 or (given == 1 and ".probabilities." in path and self._stands_alone(path)):
            return Slope(0.0, 0.0, 0.0, 0.0)
        variants = Variants(self.base, [path])

        def log_index(shift: float) -> Sample | None:
            factor = math.exp(shift)
            scaled = [each * factor for each in given] if isinstance(given, list) else given * factor
            found = self.reading(self.solve_near, variants, scaled)
            if not found or not math.isfinite(found.log) or _is_negative(found) != _is_negative(centre):
                return None
            if found.error is None or found.precision is None:
                self.unestimated.add(parameter)
                return Sample(found.log, _ASSUMED_PRECISION, _ASSUMED_PRECISION)
            return Sample(found.log, found.error, found.precision)

        return slope_at_zero(log_index, _ASSUMED_PRECISION if centre.precision is None else centre.precision)

    def _stands_alone(self, path: str) -> bool:
        return len(locate(self.base, path.rpartition(".")[0])[1]) == 1

    def one_more(self, parameter: str, centre: Reading) -> OneMore:
        count = locate(self.base, parameter)[1] + 1
        found = self.reading(self.model.solve, Variants(self.base, [parameter]), count)
        if not found or not found.log - centre.log < LOG_LARGEST:
            return OneMore(count=count, value=found and found.value, ratio=None, error_estimate=None)
        sign = 1 if _is_negative(found) == _is_negative(centre) else -1
        return OneMore(
            count=count,
            value=found.value,
            ratio=sign * math.exp(found.log - centre.log),
            error_estimate=None
            if found.error is None or centre.error is None
            else found.error + centre.error,
        )


def _is_negative(reading: Reading) -> bool:
    return (reading.value or 0) < 0


def solve_sensitivity(request: SensitivityRequest) -> SensitivityAnswer:
    base, names = asking_for(request.base, [request.index]), request.studied
    counts = list(count_parameters(base))
    share = 1 / (len(names) + len(counts) + 1)
    try:
        with progress.span(0, share):
            result = request.subject.solve(base)
            study = _Study(request, base)
    except NinefoldError as error:
        raise error.under("/base") from None
    centre = read(result, request.index)
    if not math.isfinite(centre.log):
        told = " ".join(notice.message for notice in result.warnings)
        state = "0" if centre.value == 0 else "null"
        detail = f"This index is {state} for `base`, so it has no elasticity; study another. {told}"
        raise UnsolvableError.at("/index", detail.strip())
    slopes, one_more = {}, {}
    for done, name in enumerate([*names, *counts], 1):
        progress.report(done * share, f"Varying {name}")
        with progress.span(done * share, (done + 1) * share):
            if done <= len(names):
                slopes[name] = study.elasticity(name, centre)
            else:
                one_more[name] = study.one_more(name, centre)
    ranked = sorted(slopes.items(), key=lambda item: -abs(item[1].value) if item[1] else math.inf)
    own_codes = {notice.code for notice in result.warnings}
    nearby = [
        each for each in study.tally.notices(study.solves, "nearby solves") if each.code not in own_codes
    ]
    answer: SensitivityAnswer = request.answered_by(
        index=request.index,
        value=centre.value,
        elasticities={name: slope and slope.value for name, slope in ranked},
        elasticity_errors={
            name: slope.error if slope and name not in study.unestimated else None for name, slope in ranked
        },
        one_more=one_more,
        result=result,
        warnings=[*result.warnings, *nearby, *_doubts(slopes, study.unestimated)],
    )
    return answer


def _doubts(slopes: dict[str, Slope | None], unestimated: set[str]) -> list[Notice]:
    largest = max((abs(slope.value) for slope in slopes.values() if slope), default=0.0)
    missing = [name for name, slope in slopes.items() if not slope]
    noisy = [
        name
        for name, slope in slopes.items()
        if slope and (name in unestimated or slope.error > _NOISY * largest)
    ]
    doubts = (
        (
            "undefined",
            missing,
            "The model gave no answers near these parameters, so their elasticities are null",
        ),
        (
            "noisy",
            noisy,
            "The error of these elasticities is unknown, or over a tenth of the largest one. Where the model "
            "has them, lower `tolerance` or raise `effort`",
        ),
    )
    return [
        Notice(code=code, message=f"{message}: {', '.join(f'`{name}`' for name in names)}.")
        for code, names, message in doubts
        if names
    ]
