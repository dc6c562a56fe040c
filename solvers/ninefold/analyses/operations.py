"""The analyses, as operations for the catalog."""

from collections.abc import Sequence

from ninefold.operation import AnyOperation


def analyses_of(models: Sequence[AnyOperation]) -> list[AnyOperation]:
    return []
