"""Requests and models that the tests of the analyses share."""

import dataclasses
import math
import random
from fractions import Fraction

import pytest

from ninefold.analyses.operations import analyses_of
from ninefold.errors import InvalidRequestError
from ninefold.models import series


def pool(units=10, spares=3, repairers=2, rate=0.001, repair=8.0, **more):
    return {
        "units": units,
        "spares": spares,
        "repairers": repairers,
        "lifetime": {"family": "exponential", "rate": rate},
        "repair": {"family": "exponential", "mean": repair},
        **more,
    }


def exact_weights(units, spares, repairers, rate, repair):
    """The unscaled probabilities of a cold pool, in fractions."""
    weights = [Fraction(1)]
    for failed in range(units + spares):
        running = min(units, units + spares - failed)
        weights.append(weights[-1] * running * Fraction(rate) * Fraction(repair) / min(failed + 1, repairers))
    return weights


def analyses_with(model=series.OPERATION, **fields):
    """The analyses of a model in which some of the operation's fields are replaced."""
    return {each.name.partition(".")[2]: each for each in analyses_of([dataclasses.replace(model, **fields)])}


def analysed_by(solve, **fields):
    """Like `catalog.solve`, with another solver."""
    operations = analyses_with(solve=solve, **fields)
    return lambda name, request: operations[name].solve(operations[name].parse(request))


def blurred(error):
    """A solver that is off by up to the error that it states, and differently for each request."""

    def solve(request):
        answer = series.solve_series(request)
        factor = math.exp(random.Random(request.model_dump_json()).uniform(-error, error))
        answer.unavailability *= factor
        answer.availability = 1 - answer.unavailability
        answer.nines -= math.log10(factor)
        answer.solution.error_estimate = error
        return answer

    return solve


def refusal(work, *arguments, **options):
    with pytest.raises(InvalidRequestError) as caught:
        work(*arguments, **options)
    return caught.value.faults[0]


def in_parts(operation, request):
    """Solves as the job engine does, with each part and each answer stored as JSON."""
    parts = [
        operation.request.model_validate_json(part.model_dump_json())
        for part in operation.parts.split(request)
    ]
    answers = [
        operation.answer.model_validate_json(operation.solve(part).model_dump_json()) for part in parts
    ]
    return len(parts), operation.parts.merge(request, answers)
