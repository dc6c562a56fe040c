"""From solved samples to means, quantiles and the chance of meeting a target."""

import math

import numpy as np

from ninefold import progress
from ninefold.analyses.batches import Tally, notices_naming
from ninefold.analyses.judge import Verdict
from ninefold.analyses.uncertainty import contract
from ninefold.analyses.uncertainty.contract import Draws, IndexSpread, Quantile, TargetChance
from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError

_BLOCKS = 8
_STUDENT = 2.365
"""The 97.5% point of Student's t with 7 degrees of freedom."""
_ROUGH = 0.1
_LESS_ACCURATE = "The solver's error in a quantile is over a tenth, or unknown; raise `effort`"
_UNDEFINED = "Null or unknown in some samples, so left out (`nines` and `log10_mttf` never overflow)"
_UNSETTLED = (
    "A few samples rule these means, which may be off by over a tenth. Rely on the quantiles, or raise "
    "`samples`"
)
_VAST = 1e100
"""Stands for an infinite error, which would make NaN of an interpolated quantile."""


def summarise(request: contract.UncertaintyRequest, draws: Draws) -> contract.UncertaintyAnswer:
    solved, count = np.array(draws.solved), len(draws.solved)
    # One part of a run may fail throughout while the others stand.
    if not solved.any() and not request.only:
        first = draws.warnings[0].message
        raise UnsolvableError.at("/base", f"No sample could be solved. The first: {first}")
    spreads, partial = {}, []
    for name, column in draws.indices.items():
        progress.checkpoint()
        values = np.array(column, dtype=float)[solved]
        missing = np.isnan(values)
        if values.size and not missing.any():
            errors = np.array(draws.index_errors.get(name, draws.error_estimates), dtype=float)[solved]
            spreads[name] = _spread(values, errors, request.quantiles)
        elif name in request.named or not missing.all():
            partial.append(name)
    unsettled = [name for name, each in spreads.items() if (each.mean_error or 0) > _ROUGH * abs(each.mean)]
    rough = [name for name, each in spreads.items() if any(map(_is_rough, each.quantiles))]
    doubts = notices_naming(
        ("less_accurate", rough, _LESS_ACCURATE),
        ("undefined", partial, _UNDEFINED),
        ("mean_unsettled", unsettled, _UNSETTLED),
    )
    stated = [error for error, done in zip(draws.error_estimates, draws.solved, strict=True) if done]
    answer: contract.UncertaintyAnswer = request.answered_by(
        samples=count,
        failed=count - len(stated),
        indices=spreads,
        target=draws.verdicts and _chance(draws.verdicts),
        solver_error_estimate=None if None in stated else max((each or 0.0 for each in stated), default=None),
        draws=draws if request.include_samples else None,
        warnings=Tally(draws.warnings).notices(count, "samples") + doubts,
    )
    return answer


def _is_rough(quantile: Quantile) -> bool:
    return quantile.error_estimate is None or quantile.error_estimate > _ROUGH


def _spread(values: Floats, errors: Floats, probabilities: list[float]) -> IndexSpread:
    # A power of two keeps every digit, and keeps the squares of 1e300 and 1e-300 within range.
    size = math.ldexp(0.5, math.frexp(np.abs(values).max())[1])
    scaled = values / size
    error = _sampling_error(scaled)
    # A quantile rises with every sample, so the samples' ranges bound it. An unknown error is a vast one.
    doubts = np.where(np.isnan(errors), _VAST, np.abs(scaled) * errors)
    found = np.quantile(values, probabilities, method="hazen")
    low, high = (np.quantile(scaled + side * doubts, probabilities, method="hazen") for side in (-1, 1))
    widths = np.maximum(high - found / size, found / size - low)
    return IndexSpread(
        mean=scaled.mean() * size,
        mean_error=None if error is None else min(error, 1.0) * size,
        standard_deviation=scaled.std() * size,
        quantiles=[
            Quantile(probability=probability, value=value, error_estimate=_relative(doubt, value / size))
            for probability, value, doubt in zip(probabilities, found, widths, strict=True)
        ],
        error_estimate=_relative(doubts.mean(), scaled.mean()),
    )


def _relative(doubt: float, value: float) -> float | None:
    """For values that are scaled to about 1."""
    if doubt > math.sqrt(_VAST) or (doubt > 0 and abs(value) < doubt / _VAST):
        return None
    return float(doubt / abs(value)) if doubt > 0 else 0.0


def _sampling_error(values: Floats) -> float | None:
    """From the means of consecutive blocks. Each is an even sample itself, and they fill each other's
    gaps, so this errs on the large side."""
    if len(values) < 2 * _BLOCKS:
        return None
    means = [block.mean() for block in np.array_split(values, _BLOCKS)]
    return float(_STUDENT * np.std(means, ddof=1) / math.sqrt(_BLOCKS))


def _chance(verdicts: list[Verdict]) -> TargetChance:
    count, met = len(verdicts), verdicts.count("met")
    sampled = _sampling_error(np.array([verdict == "met" for verdict in verdicts], dtype=float))
    # Where all samples agree, the rule of three bounds what they may have missed.
    least = (3 if met in (0, count) else 1) / count
    error = 1 / math.sqrt(count) if sampled is None else sampled
    return TargetChance(
        probability=met / count,
        undecided=verdicts.count("undecided") / count,
        error=min(max(error, least), 1.0),
    )
