"""Service levels as every model asks and answers them."""

from decimal import Decimal
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from ninefold.arrays import Floats
from ninefold.meaning import LOWER_IS_BETTER, SETTING, Meaning, Money, RelativeError, Share, Time
from ninefold.schema import Answer, Flag, NonNegative, PositiveTime, Probability, Request, refuse

MAX_TIERS = 20


def _not_a_percentage(value: object) -> object:
    if isinstance(value, int | float) and 1 < value <= 100:
        refuse(f"Give a share from 0 to 1, not a percentage: {Decimal(repr(value)) / 100}.")
    return value


class Tier(Request):
    """One promise of a service level."""

    availability: Annotated[Probability, BeforeValidator(_not_a_percentage), SETTING]
    """The share of the period that is promised, from 0 to 1. Any outage misses a tier of 1."""
    credit: Annotated[NonNegative, Meaning("money"), SETTING] | None = None
    """What a miss costs, as money or as a share of the bill. Of the tiers that have a credit and are
    missed, only the lowest is paid."""


class Sla(Request):
    """A service level: promises about the down time in a period."""

    period: Annotated[PositiveTime, SETTING]
    """The length of a period, in `time_unit`; a month is 730 hours. It is taken at random from the long
    run."""
    tiers: Annotated[list[Tier], Field(max_length=MAX_TIERS)] = Field(default_factory=list)
    """The promises, at most 20, in any order."""
    include_distribution: Annotated[Flag, SETTING] = True
    """False leaves `down_time_quantiles` and `curve` empty, which saves most of the work."""

    def allowances(self) -> Floats:
        """Each tier's allowed down time. In decimals, since 1 − 0.9995 in doubles is not 0.0005."""
        period = Decimal(repr(self.period))
        return np.array([float((1 - Decimal(repr(tier.availability))) * period) for tier in self.tiers])


AskedSla = Annotated[
    Sla | None, Field(description="A service level, for the chance of missing each of its tiers.")
]
"""For a request: `sla: AskedSla = None`."""


class TierAnswer(Answer):
    """How one tier fares."""

    availability: Annotated[Share, SETTING]
    """The promise."""
    allowed_down_time: Annotated[Time, SETTING]
    """(1 − `availability`) × `period`, in `time_unit`."""
    miss_probability: Annotated[Share, Meaning(upper_bound="miss_probability"), LOWER_IS_BETTER]
    """The probability that a period has more down time than that."""
    error_estimate: RelativeError | None
    """Estimated relative error of `miss_probability`; null if that is only an upper bound."""


class DownTimeQuantile(Answer):
    """A down time that a period keeps to."""

    probability: Annotated[Share, SETTING]
    """The share of periods with no more down time than `down_time`."""
    down_time: Annotated[Time, Meaning(error="quantile_error_estimate"), LOWER_IS_BETTER]
    """The least such down time, in `time_unit`."""


class CurvePoint(Answer):
    """A point of the distribution of down time."""

    down_time: Annotated[Time, SETTING]
    """A down time, in `time_unit`."""
    probability: Annotated[Share, SETTING]
    """The probability that a period has more."""


class SlaAnswer(Answer):
    """The down time in a period taken at random from the long run."""

    tiers: list[TierAnswer]
    """The tiers, in the request's order."""
    outage_probability: Annotated[
        Share, Meaning(error="outage_error_estimate", upper_bound="outage_probability"), LOWER_IS_BETTER
    ]
    """The probability of any down time in the period."""
    expected_credit: Annotated[Money, LOWER_IS_BETTER]
    """The mean credit paid for one period."""
    down_time_quantiles: list[DownTimeQuantile]
    """The down time that 50%, 90%, 99% and 99.9% of periods keep to."""
    curve: list[CurvePoint]
    """The probability of exceeding each down time, from 0 up, for a plot."""
    error_estimate: RelativeError | None
    """Estimated relative error, the largest among the tiers; null if one has none."""
    outage_error_estimate: RelativeError | None
    """Estimated relative error of `outage_probability`; null if there is none."""
    quantile_error_estimate: RelativeError | None
    """Estimated relative error, the largest among the quantiles; null if one has none."""


AnsweredSla = Annotated[SlaAnswer | None, Field(description="The service level; null without `sla`.")]
"""For an answer: `sla: AnsweredSla = None`."""
