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
    names = list(continuous_parameters(base))
    scales = [name for name in names if name.rpartition(".")[2] in ("rate", "afr", "fit", "mean", "scale")]
    name = (scales or names)[0]
    return name, locate(base, name)[1]


def rounded(value: float) -> float:
    return float(f"{value:.3g}")
