"""Intervals, late entry, groups and totals, against SciPy's laws and exact arithmetic."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import UnsolvableError
from ninefold.records.fitting.families import FAMILIES
from ninefold.records.fitting.likelihood import Points
from tests.records.support import SHAPED, estimates, fitted, peer
from tests.reference import close

MIXED = [
    {"lower": 0, "upper": 20, "count": 2},
    {"lower": 0, "upper": 45, "entry": 15},
    {"lower": 31, "upper": 31},
    {"lower": 58, "upper": 58, "entry": 40, "count": 2},
    {"lower": 40, "upper": 80, "count": 4},
    {"lower": 60, "upper": 60.001, "entry": 10},
    {"lower": 90, "upper": 140, "entry": 50},
    {"lower": 70, "count": 3},
    {"lower": 120, "entry": 80, "count": 2},
]
EARLY = {
    "failures": [3, 40, 95, 130, 170, 205, 260],
    "censored": [30_000, 52_000, 70_000],
    "censored_counts": [1_500, 1_400, 1_100],
}


def log_likelihood(law, records=MIXED):
    lower, upper, entry, count = np.array(
        [
            (each["lower"], each.get("upper", math.inf), each.get("entry", 0), each.get("count", 1))
            for each in records
        ]
    ).T
    lower = np.maximum(lower, entry)
    shares = np.where(lower == upper, law.pdf(lower + 1e-300), law.sf(lower) - law.sf(upper))
    return count @ np.log(shares / law.sf(entry))


def codes(answer):
    return [each.code for each in answer.warnings]


@pytest.mark.parametrize("family", ["exponential", *SHAPED])
def test_every_kind_of_record_in_one_likelihood(family):
    fit = fitted(family, records=MIXED, confidence=0.9)
    best = np.array(estimates(fit))
    assert fit.log_likelihood == close(log_likelihood(peer(family, *best)), 1e-10)
    for step in np.diag(1e-5 * best):
        above, below = (log_likelihood(peer(family, *each)) for each in (best + step, best - step))
        assert abs(above - below) < 1e-9
    for place, parameter in enumerate(fit.parameters.values()):
        for end in (parameter.lower, parameter.upper):

            def loss(log_factor, end=end, place=place):
                point = best * math.exp(log_factor)
                point[place] = end
                return -log_likelihood(peer(family, *point))

            height = -optimize.minimize_scalar(loss, bounds=(-1, 1), options={"xatol": 1e-5}).fun
            assert 2 * (fit.log_likelihood - height) == close(stats.chi2.ppf(0.9, 1), 1e-6)


@pytest.mark.parametrize("family", SHAPED)
@pytest.mark.parametrize(
    ("u", "span"), [(-400, 3), (-9, 1e-9), (-0.1, 0.004), (0.5, 0.3), (0.3, 50), (7, 0.1)]
)
def test_an_interval_far_out_or_narrow_keeps_its_probability(family, u, span):
    with mpmath.workdps(60):
        first, last = mpmath.mpf(u) - span, mpmath.mpf(u)
        if family == "weibull":
            share = mpmath.exp(-mpmath.exp(2 * first)) * -mpmath.expm1(
                mpmath.exp(2 * first) - mpmath.exp(2 * last)
            )
        elif family == "gamma":
            ends = 2 * mpmath.exp(first), 2 * mpmath.exp(last)
            early = mpmath.gammainc(2, 0, ends[1]) - mpmath.gammainc(2, 0, ends[0])
            share = early if u < 0 else mpmath.gammainc(2, ends[0]) - mpmath.gammainc(2, ends[1])
        else:
            share = mpmath.ncdf(last / 2) - mpmath.ncdf(first / 2)
        wanted = float(mpmath.log(share))
    assert FAMILIES[family].log_between(np.array([float(u)]), np.array([float(span)]), 2.0) == close(
        [wanted], 1e-10
    )


@pytest.mark.parametrize(
    ("family", "truth"), [("weibull", (3, 900)), ("gamma", (1.5, 600)), ("lognormal", (0.7, 6.5))]
)
def test_many_inspected_units_that_entered_late(family, truth, monkeypatch):
    draw, law = np.random.default_rng(2), peer(family, *truth)
    lives, entries = law.rvs(5_000, random_state=draw), draw.uniform(0, 500, 5_000)
    lives, entries = lives[lives > entries], entries[lives > entries]
    periods = draw.uniform(20, 300, len(lives))
    lowers = entries + periods * np.minimum((lives - entries) // periods, 7)
    records = [
        {"lower": lower, "upper": lower + period if life < lower + period else None, "entry": entry}
        for life, lower, period, entry in zip(lives, lowers, periods, entries, strict=True)
    ]
    fit = fitted(family, records=records, confidence=0.999)
    assert len(fit.plot) > 30
    assert max(abs(point.observed - law.cdf(point.time)) for point in fit.plot) < 0.05
    monkeypatch.setattr(Points, "condensed", lambda self: self)
    whole = fitted(family, records=records, confidence=0.999)
    assert fit.log_likelihood == close(whole.log_likelihood, 1e-11)
    for ours, other, true in zip(fit.parameters.values(), whole.parameters.values(), truth, strict=True):
        assert ours.lower < true < ours.upper
        assert ours.estimate == close(other.estimate, 1e-7)
        assert (ours.lower, ours.upper) == close((other.lower, other.upper), 1e-5)


def test_a_shapes_bounds_do_not_depend_on_the_unit():
    """The Weibull profile has a closed form."""
    times = np.array(EARLY["failures"] + EARLY["censored"], dtype=float)
    counts = np.array([1] * 7 + EARLY["censored_counts"])

    def profile(shape):
        return 7 * math.log(shape / (counts @ times**shape)) + shape * np.log(times[:7]).sum()

    for factor in (1, 1e-9, 1e20):
        scaled = {name: [each * factor for each in EARLY[name]] for name in ("failures", "censored")}
        shape = fitted("weibull", **EARLY | scaled).parameters["shape"]
        falls = [2 * (profile(shape.estimate) - profile(end)) for end in (shape.lower, shape.upper)]
        assert falls == close([stats.chi2.ppf(0.95, 1)] * 2, 1e-6)


def test_a_best_law_that_no_request_may_hold_is_given_with_a_warning():
    answer = solve("fit", EARLY)
    best = answer.fits[0]
    assert (best.law.family, len(answer.fits)) == ("lognormal", 4)
    assert best.law.sigma > 6
    law = peer("lognormal", best.law.sigma, best.law.mu)
    wanted = law.logpdf(EARLY["failures"]).sum() + law.logsf(EARLY["censored"]) @ EARLY["censored_counts"]
    assert best.log_likelihood == close(wanted, 1e-12)
    assert "out_of_range" in codes(answer)
    assert set(answer.model_dump()["fits"][0]["law"]) == {"family", "unit", "mu", "sigma"}
    assert OPERATIONS["fit"].answer.model_validate_json(answer.model_dump_json()) == answer


def test_a_failure_at_zero_leaves_out_only_the_laws_that_cannot_take_it():
    request = {"failures": [0, 3, 5, 9, 14], "censored": [20]}
    answer = solve("fit", request)
    assert [fit.law.rate for fit in answer.fits] == [5 / 51]
    assert codes(answer).count("not_fitted") == 3
    for family in ("weibull", "gamma"):
        assert fitted(family, **request, shape=1).law.scale == close(51 / 5, 1e-9)
    with pytest.raises(UnsolvableError, match="time 0"):
        fitted("weibull", **request)


@pytest.mark.parametrize(
    "records",
    [
        [{"lower": 0, "upper": 5, "count": 4}, {"lower": 5, "count": 36}],
        [{"lower": 1, "upper": 5}, {"lower": 2, "upper": 6}, {"lower": 3}],
        [
            {"lower": 0, "upper": 1, "count": 6},
            {"lower": 1, "count": 4},
            {"lower": 0, "upper": 9},
            {"lower": 9, "count": 9},
        ],
    ],
)
def test_inspections_that_show_no_shape_get_only_an_exponential_law(records):
    assert [fit.law.family for fit in solve("fit", {"records": records}).fits] == ["exponential"]


def test_with_late_entry_the_plot_is_the_product_limit_estimate():
    spans = [(0, 2, 2), (0, 5, None), (0, 6, 6), (2, 4, 4), (3, 7, 7), (4, 9, None)]
    records = [dict(zip(("entry", "lower", "upper"), each, strict=True)) for each in spans]
    survival = np.cumprod([1, 2 / 3, 3 / 4, 2 / 3, 1 / 2])
    plot = fitted("weibull", records=records).plot
    assert [point.time for point in plot] == [2, 4, 6, 7]
    assert [point.observed for point in plot] == close(1 - (survival[1:] + survival[:-1]) / 2, 1e-12)


def test_with_one_inspection_each_the_plot_is_the_isotonic_regression():
    ages, inspected, failed = [1, 2, 3, 4, 5], np.array([20, 10, 30, 10, 10]), np.array([2, 4, 6, 6, 9])
    records = [
        each
        for age, units, gone in zip(ages, inspected.tolist(), failed.tolist(), strict=True)
        for each in ({"lower": 0, "upper": age, "count": gone}, {"lower": age, "count": units - gone})
    ]
    shares = optimize.isotonic_regression(failed / inspected, weights=inspected).x
    plot = fitted("weibull", records=records).plot
    assert {each.time: each.observed for each in plot} == close(
        {age: shares[age - 1] for age in (1, 2, 4, 5)}, 1e-6
    )


def test_a_lone_early_failure_does_not_end_the_plot():
    records = [{"lower": 1, "upper": 1}] + [{"lower": age, "upper": age, "entry": 2} for age in (3, 4, 5, 6)]
    shares = [point.observed for point in fitted("weibull", records=records).plot]
    assert len(shares) == 5
    assert shares == sorted(set(shares))


def test_each_group_gets_the_fit_that_it_would_get_alone():
    groups = {
        "B": MIXED[:5],
        "A": MIXED[5:],
        "none failed": [{"lower": 50}],
        "unseen": [{"lower": 0, "upper": 1}],
    }
    records = [each | {"group": name} for name, rows in groups.items() for each in rows]
    answer = solve("fit", {"records": records, "failures": [33], "family": "weibull"})
    assert [each.name for each in answer.groups] == list(groups)
    assert answer.groups[0].fits == [fitted("weibull", records=MIXED[:5])]
    assert answer.fits == [
        fitted("weibull", records=[each | {"group": None} for each in records], failures=[33])
    ]
    assert answer.groups[2].bounding_law.rate == close(-math.log(0.05) / 50, 1e-12)
    assert (answer.groups[3].fits, codes(answer.groups[3])) == ([], ["not_fitted"])


def test_totals_give_a_poisson_rate():
    exposures = [{"time": 900, "failures": 4, "group": "a"}, {"time": 100, "failures": 0, "group": "b"}]
    answer = solve("fit", {"exposures": exposures})
    [fit] = answer.fits
    assert (fit.law.rate, fit.plot, answer.groups[0].fits[0].law.rate) == (4 / 1_000, [], 4 / 900)
    assert stats.poisson.cdf(4, 1_000 * fit.parameters["rate"].upper) == close(0.025, 1e-10)


def test_without_failures_only_the_watched_time_counts():
    law = solve("fit", {"records": [{"lower": 30, "entry": 20, "count": 7}], "shape": 3}).bounding_law
    assert 7 * (30**3 - 20**3) / law.scale**3 == close(-math.log(0.05), 1e-10)


AGES = st.one_of(st.just(0.0), st.floats(1e-30, 1e30), st.floats(1, 100), st.sampled_from([1.0, 2.0, 5.0]))
RECORD = st.builds(
    lambda ages, kind, late, count: {
        "entry": ages[0] * late,
        "lower": ages[1],
        "upper": (None, ages[1], ages[2])[kind],
        "count": count,
    },
    st.lists(AGES, min_size=3, max_size=3).map(sorted),
    st.integers(0, 2),
    st.booleans(),
    st.sampled_from([0, 1, 1, 7, 10**9]),
)


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.lists(RECORD, max_size=4), st.sampled_from(SHAPED), st.sampled_from([None, None, 1, 3]))
def test_extreme_records_get_a_sound_answer_or_a_reason(records, family, shape):
    try:
        answer = solve("fit", {"records": [*records, {"lower": 3}], "family": family, "shape": shape})
    except UnsolvableError:
        # Hypothesis fails the test if nearly all are refused.
        reject()
    assert OPERATIONS["fit"].answer.model_validate_json(answer.model_dump_json()) == answer
    for fit in answer.fits:
        assert all(0 < point.observed < 1 for point in fit.plot)
        for each in fit.parameters.values():
            assert (each.lower or -math.inf) <= each.estimate <= (each.upper or math.inf)
