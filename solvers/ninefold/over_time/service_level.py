"""From the distribution of the down time in a period to the answer about a service level."""

import math
from itertools import pairwise

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import Figures
from ninefold.over_time.down_time import Exceeding, Tail, relative_errors
from ninefold.over_time.missions import finite
from ninefold.over_time.sla import CurvePoint, DownTimeQuantile, Sla, SlaAnswer, TierAnswer

QUANTILES = (0.5, 0.9, 0.99, 0.999)
ROUGH_FLOOR = 1e-3
"""Below this share of the probability of an outage, quantiles and the curve need no relative accuracy."""
_FIRST_GRIDS = 4.0 ** -np.arange(1, 25).reshape(3, 8)
"""Shares of the period. Each row is asked only if the curve begins below the row before."""
_CURVE_POINTS = 32
_CURVE_RANGE = (0.98, 1e-4)
"""The curve runs from and to these shares of the probability of an outage."""
_MOST_ROUNDS = 12
"""Of the search for a quantile. Where it is not smooth, each narrows it by 9."""
_STEP = 1e-8
"""A fall within this share of a down time is taken for a step, and placed to 8 digits."""
_CLOSE = 4e-3
"""A search ends between probabilities that are this close, relatively, and interpolates."""
_ABOUT_A_GUESS = np.array([-3e-2, -1e-3, 1e-3, 3e-2])
"""Shares of the bracket. Where the distribution is smooth, the inner two mostly end the search."""
_QUANTILE_SLACK = 10
"""A quantile is not what a method aims at, so it counts as unconverged only at this many tolerances."""


class _Table:
    """All that has been asked of a distribution so far, by rising down time, up to the whole period."""

    def __init__(self, exceeding: Exceeding, period: float) -> None:
        self._exceeding, self.period = exceeding, period
        self.down_times, self.probabilities, self.errors = np.array([[period], [0.0], [0.0]])

    def ask(self, down_times: Floats, exceeding: Exceeding | None = None) -> Tail:
        if len(new := np.setdiff1d(down_times, self.down_times)):
            found = (exceeding or self._exceeding)(new)
            old = (self.down_times, self.probabilities, self.errors)
            rows = np.hstack([old, (new, np.clip(found.probabilities, 0, 1), found.errors)])
            self.down_times, self.probabilities, self.errors = rows[:, np.argsort(rows[0])]
        places = self.down_times.searchsorted(down_times)
        return Tail(self.probabilities[places], self.errors[places])

    def first_below(self, level: float) -> int:
        return int(np.argmax(self.probabilities <= level))

    def upper_bounds(self, down_times: Floats) -> Floats:
        """The chance of exceeding a down time is no more than that of exceeding a shorter one."""
        bounds = np.minimum.accumulate(np.minimum(self.probabilities + self.errors, 1))
        return np.asarray(bounds[self.down_times.searchsorted(down_times)])


def service_level(
    sla: Sla, exceeding: Exceeding, tolerance: float, figures: Figures, rough: Exceeding | None = None
) -> SlaAnswer:
    """`exceeding` is called once, at 0 and the allowances, where its errors should be within `tolerance`.

    `rough`, by default the same, serves the quantiles and the curve in about 4 calls of up to 50 down times,
    and 20 calls at most.
    """
    table, asked = _Table(rough or exceeding, sla.period), np.append(0.0, sla.allowances())
    tail = table.ask(asked, exceeding)
    curve = _curve(table, asked) if sla.include_distribution else []
    quantiles, quantile_errors = _quantiles(table) if sla.include_distribution else ([], [])
    errors = relative_errors(tail)
    chances = np.where(np.isfinite(errors), tail.probabilities, table.upper_bounds(asked))
    credit, credit_error = _expected_credit(sla, chances[1:], errors[1:])
    tiers = [f"sla.tiers.{place}.miss_probability" for place in range(len(sla.tiers))]
    paths = ["sla.outage_probability", *tiers, "sla.expected_credit"]
    _judge(dict(zip(paths, [*errors, credit_error], strict=True)), tolerance, figures)
    for place, error in enumerate(quantile_errors):
        figures.check(f"sla.down_time_quantiles.{place}.down_time", error, _QUANTILE_SLACK * tolerance)
    rows = zip(sla.tiers, asked[1:], chances[1:], map(finite, errors[1:]), strict=True)
    return SlaAnswer(
        tiers=[
            TierAnswer(
                availability=tier.availability, allowed_down_time=x, miss_probability=p, error_estimate=error
            )
            for tier, x, p, error in rows
        ],
        outage_probability=chances[0],
        expected_credit=credit,
        down_time_quantiles=quantiles,
        curve=curve,
        error_estimate=finite(errors[1:].max() if sla.tiers else errors[0]),
        outage_error_estimate=finite(errors[0]),
        quantile_error_estimate=finite(max(quantile_errors, default=math.inf)),
    )


