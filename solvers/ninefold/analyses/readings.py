"""A figure of an answer, with the range in which its true value lies by the errors that the answer states.

The range is in decimals, since a double holds neither an availability of 17 nines nor an MTTF of 1e400.
"""

import math
import sys
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_FLOOR, Context, Decimal, localcontext
from typing import Any, NamedTuple

from ninefold.analyses.places import Place, position
from ninefold.units import MINUTES_PER_YEAR

EXACT = 1e-9
"""An error estimate below this is rounding alone, and holds for a probability and its complement alike."""
DISTRUST = 5
"""An unconverged figure may be off by a factor of 1 + this × its estimate. A margin, not a measured bound."""
_WORTHLESS = 0.5
"""An unconverged figure with such an estimate is of unknown error: one of 0.89 was 1,600 times off."""

# Holds 1 less any double. Rounding down keeps 1 less a smaller number below 1.
DIGITS = Context(prec=400, rounding=ROUND_FLOOR, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
_ZERO, _ONE, _HALF, _INFINITY, _NAN = map(Decimal, ("0", "1", "0.5", "inf", "nan"))
_EPSILON = sys.float_info.epsilon
_LOG_TEN = math.log(10)
ERRORS = ("relative_error", "absolute_error")


def decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)) if isinstance(value, float) else value)


def ln(size: Decimal) -> float:
    """ln |size|, which keeps its digits near 1 and holds past a double's range."""
    size = size.copy_abs()
    if not size or not size.is_finite():
        return float(size) or -math.inf
    if _HALF < size < 2:
        return math.log1p(DIGITS.subtract(size, 1))
    exponent = size.adjusted() if abs(size.adjusted()) > 300 else 0
    return math.log(DIGITS.scaleb(size, -exponent)) + exponent * _LOG_TEN


class Reading(NamedTuple):
    value: float | None = None
    """As the answer has it; None too for a 0 or a 1 that only stands for "unknown"."""
    best: Decimal = _NAN
    """The same in full; NaN if there is no figure."""
    low: Decimal = -_INFINITY
    high: Decimal = _INFINITY
    precision: float | None = None
    """The solver's own estimate of the relative error."""
    converged: bool = True
    is_bound: bool = False
    """The method gave only the worse end of the range."""

    @property
    def log(self) -> float:
        return ln(self.best)

    @property
    def error(self) -> float | None:
        """The error of `log`, which is the relative error of the figure."""
        if self.precision is None:
            return None
        if self.low == self.high:
            return 0.0
        with localcontext(DIGITS):
            error = float(max(self.high - self.best, self.best - self.low) / abs(self.best))
        error += _EPSILON * abs(self.log)
        return error if math.isfinite(error) else None


_RESTATED: dict[str | None, Callable[[Decimal], Decimal]] = {
    "probability": lambda share: 1 - share,
    "time": lambda share: share * MINUTES_PER_YEAR,
    "nines": lambda share: decimal(-ln(share) / _LOG_TEN),
    "log10": lambda size: decimal(ln(size) / _LOG_TEN),
}


def read(place: Place, *, distrust: bool = False) -> Reading:
    """With `distrust`, the figure is taken as if it had not converged."""
    meaning = place.schema.meaning
    with localcontext(DIGITS):
        if not meaning.follows:
            return _read(place, distrust)
        source = _read(place.sibling(meaning.follows), distrust)
        if source.best.is_nan():
            return source
        best, *ends = map(_RESTATED[meaning.kind], (source.best, source.low, source.high))
        return source._replace(value=place.value, best=best, low=min(ends), high=max(ends))


def value_and_error(place: Place) -> tuple[float | None, float | None]:
    """As `read` gives them, but many times as quickly for an exact method."""
    follows = place.schema.meaning.follows
    precision, _ = _errors(place.sibling(follows) if follows else place)
    if precision is not None and precision < EXACT:
        return place.value, precision
    reading = read(place)
    return reading.value, reading.error


