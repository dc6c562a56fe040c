import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import NinefoldError, UnsolvableError
from ninefold.records.fitting.likelihood import Points
from tests.analyses.support import pool, refusal
from tests.records.support import SHAPED, estimates, fitted, peer, read
from tests.reference import close

FIELD_DATA = Path(__file__).parents[3] / "shared" / "field-data"
RECORDS = {"failures": [12, 30, 30, 47, 55, 81, 96, 140], "censored": [20, 60, 60, 150, 150, 150]}


def log_likelihood(law, records=RECORDS):
    return law.logpdf(records["failures"]).sum() + law.logsf(records["censored"]).sum()


@pytest.mark.parametrize("family", SHAPED)
def test_agrees_with_scipy_and_means_the_same_in_a_request(family):
    fit = fitted(family, **RECORDS)
    law = peer(family, *estimates(fit))
    data = stats.CensoredData(RECORDS["failures"], right=RECORDS["censored"])
    shape, _, scale = law.dist.fit(data, 1, floc=0, scale=100)
    assert estimates(fit) == close([shape, math.log(scale) if family == "lognormal" else scale], 1e-3)
    assert fit.log_likelihood == close(log_likelihood(law), 1e-13)
    assert fit.log_likelihood >= log_likelihood(law.dist(shape, scale=scale))
    assert fit.aicc == close(4 - 2 * fit.log_likelihood + 12 / 11, 1e-13)
    pasted = OPERATIONS["hyperexp"].parse({**pool(), "lifetime": fit.model_dump()["law"]})
    assert pasted.lifetime.distribution("hour").mean == fit.mean == close(law.mean(), 1e-12)
    assert pasted.lifetime.distribution("hour").variance == close(law.var(), 1e-12)
    for point in fit.plot:
        assert (point.fitted, point.fitted_time) == close(
            (law.cdf(point.time), law.ppf(point.observed)), 1e-11
        )


def test_closed_forms():
    logs = np.log(RECORDS["failures"])
    assert estimates(fitted("lognormal", failures=RECORDS["failures"])) == close(
        [logs.std(), logs.mean()], 1e-10
    )
    times = np.array(RECORDS["failures"] + RECORDS["censored"], dtype=float)
    shape = optimize.brentq(
        lambda k: times**k @ np.log(times) / (times**k).sum() - 1 / k - logs.mean(), 0.1, 9
    )
    assert estimates(fitted("weibull", **RECORDS)) == close(
        [shape, ((times**shape).sum() / 8) ** (1 / shape)], 1e-10
    )
    fixed = fitted("weibull", **RECORDS, shape=2.5)
    assert estimates(fixed) == close([2.5, ((times**2.5).sum() / 8) ** 0.4], 1e-10)
    assert (fixed.parameters["shape"].lower, fixed.correlation) == (None, None)
    assert fixed.aicc == close(2 - 2 * fixed.log_likelihood + 4 / 12, 1e-13)


def test_heavy_censoring():
    fit = fitted("weibull", failures=[1, 2, 3, 4, 5], censored=[6], censored_counts=[100])
    assert estimates(fit) == close([1.215545, 71.8322], 1e-6)


@pytest.mark.parametrize("family", SHAPED)
def test_bounds_are_where_the_profile_likelihood_has_fallen_enough(family):
    fit = fitted(family, **RECORDS, confidence=0.9)
    best = estimates(fit)
    for place, parameter in enumerate(fit.parameters.values()):
        assert parameter.lower < parameter.estimate < parameter.upper
        for end in (parameter.lower, parameter.upper):

            def loss(log_factor, end=end, place=place):
                other = best[1 - place] * math.exp(log_factor)
                return -log_likelihood(peer(family, *((other, end) if place else (end, other))))

            height = -optimize.minimize_scalar(loss, bounds=(-2, 2), options={"xatol": 1e-6}).fun
            assert 2 * (fit.log_likelihood - height) == close(stats.chi2.ppf(0.9, 1), 1e-6)


def test_the_estimates_uncertainty_is_the_inverse_of_the_information():
    """For a complete gamma sample the information in (ln k, ln θ) is n [[k² ψ′(k), k], [k, k]]."""
    fit = fitted("gamma", failures=RECORDS["failures"])
    shape = fit.law.shape
    covariance = np.linalg.inv(
        8 * np.array([[shape**2 * stats.loggamma(shape).var(), shape], [shape, shape]])
    )
    errors = np.sqrt(np.diag(covariance))
    assert [each.distribution.sigma for each in fit.parameters.values()] == close(errors, 1e-5)
    assert fit.correlation == close(covariance[0, 1] / errors.prod(), 1e-5)


