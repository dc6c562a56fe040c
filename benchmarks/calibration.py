"""Is `/hyperexp` within its own error estimate?

100 drawn pools on which nothing was tuned, at `effort: quick`: 1 to 2,000 units, up to 12 spares and 5
repairers, loads from 1e-4 to 1.4, every family, cv from 0.05 to 5. The mission lasts 1.2 lifetimes. The
reference is `rare_event` or `simulation` with another seed, if good to 3%; three of its standard errors are
allowed for.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from benchmarks.drawn_systems import draw_request
from benchmarks.harness import Row
from ninefold import HyperexpAnswer, HyperexpRequest, NinefoldError, solve

SEEDS = range(30_000, 30_100)
LOOSEST_REFERENCE = 0.03
NAMES = ("unavailability", "mttf", "unreliability")


class Figure(NamedTuple):
    value: float | None
    error: float | None

    @property
    def is_known(self) -> bool:
        return self.value is not None and self.error is not None and self.error < 1


def figures(answer: HyperexpAnswer) -> list[Figure]:
    solution, (mission,) = answer.solution, answer.transient
    return [
        Figure(answer.unavailability, solution.error_estimate),
        Figure(answer.mttf, solution.mttf_error_estimate),
        Figure(mission.unreliability, mission.error_estimate),
    ]


def trial(seed: int) -> Iterator[tuple[Figure, Figure | None]]:
    """Each figure of `auto`, and its reference."""
    fields = draw_request(seed) | {"effort": "quick"}
    fields["times"] = [1.2 * HyperexpRequest(**fields).problem().lifetime.mean]
    references: list[list[Figure]] = [[] for _ in NAMES]
    for method in ("rare_event", "simulation"):
        with suppress(NinefoldError):
            found = figures(solve("hyperexp", fields | {"method": method, "seed": seed, "tolerance": 0.003}))
            for known, each in zip(references, found, strict=True):
                known += [each] * (each.is_known and each.error <= LOOSEST_REFERENCE)
        if all(references):
            break
    for ours, known in zip(figures(solve("hyperexp", fields)), references, strict=True):
        yield ours, min(known, key=lambda each: each.error, default=None)


def excess(ours: Figure, reference: Figure) -> float:
    """Our relative error, less three standard errors of the reference and rounding."""
    difference = abs(ours.value - reference.value)
    return (difference and difference / max(ours.value, reference.value)) - 1.5 * reference.error - 1e-12


def rows(trials: list[list[tuple[Figure, Figure | None]]]) -> list[Row]:
    found = []
    for name, pairs in zip(NAMES, zip(*trials, strict=True), strict=True):
        known = [pair for pair in pairs if pair[0].is_known]
        checked = [(ours, reference) for ours, reference in known if reference]
        within = sum(excess(*pair) <= pair[0].error for pair in checked)
        near = sum(excess(*pair) <= 3 * pair[0].error for pair in checked)
        ours = f"{len(known)} with an error, {sum(each.error <= 0.01 for each, _ in known)} to 1%"
        result = f"{within} within their error, {near} within three times it"
        found.append(Row(f"`{name}`", ours, f"{len(checked)} references", result))
    return found


def run() -> list[Row]:
    return rows([list(trial(seed)) for seed in SEEDS])