def _read(place: Place, distrust: bool) -> Reading:
    meaning, best = place.schema.meaning, _in_full(place)
    if best.is_nan():
        return Reading(converged=_has_converged(place))
    if meaning.setting or meaning.kind in ERRORS or isinstance(place.value, int):
        return Reading(place.value, best, best, best, 0.0)
    (precision, absolute), converged = _errors(place), _has_converged(place)
    bound = (
        _stated(place, meaning.upper_bound) if meaning.upper_bound != place.key or precision is None else None
    )
    floor = _ZERO if meaning.kind in ("probability", "time", "rate") else -_INFINITY
    low, high = floor, _ONE if meaning.kind == "probability" else _INFINITY
    trusted = converged and not distrust
    if precision is not None and absolute is not None and precision < (1 if trusted else _WORTHLESS):
        below, above = _deviations(best, precision, trusted, has_complement=bool(meaning.complement))
        low, high = max(low, best - below - decimal(absolute)), min(high, best + above + decimal(absolute))
    else:
        precision = None
    if bound and bound.value and (best or bound.value is not True):
        high = best if bound.value is True else decimal(bound.value)
        return Reading(place.value or float(high), best or high, floor, high, precision, converged, True)
    is_trivial = not best or (best == 1 and meaning.kind == "probability")
    if is_trivial and (precision is None or (not best and not converged and precision >= EXACT)):
        return Reading(converged=converged)
    return Reading(place.value, best, low, high, precision, converged)


def _in_full(place: Place) -> Decimal:
    meaning, value = place.schema.meaning, place.value
    if not value and meaning.log and (size := place.sibling(meaning.log)).value is not None:
        exponent = -size.value if size.schema.meaning.kind == "nines" else size.value
        return decimal(10 ** (exponent % 1)).scaleb(math.floor(exponent))
    if value is None:
        return _NAN
    if value > 0.5 and meaning.complement and (rest := place.sibling(meaning.complement).value) is not None:
        return 1 - decimal(rest)
    return decimal(value)


def _deviations(
    best: Decimal, precision: float, trusted: bool, *, has_complement: bool
) -> tuple[Decimal, Decimal]:
    """How far the truth may lie below and above."""
    if not precision or not best:
        return _ZERO, _ZERO
    smaller = min(best, 1 - best) if has_complement else abs(best)
    rounding = smaller * decimal(_EPSILON * (1 + abs(ln(smaller)))) if smaller else _ZERO
    share = precision if trusted else DISTRUST * precision
    size = smaller if precision < EXACT else abs(best)
    inwards, outwards = (
        size * decimal(each) + rounding for each in (share if trusted else share / (1 + share), share)
    )
    return (inwards, outwards) if best > 0 else (outwards, inwards)


def _stated(place: Place, path: str | None) -> Place | None:
    """The place that a declaration names, if the answer has it."""
    steps = path.split(".") if path else []
    found = place.around(steps[0]) if steps else None
    for step in steps:
        found = found[step] if found and step in found else None
    return found


def _errors(place: Place) -> tuple[float | None, float | None]:
    """The relative error, and the absolute one that sampling or a finite step adds."""
    relative: Any = 0.0
    if holder := place.around("error_estimate", "solution"):
        relative = (holder if "error_estimate" in holder else holder["solution"])["error_estimate"].value
        # A block's importance rests on the rest of its system too.
        if "solution" in holder and (whole := holder.around("solution")):
            errors = [relative, whole["solution"]["error_estimate"].value]
            relative = None if None in errors else max(errors)
    if not (own := _stated(place, place.schema.meaning.error)):
        return relative, 0.0
    error, kind = own.value, own.schema.meaning.kind or own.schema.item.meaning.kind
    if isinstance(error, dict):
        errors = [error[place.key]] if place.key in error else list(error.values())
        error = None if None in errors else max(errors, default=relative)
    return (relative, error) if kind == "absolute_error" else (error, 0.0)


def _has_converged(place: Place) -> bool:
    """The figures of a list's entry converge together, and those of the long run with `unavailability`."""
    if not (solved := place.around("solution")):
        return True
    solution = solved["solution"]
    # An answer of version 1.0.0 has only `converged`.
    listed = solution["unconverged"].value or ([] if solution["converged"].value else ["unavailability"])
    if not listed:
        return True
    path, entry = place.path(solved), place.around("error_estimate", "solution")
    if entry is solved and path != "mttf":
        return path not in listed and "unavailability" not in listed
    if entry and position(entry.key) is not None and not place.schema.meaning.error:
        sharing = (
            entry[name].path(solved) for name, each in entry.schema.fields.items() if not each.meaning.error
        )
        return set(listed).isdisjoint((path, entry.path(solved), *sharing))
    return path not in listed