def test_exponential_bounds_are_the_poisson_ones():
    answer = solve("fit", {**RECORDS, "family": "Exponential", "time_unit": "days"})
    [fit], total = answer.fits, 491 + 590
    rate = fit.parameters["rate"]
    assert fit.model_dump()["law"] == {"family": "exponential", "unit": "day", "rate": 8 / total}
    assert fit.log_likelihood == close(log_likelihood(stats.expon(scale=total / 8)), 1e-13)
    assert stats.poisson.sf(7, rate.lower * total) == close(0.025, 1e-10)
    assert stats.poisson.cdf(8, rate.upper * total) == close(0.025, 1e-10)
    assert stats.poisson.cdf(8, answer.rate_upper_bound * total) == close(0.05, 1e-10)


@pytest.mark.parametrize("family", [None, *SHAPED])
def test_without_failures_the_bound_makes_their_absence_just_believable(family):
    shape = {"family": family, "shape": 2} if family else {}
    answer = solve("fit", {"censored": [100, 300], "censored_counts": [40, 10], "confidence": 0.9, **shape})
    bound = answer.bounding_law
    law = (
        peer(family, 2, bound.mu if family == "lognormal" else bound.scale)
        if family
        else stats.expon(scale=1 / bound.rate)
    )
    assert law.sf(100) ** 40 * law.sf(300) ** 10 == close(0.1, 1e-10)
    assert answer.rate_upper_bound == close(math.log(10) / 7_000, 1e-13)
    assert (answer.fits, answer.failures, answer.censored, answer.warnings[0].code) == (
        [],
        0,
        50,
        "no_failures",
    )


def test_counts_stand_for_repeats():
    counted = {
        "failures": [12, 30, 47, 55, 81, 96, 140, 999],
        "failure_counts": [1, 2, 1, 1, 1, 1, 1, 0],
        "censored": [150, 20, 60],
        "censored_counts": [3, 1, 2],
    }
    assert solve("fit", counted) == solve("fit", RECORDS)


@pytest.mark.parametrize("factor", [1e-12, 1e15])
@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_the_size_of_the_unit_changes_no_shape(family, factor):
    shape, scale = estimates(fitted(family, **RECORDS))
    scaled = {name: [time * factor for time in times] for name, times in RECORDS.items()}
    assert estimates(fitted(family, **scaled)) == close([shape, scale * factor], 1e-8)


def test_nearly_equal_times():
    times = 1_000 + np.array([-1.3, -0.4, 0.1, 0.2, 0.5, 1.1])
    assert fitted("gamma", failures=times.tolist()).law.shape == close(times.mean() ** 2 / times.var(), 2e-3)
    assert fitted("lognormal", failures=times.tolist()).law.sigma == close(np.log(times).std(), 1e-7)


@pytest.mark.parametrize(
    ("family", "truth"), [("weibull", (3, 900)), ("gamma", (0.6, 900)), ("lognormal", (1, 6))]
)
def test_many_records_rank_the_true_family_first(family, truth, monkeypatch):
    draw = np.random.default_rng(1)
    lives, ages = peer(family, *truth).rvs(6_000, random_state=draw), draw.uniform(0, 1_500, 6_000)
    records = {"failures": lives[lives <= ages].tolist(), "censored": ages[lives > ages].tolist()}
    fits = solve("fit", {**records, "confidence": 0.999}).fits
    assert fits[0].law.family == family
    assert sum(fit.weight for fit in fits) == close(1, 1e-12)
    assert len(fits[0].plot) == 500
    monkeypatch.setattr(Points, "condensed", lambda self: self)
    whole = fitted(family, **records, confidence=0.999)
    for ours, other, true in zip(fits[0].parameters.values(), whole.parameters.values(), truth, strict=True):
        assert ours.lower < true < ours.upper
        assert ours.estimate == close(other.estimate, 1e-9)
        assert (ours.lower, ours.upper) == close((other.lower, other.upper), 1e-6)


def test_plotting_positions_are_johnsons_ranks():
    units = sorted([(time, 0) for time in RECORDS["failures"]] + [(time, 1) for time in RECORDS["censored"]])
    rank, ranks = 0, {}
    for place, (time, censored) in enumerate(units):
        if not censored:
            rank += (15 - rank) / (15 - place)
            ranks.setdefault(time, []).append(rank)
    plot = fitted("weibull", **RECORDS).plot
    wanted = {time: (np.mean(tied) - 0.3) / 14.4 for time, tied in ranks.items()}
    assert {point.time: point.observed for point in plot} == close(wanted, 1e-13)


def test_records_that_show_no_spread_get_only_an_exponential_law():
    answer = solve("fit", {"failures": [5, 5], "censored": [0, 3, 5]})
    assert [fit.law.family for fit in answer.fits] == ["exponential"]
    assert (answer.failures, answer.censored) == (2, 3)
    assert [each.code for each in answer.warnings] == ["not_fitted"] * 3 + ["few_failures"]
    with pytest.raises(UnsolvableError, match="fixed `shape`"):
        fitted("weibull", failures=[5])
    assert fitted("weibull", failures=[5], shape=2).law.scale == close(5, 1e-9)


