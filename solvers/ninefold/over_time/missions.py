"""The figures at mission times, and how a finite chain gives them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ninefold.arrays import Booleans, Floats, Numbers
from ninefold.chains.chain import Chain, Start, gathered
from ninefold.chains.likeliest_states import Shares, shares, shares_seconds
from ninefold.chains.uniformization import MAX_SQUARED, TooStiffError
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures, TransientPoint
from ninefold.progress import span

SECONDS_PER_POINT = 1e-5
TOLERANCE = 1e-6
"""For the missions of a chain."""


class Curves(NamedTuple):
    """A row for each time. The first two columns are for up and down, and a model may add more."""

    survival: Floats
    """Reliability and unreliability."""
    at: Floats
    mean: Floats
    """`at`, averaged over (0, t)."""
    error: Floats

    @classmethod
    def of_points(cls, points: Sequence[TransientPoint]) -> Self:
        """At positive times."""
        table = np.array([[getattr(point, name) for name in _FIELDS] for point in points], dtype=float)
        errors = np.where(np.isnan(table[:, 7]), np.inf, table[:, 7])
        return cls(table[:, 1:3], table[:, 3:5], table[:, 5:7] / table[:, :1], errors)

    def entries(self, times: Sequence[float]) -> Iterator[dict[str, Any]]:
        """The fields of each `TransientPoint`."""
        spent = _completed(self.mean) * np.array(times)[:, None]
        table = np.column_stack([times, _completed(self.survival), _completed(self.at), spent]).tolist()
        for row, error in zip(table, self.error.tolist(), strict=True):
            yield dict(zip(_FIELDS, [*row, finite(error)], strict=True))

    def points(self, times: Sequence[float]) -> list[TransientPoint]:
        return [TransientPoint(**entry) for entry in self.entries(times)]


_FIELDS = tuple(name for name, field in TransientPoint.model_fields.items() if field.is_required())


def finite(error: float) -> float | None:
    """An error as an answer gives it."""
    return float(error) if error < math.inf else None


def _completed(shares: Floats) -> Floats:
    """Of two shares that add up to 1, the smaller is known best, and the larger follows from it."""
    smaller = np.clip(shares[:, :2].min(axis=1, keepdims=True), 0, 0.5)
    first_is_smaller = shares[:, :1] < shares[:, 1:2]
    return np.asarray(np.where(np.hstack([first_is_smaller, ~first_is_smaller]), smaller, 1 - smaller))


def too_stiff(states: int, jumps: float) -> UnsolvableError:
    return UnsolvableError.at(
        "/times",
        f"{states:,} states matter here, and the fastest is left {jumps:.1g} times in the longest mission. "
        f"Above {MAX_SQUARED:,} states the work grows with both. Shorten the longest time, use fewer states, "
        "or remove `times`: the long-run figures have no such limit.",
    )


def chain_seconds(chain: Chain, times: Sequence[float]) -> float:
    """The cost of `chain_curves`, which follows the chain once whole and once until it is first down."""
    return 2 * shares_seconds(chain, np.array(times)) + SECONDS_PER_POINT * len(times)


def chain_means(chain: Chain, initial: Floats, times: Floats, *columns: Numbers) -> Shares:
    """The mean of each column, which has a number that is not negative for each state."""
    table = np.column_stack(columns).astype(float)
    scales = np.maximum(table.max(axis=0), 1e-300)
    try:
        found = shares(chain, initial, table / scales, times)
    except TooStiffError as error:
        raise too_stiff(*error.args) from None
    return found._replace(at=found.at * scales, mean=found.mean * scales)


def survival_means(chain: Chain, initial: Floats, up: Booleans, times: Floats, *columns: Floats) -> Shares:
    """Reliability, unreliability, and then the mean of each column until the first failure."""
    failed = np.arange(up.sum() + 1) == up.sum()
    others = (np.append(column[up], 0) for column in columns)
    return chain_means(chain.until_leaving(up), gathered(initial, up), times, ~failed, failed, *others)


def chain_curves(
    chain: Chain, start: Start, up: Booleans, times: Sequence[float], figures: Figures, *others: Booleans
) -> Curves:
    """`others` are further sets of states, each of which adds a column to `at` and `mean`."""
    moments, initial = np.array(times), chain.initial(start)
    with span(0, 0.6):
        whole = chain_means(chain, initial, moments, up, ~up, *others)
    with span(0.6, 1):
        first = survival_means(chain, initial, up, moments)
    if whole.underflowed or first.underflowed:
        figures.flag("out_of_range", "transient")
    errors = np.where(moments > 0, np.maximum(whole.error, first.error), 0)
    return Curves(first.at, whole.at, whole.mean, errors)


def judge_missions(
    curves: Curves, figures: Figures, tolerance: float = TOLERANCE, remedy: str = "Shorten the longest time."
) -> None:
    """Lists the figures of each entry of `transient` that misses the tolerance, and warns of them."""
    missed = np.flatnonzero(~(curves.error <= tolerance))
    for place in missed:
        figures.unconverged += [f"transient.{place}.{name}" for name in _FIELDS[1:-1]]
    if len(missed):
        worst = curves.error.max()
        size = f"up to {worst:.1g} relatively" if worst < 1 else "more than their own size"
        figures.warn(
            "not_converged",
            f"At {len(missed):,} of `times` a figure may be off by {size}; see each entry's "
            f"`error_estimate`. {remedy}",
        )
