import math

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

from ninefold.analyses.uncertainty.beliefs import Belief, quantiles_of
from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import UnsolvableError
from ninefold.models import series
from tests.analyses.support import analysed_by, analyses_with, blurred, in_parts, pool, refusal
from tests.reference import close

Z95 = stats.norm.ppf(0.95)
RATE = {"parameter": "lifetime.rate", "distribution": {"family": "lognormal", "median": 1e-3, "sigma": 0.5}}
REPAIR = {"parameter": "repair.mean", "distribution": {"family": "lognormal", "median": 8, "sigma": 0.3}}
ONE_UNIT = pool(1, 0, 1)


def request_of(*uncertain, base=ONE_UNIT, **more):
    return {"base": base, "uncertain": list(uncertain), **more}


def run(*uncertain, **more):
    return solve("series.uncertainty", request_of(*uncertain, **more))


def belief(parameter, family, **fields):
    return {"parameter": parameter, "distribution": {"family": family, **fields}}


def linked(coefficient, *names):
    return {"parameters": list(names or ("lifetime.rate", "repair.mean")), "coefficient": coefficient}


@pytest.mark.parametrize(
    ("given", "peer"),
    [
        ({"family": "lognormal", "median": 2, "error_factor": 3}, stats.lognorm(math.log(3) / Z95, scale=2)),
        ({"family": "gamma", "mean": 6, "cv": 0.5}, stats.gamma(4, scale=1.5)),
        ({"family": "erlang", "phases": 3, "mean": 6}, stats.gamma(3, scale=2)),
        ({"family": "exponential", "rate": 4}, stats.expon(scale=0.25)),
        ({"family": "weibull", "shape": 1.7, "scale": 3}, stats.weibull_min(1.7, scale=3)),
        ({"family": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
        ({"family": "Normal", "mean": -2, "standard_deviation": 5}, stats.norm(-2, 5)),
        ({"family": "loguniform", "low": 1e-6, "high": 1e-2}, stats.loguniform(1e-6, 1e-2)),
        ({"family": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ({"family": "beta", "alpha": 2.5, "beta": 7}, stats.beta(2.5, 7)),
        (
            {"family": "empirical", "values": [7, 1, 7, 3]},
            stats.rv_discrete(values=([1, 3, 7], [0.25, 0.25, 0.5])),
        ),
    ],
    ids=lambda each: each["family"] if isinstance(each, dict) else "",
)
def test_quantiles_of_each_family(given, peer):
    shares = np.array([1e-9, 0.05, 0.3, 0.51, 0.95, 1 - 1e-9])
    assert quantiles_of(TypeAdapter(Belief).validate_python(given), shares) == close(peer.ppf(shares), 1e-9)


@pytest.mark.parametrize("coefficient", [0, 0.8, -0.9])
def test_against_a_closed_form(coefficient):
    """For one unit the odds of being down are λ E R, which is lognormal here."""
    odds = stats.lognorm(math.sqrt(0.25 + 0.09 + 0.3 * coefficient), scale=8e-3)
    target = {"index": "availability", "at_least": 1 / 1.01}
    answer = run(RATE, REPAIR, samples=2_048, target=target, correlations=[linked(coefficient)])
    spread = answer.indices["unavailability"]
    wanted = odds.ppf([0.05, 0.5, 0.95])
    assert [each.value for each in spread.quantiles] == close(wanted / (1 + wanted), 0.02)
    assert (
        abs(spread.mean - odds.expect(lambda x: x / (1 + x), ub=1)) <= spread.mean_error < 0.02 * spread.mean
    )
    assert abs(answer.target.probability - odds.cdf(0.01)) <= answer.target.error < 0.02
    lifetime = stats.lognorm(0.5, scale=1e3)
    assert answer.indices["mttf"].mean == close(lifetime.mean(), 2e-3)
    assert answer.indices["mttf"].standard_deviation == close(lifetime.std(), 0.03)


def test_the_seed_decides_the_samples():
    assert run(RATE, samples=20, seed=1) == run(RATE, samples=20, seed=1) != run(RATE, samples=20, seed=2)


def test_draws_are_the_models_own_answers_and_counts_are_rounded():
    answer = run(
        RATE,
        belief("units", "uniform", low=5, high=15),
        base=pool(times=[9]),
        samples=8,
        include_samples=True,
    )
    draws = answer.draws
    for place, (rate, units) in enumerate(zip(*draws.parameters.values(), strict=True)):
        alone = solve("series", pool(units, rate=rate, times=[9]))
        assert draws.indices["mttf"][place] == alone.mttf
        assert draws.indices["transient.0.down_time"][place] == alone.transient[0].down_time


@pytest.mark.parametrize("spares", [20, 32])
def test_indices_near_the_ends_of_a_doubles_range(spares):
    narrow = belief("lifetime.rate", "uniform", low=1e-9, high=1.001e-9)
    answer = run(narrow, base=pool(1, spares, 1, repair=1), samples=64)
    for index, power in (("unavailability", spares + 1), ("mttf", -spares - 1)):
        spread = answer.indices[index]
        assert spread.mean == close(1.0005e-9**power, 1e-3)
        assert spread.standard_deviation == close(spread.mean * (spares + 1) * 1e-3 / math.sqrt(12), 1e-2)


def test_an_index_that_overflows_in_some_samples_is_left_out_but_can_be_a_target():
    wide = belief("lifetime.rate", "loguniform", low=1e-12, high=1e-8)
    answer = run(wide, base=pool(1, 29, 1, repair=1), samples=64, target={"index": "mttf", "at_least": 1e270})
    assert "mttf" not in answer.indices
    assert answer.indices["log10_mttf"].mean == close(300, 1e-3)
    assert answer.target.probability == 0.75
    assert {"out_of_range", "undefined"} <= {each.code for each in answer.warnings}


def test_a_mean_ruled_by_few_samples_is_flagged():
    answer = run(
        belief("lifetime.rate", "lognormal", median=1e-5, error_factor=10), base=pool(spares=6), samples=128
    )
    [warning] = answer.warnings
    assert warning.code == "mean_unsettled"
    assert "`unavailability`" in warning.message
    assert "`nines`" not in warning.message


def test_the_solvers_error_counts_against_the_target():
    request = request_of(RATE, samples=256, target={"index": "unavailability", "at_most": 8e-3})
    exact, rough = solve("series.uncertainty", request), analysed_by(blurred(0.1))("uncertainty", request)
    assert (
        rough.target.probability
        < exact.target.probability
        < rough.target.probability + rough.target.undecided
    )
    assert (exact.target.undecided, rough.solver_error_estimate) == (0, 0.1)


def fails_above_the_median(request):
    if request.lifetime.rate > 1e-3:
        raise UnsolvableError.at("/lifetime", "Too fast.")
    return series.solve_series(request)


def test_failed_samples_count_against_the_target():
    analyse = analysed_by(fails_above_the_median)
    answer = analyse("uncertainty", request_of(RATE, samples=64, target={"index": "nines", "at_least": 1}))
    assert (answer.failed, answer.target.probability, answer.target.undecided) == (32, 0.5, 0.5)
    assert answer.warnings[0].message == "In 32 of 64 samples. The first: /base/lifetime: Too fast."
    with pytest.raises(UnsolvableError, match="No sample"):
        analyse("uncertainty", request_of(belief("lifetime.rate", "uniform", low=1, high=2), samples=4))


@pytest.mark.parametrize(("seconds", "include_samples"), [(0.1, False), (9, True)])
def test_parts_merge_into_the_whole(seconds, include_samples):
    operation = analyses_with(solve=fails_above_the_median, cost=lambda _: seconds)["uncertainty"]
    more = {"correlations": [linked(0.5)], "target": {"index": "nines", "at_least": 2.2}}
    request = operation.parse(request_of(RATE, REPAIR, samples=50, include_samples=include_samples, **more))
    count, merged = in_parts(operation, request)
    assert count > 1
    assert merged == operation.solve(request)


UNITS = belief("units", "uniform", low=1, high=9)
TANGLED = [linked(0.9), linked(0.9, "units", "repair.mean"), linked(-0.9, "units", "lifetime.rate")]


@pytest.mark.parametrize(
    ("given", "pointer"),
    [
        (request_of(belief("repair.man", "uniform", low=1, high=2)), "/uncertain/0/parameter"),
        (
            request_of(RATE, belief("repair.mean", "normal", mean=8, standard_deviation=4)),
            "/uncertain/1/distribution",
        ),
        (request_of(RATE, belief("standby", "uniform", low=1, high=2)), "/uncertain/1/distribution"),
        (
            request_of(belief("repair.mean", "uniform", low=1, high=2, unit="day")),
            "/uncertain/0/distribution/unit",
        ),
        (
            request_of(belief("repair.mean", "triangular", low=1, mode=3, high=2)),
            "/uncertain/0/distribution/mode",
        ),
        (request_of(RATE, samples=65_537), "/samples"),
        (request_of(RATE, base=pool(times=[1] * 10), samples=65_536), "/samples"),
        (request_of(RATE, indices=["nines", "mtbf"]), "/indices/1"),
        (request_of(RATE, target={"index": "uptime", "at_least": 1}), "/target/index"),
        (request_of(RATE, correlations=[linked(0.5)]), "/correlations/0/parameters"),
        (request_of(RATE, REPAIR, UNITS, correlations=TANGLED), "/correlations"),
        (request_of(RATE, only={"start": 5, "stop": 2_000}), "/only/stop"),
    ],
)
def test_refusals(given, pointer):
    assert refusal(OPERATIONS["series.uncertainty"].parse, given).pointer == pointer


def doubtful_above(rate, unreliability=None):
    """Its mission figures are of unknown error at high failure rates, and right to 1% elsewhere."""

    def solver(request):
        answer = series.solve_series(request)
        point = answer.transient[0]
        point.error_estimate = 0.01
        if request.lifetime.rate > rate:
            point.error_estimate, answer.solution.unconverged = None, ["transient.0.unreliability"]
            point.unreliability = point.unreliability if unreliability is None else unreliability
        return answer

    return analysed_by(solver)


def test_quantiles_carry_their_own_figures_error_and_an_unknown_one_is_never_zero():
    index = "transient.0.unreliability"
    request = request_of(RATE, base=pool(times=[50]), samples=32, indices=[index, "nines"])
    everywhere = doubtful_above(1)("uncertainty", request).indices
    assert [each.error_estimate for each in everywhere[index].quantiles] == close([0.01] * 3, 1e-6)
    assert everywhere["nines"].error_estimate < 1e-12
    partly = doubtful_above(1.7e-3)("uncertainty", request)
    assert [each.error_estimate is None for each in partly.indices[index].quantiles] == [True, False, True]
    assert "less_accurate" in {each.code for each in partly.warnings}
    zeroed = doubtful_above(1.7e-3, 0.0)("uncertainty", request)
    assert (list(zeroed.indices), zeroed.warnings[0].code) == (["nines"], "undefined")
