"""What must hold for any input, over rates from 1e-12 to 1e6, and where the models must agree."""

import math

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from ninefold.catalog import OPERATIONS, solve
from ninefold.progress import watching
from tests.models.requests import (
    LONG_RUN,
    OVER_TIME,
    assert_same,
    chain,
    exponential,
    fixed,
    inspected,
    inspection_chain,
    interrupted,
    interrupted_chain,
    law,
    pool,
    pool_chain,
)
from tests.reference import close

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)

rates = st.floats(-12, 6).map(lambda power: 10**power)
durations = rates.map(lambda rate: 1 / rate)
probabilities = st.sampled_from([0, 1]) | st.floats(1e-9, 1)
times = st.lists(st.just(0.0) | durations, min_size=1, max_size=3)
standbys = st.sampled_from([{}, {"standby": "hot"}, {"standby": "warm", "standby_factor": 0.2}])
laws = st.one_of(
    rates.map(exponential),
    durations.map(fixed),
    st.builds(law, st.sampled_from(["gamma", "weibull", "lognormal"]), durations, st.floats(0.1, 4)),
    durations.map(lambda high: {"family": "uniform", "low": high / 3, "high": high}),
)


def pools(most):
    counts = st.integers(1, most), st.integers(0, most), st.integers(1, most)
    plain = st.builds(pool, *counts, rates, rates, fail_while_down=st.booleans())
    return st.builds(dict.__or__, plain, standbys)


@st.composite
def chains(draw):
    size = draw(st.integers(2, 8))
    steps = draw(st.lists(st.tuples(st.integers(0, size - 1), st.integers(1, size - 1), rates), max_size=20))
    up = draw(st.lists(st.booleans(), min_size=size, max_size=size))
    return chain(up, [(source, (source + step) % size, rate) for source, step, rate in steps])


MODELS = {
    "series": pools(30),
    "inspection": st.builds(inspected, rates, laws, probabilities, laws, laws, laws),
    "interrupted": st.builds(interrupted, rates, laws, rates, laws),
    "markov": chains(),
}


@pytest.mark.parametrize("name", MODELS)
@seeded
@given(data=st.data())
def test_probabilities_lie_in_range_and_add_up(name, data):
    answer = solve(name, data.draw(MODELS[name]))
    assert all(
        0 <= each <= 1 for each in (answer.availability, answer.unavailability, *answer.state_probabilities)
    )
    assert math.fsum(answer.state_probabilities) == close(1, 1e-12)
    assert answer.availability + answer.unavailability == close(1, 1e-14)
    if answer.mean_up_time and answer.failure_frequency:
        assert answer.mean_up_time * answer.failure_frequency == close(answer.availability, 1e-11)


@pytest.mark.parametrize("name", MODELS)
@settings(seeded, max_examples=12)
@given(data=st.data(), time=durations)
def test_figures_over_time_are_in_order(name, data, time):
    early, late = solve(name, data.draw(MODELS[name]) | {"times": [time, 2 * time]}).transient
    for point in (early, late):
        assert all(0 <= getattr(point, each) <= 1 for each in OVER_TIME[:4])
        assert point.up_time + point.down_time == close(point.time, 1e-14)
    # A draw without an error estimate could not fail below, so it does not count as an example.
    assume(None not in (early.error_estimate, late.error_estimate))
    slack = 1 + early.error_estimate + late.error_estimate
    for smaller, larger in [
        (late.reliability, early.reliability),
        (early.unreliability, late.unreliability),
        (early.down_time, late.down_time),
        (early.reliability, early.availability),
        (early.unavailability, early.unreliability),
    ]:
        assert smaller / slack <= larger


@settings(seeded, max_examples=150)
@given(pools(30) | pools(3_000), st.sampled_from(["spares", "repairers"]))
def test_one_more_spare_or_repairer_never_hurts(request_, which):
    before, after = solve("series", request_), solve("series", request_ | {which: request_[which] + 1})
    assert after.availability >= before.availability * (1 - 1e-9)
    assert after.nines >= before.nines * (1 - 1e-9)
    assert after.log10_mttf >= before.log10_mttf - 1e-9