TIMES = st.one_of(st.floats(1e-30, 1e30), st.floats(1, 1e4), st.floats(1, 1 + 1e-6))
ROWS = st.lists(st.tuples(TIMES, st.sampled_from([0, 1, 1, 7, 10**9])), max_size=4)


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(ROWS, ROWS, st.sampled_from([None, *SHAPED]), st.sampled_from([None, None, 0.05, 3, 1_000]))
def test_any_records_get_an_answer_or_a_reason(failed, censored, family, shape):
    request = {"family": family, "shape": shape}
    for name, counts, rows in (
        ("failures", "failure_counts", failed),
        ("censored", "censored_counts", censored),
    ):
        request |= {name: [time for time, _ in rows], counts: [count for _, count in rows]}
    try:
        answer = solve("fit", request)
    except NinefoldError:
        reject()
    assert OPERATIONS["fit"].answer.model_validate_json(answer.model_dump_json()) == answer
    for parameter in (each for fit in answer.fits for each in fit.parameters.values()):
        assert parameter.lower is None or parameter.lower <= parameter.estimate
        assert parameter.upper is None or parameter.upper >= parameter.estimate


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        ({}, "/failures"),
        ({"censored": [0]}, "/failures"),
        ({"failures": [1, -1]}, "/failures/1"),
        ({"failures": [1, 2], "failure_counts": [1]}, "/failure_counts"),
        ({"failures": [1], "family": "exponential", "shape": 2}, "/shape"),
        ({"failures": [1], "confidence": 95}, "/confidence"),
        ({"records": [{"lower": 2, "upper": 1}]}, "/records/0/upper"),
        ({"records": [{"lower": 9}, {"lower": 2, "upper": 5, "entry": 3}]}, "/records/1/entry"),
        ({"records": [{"lower": 0, "upper": 5}]}, "/records"),
        ({"records": [{"lower": 1, "group": str(each)} for each in range(101)]}, "/records"),
        ({"record_lists": {"lower": [1, 2], "upper": [1]}}, "/record_lists/upper"),
        ({"record_lists": {"lower": [1, 2], "upper": [None, 1]}}, "/record_lists/upper/1"),
        ({"record_lists": {"lower": [1], "upper": [1]}, "records": [{"lower": 1}]}, "/record_lists"),
        ({"exposures": [{"time": 5, "failures": 1}], "failures": [1]}, "/exposures"),
        ({"exposures": [{"time": 5, "failures": 1}], "family": "weibull"}, "/family"),
        ({"failures": [1] * 500_001}, "/failures"),
    ],
)
def test_refusals(request_, pointer):
    assert refusal(solve, "fit", request_).pointer == pointer


@pytest.mark.skipif(not FIELD_DATA.is_dir(), reason="The field data is not part of the project.")
@pytest.mark.parametrize(
    ("name", "options", "family", "wanted", "height", "units"),
    [
        ("genfan.csv", {"failed_value": "1"}, "weibull", [1.058446, 26296.85], -135.1527, (12, 58)),
        ("bearingcage.csv", {}, "weibull", [2.035319, 11792.18], -76.4369, (6, 1_697)),
        ("repairtimes.csv", {}, "lognormal", [0.9245237, 2.089289], -408.1403, (119, 0)),
    ],
)
def test_field_data(name, options, family, wanted, height, units):
    request = read((FIELD_DATA / name).read_bytes(), **options)
    answer = OPERATIONS["fit"].solve(request)
    [fit] = (each for each in answer.fits if each.law.family == family)
    assert estimates(fit) == close(wanted, 5e-7)
    assert fit.log_likelihood == close(height, 1e-6)
    assert (answer.failures, answer.censored) == units


@pytest.mark.skipif(not FIELD_DATA.is_dir(), reason="The field data is not part of the project.")
@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("transformers.csv", [3.46597, 81.443]),
        ("turbine.csv", [2.17578, 46.777]),
        ("heatexchanger.txt", [1.34552, 23.62]),
    ],
)
def test_field_data_with_late_entry_or_inspections(name, wanted):
    [fit] = OPERATIONS["fit"].solve(read((FIELD_DATA / name).read_bytes(), family="weibull")).fits
    assert estimates(fit) == close(wanted, 1e-4)


def test_a_family_gets_no_weight_for_being_the_only_one_with_an_aicc():
    exponential, *shaped = solve("fit", {"failures": [100, 101, 102]}).fits
    assert all(fit.log_likelihood > exponential.log_likelihood + 10 for fit in shaped)
    assert [fit.weight for fit in (exponential, *shaped)] == 4 * [None]
