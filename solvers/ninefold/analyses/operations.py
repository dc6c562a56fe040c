"""The analyses, as operations for the catalog."""

from collections.abc import Sequence

from ninefold.analyses.sensitivity import sensitivity_of
from ninefold.analyses.sizing import sizing_of
from ninefold.analyses.sweep import sweep_of
from ninefold.analyses.uncertainty import uncertainty_of
from ninefold.models.pool import PoolRequest
from ninefold.operation import AnyOperation


def analyses_of(models: Sequence[AnyOperation]) -> list[AnyOperation]:
    operations = []
    for model in models:
        operations += [sweep_of(model), sensitivity_of(model), uncertainty_of(model)]
        if issubclass(model.request, PoolRequest):
            operations.append(sizing_of(model))
    return operations