@seeded
@given(pools(30) | pools(3_000))
def test_littles_law(request_):
    answer = solve("series", request_)
    in_repair = answer.throughput / request_["repair"]["rate"]
    assert answer.mean_failed_units == close(answer.mean_queue_length + in_repair, 1e-9)


def in_days(request):
    """The same laws, now marked as given in hours, in a request whose own unit is the day."""
    if "transitions" in request:
        changed = {"transitions": [each | {"rate": 24 * each["rate"]} for each in request["transitions"]]}
    else:
        changed = {key: value | {"unit": "hour"} for key, value in request.items() if isinstance(value, dict)}
    return request | changed | {"time_unit": "day"}


@pytest.mark.parametrize("name", MODELS)
@settings(seeded, max_examples=30)
@given(data=st.data())
def test_a_change_of_unit_changes_no_probability(name, data):
    request = data.draw(MODELS[name])
    hours, days = solve(name, request), solve(name, in_days(request))
    assert days.state_probabilities == close(hours.state_probabilities, 1e-9)
    if hours.log10_mttf is not None:
        assert days.log10_mttf + math.log10(24) == pytest.approx(hours.log10_mttf, abs=1e-10)


def assert_markov_agrees(name, request, as_chain, mission, start="s0"):
    named = solve(name, request | {"times": mission})
    general = solve("markov", chain(*as_chain, times=mission, start=start))
    assert_same(general, named, (*LONG_RUN, "mttf", "nines"), 1e-9)
    assert general.state_probabilities == close(named.state_probabilities, 1e-9)
    for point, right in zip(general.transient, named.transient, strict=True):
        assert_same(point, right, [each for each in OVER_TIME if getattr(right, each) > 1e-250], 1e-8)


@seeded
@given(pools(40), times)
def test_markov_agrees_with_series(request_, mission):
    assert_markov_agrees("series", request_, pool_chain(request_), mission)


@seeded
@given(rates, rates, probabilities, rates, rates, rates, times)
def test_markov_agrees_with_inspection(alpha, inspect, p, type1, type2, post, mission):
    request = inspected(alpha, exponential(inspect), p, *map(exponential, (type1, type2, post)))
    assert_markov_agrees(
        "inspection", request, inspection_chain(alpha, inspect, p, type1, type2, post), mission
    )


@seeded
@given(rates, rates, rates, rates, times)
def test_markov_agrees_with_interrupted(alpha, beta, gamma, delta, mission):
    request = interrupted(alpha, exponential(beta), gamma, exponential(delta))
    assert_markov_agrees("interrupted", request, interrupted_chain(alpha, beta, gamma, delta), mission, "s4")


@seeded
@given(st.integers(1, 12), st.integers(0, 12), rates, rates)
def test_system_agrees_with_a_pool_of_independent_units(units, spares, failure_rate, repair_rate):
    unit = {"type": "series", "model": pool(1, 0, 1, failure_rate, repair_rate)}
    system = solve(
        "system", {"root": {"type": "at_least", "count": units, "blocks": [unit] * (units + spares)}}
    )
    together = solve("series", pool(units, spares, units + spares, failure_rate, repair_rate, standby="hot"))
    assert_same(system, together, LONG_RUN, 1e-10)


@pytest.mark.parametrize("name", MODELS)
@settings(seeded, max_examples=20)
@given(data=st.data())
def test_a_system_of_one_block_is_that_block(name, data):
    model = data.draw(MODELS[name])
    assert_same(
        solve("system", {"root": {"type": name, "model": model}}), solve(name, model), LONG_RUN[:2], 1e-11
    )


@pytest.mark.parametrize("name", [*MODELS, "system"])
def test_examples_are_quick_and_report_progress_in_order(name):
    operation = OPERATIONS[name]
    for example in operation.examples.values():
        request, reports = operation.parse(example), []
        with watching(lambda done, _, seen=reports: seen.append(done)):
            assert operation.solve(request).warnings == []
        assert 0 < operation.cost(request) < 0.01
        assert reports == pytest.approx(sorted(reports))
