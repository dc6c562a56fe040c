"""What `/markov` takes and gives."""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import compress, count
from operator import eq
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.indices import ModelAnswer, Solution, TransientPoint
from ninefold.meaning import RATE, Meaning, RelativeError, Share
from ninefold.models.markov.columns import by_column, column
from ninefold.over_time.sla import AnsweredSla, AskedSla
from ninefold.schema import Flag, NonNegative, Probability, Request, TransientRequest, refuse
from ninefold.validation import Path, refuse_all, suggestion

MAX_STATES = 1_000_000
MAX_TRANSITIONS = 5_000_000
_MOST_COMPARED = 100
"""Names among which the nearest is sought, since a refusal must be quick."""
_SUM_TOLERANCE = 1e-5
"""Probabilities rounded to six digits still count as adding up to 1."""

Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
StateName = Annotated[Name, Meaning("state")]
_ONE_STATE: TypeAdapter[str | None] = TypeAdapter(Name | None)
_SEVERAL_STATES: TypeAdapter[dict[str, float]] = TypeAdapter(dict[str, Probability])


def _one_or_several(start: object) -> object:
    """A union would report what is wrong with both of its forms."""
    if not isinstance(start, dict):
        return _ONE_STATE.validate_python(start)
    if abs((total := math.fsum(_SEVERAL_STATES.validate_python(start).values())) - 1) > _SUM_TOLERANCE:
        refuse(f"These probabilities add up to {total:g}; make them add up to 1.")
    return start


class MarkovState(Request):
    """One state of the system."""

    name: Name
    """What transitions call this state; no two states share a name."""
    up: Flag
    """Whether the system is up in this state."""


class MarkovTransition(Request):
    """A change of state at a constant rate."""

    source: StateName
    """The name of the state that is left."""
    target: StateName
    """The name of the state that is entered."""
    rate: Annotated[NonNegative, RATE]
    """qᵢⱼ: how often this happens, per `time_unit` spent in `source`. 0 switches it off, and the rates of
    transitions between the same two states add up."""


class MarkovRequest(TransientRequest):
    """A continuous-time Markov chain."""

    states: Annotated[
        list[MarkovState], Field(min_length=1, max_length=MAX_STATES), by_column(MarkovState, MAX_STATES)
    ]
    """The states, at most 1,000,000."""
    transitions: Annotated[
        list[MarkovTransition],
        Field(max_length=MAX_TRANSITIONS),
        by_column(MarkovTransition, MAX_TRANSITIONS),
    ]
    """The transitions, at most 5,000,000. A state with none out of it is absorbing."""
    start: Annotated[StateName | dict[str, Probability] | None, BeforeValidator(_one_or_several)] = None
    """The name of the state at time 0, by default the first; or a map from names to probabilities that add
    up to 1. Long-run figures are those reached from it."""
    sla: AskedSla = None

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        refuse_all(self._faults())
        return self

    def _faults(self) -> Iterator[tuple[str, Path]]:
        """Each list is first tested as a whole, which is many times quicker than item by item."""
        names = column(self.states, "name")
        if len(known := set(names)) < len(names):
            firsts: dict[str, int] = {}
            for place, name in enumerate(names):
                if firsts.setdefault(name, place) != place:
                    yield f"State {firsts[name]} has this name too; rename one.", ("states", place, "name")
            return
        remedy = cache(partial(_unknown, names))
        for name in self._starts(names):
            if name not in known:
                yield remedy(name), ("start", name) if isinstance(self.start, dict) else ("start",)
        sources, targets = column(self.transitions, "source"), column(self.transitions, "target")
        for end, named in (("source", sources), ("target", targets)):
            if not known.issuperset(named):
                unknown = (place for place, name in enumerate(named) if name not in known)
                yield from ((remedy(named[place]), ("transitions", place, end)) for place in unknown)
        for place in compress(count(), map(eq, sources, targets)):
            yield "A transition must change the state; remove this one.", ("transitions", place, "target")

    def _starts(self, names: list[str]) -> dict[str, float]:
        return self.start if isinstance(self.start, dict) else {self.start or names[0]: 1.0}

    def chain(self) -> tuple[Chain, Floats, Booleans]:
        """The chain, the probability of each state at time 0, and which states are up."""
        names = column(self.states, "name")
        places = dict(zip(names, count()))
        sources, targets = (
            np.fromiter(map(places.__getitem__, column(self.transitions, end)), np.int64)
            for end in ("source", "target")
        )
        rates, start = np.array(column(self.transitions, "rate"), dtype=float), np.zeros(len(names))
        for name, probability in self._starts(names).items():
            start[places[name]] = probability
        chain = Chain(len(names), sources[rates > 0], targets[rates > 0], rates[rates > 0])
        return chain, start / start.sum(), np.array(column(self.states, "up"))


def _unknown(names: list[str], name: str) -> str:
    lower = name.lower()
    if same_but_case := [known for known in names[: 100 * _MOST_COMPARED] if known.lower() == lower]:
        return f"No state is named `{name}`. Did you mean `{same_but_case[0]}`?"
    return f"No state is named `{name}`. {suggestion(name, names[:_MOST_COMPARED])}"


class MarkovSolution(Solution):
    """How the answer was found, and how far to trust it. `error_estimate` holds for every state too."""

    mttf_error_estimate: RelativeError | None = None
    """Estimated relative error of `mttf`."""


class MarkovAnswer(ModelAnswer):
    """The indices of a Markov chain. "All units new" here means `start`."""

    operation: Literal["markov"] = Field("markov", description="The operation that gave this answer.")
    solution: MarkovSolution
    """How the answer was found, and how far to trust it."""
    state_probabilities: list[Share]
    """πᵢ: long-run probability of each state, from `start`, in the order of `states`."""
    transient: list[TransientPoint] | None
    """The system at each of `times`, in their order; null without `times`."""
    sla: AnsweredSla = None
