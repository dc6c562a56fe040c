"""The published method."""

import math

import numpy as np
import pytest

from ninefold.errors import UnsolvableError
from ninefold.laws.distribution import Phases
from ninefold.models.hyperexp import HyperexpRequest, solve_hyperexp
from tests.hyperexp.assembled import AssembledPool
from tests.hyperexp.pools import codes, erlang, law, problem, solve
from tests.reference import assert_agrees, close, load_cases

ROW = (4, 3, law("weibull", 4, 0.4), law("gamma", 1, 1.6))
SIMULATED = {case.values[0]["name"]: case.values[0] for case in load_cases("table-simulated")}


def hyperexponential(fit):
    weights = np.array([complex(phase.weight_real, phase.weight_imaginary) for phase in fit])
    rates = np.array([complex(phase.rate_real, phase.rate_imaginary) for phase in fit])
    return Phases(weights, np.diag(-rates), rates)


@pytest.mark.parametrize("case", load_cases("table"))
def test_the_papers_table_and_how_far_to_trust_it(case):
    answer = solve_hyperexp(HyperexpRequest(**case["request"]))
    assert_agrees(answer.model_dump(), case)
    assert answer.solution.delta < 1e-4
    assert min(answer.state_probabilities) >= 0
    if simulated := SIMULATED.get(case["name"]):
        true = simulated["expect"]["availability"]
        miss = abs(answer.availability - true["value"]) - true["within"]
        assert miss <= answer.solution.error_estimate * answer.unavailability


@pytest.mark.parametrize("orders", [(4, 6), (1, 1), (3, 2), (5, 9)])
def test_fits_match_the_moments_and_give_the_answer(orders):
    answer = solve(*ROW, method="moments", orders=dict(zip(["lifetime", "repair"], orders, strict=True)))
    made, fits = problem(*ROW), answer.solution.fits
    laws = hyperexponential(fits.lifetime), hyperexponential(fits.repair)
    for (weights, _, rates), true, order in zip(laws, (made.lifetime, made.repair), orders, strict=True):
        fitted = [math.factorial(j) * (weights / rates**j).sum() for j in range(2 * order)]
        assert fitted == close([float(moment) for moment in true.moments(2 * order)], 1e-8)
    pool = AssembledPool(made.rules, *laws)
    assert answer.state_probabilities == close(list(pool.by_level(pool.stationary_by_lu())), 1e-6)
    assert answer.mttf == close(pool.mttf(), 1e-6)


def test_delta_is_the_change_with_the_repair_order():
    six, five = (solve(*ROW, method="moments", orders={"repair": order}) for order in (6, 5))
    change = abs(np.subtract(six.state_probabilities, five.state_probabilities)).sum()
    assert six.solution.delta == close(change, 1e-9)


@pytest.mark.parametrize("phases", [1, 2, 4])
@pytest.mark.parametrize("offset", [0, 1e-13, -1e-9, 1e-6])
def test_singular_fits_are_solved_and_continuous(phases, offset):
    cv = phases**-0.5 + offset
    answer = solve(4, 3, law("gamma", 4, cv), law("gamma", 1, cv), method="moments")
    made = problem(4, 3, erlang(phases, 4), erlang(phases, 1))
    pool = AssembledPool(made.rules, made.lifetime.phases(), made.repair.phases())
    wanted = pool.by_level(pool.stationary_by_gth())[4:].sum()
    assert answer.unavailability == close(wanted, 1e-9 + 3 * abs(offset))


def test_an_erlang_fit_is_given_as_stages():
    (phase,) = solve(4, 3, erlang(2, 4), law("gamma", 1, 1.6), method="moments").solution.fits.lifetime
    assert (phase.weight_real, phase.rate_real, phase.stages) == close((1, 0.5, 2), 1e-12)


def test_a_slightly_negative_probability_is_clipped():
    answer = solve(4, 3, law("gamma", 4, 0.001), law("weibull", 1, 0.6), method="moments")
    assert "clipped" in codes(answer)
    assert min(answer.state_probabilities) == 0
    assert sum(answer.state_probabilities) > 1 + 1e-4
    assert answer.availability + answer.unavailability == close(1, 1e-14)


def test_an_absurd_answer_is_an_error_that_points_to_auto():
    with pytest.raises(UnsolvableError, match=r"outside \[0, 1\].*`auto`"):
        solve(4, 3, law("weibull", 4, 0.4), law("lognormal", 1, 1), method="moments", orders={"repair": 5})


def test_orders_too_large_for_the_fleet_are_refused():
    with pytest.raises(UnsolvableError, match="/orders"):
        solve(500, 300, *ROW[2:], method="moments", orders={"lifetime": 12, "repair": 20})
