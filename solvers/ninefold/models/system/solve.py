"""From a `/system` request to its answer. The system fails at the rate ν = Σ Iᵢνᵢ."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter

import numpy as np

from ninefold.chains.log_arithmetic import log_sum
from ninefold.indices import Figures, LongRun, Solution
from ninefold.models.system.contract import BlockFigures, SystemAnswer, SystemRequest
from ninefold.models.system.leaves import SolvedLeaf, Solvers, solve_leaves, solvers_near
from ninefold.models.system.structure import combine
from ninefold.progress import checkpoint

_MOST_NAMED = 5
_MOST_CARRIED = 50
_ONLY_OF_THE_BLOCK = ("out_of_range", "infinite", "undefined")
"""Warnings that explain a null or a 0 in a block's own answer. The system flags its own."""


def solve_system(request: SystemRequest) -> SystemAnswer:
    return _solve(request, {})


def solver_near(request: SystemRequest) -> Callable[[SystemRequest], SystemAnswer]:
    return partial(_solve, solvers=solvers_near(request))


def _solve(request: SystemRequest, solvers: Solvers) -> SystemAnswer:
    started = perf_counter()
    leaves, figures = solve_leaves(request, solvers), Figures()
    up, down, importances = combine(request.root, (leaf.totals[:2] for leaf in leaves))
    caused = np.array([leaf.totals.log_failures for leaf in leaves]) + importances
    totals = LongRun(up, down, math.nan if np.isnan(caused).any() else log_sum(caused))
    blocks = _ranked(leaves, importances, totals)
    _carry_warnings(blocks, figures)
    if totals.log_up == -math.inf and any(_is_lost_in_range(leaf) for leaf in leaves):
        figures.flag("out_of_range", "availability")
    return SystemAnswer(
        time_unit=request.unit,
        **figures.long_run(totals),
        blocks=blocks,
        solution=Solution(
            method="block_diagram",
            error_estimate=_error_estimate(blocks, down),
            converged=all(block.solution.converged for block in blocks),
            seconds=perf_counter() - started,
        ),
        warnings=figures.warnings(),
    )


def _is_lost_in_range(leaf: SolvedLeaf) -> bool:
    return leaf.totals.log_up == -math.inf and any(each.code == "out_of_range" for each in leaf.warnings)


def _ranked(
    leaves: Sequence[SolvedLeaf], importances: Sequence[float], system: LongRun
) -> list[BlockFigures]:
    def urgency(pair: tuple[SolvedLeaf, float]) -> tuple[float, float]:
        # Rounded, so that the order of the request, and not rounding, decides between equals.
        (_, down, failures), importance = pair[0].totals, pair[1]
        return round(importance + down, 9), -math.inf if math.isnan(failures) else round(
            importance + failures, 9
        )

    blocks = []
    for rank, (leaf, importance) in enumerate(
        sorted(zip(leaves, importances, strict=True), key=urgency, reverse=True), 1
    ):
        checkpoint()
        own = Figures()
        if _is_lost_in_range(leaf):
            own.flag("out_of_range", "availability")
        shares = {
            "birnbaum_importance": importance,
            "share_of_failures": importance + leaf.totals.log_failures - system.log_failures,
            "share_of_downtime": importance + leaf.totals.log_down - system.log_down,
        }
        blocks.append(
            BlockFigures(
                rank=rank,
                name=leaf.name,
                type=leaf.block.type,
                pointer=leaf.pointer,
                **own.long_run(leaf.totals),
                **{name: own.value(name, min(share, 0.0)) for name, share in shares.items()},
                solution=leaf.solution,
                warnings=[each for each in leaf.warnings if each.code not in _ONLY_OF_THE_BLOCK]
                + own.warnings(),
            )
        )
    return blocks


def _error_estimate(blocks: Sequence[BlockFigures], log_down: float) -> float | None:
    """A block's relative error reaches the system's in proportion to its share of the downtime."""
    error = (
        sys.float_info.epsilon
        * 4
        * (len(blocks) ** 0.5 + 4)
        * (1 + (abs(log_down) if log_down > -math.inf else 0))
    )
    for block in blocks:
        if block.solution.error_estimate is None:
            return None
        error += block.solution.error_estimate * (block.share_of_downtime or 0)
    return float(error)


def _carry_warnings(blocks: Sequence[BlockFigures], figures: Figures) -> None:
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
            figures.warn(code, f"In {_listed(names)}: {message}")
    if repeated := [name for name, count in Counter(block.name for block in blocks).items() if count > 1]:
        figures.warn(
            "repeated_name",
            f"Several blocks are named {_listed(repeated)}. Each counts as an independent thing. If they "
            "are one thing, the answer is wrong: give it a single place in the tree, or use /markov.",
        )


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f"`{name}`" for name in names[:_MOST_NAMED]) + more
