"""What a `/system` request is expected to cost. The size of a decision diagram cannot be foreseen, so a
structure that proves hard outruns this estimate, and goes on as a job."""

from ninefold.models.system.assembly import Assembly
from ninefold.models.system.contract import SystemRequest
from ninefold.models.system.leaves import models_seconds

_SECONDS_PER_BLOCK = 6e-5


def system_seconds(request: SystemRequest) -> float:
    assembly = Assembly(request)
    return models_seconds(request, assembly.parts) + _SECONDS_PER_BLOCK * len(assembly.outline.blocks)
