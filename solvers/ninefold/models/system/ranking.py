"""What each leaf means to the system, as the answer lists it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np

from ninefold.errors import UnsolvableError
from ninefold.indices import Figures, Solution
from ninefold.models.system.answer import BlockFigures, CutSet, GroupOutline
from ninefold.models.system.assembly import Assembly, Part
from ninefold.models.system.blocks import GroupBlock
from ninefold.models.system.leaves import SolvedModel
from ninefold.over_time.missions import finite
from ninefold.progress import checkpoint
from ninefold.systems.likeliest import likeliest_cut_sets
from ninefold.systems.long_run import LongRunSolver

_MOST_NAMED = 5
_MOST_CARRIED = 50
_ONLY_OF_THE_BLOCK = ("out_of_range", "infinite", "undefined")
"""Warnings that explain a null or a 0 in a block's own answer. The system flags its own."""
_OWN_METHODS = {"fixed": "given", "scheduled": "given"}
_IMPORTANCES = ("birnbaum_importance", "share_of_failures", "share_of_downtime")
_MOST_COUNTED = 2**53


def is_lost_in_range(model: SolvedModel | None) -> bool:
    """Whether a model's availability is too small for a double."""
    return bool(
        model
        and model.leaf.long_run.log_up == -math.inf
        and any(each.code == "out_of_range" for each in model.warnings)
    )


def ranked_blocks(
    parts: Sequence[Part], models: Mapping[str, SolvedModel], solver: LongRunSolver, tolerance: float
) -> list[BlockFigures]:
    system, leaves, importances, *_, leaf_errors = solver.state
    # Rounded, so that the order of the request, and not rounding, decides between equals.
    urgency = np.round([np.fmax(importances.failures, -np.inf), importances.down], 9)
    with np.errstate(invalid="ignore"):
        logs = np.array(importances).T - (0, system.log_down, system.log_failures)
    shares, errors = np.minimum(logs, 0).tolist(), np.asarray(leaf_errors).tolist()
    solution_of, blocks = cache(partial(_solution, tolerance)), []
    for rank, place in enumerate(np.lexsort(-urgency).tolist(), 1):
        checkpoint()
        part, own, (critical, down, failures) = parts[place], Figures(), shares[place]
        method = solver.leaf_methods.get(place) or _OWN_METHODS.get(part.type, "renewal")
        model = models.get(part.pointer)
        if is_lost_in_range(model):
            own.flag("out_of_range", "availability")
        notices = [each for each in model.warnings if each.code not in _ONLY_OF_THE_BLOCK] if model else []
        blocks.append(
            BlockFigures(
                rank=rank,
                name=part.name,
                type=part.type,
                pointer=part.pointer,
                **own.long_run(leaves[place]),
                birnbaum_importance=own.value("birnbaum_importance", critical),
                share_of_failures=own.value("share_of_failures", failures),
                share_of_downtime=own.value("share_of_downtime", down),
                solution=_with_importances(
                    model.solution if model else solution_of(method, *errors[place][:2]),
                    errors[place][2] <= tolerance,
                ),
                warnings=notices + own.warnings(),
            )
        )
    return blocks


def _solution(tolerance: float, method: str, error: float, frequency_error: float) -> Solution:
    missed = [] if frequency_error <= tolerance else ["failure_frequency"]
    return Solution(
        method=method,
        error_estimate=finite(error),
        converged=error <= tolerance,
        unconverged=missed,
        seconds=0,
    )


def _with_importances(own: Solution, are_converged: bool) -> Solution:
    return own if are_converged else own.model_copy(update={"unconverged": [*own.unconverged, *_IMPORTANCES]})


def carry_warnings(blocks: Sequence[BlockFigures], figures: Figures) -> None:
    """Each distinct warning once, with the blocks that gave it, the most important first."""
    givers: dict[tuple[str, str], list[str]] = {}
    for block in blocks:
        for notice in block.warnings:
            if notice.code not in _ONLY_OF_THE_BLOCK:
                givers.setdefault((notice.code, notice.message), []).append(block.name)
    carried: Counter[str] = Counter()
    for (code, message), names in givers.items():
        carried[code] += 1
        if carried[code] <= _MOST_CARRIED:
            figures.warn(code, f"In {listed(names)}: {message}")


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f"`{name}`" for name in names[:_MOST_NAMED]) + more


def group_outlines(assembly: Assembly) -> list[GroupOutline]:
    outline = assembly.outline
    return [
        GroupOutline(
            name=block.name or pointer,
            type=block.type,
            pointer=pointer,
            count=block.needed if isinstance(block, GroupBlock) else None,
            members=outline.members(pointer),
        )
        for pointer in outline.groups()[::-1]
        if pointer in assembly.used and (block := outline.blocks[pointer])
    ]


def cut_set_fields(
    parts: Sequence[Part], solver: LongRunSolver, wanted: int, figures: Figures
) -> dict[str, object]:
    try:
        count, found = likeliest_cut_sets(solver, wanted)
    except UnsolvableError:
        figures.warn("too_many_cut_sets", "The minimal cut sets pass the limit on memory, so they are null.")
        return {}
    if count > _MOST_COUNTED:
        size = f"about {count:.3g}" if count < math.inf else "more than 1e308"
        figures.warn("too_many_cut_sets", f"There are {size} minimal cut sets, so `cut_set_count` is null.")
    cut_sets = [
        CutSet(
            blocks=[parts[leaf].name for leaf in leaves],
            probability=figures.value("cut_sets", log_probability),
            approximate=not is_exact,
        )
        for leaves, log_probability, is_exact in found
    ]
    return {"cut_sets": cut_sets, "cut_set_count": int(count) if count <= _MOST_COUNTED else None}
