"""What a `/system` request is expected to cost, roughly.

The size of a decision diagram cannot be foreseen, nor how soon a simulation meets its tolerance. A solve that
outruns this estimate goes on as a job.
"""

from ninefold.laws.forms import ExponentialLaw
from ninefold.models.system.blocks import ComponentBlock
from ninefold.models.system.contract import SystemRequest
from ninefold.models.system.leaves import models_seconds

_SECONDS_PER_BLOCK, _SECONDS_PER_LINK = 6e-5, 1e-3
_SECONDS_PER_CHAIN, _SECONDS_PER_CURVE = 0.03, 0.1
"""For a question that a joint chain answers, and for the curve of one kind of component that ages."""
_SIMULATION_SECONDS = {"quick": 0.5, "standard": 3.0, "thorough": 30.0}


def system_seconds(request: SystemRequest) -> float:
    outline = request.outline()
    blocks = outline.blocks.values()
    seconds = models_seconds(request, outline) + _SECONDS_PER_BLOCK * len(blocks)
    seconds += _SECONDS_PER_LINK * sum(len(block.links) for block in blocks if block.type == "network")
    hard = [block for block in blocks if block.type == "component" and not _is_plain(block)]
    curves = {
        (each.lifetime.model_dump_json(), each.age) for each in hard if each.proof_test or request.times
    }
    questions = bool(request.times) + bool(request.include_mttf) + bool(request.sla)
    has_crews = any(each.crew for each in hard)
    is_markov = not hard and all(block.type not in ("scheduled", "hyperexp") for block in blocks)
    each_question = _SECONDS_PER_CHAIN if is_markov else _SIMULATION_SECONDS[request.effort]
    return seconds + _SECONDS_PER_CURVE * len(curves) + (questions + has_crews) * each_question


def _is_plain(block: ComponentBlock) -> bool:
    """Whether it is a chain of two states, or has a closed form."""
    if block.proof_test or block.replacement:
        return False
    return not block.repair or all(isinstance(law, ExponentialLaw) for law in (block.lifetime, block.repair))
