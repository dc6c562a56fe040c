"""Elasticities, and the effect of one more spare or repairer."""

import math
from collections.abc import Callable
from typing import Any

from ninefold import progress
from ninefold.analyses import batches
from ninefold.analyses.batches import Tally, at_base, notices_naming, problem_of
from ninefold.analyses.index_paths import asking_for, narrowed, read_index
from ninefold.analyses.parameters import locate, paths_by_name, size_of
from ninefold.analyses.readings import Reading
from ninefold.analyses.sensitivity.contract import OneMore, SensitivityAnswer, SensitivityRequest
from ninefold.analyses.sensitivity.slope import Sample, Slope, slope_at_zero
from ninefold.analyses.variants import Variants
from ninefold.errors import InvalidRequestError, NinefoldError, UnsolvableError
from ninefold.indices import LOG_LARGEST, Notice
from ninefold.schema import Request

_SOLVES_A_PARAMETER = 6
_NOISY = 0.1


def expected_seconds(request: SensitivityRequest) -> float:
    model, base = request.subject, asking_for(request.base, [request.index])
    solves = _SOLVES_A_PARAMETER * len(request.studied) + len(request.counts)
    with at_base():
        each = model.cost(narrowed(base, request.index).base) + batches.SECONDS_AN_OBJECT * size_of(base)
        whole = model.cost(base)
    return batches.within_time_limit(whole + solves * each, "/parameters")


class _Study:
    """Solves variants of one request, and keeps the warnings that come up."""

    def __init__(self, request: SensitivityRequest, base: Request) -> None:
        self.model, self.narrowed = request.subject, narrowed(base, request.index)
        self.base = self.narrowed.base
        self.solve_near = self.model.solve
        if self.model.solver_near:
            self.solve_near = self.model.solver_near(self.base)
            # Its first solve settles the choices that the others repeat.
            self.solve_near(self.base)
        self.tally, self.solves = Tally(), 0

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
        return read_index(answer, self.narrowed.index)

    def elasticity(self, parameter: str, centre: Reading) -> Slope | None:
        path = self.narrowed.path_of(parameter) or ""
        given = locate(self.base, path).value if path else 0
        # Nothing moves when 0 is scaled, or when the one share of a law that is 1 is set right again.
        is_share = given == 1 and ".probabilities." in path
        if given == 0 or (is_share and len(locate(self.base, path.rpartition(".")[0]).value) == 1):
            return Slope(0.0, 0.0, 0.0, 0.0)
        variants = Variants(self.base, [path])

        def log_index(shift: float) -> Sample | None:
            factor = math.exp(shift)
            scaled = [each * factor for each in given] if isinstance(given, list) else given * factor
            found = self.reading(self.solve_near, variants, scaled)
            if not found or not math.isfinite(found.log) or _is_negative(found) != _is_negative(centre):
                return None
            if found.error is None or found.precision is None:
                return None
            return Sample(found.log, found.error, found.precision)

        return slope_at_zero(log_index, centre.precision or 0.0)

    def one_more(self, parameter: str, centre: Reading) -> OneMore:
        count = locate(self.base, parameter).value + 1
        found = self.reading(self.model.solve, Variants(self.base, [parameter]), count)
        if not found or not found.log - centre.log < LOG_LARGEST:
            return OneMore(count=count, value=found and found.value, ratio=None, error_estimate=None)
        sign = 1 if _is_negative(found) == _is_negative(centre) else -1
        ratio = sign * math.exp(found.log - centre.log)
        error = None if found.error is None or centre.error is None else found.error + centre.error
        return OneMore(count=count, value=found.value, ratio=ratio, error_estimate=error)


def _is_negative(reading: Reading) -> bool:
    return (reading.value or 0) < 0


def _centre(result: Any, index: str) -> Reading:
    centre = read_index(result, index)
    if math.isfinite(centre.log) and centre.error is not None:
        return centre
    state = "unknown" if centre.value is None else "0" if centre.log == -math.inf else "of unknown accuracy"
    told = " ".join(notice.message for notice in result.warnings) or "Study another."
    raise UnsolvableError.at("/index", f"This index is {state} for `base`, so it has no elasticity. {told}")


def solve_sensitivity(request: SensitivityRequest) -> SensitivityAnswer:
    base, names, counts = asking_for(request.base, [request.index]), request.studied, request.counts
    share = 1 / (len(names) + len(counts) + 1)
    with progress.span(0, share):
        with at_base():
            result = request.subject.solve(base)
        centre = _centre(result, request.index)
        with at_base():
            study = _Study(request, base)
    slopes, one_more = {}, {}
    for done, name in enumerate([*names, *counts], 1):
        progress.report(done * share, f"Varying {name}")
        with progress.span(done * share, (done + 1) * share):
            if done <= len(names):
                slopes[name] = study.elasticity(name, centre)
            else:
                one_more[name] = study.one_more(name, centre)
    ranked = sorted(slopes.items(), key=lambda item: -abs(item[1].value) if item[1] else math.inf)
    answer: SensitivityAnswer = request.answered_by(
        index=request.index,
        value=centre.value,
        value_error_estimate=centre.error,
        elasticities={name: slope and slope.value for name, slope in ranked},
        elasticity_errors={name: slope and slope.error for name, slope in ranked},
        one_more=one_more,
        names=paths_by_name(base, [*names, *counts]),
        result=result,
        warnings=study.tally.notices(study.solves, "nearby solves", result.warnings) + _doubts(slopes),
    )
    return answer


def _doubts(slopes: dict[str, Slope | None]) -> list[Notice]:
    largest = max((abs(slope.value) for slope in slopes.values() if slope), default=0.0)
    missing = [name for name, slope in slopes.items() if not slope]
    noisy = [name for name, slope in slopes.items() if slope and slope.error > _NOISY * largest]
    remedy = "Where the model has them, lower `tolerance` or raise `effort`"
    return notices_naming(
        ("undefined", missing, "The model gave no usable answers near these, so their elasticities are null"),
        ("noisy", noisy, f"The error of these elasticities is over a tenth of the largest one. {remedy}"),
    )
