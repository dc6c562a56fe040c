"""Any valid request gets an answer that hangs together, or a clear refusal."""

import json
import os

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from ninefold import Law, NinefoldError
from ninefold.models.hyperexp import OPERATION
from ninefold.pools import problem
from tests.hyperexp.pools import OPTIONS, codes, law
from tests.reference import close

times = st.one_of(st.floats(-12, 12), st.floats(-1, 2), st.sampled_from([-30, 30])).map(
    lambda power: 10.0**power
)
spreads = st.one_of(st.floats(-6, 3), st.floats(-1, 0.5)).map(lambda power: 10.0**power)
simple = st.one_of(
    st.builds(law, st.sampled_from(["weibull", "gamma", "lognormal"]), times, spreads),
    st.builds(law, st.sampled_from(["exponential", "deterministic"]), times),
    st.fixed_dictionaries(
        {"family": st.just("erlang"), "phases": st.sampled_from([2, 3, 7, 50]), "mean": times}
    ),
    st.fixed_dictionaries({"family": st.just("uniform"), "low": st.just(0), "high": times}),
    st.fixed_dictionaries(
        {"family": st.just("empirical"), "values": st.lists(times | st.just(0), min_size=1, max_size=4)}
    ),
)
pairs = st.lists(simple, min_size=2, max_size=2)
laws = st.one_of(
    simple,
    simple,
    st.fixed_dictionaries({"family": st.just("sequence"), "steps": pairs}),
    st.fixed_dictionaries(
        {"family": st.just("mixture"), "probabilities": st.just([0.01, 0.99]), "parts": pairs}
    ),
)
requests = st.fixed_dictionaries(
    {
        "units": st.sampled_from([1, 2, 5, 40, 10**7]),
        "spares": st.sampled_from([0, 1, 2, 3, 30, 10**7]),
        "lifetime": laws,
        "repair": laws,
        "method": st.sampled_from(["auto", "auto", "moments", "simulation", "rare_event"]),
        "effort": st.just("quick"),
    },
    optional={"times": st.lists(times | st.just(0), max_size=2), "include_mttf": st.booleans()},
)
WITH_SPARES = [
    *[{}] * 3,
    {"start_failure_probability": 0.1, "rebuild_failure_probability": 1},
    {"switchover_time": law("lognormal", 0.1, 2), "start_failure_probability": 1e-9},
    {"repairers": 0},
]


@pytest.fixture(autouse=True)
def _little_work(monkeypatch):
    monkeypatch.setitem(problem.BUDGETS, "quick", problem.Budget(0.05, 200_000))


def test_nearly_every_request_is_answered_and_the_rest_are_refused_with_a_remedy():
    answered, refused = [], []

    @given(requests, st.sampled_from(list(OPTIONS.values())), st.sampled_from(WITH_SPARES))
    @settings(
        max_examples=int(os.environ.get("EXAMPLES", 120)),
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    def check(fields, options, with_spares):
        try:
            request = OPERATION.parse(fields | options | (with_spares if fields["spares"] else {}))
            assert OPERATION.cost(request) > 0
            assert_hangs_together(OPERATION.solve(request))
            answered.append(fields)
        except NinefoldError as refusal:
            refused.append((fields, refusal))

    check()
    assert len(answered) > len(refused) > 0
    for fields, refusal in refused:
        # Only a huge fleet, a law whose mean is 0, and a method that suits few pools have an excuse.
        is_huge, means = (
            fields["units"] + fields["spares"] > 1e5,
            map(law_mean, (fields["lifetime"], fields["repair"])),
        )
        assert is_huge or not all(means) or fields["method"] in ("moments", "rare_event"), (fields, refusal)
        assert all(fault.pointer for fault in refusal.faults)


def law_mean(fields):
    return TypeAdapter(Law).validate_python(fields).distribution("hour").mean


def assert_hangs_together(answer):
    json.dumps(answer.model_dump(), allow_nan=False)
    assert answer.availability + answer.unavailability == close(1, 1e-12)
    assert all(0 <= p <= 1 for p in answer.state_probabilities or [])
    assert answer.solution.converged != ("not_converged" in codes(answer))
    for point in answer.transient or []:
        assert 0 <= point.unreliability <= 1
        assert 0 <= point.down_time <= point.time
