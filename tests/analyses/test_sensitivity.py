import math

import pytest

from ninefold.analyses.sensitivity.slope import Sample, slope_at_zero
from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import UnsolvableError
from ninefold.models import series
from tests.analyses.support import analysed_by, blurred, exact_weights, pool, refusal
from tests.reference import close

EXPONENTIAL = {"family": "exponential"}


def studied(base, index="unavailability", model="series", **more):
    return solve(f"{model}.sensitivity", {"base": base, "index": index, **more})


def exact_elasticity(shape, up=False):
    """pₖ goes as λᵏ, so a share's elasticity is its mean k less the overall mean."""
    weighted = list(enumerate(exact_weights(*shape)))
    chosen = [(failed, weight) for failed, weight in weighted if (failed <= shape[1]) == up]

    def mean(states):
        return sum(failed * weight for failed, weight in states) / sum(weight for _, weight in states)

    return float(mean(chosen) - mean(weighted))


def assert_honest(answer, parameter, exact, rel):
    assert answer.elasticities[parameter] == close(exact, rel)
    assert (
        abs(answer.elasticities[parameter] - exact)
        <= answer.elasticity_errors[parameter]
        <= 100 * rel * abs(exact)
    )


@pytest.mark.parametrize(
    "shape",
    [(10, 3, 2, 1e-3, 8), (10, 8, 2, 1e-6, 10), (5, 2, 1, 50, 30), (200, 100, 2, 2**-10, 10)],
    ids=["usual", "39 nines", "nearly always down", "near overload"],
)
@pytest.mark.parametrize("index", ["unavailability", "availability", "downtime_minutes_per_year"])
def test_elasticities_agree_with_exact_arithmetic(shape, index):
    answer = studied(pool(*shape), index)
    exact = exact_elasticity(shape, up=index == "availability")
    if index == "downtime_minutes_per_year" and answer.result.availability < 1e-6:
        # It differs from a whole year by less than a double can hold, and must say so.
        assert abs(answer.elasticities["repair.mean"] - exact) <= answer.elasticity_errors["repair.mean"]
        return
    assert_honest(answer, "lifetime.rate", exact, 1e-7)
    assert_honest(answer, "repair.mean", exact, 1e-7)


def test_past_a_doubles_range():
    shape = (10, 60, 2, 2**-30, 1)
    answer = studied(pool(*shape))
    assert answer.value == 0
    assert_honest(answer, "lifetime.rate", exact_elasticity(shape), 1e-7)
    mttf = studied(pool(*shape), "mttf")
    assert mttf.value is None
    # Doubling every rate halves every time.
    assert mttf.elasticities["lifetime.rate"] - mttf.elasticities["repair.mean"] == close(-1, 1e-6)
    assert mttf.one_more["spares"].ratio == close(2 / (10 * 2**-30), 1e-6)


def test_one_more_spare_or_repairer():
    answer = studied({key: value for key, value in pool().items() if key != "repairers"})
    for name, shape in {"spares": (10, 4, 1), "repairers": (10, 3, 2)}.items():
        value = solve("series", pool(*shape)).unavailability
        assert answer.one_more[name].value == value
        assert answer.one_more[name].ratio == close(value / answer.value, 1e-13)


def test_a_parameter_at_its_bound_and_one_at_zero():
    def at(factor):
        return pool(standby="warm", standby_factor=factor)

    inside = [studied(at(1 - gap)).elasticities["standby_factor"] for gap in (1e-3, 2e-3)]
    assert studied(at(1)).elasticities["standby_factor"] == close(2 * inside[0] - inside[1], 1e-6)
    assert studied(at(0)).elasticities["standby_factor"] == 0


def test_at_a_mission_time():
    """With no spares R(t) = exp(−nλt)."""
    base = pool(spares=0, rate=1e-12, times=[5, 100])
    answer = studied(base, "transient.1.reliability")
    assert answer.elasticities.keys() == {"lifetime.rate", "repair.mean", "times.1"}
    assert_honest(answer, "lifetime.rate", -1e-9, 1e-6)
    assert_honest(answer, "times.1", -1e-9, 1e-6)
    assert studied(base, "transient.1.reliability", parameters=["times.0"]).elasticities == {"times.0": 0}
    assert studied(base, parameters=["times.1", "times.0"]).elasticities == {"times.1": 0, "times.0": 0}


def test_list_items_of_a_chain():
    states = [{"name": "up", "up": True}, {"name": "down", "up": False}]
    moves = [{"source": "up", "target": "down", "rate": 1}, {"source": "down", "target": "up", "rate": 3}]
    answer = studied({"states": states, "transitions": moves}, model="markov")
    assert answer.elasticities == close({"transitions.0.rate": 0.75, "transitions.1.rate": -0.75}, 1e-8)
    assert answer.one_more == {}


def test_nested_laws_shares_and_observed_times():
    """In rare failures U goes as E S², here 0.25 × 2 × 2² + 0.75 × (1² + 3²)/2."""
    parts = [{**EXPONENTIAL, "mean": 2}, {"family": "empirical", "values": [1, 3]}]
    repair = {"family": "mixture", "probabilities": [0.25, 0.75], "parts": parts}
    answer = studied({"lifetime": {**EXPONENTIAL, "mean": 1e10}, "repair": repair}, model="interrupted")
    wanted = {
        "lifetime.mean": -2,
        "repair.parts.1.values": 2 * 3.75 / 5.75,
        "repair.parts.0.mean": 2 * 2 / 5.75,
        "repair.probabilities.1": -0.75 * 3 / 5.75,
        "repair.probabilities.0": 0.25 * 3 / 5.75,
    }
    assert answer.elasticities == close(wanted, 1e-6)
    assert list(answer.elasticities) == list(wanted)


