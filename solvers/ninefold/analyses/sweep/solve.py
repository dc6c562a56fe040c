"""Solves a sweep, whole or in parts."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, get_args

from ninefold.analyses.batches import Tally, part_size, problem_of, run_each
from ninefold.analyses.index_paths import schema_of
from ninefold.analyses.sweep.contract import MAX_NUMBERS, SweepAnswer, SweepRequest, Variation
from ninefold.errors import NinefoldError
from ninefold.indices import Notice
from ninefold.schema import Request


def solve_sweep(request: SweepRequest) -> SweepAnswer:
    model, names, settings = request.subject, request.parameters, product(*request.axes)
    [point_class] = get_args(request.answered_by.model_fields["points"].annotation)
    dropped = () if request.keeps_states else _lists_by_state(model.answer)
    points = []

    def solve_point(point: Request) -> None:
        result = problem = None
        try:
            result = model.solve(point)
        except NinefoldError as error:
            problem = problem_of(error)
        else:
            for name in dropped:
                setattr(result, name, None)
        parameters = dict(zip(names, next(settings), strict=True))
        points.append(point_class(parameters=parameters, result=result, problem=problem))

    run_each(solve_point, request.requests, "Point")
    return _answer(request, points)


def _lists_by_state(answer: Any) -> tuple[str, ...]:
    fields = schema_of(answer).fields.items()
    return tuple(
        name for name, field in fields if field.item.json.get("type") == "number" and field.is_nullable
    )


def split(request: SweepRequest) -> list[SweepRequest]:
    """Smaller grids, whose points follow one another in the order of the whole."""
    count = len(request.requests)
    size = part_size(count, request.expected_seconds)
    if size >= count:
        return [request]
    pieces = []
    for place, axis in enumerate(request.axes):
        step = max(size // math.prod(map(len, request.axes[place + 1 :])), 1)
        pieces.append([axis[start : start + step] for start in range(0, len(axis), step)])
    return [
        # Each point is already validated, and will be again where its part is solved.
        type(request).model_construct(
            base=request.base,
            vary=[
                Variation(parameter=name, values=values)
                for name, values in zip(request.parameters, axes, strict=True)
            ],
            include_states=request.keeps_states,
        )
        for axes in product(*pieces)
    ]


def merge(request: SweepRequest, answers: Sequence[SweepAnswer]) -> SweepAnswer:
    return _answer(request, [point for answer in answers for point in answer.points])


def _answer(request: SweepRequest, points: list[Any]) -> SweepAnswer:
    tally, failed = Tally(), 0
    for point in points:
        if point.problem:
            tally.add_failure(point.problem)
            failed += 1
        elif point.result.warnings:
            tally.add(point.result.warnings)
    warnings = tally.notices(len(points), "points")
    if request.include_states is None and not request.keeps_states:
        message = (
            f"The lists by state are null, since the answer would hold over {MAX_NUMBERS:,} numbers. "
            "Sweep fewer points to have them."
        )
        warnings.append(Notice(code="states_left_out", message=message))
    answer: SweepAnswer = request.answered_by(
        points=points, failed=failed, units=request.units, warnings=warnings
    )
    return answer
