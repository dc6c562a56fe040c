"""The request and the answer of an uncertainty analysis."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ninefold import progress
from ninefold.analyses.batches import WarningCount
from ninefold.analyses.index_paths import asking_for, check_index, default_indices, schema_of
from ninefold.analyses.judge import Verdict
from ninefold.analyses.parameters import check_parameters, locate, size_of
from ninefold.analyses.target import Target
from ninefold.analyses.typed import AnalysisAnswer, AnalysisRequest, IndexPath, ParameterPath
from ninefold.analyses.uncertainty.beliefs import Belief, quantiles_of
from ninefold.analyses.variants import Variants
from ninefold.arrays import Floats
from ninefold.errors import InvalidRequestError
from ninefold.meaning import NUMBER, SETTING, AbsoluteError, Count, Meaning, RelativeError, Share, Value
from ninefold.schema import Answer, Flag, Number, Probability, Request, Seed, refuse, whole_number

MAX_SAMPLES = 65_536
MAX_UNCERTAIN = 100
MAX_INDICES = 500
MAX_NUMBERS = 3_000_000
"""Samples times the parameters and indices."""
MAX_CHECKED = 200_000
"""Uncertain parameters times the objects in `base`: this bounds the time to validate their ranges."""


class UncertainParameter(Request):
    """A parameter whose value is known only as a distribution."""

    parameter: ParameterPath
    """A number in `base`, as a dotted path: `lifetime.rate`, `repair.mean`. A count is rounded."""
    distribution: Belief
    """The distribution of the parameter's value, in the parameter's own unit: where a law's description
    says time, read value. A rate known within a factor of 3 is `lognormal` with an `error_factor` of 3."""

    @model_validator(mode="after")
    def _has_no_unit(self) -> Self:
        for name in ("unit", "fit", "afr"):
            if getattr(self.distribution, name, None):
                refuse(f"Remove `{name}`: the values are in the parameter's own unit.", "distribution", name)
        return self


class Correlation(Request):
    """How two uncertain parameters move together, as two estimates from one fit do."""

    parameters: Annotated[list[ParameterPath], Field(min_length=2, max_length=2)]
    """The two parameters, as named in `uncertain`."""
    coefficient: Annotated[Number, Field(gt=-1, lt=1), NUMBER]
    """ρ: the correlation of their normal scores (a Gaussian copula), between −1 and 1."""


class SampleRange(Request):
    """Some of a run's samples, counted from 0."""

    start: Annotated[int, *whole_number(0, MAX_SAMPLES - 1)]
    """The first sample."""
    stop: Annotated[int, *whole_number(1, MAX_SAMPLES)]
    """One past the last sample."""