def _expected_credit(sla: Sla, chances: Floats, errors: Floats) -> tuple[float, float]:
    """With its relative error. Missing a tier replaces the credit of the one above by its own."""
    paid = sorted(
        (-tier.availability, tier.credit, i) for i, tier in enumerate(sla.tiers) if tier.credit is not None
    )
    places = [place for _, _, place in paid]
    terms = np.diff([0, *(credit for _, credit, _ in paid)]) * chances[places]
    # A bound may be wrong by all of itself.
    total, error = float(terms.sum()), float(abs(terms) @ np.minimum(errors[places], 1))
    return max(total, 0.0), error / total if error < total else math.inf if error else 0.0


def _judge(errors: dict[str, float], tolerance: float, figures: Figures) -> None:
    missed = {path: error for path, error in errors.items() if not figures.check(path, error, tolerance)}
    if loose := [f"`{path}` ({error:.1g})" for path, error in missed.items() if error < math.inf]:
        figures.warn("not_converged", f"The relative error is above {tolerance:g} in {', '.join(loose)}.")
    if bounds := [f"`{path}`" for path, error in missed.items() if error == math.inf]:
        figures.warn("upper_bound", f"Too rare to estimate, so only an upper bound: {', '.join(bounds)}.")


def _curve(table: _Table, asked: Floats) -> list[CurvePoint]:
    """Evenly spaced in ln x over where the probability falls, with the tiers among them."""
    outage, grid, before = table.probabilities[0], np.zeros(0), math.inf
    for shares in _FIRST_GRIDS:
        if outage == 0 or table.ask(table.period * shares).probabilities[-1] > _CURVE_RANGE[0] * outage:
            break
    while outage > 0:
        start, end = (table.first_below(share * outage) for share in _CURVE_RANGE)
        low, high = table.down_times[max(start - 1, 1)], table.down_times[end]
        # A narrow distribution is looked at again, more closely, unless it proves to be a step.
        if not 1e-6 < (width := math.log(high / low)) < before / 3:
            break
        grid, before = np.geomspace(low, high, _CURVE_POINTS), width
        table.ask(grid)
    down_times = np.union1d(asked, grid)
    tail = table.ask(down_times)
    shown = (relative_errors(tail) < 0.5) & ((tail.probabilities > 0) | (down_times == 0))
    falling = np.minimum.accumulate(tail.probabilities[shown])
    return [
        CurvePoint(down_time=down_time, probability=probability)
        for down_time, probability in zip(down_times[shown].tolist(), falling.tolist(), strict=True)
    ]


def _quantiles(table: _Table) -> tuple[list[DownTimeQuantile], list[float]]:
    """With their relative errors."""
    levels = [round(1 - probability, 9) for probability in QUANTILES]
    for done in range(_MOST_ROUNDS):
        probes = np.concatenate([_probes(table, level, smooth=done < 2) for level in levels])
        if not len(probes):
            break
        table.ask(probes)
    found = [
        DownTimeQuantile(probability=each, down_time=_interpolated(table, level, 2))
        for each, level in zip(QUANTILES, levels, strict=True)
    ]
    return found, [_quantile_error(table, level) for level in levels]


def _probes(table: _Table, level: float, smooth: bool) -> Floats:
    """Where to look next for the down time that is exceeded with this probability; nowhere if it is found."""
    if (after := table.first_below(level)) == 0:
        return np.zeros(0)
    ends = slice(after - 1, after + 1)
    (low, high), (above, below) = table.down_times[ends], table.probabilities[ends]
    noise = min(table.errors[ends].min(), level) / 4
    if above - below <= max(_CLOSE * level, noise) or high - low <= _STEP * high:
        return np.zeros(0)
    if high == table.period:  # A period may well be down throughout.
        return np.array([high * (1 - _STEP / 2)])
    if smooth and below > 0:
        return np.asarray(np.clip(_interpolated(table, level, 2) + (high - low) * _ABOUT_A_GUESS, low, high))
    return np.linspace(low, high, 10)[1:-1]


def _interpolated(table: _Table, level: float, side: int) -> float:
    """x as a polynomial in ln P, through this many points on each side if P falls steadily there."""
    if (after := table.first_below(level)) == 0:
        return 0.0
    low, high = table.down_times[after - 1 : after + 1].tolist()
    if high - low <= _STEP * high:
        return float(f"{high:.8g}")
    near = slice(max(after - side, 0), after + side)
    down_times, chances = table.down_times[near].tolist(), table.probabilities[near].tolist()
    logs = [math.log(chance) - math.log(level) for chance in chances if chance > 0]
    if len(logs) < len(chances) or any(one <= other for one, other in pairwise(logs)):
        return _interpolated(table, level, 1) if side > 1 else high
    weights = [math.prod(other / (other - own) for other in logs if other != own) for own in logs]
    found = float(np.dot(weights, down_times))
    return found if low <= found <= high else _interpolated(table, level, 1) if side > 1 else high


def _quantile_error(table: _Table, level: float) -> float:
    """From where the probability, less and plus its error, comes to the level, and from the curvature."""
    found, down_times = _interpolated(table, level, 2), table.down_times
    lower = np.maximum.accumulate((table.probabilities - table.errors)[::-1])[::-1]
    first, last = (
        float(np.interp(-level, -each, down_times)) for each in (lower, table.upper_bounds(down_times))
    )
    if found == 0:
        return 0.0 if last == 0 else math.inf
    return ((last - first) / 2 + abs(found - _interpolated(table, level, 1))) / found + 1e-7
