"""One table of pools with exact answers, put to every method that applies."""

import math
from functools import cache
from typing import get_args

import numpy as np
import pytest

from ninefold import solve
from ninefold.indices import Figures
from ninefold.models.pool import pool_indices
from ninefold.pools.auto import METHODS, Solver
from ninefold.pools.method import Findings, Question, Terms
from ninefold.pools.rules import Option
from tests.hyperexp.pools import erlang, law, request, two_rates
from tests.hyperexp.references import assembled, exact_indices, exact_mission
from tests.reference import close

KINDS = list(dict.fromkeys(kind for kinds in METHODS.values() for kind in kinds))
TOLERANCE = 0.01
HOT, WARM = {"standby": "hot"}, {"standby": "warm", "standby_factor": 0.4}
FIELDS = {
    "no_repair": {"repairers": 0},
    "start_failure": {"start_failure_probability": 0.05},
    "rebuild_failure": {"rebuild_failure_probability": 0.02},
    "switchover": {"switchover_time": law("exponential", 0.1)},
}
FAILURES = FIELDS["start_failure"] | FIELDS["rebuild_failure"]
OFTEN, SELDOM, REPAIR = law("exponential", 12), law("exponential", 2e4), law("exponential", 1)
UNEVEN = two_rates(0.2, 0.4, 1.6)
POOLS = {
    "constant rates": ((3, 2, OFTEN, REPAIR), {}),
    "no spares": ((4, 0, OFTEN, erlang(2, 1)), {}),
    "any repair": ((3, 2, OFTEN, erlang(3, 1)), WARM),
    "wear-out": ((3, 2, erlang(3, 6), UNEVEN), {}),
    "wear-out, hot, two repairers": ((3, 2, erlang(3, 6), UNEVEN), HOT | {"repairers": 2}),
    "wear-out, warm, resting": ((2, 2, erlang(2, 3), UNEVEN), WARM | {"fail_while_down": False}),
    "early failures": ((3, 2, two_rates(0.5, 0.03, 0.3), erlang(2, 1)), {}),
    "rare, wear-out": ((4, 2, erlang(2, 3e3), erlang(2, 1)), {}),
    "rare, wear-out, hot": ((3, 2, erlang(3, 3e3), UNEVEN), HOT | {"repairers": 5}),
    "rare, early failures, warm": ((2, 2, two_rates(0.7, 3e-4, 3e-3), erlang(2, 1)), WARM),
    "failed starts": ((3, 2, OFTEN, REPAIR), WARM | FIELDS["start_failure"]),
    "rare, failed starts": ((3, 2, SELDOM, REPAIR), FIELDS["start_failure"]),
    "rare, read errors": ((3, 2, SELDOM, REPAIR), HOT | FIELDS["rebuild_failure"]),
    "rare, switchovers": ((3, 2, SELDOM, REPAIR), HOT | FIELDS["switchover"]),
    "rare, switchovers, cold": ((3, 2, SELDOM, REPAIR), FIELDS["switchover"]),
    "all three": ((3, 2, OFTEN, REPAIR), FAILURES | FIELDS["switchover"] | {"repairers": 2}),
    "unrepaired, cold": ((3, 2, OFTEN, REPAIR), FAILURES | FIELDS["no_repair"]),
    "unrepaired, hot": ((3, 2, OFTEN, REPAIR), HOT | FAILURES | FIELDS["no_repair"]),
    "unrepaired, wear-out": ((3, 2, erlang(3, 6), REPAIR), FIELDS["no_repair"]),
    "unrepaired, wear-out, hot": ((3, 2, erlang(3, 6), REPAIR), HOT | FIELDS["no_repair"]),
    "unrepaired, wear-out, warm": ((3, 2, erlang(3, 6), REPAIR), WARM | FIELDS["no_repair"]),
}


