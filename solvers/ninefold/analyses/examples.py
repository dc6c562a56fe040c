"""What an analysis's examples take from its model's own."""

from collections.abc import Mapping
from typing import Any

from ninefold.analyses.parameters import continuous_parameters, locate
from ninefold.operation import AnyOperation


def main_example(model: AnyOperation) -> Mapping[str, Any]:
    return next(iter(model.examples.values()))


def main_parameter(model: AnyOperation) -> tuple[str, float]:
    """The first rate or time of the model's main example, which is as a rule its lifetime, and its value."""
    base = model.parse(main_example(model))
    located = [locate(base, name) for name in continuous_parameters(base)]
    main = next((each for each in located if each.meaning.kind in ("time", "rate")), located[0])
    return main.path, main.value


def rounded(value: float) -> float:
    return float(f"{value:.3g}")
