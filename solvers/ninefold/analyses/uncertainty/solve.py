"""Draws the samples and solves them, whole or in parts."""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np
from scipy import special

from ninefold.analyses import batches
from ninefold.analyses.batches import Tally, problem_of, run_each
from ninefold.analyses.index_paths import find, read_index, top_of
from ninefold.analyses.judge import Verdict
from ninefold.analyses.parameters import size_of
from ninefold.analyses.readings import value_and_error
from ninefold.analyses.uncertainty.contract import Draws, SampleRange, UncertaintyAnswer, UncertaintyRequest
from ninefold.analyses.uncertainty.summary import summarise
from ninefold.arrays import Floats
from ninefold.errors import NinefoldError

_BITS = 30
_SECONDS_A_NUMBER = 1e-6


def expected_seconds(request: UncertaintyRequest) -> float:
    overhead = _SECONDS_A_NUMBER * len(request.reported) + batches.SECONDS_AN_OBJECT * size_of(request.base)
    some = [request.extremes[place] for place in batches.probes(len(request.extremes))]
    each = batches.mean_seconds(request.subject, some) + overhead
    return batches.within_time_limit(len(request.window) * each, "/samples")


def solve_uncertainty(request: UncertaintyRequest) -> UncertaintyAnswer:
    columns = request.values_at(_shares(request))
    target, tally = request.target, Tally()
    indices: dict[str, list[float | None]] = {name: [] for name in request.reported}
    # A model without a tolerance has all its long-run figures to one precision.
    own_errors: dict[str, list[float | None]] = {
        name: [] for name in indices if "." in name or hasattr(request.base, "tolerance")
    }
    solved, errors = [], []
    verdicts: list[Verdict] = []

    def solve_sample(values: Sequence[float]) -> None:
        answer: Any = None
        try:
            answer = request.subject.solve(request.variants.at(values))
            tally.add(answer.warnings)
        except NinefoldError as failure:
            tally.add_failure(problem_of(failure))
        holder_at = cache(partial(find, top_of(answer))) if answer and own_errors else None
        for name, column in indices.items():
            value, error = getattr(answer, name, None), None
            if name in own_errors:
                way, _, last = name.rpartition(".")
                value, error = value_and_error(find(holder_at(way), last)) if holder_at else (None, None)
                own_errors[name].append(error)
            column.append(value)
        solved.append(answer is not None)
        errors.append(answer and answer.solution.error_estimate)
        if target:
            verdicts.append(target.judge(read_index(answer, target.index)) if answer else "undecided")

    run_each(solve_sample, list(zip(*columns, strict=True)), "Sample")
    draws = Draws(
        parameters=dict(zip(request.parameters, columns, strict=True)),
        indices=indices,
        solved=solved,
        error_estimates=errors,
        index_errors=own_errors,
        verdicts=verdicts if target else None,
        warnings=tally.counts,
    )
    return summarise(request, draws)


def _shares(request: UncertaintyRequest) -> Floats:
    """A row for each sample, with the probability level of each parameter."""
    # Imported here because it doubles the time to import the library.
    from scipy.stats import qmc

    sobol = qmc.Sobol(len(request.uncertain), bits=_BITS, rng=request.seed)
    window = request.window
    points = sobol.random_base2(math.ceil(math.log2(window.stop)))[window.start : window.stop]
    # The middle of a cell, since a level of exactly 0 has no finite quantile.
    half_cell = 0.5 ** (_BITS + 1)
    shares: Floats = points + half_cell
    if request.mixing is not None:
        # Not a matrix product, whose rounding may depend on the number of rows and so on the parts.
        scores = special.ndtri(shares)
        mixed = np.column_stack([(scores * row).sum(axis=1) for row in request.mixing])
        shares = np.clip(special.ndtr(mixed), half_cell, 1 - half_cell)
    return shares


def split(request: UncertaintyRequest) -> list[UncertaintyRequest]:
    window = request.window
    size = batches.part_size(len(window), expected_seconds(request))
    if size >= len(window):
        return [request]
    fields = {name: getattr(request, name) for name in request.model_fields_set - {"only", "include_samples"}}
    return [
        type(request).model_construct(
            **fields, only=SampleRange(start=start, stop=min(start + size, window.stop)), include_samples=True
        )
        for start in window[::size]
    ]


def merge(request: UncertaintyRequest, answers: Sequence[UncertaintyAnswer]) -> UncertaintyAnswer:
    parts = [answer.draws for answer in answers if answer.draws]
    if not parts:
        return answers[0]

    def joined(columns: Any) -> list[Any]:
        return list(chain.from_iterable(columns))

    draws = Draws(
        parameters={name: joined(part.parameters[name] for part in parts) for name in request.parameters},
        indices={name: joined(part.indices[name] for part in parts) for name in request.reported},
        solved=joined(part.solved for part in parts),
        error_estimates=joined(part.error_estimates for part in parts),
        index_errors={
            name: joined(part.index_errors.get(name, part.error_estimates) for part in parts)
            for name in parts[-1].index_errors
        },
        verdicts=joined(part.verdicts for part in parts) if request.target else None,
        warnings=Tally(joined(part.warnings for part in parts)).counts,
    )
    return summarise(request, draws)