def asked(name):
    system, options = POOLS[name]
    life = request(*system, **options).problem().lifetime.mean
    times = [0.3 * life, 0.9 * life]
    sla = {"period": 20, "tiers": [{"availability": 0.98}]}
    return request(*system, **options, times=times, sla=sla, tolerance=TOLERANCE, effort="quick")


@cache
def exact(name):
    """From `/series`, which is held to 400-digit arithmetic, or else from the plain equations."""
    (system, options), given = POOLS[name], asked(name)
    if given.problem().is_exponential:
        fields = given.model_dump(exclude_unset=True, exclude={"tolerance", "effort"})
        return solve("series", fields).model_dump()
    pool = assembled(*system, **options)
    return {
        **(exact_indices(pool) if given.repairers else {"unavailability": 1, "failure_frequency": 0}),
        "mttf": pool.mttf(),
        "transient": [exact_mission(pool, time) for time in given.times],
    }


@cache
def long_run_of(name):
    return Solver(asked(name).problem(), "auto", Findings()).long_run()


def is_put(kind, name, question):
    """Whether the method applies, and expects to reach the tolerance within its budget."""
    problem, wanted = asked(name).problem(), exact(name)
    method = kind(problem, Findings(long_run_of(name)))
    if not method.applies(question) or (question is Question.DOWN_TIME and "sla" not in wanted):
        return False
    size = min(wanted["unavailability"], wanted["transient"][0]["unavailability"])
    return method.cost(question, TOLERANCE, size).seconds < problem.budget.seconds


def questions_for(kind, name):
    return [question for question in Question if is_put(kind, name, question)]


def assert_covered(value, truth, error):
    """Twice a 95% half-width is four standard errors. The references are good to 1e-6."""
    assert error <= 5 * TOLERANCE
    assert value == close(truth, 2 * error + 1e-6)


@pytest.mark.parametrize("name", POOLS)
def test_every_method_that_applies_is_within_its_error(name):
    given, wanted = asked(name), exact(name)
    problem, answered = given.problem(), set()
    terms = Terms(problem.budget)
    for kind in KINDS:
        method = kind(problem, Findings(long_run_of(name)))
        for question in questions_for(kind, name):
            answered.add(question)
            if question is Question.LONG_RUN:
                found = method.long_run(terms)
                indices = pool_indices(given, found.totals, Figures())
                assert_covered(indices["unavailability"], wanted["unavailability"], found.error)
                assert_covered(indices["failure_frequency"], wanted["failure_frequency"], found.errors[2])
            elif question is Question.MTTF:
                found = method.mttf(terms)
                assert_covered(math.exp(found.log_value), wanted["mttf"], found.error)
            elif question is Question.MISSIONS:
                found = method.missions(np.array(given.times), terms)
                for at, (time, point) in enumerate(zip(given.times, wanted["transient"], strict=True)):
                    truths = [point["unreliability"], point["unavailability"], point["down_time"] / time]
                    assert_covered(found.values[:, at].tolist(), truths, found.largest_errors[at])
            else:
                found = method.service_level(given.sla, terms)
                truth = wanted["sla"]["tiers"][0]["miss_probability"]
                assert_covered(found.tiers[0].miss_probability, truth, found.error_estimate)
    assert answered >= {Question.LONG_RUN, Question.MTTF, Question.MISSIONS}


@pytest.mark.parametrize("kind", KINDS)
def test_the_table_tries_every_question_of_a_method(kind):
    assert {question for name in POOLS for question in questions_for(kind, name)} == kind.questions


@pytest.mark.parametrize("option", get_args(Option))
@pytest.mark.parametrize("kind", KINDS)
def test_a_method_is_tried_with_each_option_that_it_knows_and_applies_with_no_other(kind, option):
    with_it = [name for name in POOLS if option in asked(name).rules.options]
    if option in kind.options:
        assert any(questions_for(kind, name) for name in with_it)
    else:
        assert not any(
            kind(asked(name).problem(), Findings()).applies(each) for name in with_it for each in Question
        )
