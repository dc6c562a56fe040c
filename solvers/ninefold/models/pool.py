"""What `/series` and `/hyperexp` share: a pool of units with spares and repairers."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ninefold.indices import DERIVED, Figures, ModelAnswer, TransientPoint, log, log_share, own_error
from ninefold.laws.forms import Law
from ninefold.meaning import HIGHER_IS_BETTER, Meaning, Rate, Share, Time, Unitless
from ninefold.over_time.sla import AnsweredSla, AskedSla
from ninefold.pools.estimates import PoolTotals
from ninefold.pools.exponential.pool import ExponentialPool
from ninefold.pools.rules import Rules
from ninefold.schema import ANY_CASE, Flag, Probability, TransientRequest, refuse, whole_number

MAX_UNITS = 10_000_000
LISTED_BY_DEFAULT = 1_000
MAX_LISTED = 2_000_000
NEED_SPARES = ("start_failure_probability", "rebuild_failure_probability", "switchover_time")


class PoolRequest(TransientRequest):
    units: Annotated[int, *whole_number(1, MAX_UNITS)]
    """n: the units that must all be running for the system to be up."""
    spares: Annotated[int, *whole_number(0, MAX_UNITS)] = 0
    """m: further units, each of which takes a failed one's place at once."""
    repairers: Annotated[int, *whole_number(0, 1_000_000_000)] = 1
    """c: how many units can be in repair at once; 0 if none ever is. More than n + m is the same as n + m."""
    standby: Annotated[Literal["cold", "warm", "hot"], ANY_CASE] = "cold"
    """How a waiting spare ages: `cold`, not at all; `hot`, like a running unit, which makes the system
    n-out-of-(n + m); `warm`, at `standby_factor` times that pace."""
    standby_factor: Annotated[Probability, Meaning("number", when=("standby", "warm"))] | None = None
    """For `warm` spares: their pace of ageing, where a running unit's is 1."""
    fail_while_down: Flag = True
    """Whether the remaining units go on running, and failing, while the system is down."""
    start_failure_probability: Probability = 0.0
    """The chance that a spare fails as it is called to replace a running unit. It goes to repair, and the
    next is called."""
    rebuild_failure_probability: Probability = 0.0
    """The chance of a read error in the last rebuild: when a failure leaves exactly no spare, a running unit
    fails too."""
    sla: AskedSla = None
    include_states: Flag = False
    """Give the lists by number of failed units also when n + m is above 1,000, up to 2,000,000."""

    if TYPE_CHECKING:
        # Each model declares these, with the laws that it takes.
        lifetime: Law
        repair: Law | None = None
        switchover_time: Law | None = None

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.standby == "warm" and self.standby_factor is None:
            refuse("Warm spares need a `standby_factor` from 0 to 1.", "standby_factor")
        if self.standby != "warm" and self.standby_factor is not None:
            refuse("Set `standby` to `warm`, or remove `standby_factor`.", "standby_factor")
        if self.repairers and self.repair is None:
            refuse("Add `repair`, or set `repairers` to 0 if nothing is repaired.", "repair")
        for name in NEED_SPARES:
            if getattr(self, name) and not self.spares:
                refuse(f"There is no spare for this. Set `spares` to 1 or more, or remove `{name}`.", name)
        if self.include_states and self.units + self.spares > MAX_LISTED:
            refuse(f"States are listed up to {MAX_LISTED:,} units and spares; remove it.", "include_states")
        return self

    @property
    def spare_pace(self) -> float:
        return 1.0 if self.standby == "hot" else self.standby_factor or 0.0

    @property
    def crew(self) -> int:
        """The repairers who can have work."""
        return min(self.repairers, self.units + self.spares)

    @property
    def rules(self) -> Rules:
        return Rules(
            self.units,
            self.spares,
            self.crew,
            self.spare_pace,
            self.fail_while_down,
            self.start_failure_probability,
            self.rebuild_failure_probability,
            self.switchover_time is not None,
        )

    def pool(self) -> ExponentialPool:
        """With constant rates of the laws' means."""
        laws = (self.lifetime, self.repair, self.switchover_time)
        return ExponentialPool(self.rules, *[law.rate_per(self.unit) if law else 0.0 for law in laws])

    @property
    def lists_states(self) -> bool:
        return self.include_states or self.units + self.spares <= LISTED_BY_DEFAULT


class PoolAnswer(ModelAnswer):
    mean_failed_units: Annotated[Unitless, own_error("mean_failed_units")] | None
    """N: long-run mean number of failed units, waiting or in repair."""
    mean_queue_length: Annotated[Unitless, own_error("mean_queue_length")] | None
    """Q: long-run mean number of failed units that wait for a repairer."""
    mean_waiting_time: Annotated[Time, DERIVED] | None
    """W: mean time that a failed unit waits for a repairer, in `time_unit`."""
    throughput: Annotated[Rate, DERIVED] | None
    """Λ: long-run number of repairs per `time_unit`."""
    repairer_utilization: Annotated[Share, DERIVED] | None
    """Long-run share of time that a repairer is busy, from 0 to 1; at most n + m repairers count."""
    fill_rate: Annotated[Share, own_error("fill_rate"), HIGHER_IS_BETTER] | None
    """Share of the failures of operating units that find a spare that starts, from 0 to 1."""
    wait_probability: Annotated[Share, DERIVED] | None
    """Share of all failures that find no free repairer, from 0 to 1."""
    state_probabilities: Annotated[list[Share], DERIVED] | None
    """p₀ … pₙ₊ₘ: long-run probability of each number of failed units. Null when n + m is above 1,000,
    unless `include_states` is true."""
    transient: list[TransientPoint] | None
    """The system at each of `times`, in their order; null without `times`."""
    sla: AnsweredSla = None


def pool_indices(pool: PoolRequest, totals: PoolTotals, figures: Figures) -> dict[str, Any]:
    """The long-run indices of `PoolAnswer`."""
    with np.errstate(invalid="ignore"):  # A method that has no such total gives NaN.
        whole = float(np.logaddexp(*totals.long_run[:2]))
        repairs = float(np.logaddexp(totals.served, totals.delayed))
    value = figures.value
    return {
        **figures.long_run(totals.long_run),
        "mean_failed_units": value("mean_failed_units", totals.failed - whole),
        "mean_queue_length": value("mean_queue_length", totals.queued - whole),
        "mean_waiting_time": value("mean_waiting_time", totals.queued - repairs),
        "throughput": value("throughput", repairs - whole),
        "repairer_utilization": value("repairer_utilization", min(totals.busy - whole - log(pool.crew), 0.0)),
        "fill_rate": value("fill_rate", log_share(totals.filled, totals.unfilled)),
        "wait_probability": value("wait_probability", log_share(totals.delayed, totals.served)),
    }
