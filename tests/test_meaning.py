"""Every number of every request and answer says what it is, in Python and in the spec."""

from typing import get_args

import pytest
from pydantic import BaseModel

from ninefold.catalog import OPERATIONS, solve
from ninefold.indices import Figures, Solution
from ninefold.meaning import Meaning, meaning_of
from ninefold.models.series import SeriesAnswer, SeriesRequest
from ninefold_service.cli.spec import routes


def _types(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from _types(inner)


def _classes():
    waiting = [kind for each in OPERATIONS.values() for kind in (each.request, each.answer)]
    seen = set()
    while waiting:
        if (model := waiting.pop()) not in seen:
            seen.add(model)
            inner = (each for field in model.model_fields.values() for each in _types(field.annotation))
            waiting += [each for each in inner if isinstance(each, type) and issubclass(each, BaseModel)]
    return seen


FIELDS = [(model, name) for model in _classes() for name in model.model_fields]


def test_every_number_declares_its_kind():
    silent = [
        f"{model.__name__}.{name}"
        for model, name in FIELDS
        if any(each is float or each is int for each in _types(model.model_fields[name].annotation))
        and not meaning_of(model, name).kind
    ]
    assert sorted(silent) == []


def test_a_declaration_names_fields_of_its_own_object():
    for model, name in FIELDS:
        meaning = meaning_of(model, name)
        named = {meaning.complement, meaning.follows, meaning.log, meaning.when and meaning.when[0]}
        assert named - {None} <= set(model.model_fields), (model, name)


@pytest.mark.parametrize("name", ["availability", "nines", "mttf", "throughput", "fill_rate"])
def test_the_spec_publishes_what_python_declares(name):
    series = next(each for each in routes() if each.name == "series")
    assert series.answer.fields[name].meaning == meaning_of(SeriesAnswer, name) != Meaning()


def test_later_declarations_add_to_earlier_ones():
    assert meaning_of(SeriesRequest, "standby_factor") == Meaning("number", when=("standby", "warm"))
    assert meaning_of(SeriesRequest, "times") == Meaning("time", setting=True)


def test_unconverged_lists_what_misses_its_tolerance():
    figures = Figures()
    errors = {"a": 1e-3, "b": 2e-3, "c": None, "d": float("nan")}
    assert [figures.check(path, error, 1e-3) for path, error in errors.items()] == [True, False, False, False]
    solution = Solution(
        method="", error_estimate=1, converged=False, unconverged=figures.unconverged, seconds=0
    )
    assert solution.unconverged == ["unavailability", "b", "c", "d"]


@pytest.mark.parametrize(("converged", "expected"), [(True, []), (False, ["unavailability"])])
def test_a_stored_answer_without_the_list_opens(converged, expected):
    stored = solve("series", next(iter(OPERATIONS["series"].examples.values()))).model_dump()
    assert stored["solution"].pop("unconverged") == []
    stored["solution"]["converged"] = converged
    assert SeriesAnswer.model_validate(stored).solution.unconverged == expected