def test_leaves_of_a_system():
    supplier = {"type": "fixed", "unavailability": 1e-3, "mean_down_time": 2}
    root = {"type": "any", "blocks": [supplier, {"type": "series", "model": pool()}]}
    answer = studied({"root": root}, model="system")
    assert_honest(answer, "root.blocks.0.unavailability", 1, 1e-7)
    assert_honest(answer, "root.blocks.1.model.lifetime.rate", exact_elasticity((10, 3, 2, 1e-3, 8)), 1e-7)
    assert answer.one_more.keys() == {"root.blocks.1.model.spares", "root.blocks.1.model.repairers"}
    assert studied({"root": root}, model="system", parameters=["root.blocks.0.unavailability"]).one_more == {}


def test_a_loss_has_elasticities_too():
    base = dict(next(iter(OPERATIONS["inspection"].examples.values())))
    base["economics"] = {**base["economics"], "revenue": 1e-3}
    answer = studied(base, "profit_rate", "inspection")
    assert answer.value < 0
    assert sum(value for name, value in answer.elasticities.items() if "economics" in name) == close(1, 1e-6)


@pytest.mark.parametrize("noise", [1e-9, 1e-6, 1e-3, 1e-2])
def test_the_step_rises_with_the_solvers_noise(noise):
    answer = analysed_by(blurred(noise))("sensitivity", {"base": pool()})
    exact = exact_elasticity((10, 3, 2, 1e-3, 8))
    for name, value in answer.elasticities.items():
        assert abs(value - exact) <= answer.elasticity_errors[name] <= 4 * noise ** (2 / 3)
    assert answer.warnings == []


def test_elasticities_that_are_swamped_say_so():
    answer = analysed_by(blurred(0.3))("sensitivity", {"base": pool()})
    assert [each.code for each in answer.warnings] == ["noisy"]


def test_the_solver_for_nearby_requests_is_used():
    run = analysed_by(blurred(1e-3), solver_near=lambda _: series.solve_series)
    assert_honest(
        run("sensitivity", {"base": pool()}), "repair.mean", exact_elasticity((10, 3, 2, 1e-3, 8)), 1e-7
    )


def test_fitted_phases_against_an_identity():
    """With no spares and exponential repairs, the lifetime matters only through its mean."""
    answer = studied(
        pool(4, 0, 1, lifetime={"family": "weibull", "mean": 1_000, "cv": 0.6}), model="hyperexp"
    )
    exact = exact_elasticity((4, 0, 1, 1e-3, 8))
    for name, wanted in {"lifetime.mean": -exact, "repair.mean": exact, "lifetime.cv": 0}.items():
        assert abs(answer.elasticities[name] - wanted) <= answer.elasticity_errors[name] < 0.03


def test_a_simulation_is_not_swamped_by_its_noise():
    shape = (4, 2, 1, 0.02, 8)
    answer = studied(pool(*shape, method="simulation", tolerance=0.02), model="hyperexp")
    assert answer.result.solution.method == "simulation"
    for name, value in answer.elasticities.items():
        assert abs(value - exact_elasticity(shape)) <= answer.elasticity_errors[name] < 0.15 * value


def test_an_exact_point_among_rough_neighbours():
    def solver(request):
        return (series.solve_series if request.repair.mean == 8 else blurred(1e-4))(request)

    answer = analysed_by(solver)("sensitivity", {"base": pool()})
    assert_honest(answer, "repair.mean", exact_elasticity((10, 3, 2, 1e-3, 8)), 2e-3)


def test_no_answers_nearby():
    def solver(request):
        if request.repair.mean != 8:
            raise UnsolvableError.at("/repair", "Only 8.")
        return series.solve_series(request)

    answer = analysed_by(solver)("sensitivity", {"base": pool()})
    assert answer.elasticities["repair.mean"] is None
    assert [each.code for each in answer.warnings] == ["failed", "undefined"]


@pytest.mark.parametrize("pace", [1, 1e2, 1e5])
def test_the_step_shrinks_where_the_curve_is_sharp(pace):
    slope = slope_at_zero(lambda x: Sample(math.tanh(pace * x + 0.5), 1e-14, 1e-14), 1e-14)
    assert abs(slope.value - pace / math.cosh(0.5) ** 2) <= slope.error <= 1e-6 * pace


def test_an_index_of_zero_has_no_elasticity():
    with pytest.raises(UnsolvableError, match="/index: This index is 0"):
        studied(pool(spares=0), "fill_rate")


@pytest.mark.parametrize(
    ("more", "pointer", "words"),
    [
        ({"index": "mtbf"}, "/index", "`mttf`"),
        ({"index": "state_probabilities"}, "/index", "one number"),
        ({"index": "state_probabilities.x"}, "/index", "counted from 0"),
        ({"index": "mttf.0"}, "/index", "End the path"),
        ({"index": "transient.0.reliability"}, "/index", "0 `times`"),
        ({"parameters": ["spares"]}, "/parameters/0", "continuous"),
        ({"parameters": ["repair.mean", "repair.rate"]}, "/parameters/1", "has a value"),
    ],
)
def test_refusals(more, pointer, words):
    fault = refusal(studied, pool(), **more)
    assert fault.pointer == pointer
    assert words in fault.detail


def test_a_mission_time_has_one_spelling():
    request = {"base": pool(times=[10, 90]), "index": "transient.1.unreliability"}
    assert solve("series.sensitivity", request | {"parameters": ["times.1"]}).elasticities["times.1"] > 0.9
    assert (
        refusal(solve, "series.sensitivity", request | {"parameters": ["times.01"]}).pointer
        == "/parameters/0"
    )