class UncertaintyRequest(AnalysisRequest):
    """A model's request, with distributions in place of some of its numbers."""

    uncertain: Annotated[list[UncertainParameter], Field(min_length=1, max_length=MAX_UNCERTAIN)]
    """The uncertain parameters. They are independent unless named in `correlations`."""
    correlations: Annotated[list[Correlation], Field(max_length=MAX_UNCERTAIN**2 // 2)] | None = None
    """Pairs of uncertain parameters that are not independent."""
    samples: Annotated[int, *whole_number(2, MAX_SAMPLES)] = 1_024
    """How many quasi-random samples to solve; a power of 2 is best. Samples times the parameters and
    indices are at most 3,000,000, and the expected work at most 24 hours."""
    seed: Seed = 0
    """Scrambles the Sobol sequence. The same request gives the same answer."""
    indices: Annotated[list[IndexPath], Field(min_length=1, max_length=MAX_INDICES)] | None = None
    """The indices to report, as dotted paths. By default every one outside a list, and those at the first
    10 of `times` and of `sla.tiers`."""
    quantiles: Annotated[list[Probability], Field(min_length=1, max_length=101)] = Field([0.05, 0.5, 0.95])
    """The probabilities at which each index's quantiles are wanted, from 0 to 1."""
    target: Target | None = None
    """A bound on an index, whose probability of being kept is wanted."""
    include_samples: Flag = False
    """Also give the parameters and indices of each sample, in `draws`."""
    only: SampleRange | None = None
    """Solve only these of the samples, to share out a run. The figures then describe them alone."""

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        check_parameters(self.base, self.parameters, "uncertain", "parameter")
        for place, index in enumerate(self.indices or []):
            check_index(self, index, "indices", place)
        if self.target:
            check_index(self, self.target.index, "target", "index")
        if self.only and not self.only.start < self.only.stop <= self.samples:
            refuse("Put `stop` above `start`, and at most at `samples`.", "only", "stop")
        if self.samples > (most := MAX_NUMBERS // (len(self.uncertain) + len(self.reported))):
            refuse(f"With so many indices there is room for {most:,}; name fewer in `indices`.", "samples")
        if len(self.uncertain) > (most := max(int(MAX_CHECKED / size_of(self.base)), 1)):
            refuse(f"A `base` of this size allows {most:,} uncertain parameters.", "uncertain")
        # Both are refused as they are made.
        _ = self.mixing, self.extremes
        return self

    @property
    def parameters(self) -> list[str]:
        return [each.parameter for each in self.uncertain]

    @cached_property
    def reported(self) -> list[str]:
        defaults = () if self.indices else default_indices(schema_of(self.subject.answer), self.base)
        return list(dict.fromkeys([*defaults, *self.named]))

    @property
    def named(self) -> list[str]:
        """The indices that the request itself names."""
        return [*(self.indices or []), *([self.target.index] if self.target else [])]

    @property
    def window(self) -> range:
        return range(self.only.start, self.only.stop) if self.only else range(self.samples)

    @cached_property
    def variants(self) -> Variants:
        base = asking_for(self.base, self.named + self.parameters, alone=bool(self.indices))
        return Variants(base, self.parameters)

    def values_at(self, shares: Floats) -> list[list[Any]]:
        """A list of values for each parameter, from a column of probabilities for each."""
        columns = []
        for each, column in zip(self.uncertain, shares.T, strict=True):
            values = quantiles_of(each.distribution, column).tolist()
            is_count = locate(self.base, each.parameter).meaning.kind == "count"
            columns.append([float(round(value)) for value in values] if is_count else values)
        return columns

    @cached_property
    def mixing(self) -> Floats | None:
        """The Cholesky factor of the correlation matrix."""
        if not self.correlations:
            return None
        places = {name: place for place, name in enumerate(self.parameters)}
        matrix = np.eye(len(places))
        for place, correlation in enumerate(self.correlations):
            first, second = map(places.get, correlation.parameters)
            if first is None or second is None or matrix[first, second]:
                detail = "Name two different parameters of `uncertain`, and each pair once."
                refuse(detail, "correlations", place, "parameters")
            matrix[first, second] = matrix[second, first] = correlation.coefficient
        try:
            return np.linalg.cholesky(matrix).astype(float)
        except np.linalg.LinAlgError:
            refuse("These correlations cannot all hold at once; bring some nearer to 0.", "correlations")

    @cached_property
    def extremes(self) -> list[Request]:
        """The request at the medians, and with each parameter as far out as its samples are likely to go."""
        tail = 0.5 / self.samples
        columns = self.values_at(np.tile([[0.5], [tail], [1 - tail]], len(self.uncertain)))
        medians = [column[0] for column in columns]
        rows = [medians] + [
            [*medians[:slot], value, *medians[slot + 1 :]]
            for slot, column in enumerate(columns)
            for value in column[1:]
        ]
        requests = []
        for place, values in enumerate(rows):
            progress.checkpoint()
            try:
                requests.append(self.variants.at(values))
            except InvalidRequestError as error:
                fault = error.faults[0]
                slot = (place - 1) // 2 if place else self.variants.culprit(fault) or 0
                detail = f"Keep it to values that are allowed. {self.variants.explain(values, fault)}"
                refuse(detail, "uncertain", slot, "distribution")
        return requests


class Quantile(Answer):
    """A value that an index stays at or below with a given probability."""

    probability: Annotated[Share, SETTING]
    """p: the probability, from 0 to 1."""
    value: Value
    """The p-quantile, in the index's own unit."""
    error_estimate: RelativeError | None = None
    """Estimated relative error of `value` from the solver, without that of sampling; null if unknown."""


class IndexSpread(Answer):
    """The distribution of one index over the samples."""

    mean: Annotated[Value, Meaning(error="mean_error")]
    """The mean, in the index's own unit."""
    mean_error: AbsoluteError | None
    """The half-width of a 95% interval for `mean` from sampling alone; null under 16 samples."""
    standard_deviation: Value
    """The standard deviation, in the index's own unit."""
    quantiles: list[Quantile]
    """One for each of the request's `quantiles`."""
    error_estimate: RelativeError | None = None
    """Estimated relative error of `mean` from the solver; null if unknown."""


class TargetChance(Answer):
    """How likely the target is to be met."""

    probability: Annotated[Share, Meaning(error="error")]
    """The share of the samples that meet the target even with the solver's error against them."""
    undecided: Share
    """The share that failed, or came within the solver's error of the bound. They count as missing it."""
    error: AbsoluteError
    """The half-width of a 95% interval for `probability` from sampling."""


class Draws(Answer):
    """Every sample, as columns in the same order."""

    parameters: dict[str, list[Value]]
    """The values of each uncertain parameter, in its own unit."""
    indices: dict[str, list[Value | None]]
    """The values of each index, in its own unit; null where the solve failed or gave none."""
    solved: list[bool]
    """Whether the solve gave an answer."""
    error_estimates: list[RelativeError | None]
    """The solver's estimated relative error of `unavailability`; null where it gave none."""
    index_errors: dict[str, list[RelativeError | None]] = Field(default_factory=dict)
    """The same of each index whose error is not that one."""
    verdicts: list[Verdict] | None
    """Whether the target is `met`, `missed` or `undecided`; null without a target."""
    warnings: list[WarningCount]
    """The warnings of the solves, counted by code."""


class UncertaintyAnswer(AnalysisAnswer):
    """What the uncertainty of the parameters makes of the indices."""

    samples: Count
    """How many samples were drawn."""
    failed: Count
    """How many of them gave no answer. They are left out of `indices`, and count against the target."""
    indices: dict[str, IndexSpread]
    """The distribution of each index. One that is null or unknown in any solved sample is left out, with a
    warning."""
    target: TargetChance | None
    """How likely the target is to be met; null without one."""
    solver_error_estimate: RelativeError | None
    """The largest relative error of `unavailability` that the solver estimated for any sample; null if it
    gave none for some sample."""
    draws: Draws | None
    """Every sample; null unless `include_samples` is true."""
