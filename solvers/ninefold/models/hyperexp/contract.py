"""The request and the answer of `/hyperexp`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ninefold.indices import Solution
from ninefold.laws.forms import Law
from ninefold.meaning import SETTING, Count, Meaning, Rate, RelativeError, Share, Unitless
from ninefold.models.pool import PoolAnswer, PoolRequest
from ninefold.pools.problem import BUDGETS, Problem
from ninefold.pools.rare_event.method import rare_event_obstacle
from ninefold.pools.simulation.method import MAX_SIMULATED_UNITS
from ninefold.schema import ANY_CASE, Answer, Flag, Number, Request, Seed, refuse, whole_number

Effort = Literal["quick", "standard", "thorough"]


class Orders(Request):
    """How many phases stand in for each law. An order of l matches 2l − 1 moments."""

    lifetime: Annotated[int, *whole_number(1, 12), SETTING] = 4
    """Phases for the lifetime."""
    repair: Annotated[int, *whole_number(1, 20), SETTING] = 6
    """l: phases for the repair time."""


class HyperexpRequest(PoolRequest):
    """A pool of like units, with spares and repairers and with any laws of time."""

    lifetime: Law
    """The time to failure of a running unit. A repaired unit is as good as new."""
    repair: Law | None = None
    """The time that one repairer takes for one unit. Needed unless `repairers` is 0."""
    switchover_time: Law | None = None
    """How long the system is down each time that a spare takes over."""
    method: Annotated[Literal["auto", "moments", "simulation", "rare_event"], ANY_CASE] = "auto"
    """`auto` refines until the answer is within `tolerance`, by whichever method gets there first.
    `moments` is the published method at fixed `orders`. `simulation` is an event simulation, and
    `rare_event` one by importance sampling, for outages that are too rare for that."""
    orders: Annotated[Orders | None, Meaning(when=("method", "moments")), SETTING] = None
    """For `moments`; by default 4 for the lifetime and 6 for the repair."""
    tolerance: Annotated[Number, Field(ge=1e-12, le=0.5), Meaning("relative_error"), SETTING] = 1e-3
    """The relative error wanted in `unavailability`."""
    seed: Seed = 0
    """Seeds a simulation. The same request gives the same answer, on any number of cores."""
    effort: Annotated[Effort, ANY_CASE] = "standard"
    """How much work to spend before giving up; counted in work, not by the clock."""
    include_mttf: Flag | None = None
    """True: `mttf` to `tolerance`, whatever that costs. False: none. By default it is sought for small
    fleets and exponential lifetimes, and given for others where it adds little work."""

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if self.orders and self.method != "moments":
            refuse("Set `method` to `moments`, or remove `orders`.", "orders")
        for name in ("lifetime", "repair", "switchover_time"):
            if (law := getattr(self, name)) and law.distribution(self.unit).mean < 1e-40:
                refuse("Give a law whose mean is above 0.", name)
        if self.method == "moments" and self.rules.options:
            refuse(
                "The published method knows no failed starts, read errors, switchovers or pools without "
                "repair. Set `method` to `auto`.",
                "method",
            )
        if self.method == "simulation" and self.units + self.spares > MAX_SIMULATED_UNITS:
            refuse(
                f"A simulation takes at most {MAX_SIMULATED_UNITS:,} units and spares; use `auto`.", "method"
            )
        if self.method == "rare_event" and (obstacle := rare_event_obstacle(self.problem())):
            refuse(f"Importance sampling {obstacle}; use `auto` or `simulation`.", "method")
        return self

    def problem(self) -> Problem:
        rules, orders = self.rules, self.orders or Orders()
        return Problem(
            # A repairer who can never have work changes nothing, and a smaller crew has better methods.
            rules._replace(crew=min(rules.crew, rules.top)),
            self.lifetime.distribution(self.unit),
            (self.repair or self.lifetime).distribution(self.unit),
            self.switchover_time.distribution(self.unit) if self.switchover_time else None,
            sla=self.sla,
            tolerance=self.tolerance,
            budget=BUDGETS[self.effort],
            seed=self.seed,
            times=tuple(self.times or ()),
            lists_states=self.lists_states,
            moment_orders=(orders.lifetime, orders.repair),
        )


class FittedPhase(Answer):
    """One phase of a hyperexponential fit. Its weight and rate may be negative or complex."""

    weight_real: Unitless
    """yᵢ: the real part of the phase's weight."""
    weight_imaginary: Unitless
    """The imaginary part of the weight."""
    rate_real: Rate
    """θᵢ: the real part of the phase's rate, per `time_unit`."""
    rate_imaginary: Rate
    """The imaginary part of the rate, per `time_unit`."""
    stages: Count
    """1, but for an Erlang law, which has no such fit: then its number of stages, each of this rate."""


class MomentFits(Answer):
    """The hyperexponential laws that stood in for the request's."""

    lifetime: list[FittedPhase]
    """The phases of the lifetime."""
    repair: list[FittedPhase]
    """The phases of the repair time."""


class HyperexpSolution(Solution):
    """How the answer was found, and how far to trust it."""

    method: str
    """The method that gave the answer: `birth_death`, `embedded_chain`, `exact_phases`, `fitted_phases`,
    `moments`, `rare_event` or `simulation`."""
    error_estimate: RelativeError | None
    """Estimated relative error of `unavailability`; for a simulation, the half-width of a 95% interval.
    Null if the method could not estimate it."""
    index_error_estimates: dict[str, RelativeError | None]
    """Estimated relative errors of `unavailability`, `availability`, `failure_frequency`,
    `mean_failed_units`, `mean_queue_length` and `fill_rate`, by name. Null for one that the method could
    not estimate."""
    mttf_error_estimate: RelativeError | None = None
    """Estimated relative error of `mttf`; null without one."""
    unavailability_upper_bound: Share | None = None
    """From a simulation that saw too few outages: a 95% upper bound on `unavailability`, from 0 to 1."""
    delta: Unitless | None = None
    """Δ, for `moments`: Σ|pₖ(l) − pₖ(l − 1)| over the repair order l. It says nothing of the
    lifetime's fit."""
    fits: MomentFits | None = None
    """For `moments`: the weights and rates of the two fits."""
    lifetime_phases: Count | None = None
    """For a method with phases: how many stood for the lifetime."""
    repair_phases: Count | None = None
    """For a method with phases: how many stood for the repair time."""
    depth: Count | None = None
    """J, for a method with phases: the most units that may depart from the equilibrium mix of
    ages at once."""
    events: Count | None = None
    """For a simulation: how many failures and repairs it ran."""
    effective_sample_size: Count | None = None
    """For importance sampling: the estimate over the heaviest path's part in it. Below 30 the error is not
    known."""


class HyperexpAnswer(PoolAnswer):
    """The indices of a pool with any laws of time."""

    operation: Literal["hyperexp"] = Field("hyperexp", description="The operation that gave this answer.")
    solution: HyperexpSolution
    """How the answer was found, and how far to trust it."""
