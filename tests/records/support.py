import math

from scipy import stats

from ninefold.catalog import solve
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.reader import read_records
from ninefold.validation import parse

SHAPED = ("weibull", "gamma", "lognormal")


def read(content, **options):
    return read_records(
        content.encode() if isinstance(content, str) else content, parse(FitFileOptions, options)
    )


def lives_of(request):
    """A (lower, upper, entry) for each unit, in order, rounded to nine places."""
    return sorted(
        (round(lower, 9), round(upper, 9), round(entry, 9))
        for lower, upper, entry, count in zip(*request.lives(), strict=True)
        for _ in range(int(count))
    )


def fitted(family, **request):
    [fit] = solve("fit", {**request, "family": family}).fits
    return fit


def estimates(fit):
    return [each.estimate for each in fit.parameters.values()]


def peer(family, first, second=None):
    """SciPy's law for our parameters, in the order of `Fit.parameters`."""
    if family == "exponential":
        return stats.expon(scale=1 / first)
    if family == "lognormal":
        return stats.lognorm(first, scale=math.exp(second))
    return (stats.weibull_min if family == "weibull" else stats.gamma)(first, scale=second)
