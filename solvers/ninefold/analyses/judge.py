"""The one judge of a figure against a target, for the analyses and the command."""

import operator
from decimal import Decimal
from typing import Literal

from ninefold.analyses.readings import Reading

Verdict = Literal["met", "missed", "undecided"]
COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


def judge(reading: Reading, comparison: str, bound: Decimal) -> Verdict:
    """A target is met, or missed, only if it is so over the whole range that the figure's error allows."""
    if reading.best.is_nan():
        return "undecided"
    holds = [COMPARISONS[comparison](end, bound) for end in (reading.low, reading.high)]
    return "met" if all(holds) else "undecided" if any(holds) else "missed"
