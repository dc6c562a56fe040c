import math
import random

import pytest

from ninefold.analyses.index_paths import read_index
from ninefold.analyses.sizing.spares import first_true
from ninefold.analyses.target import Target
from ninefold.catalog import solve
from ninefold.errors import UnsolvableError
from ninefold.indices import Notice
from ninefold.models import hyperexp, series
from tests.analyses.support import analysed_by, blurred, pool, refusal
from tests.reference import close

MOST_SPARES = 30
FALLING = ("unavailability", "downtime_minutes_per_year", "transient.1.unreliability")
LONG_RUN = ("availability", "unavailability", "nines", "downtime_minutes_per_year", "fill_rate")
PUMPS = pool(200, 0, 2, 1e-4, 48)


def sized(base, index, bound, run=lambda name, request: solve(f"series.{name}", request), **more):
    target = {"index": index, "at_most" if index in FALLING else "at_least": bound}
    return run("sizing", {"base": base, "target": target, **more})


def pick(answer, index):
    return read_index(answer, index).value


def value_with(base, index, spares, repairers):
    return pick(solve("series", {**base, "spares": spares, "repairers": repairers}), index)


def enumerated(base, index, bound, repairers, most=MOST_SPARES):
    side = -1 if index in FALLING else 1
    values = (value_with(base, index, spares, repairers) for spares in range(most + 1))
    return next((spares for spares, value in enumerate(values) if side * value >= side * bound), None)


def drawn(seed, indices):
    """A pool from idle to overloaded, and a bound that lies between two of its stocks' values."""
    draw = random.Random(seed)
    units, index = draw.randint(1, 12), indices[seed % len(indices)]
    standby = draw.choice([{}, {"standby": "hot"}, {"standby": "warm", "standby_factor": 0.3}])
    base = pool(units, draw.randint(0, 9), draw.randint(1, 3), draw.uniform(0.3, 4) / units, 1.0, **standby)
    base |= {"fail_while_down": draw.random() < 0.7, **({"times": [1, 5]} if "." in index else {})}
    spares, crew = draw.randint(0, 6), draw.randint(1, 5)
    low, high = (value_with(base, index, each, crew) for each in (spares, spares + 1))
    return base, index, low + (high - low) * draw.uniform(0.2, 0.8)


@pytest.mark.parametrize("seed", range(64))
def test_fewest_spares_agree_with_enumeration(seed):
    base, index, bound = drawn(seed, (*LONG_RUN, "mttf", "transient.1.reliability", FALLING[-1]))
    answer = sized(base, index, bound, max_spares=MOST_SPARES)
    assert answer.spares == enumerated(base, index, bound, base["repairers"])
    assert answer.feasible == (answer.spares is not None)
    if answer.feasible:
        assert pick(answer.result, index) == value_with(base, index, answer.spares, base["repairers"])


@pytest.mark.parametrize("seed", range(30))
def test_cheapest_choice_and_frontier_agree_with_enumeration(seed):
    base, index, bound = drawn(seed, (*LONG_RUN, "mttf"))
    spare, repairer = [(1, 2.3), (5, 1), (1, 1), (0, 1), (1, 0), (1, 40), (3, 7)][seed % 7]
    answer = sized(base, index, bound, costs={"spare": spare, "repairer": repairer}, max_spares=MOST_SPARES)
    frontier = []
    for crew in range(1, base["units"] + 10):
        spares = enumerated(base, index, bound, crew)
        if spares is not None and (not frontier or spares < frontier[-1][0]):
            frontier.append((spares, crew))
    assert [(each.spares, each.repairers) for each in answer.frontier] == frontier
    assert answer.frontier_complete
    cheapest = min(frontier, key=lambda choice: spare * choice[0] + repairer * choice[1])
    assert (answer.spares, answer.repairers) == cheapest
    assert answer.cost == spare * cheapest[0] + repairer * cheapest[1]


@pytest.mark.parametrize("seed", range(40))
def test_giving_up_on_an_overloaded_shop_agrees_with_a_huge_stock(seed):
    draw = random.Random(seed)
    base, index, _ = drawn(seed, LONG_RUN)
    base["lifetime"]["rate"] = base["repairers"] * (1 + 10 ** draw.uniform(-2, 0.3)) / base["units"]
    limit = value_with(base, index, 20_000, base["repairers"])
    side = -1 if index in FALLING else 1
    assert sized(base, index, limit * (1 - side * 1e-6)).feasible
    beyond = sized(base, index, limit * (1 + side * 1e-6))
    assert not beyond.feasible
    assert "overloaded" in beyond.explanation


def test_an_overloaded_shop_gets_a_remedy_that_works_and_is_least():
    base = pool(200, 0, 2, 1e-3, 48)
    answer = sized(base, "unavailability", 1e-5)
    assert (answer.feasible, answer.spares, answer.result, answer.frontier) == (False, None, None, [])
    assert "work for 9.6 repairers" in answer.explanation
    assert answer.remedy.repairers == 10
    assert answer.remedy.spares == enumerated(base, "unavailability", 1e-5, 10, most=400)
    assert f"{answer.remedy.spares} spares and 10 repairers" in answer.explanation


def test_hot_spares_overload_a_shop_that_the_running_units_do_not():
    answer = sized({**PUMPS, "standby": "hot", "repairers": 1}, "nines", 5)
    assert not answer.feasible
    assert "waiting spares fail too" in answer.explanation
    assert answer.remedy.repairers == 2


def test_a_bound_on_the_stock_is_named_as_the_cause():
    answer = sized(PUMPS, "unavailability", 1e-5, max_spares=12)
    assert "`max_spares`" in answer.explanation
    assert (answer.remedy.spares, answer.remedy.repairers) == (10, 3)
    assert sized(PUMPS, "unavailability", 1e-5, max_spares=3).remedy is None


def test_a_large_stock_is_found_in_few_solves():
    base = pool(100, 0, 1, 0.009999, 1.0)
    answer = sized(base, "nines", 9)
    assert answer.spares > 100_000
    assert len(answer.trials) <= 2 * math.log2(answer.spares) + 4
    assert value_with(base, "nines", answer.spares - 1, 1) < 9 <= answer.result.nines


def test_a_long_frontier_is_thinned_but_keeps_the_cheapest_choice():
    base, costs = pool(100_000, 0, 1, 1e-3, 20), {"spare": 1, "repairer": 1.5}
    answer = sized(base, "nines", 6, costs=costs)
    assert not answer.frontier_complete
    for crew in range(answer.repairers - 12, answer.repairers + 13):
        assert sized({**base, "repairers": crew}, "nines", 6).spares + 1.5 * crew >= answer.cost


@pytest.mark.parametrize(("index", "bound"), [("nines", 400), ("mttf", 1e307), ("unavailability", 1e-305)])
def test_targets_at_the_end_of_a_doubles_range(index, bound):
    answer = sized(pool(rate=1e-9), index, bound)
    fewer = solve("series", pool(rate=1e-9, spares=answer.spares - 1))
    size, wanted = ("log10_mttf", 307) if index == "mttf" else ("nines", 400 if index == "nines" else 305)
    assert getattr(fewer, size) < wanted <= getattr(answer.result, size)


def test_a_pool_that_is_nearly_always_down_is_judged_by_its_small_share():
    base = pool(40, 0, 1, 1.0, 1.0)
    bound = value_with(base, "nines", 3, 1) * 0.99
    assert bound < 1e-40
    assert sized(base, "nines", bound).spares == enumerated(base, "nines", bound, 1)


def test_the_solvers_error_counts_against_the_target():
    def doubtful(request):
        answer = series.solve_series(request)
        answer.solution.error_estimate = 0.1
        return answer

    at_sixteen = value_with(PUMPS, "unavailability", 16, 2)
    for index, bound in (("unavailability", 1.05 * at_sixteen), ("availability", 1 - 1.05 * at_sixteen)):
        assert sized(PUMPS, index, bound).spares == 16
        answer = sized(PUMPS, index, bound, analysed_by(doubtful))
        assert answer.spares == 17
        assert answer.warnings[0].code == "undecided"
        assert answer.warnings[0].message.startswith("16 spares")


@pytest.mark.parametrize("bound", [10**-power for power in (2, 3.3, 4.1, 5.7, 7.2)])
def test_a_noisy_solver_never_yields_a_choice_that_misses(bound):
    answer = sized(
        PUMPS, "unavailability", bound, analysed_by(blurred(0.2)), costs={"spare": 1, "repairer": 2}
    )
    assert all(
        value_with(PUMPS, "unavailability", each.spares, each.repairers) <= bound for each in answer.frontier
    )
    assert answer.frontier


def blind_below_a_millionth(request):
    answer = series.solve_series(request)
    if answer.unavailability < 1e-6:
        answer.solution = answer.solution.model_copy(
            update={"error_estimate": None, "unavailability_upper_bound": 2e-6}
        )
        answer.warnings = [Notice(code="not_converged", message="Too few outages.")]
    return answer


def test_a_simulation_that_sees_no_outage_proves_only_its_upper_bound():
    run = analysed_by(blind_below_a_millionth)
    assert sized(PUMPS, "unavailability", 3e-6, run).spares == 17
    with pytest.raises(UnsolvableError, match="too large to tell"):
        sized(PUMPS, "unavailability", 1e-9, run)


def test_a_solver_that_refuses_large_stocks():
    def limited(request):
        if request.spares > 20:
            raise UnsolvableError.at("/spares", "Too many.")
        return series.solve_series(request)

    assert sized(PUMPS, "unavailability", 2e-6, analysed_by(limited)).spares == 18
    with pytest.raises(UnsolvableError, match=r"/base/spares: .*21 spares.*Too many"):
        sized(PUMPS, "unavailability", 1e-9, analysed_by(limited))


def test_an_index_with_an_error_of_its_own():
    def rough_in_fill_rate(request):
        answer = series.solve_series(request)
        answer.solution = answer.solution.model_copy(
            update={"index_error_estimates": {"fill_rate": 0.1 * (1 - answer.fill_rate)}}
        )
        return answer

    bound = 1 - 1.05 * (1 - value_with(PUMPS, "fill_rate", 9, 2))
    assert sized(PUMPS, "fill_rate", bound).spares == 9
    assert sized(PUMPS, "fill_rate", bound, analysed_by(rough_in_fill_rate)).spares == 10


def test_the_full_answer_has_the_last_word():
    def hopeful_in_trials(request):
        answer = series.solve_series(request)
        if not request.times:
            answer.unavailability /= 10
        return answer

    assert sized({**PUMPS, "times": [1]}, "nines", 5, analysed_by(hopeful_in_trials)).spares == 16


def test_any_laws_agree_with_enumeration():
    base = pool(8, 0, 1, 0.02, lifetime={"family": "weibull", "shape": 2, "mean": 50})
    base["repair"] = {"family": "gamma", "mean": 2, "cv": 0.8}
    values = [
        solve("hyperexp", {**base, "spares": each, "include_mttf": False}).unavailability for each in range(5)
    ]
    for bound, spares in ((values[3] * 1.01, 3), (values[3] * 0.99, 4)):
        answer = sized(
            base, "unavailability", bound, lambda name, request: solve(f"hyperexp.{name}", request)
        )
        assert answer.spares == spares
        assert answer.frontier[0].value == answer.result.unavailability == close(values[spares], 1e-3)


def test_a_change_of_unit_changes_no_choice():
    in_years = {**pool(200, 0, 2, 0.876), "repair": {"family": "exponential", "mean": 2, "unit": "day"}}
    answer = sized({**in_years, "time_unit": "year"}, "mttf", 1_000)
    in_hours = sized(PUMPS, "mttf", 8_760_000)
    assert answer.spares == in_hours.spares
    assert answer.result.mttf * 8_760 == close(in_hours.result.mttf, 1e-12)


@pytest.mark.parametrize(
    ("target", "pointer"),
    [
        ({"index": "mean_down_time", "at_most": 1}, "/target/index"),
        ({"index": "transient.0.reliability", "at_least": 0.9}, "/target/index"),
        ({"index": "availability", "at_most": 0.9}, "/target/at_most"),
        ({"index": "availability", "at_least": 99.9}, "/target/at_least"),
        ({"index": "unavailability", "at_most": 0}, "/target/at_most"),
        ({"index": "nines"}, "/target"),
    ],
)
def test_refusals(target, pointer):
    assert refusal(solve, "series.sizing", {"base": PUMPS, "target": target}).pointer == pointer


def test_first_true_finds_every_threshold():
    for low in (0, 3):
        for threshold in range(45):
            wanted = max(threshold, low) if threshold <= 40 else None
            assert first_true(threshold.__le__, low, 40) == wanted
            assert first_true(threshold.__le__, low, 40, lambda: 0.1) == wanted


@pytest.mark.parametrize(
    ("index", "verdict"), [("fill_rate", "undecided"), ("throughput", "undecided"), ("nines", "met")]
)
def test_an_index_whose_error_is_unknown_meets_no_target(index, verdict):
    answer, target = solve("hyperexp", PUMPS | {"spares": 9}), Target(index=index, at_least=1e-9)
    assert target.judge(read_index(answer, index)) == "met"
    answer.solution.index_error_estimates["fill_rate"] = None
    assert target.judge(read_index(answer, index)) == verdict


OPTIONS = [
    {"start_failure_probability": 0.2},
    {"rebuild_failure_probability": 0.3},
    {"switchover_time": {"family": "exponential", "mean": 0.02}},
    # Longer than a repair, so that the index is best at some stock.
    {"switchover_time": {"family": "exponential", "mean": 0.9}, "start_failure_probability": 0.1},
]


@pytest.mark.parametrize("seed", range(24))
def test_pool_options_agree_with_enumeration(seed):
    draw = random.Random(seed)
    index, units = "unavailability", draw.randint(1, 5)
    base = pool(units, 1, 1, draw.uniform(0.1, 1.5) / units, 1.0, standby=draw.choice(["cold", "hot"]))
    base |= OPTIONS[seed % len(OPTIONS)]
    values = {(m, c): value_with(base, index, m, c) for m in range(1, 7) for c in range(1, 4)}
    bound = sorted(values.values())[draw.choice([0, 0, 2, 6])] * 1.0001
    meeting = [choice for choice, value in values.items() if value <= bound]
    # `spares` is ignored, so it need not suit the options.
    request = {"base": base | {"spares": 0}, "target": {"index": index, "at_most": bound}, "max_spares": 6}
    for crew in (1, 3):
        answer = solve("series.sizing", request | {"base": base | {"repairers": crew}, "max_repairers": 3})
        assert answer.spares == min((m for m, c in meeting if c == crew), default=None)
    answer = solve("series.sizing", request | {"costs": {"spare": 1, "repairer": 1.3}, "max_repairers": 3})
    assert answer.cost == min(m + 1.3 * c for m, c in meeting)


@pytest.mark.parametrize(
    ("options", "index", "bound", "cause"),
    [
        (OPTIONS[2], "nines", 6, "each takeover"),
        (OPTIONS[2], "mttf", 1e4, "each takeover"),
        ({"start_failure_probability": 1}, "mttf", 1e4, "no spare ever starts"),
        ({"start_failure_probability": 0.9}, "nines", 6, "failed starts"),
        ({"repairers": 0, "repair": None}, "nines", 1, "without repairs"),
    ],
)
def test_what_no_stock_can_mend_is_named_after_few_solves(options, index, bound, cause):
    answer = sized(PUMPS | options, index, bound, max_repairers=2)
    assert (answer.feasible, cause in answer.explanation) == (False, True)
    assert len(answer.trials) < 30


@pytest.mark.parametrize("more", [{}, {"costs": {"spare": 1, "repairer": 1}}])
def test_a_pool_without_repairs_is_sized_for_its_mission(more):
    """Its MTTF is (m + 1)/(nλ)."""
    answer = sized(pool(4, 0, 0, 1e-3) | {"repair": None}, "mttf", 5_100, **more)
    assert (answer.spares, answer.repairers) == (20, 0)


@pytest.mark.parametrize("index", ["sla.tiers.1.miss_probability", "sla.expected_credit"])
def test_a_service_level_as_the_target(index):
    tiers = [{"availability": 0.9, "credit": 5}, {"availability": 0.99, "credit": 1}]
    base = pool(2, 0, 1, 0.05, 1.0, sla={"period": 10, "tiers": tiers})
    at_two = value_with(base, index, 2, 1)
    answers = [
        solve("series.sizing", {"base": base, "target": {"index": index, "at_most": at_two * factor}})
        for factor in (1.001, 0.999)
    ]
    assert [answer.spares for answer in answers] == [2, 3]
    assert pick(answers[0].result, index) == at_two


def test_effort_bounds_the_frontier_and_only_the_choice_is_solved_finely():
    fine = []

    def as_good_as_asked(request):
        answer = hyperexp.OPERATION.solve(request)
        answer.solution.error_estimate = request.tolerance / 2
        fine.append(request.tolerance == 1e-6)
        return answer

    run = analysed_by(as_good_as_asked, model=hyperexp.OPERATION, cost=lambda _: 0.1)
    quick, thorough = (
        sized(
            PUMPS | {"effort": effort, "tolerance": 1e-6},
            "nines",
            5,
            run,
            costs={"spare": 1, "repairer": 2.3},
        )
        for effort in ("quick", "thorough")
    )
    assert (quick.spares, quick.repairers) == (thorough.spares, thorough.repairers) == (10, 3)
    assert (quick.frontier_complete, thorough.frontier_complete) == (False, True)
    assert len(quick.trials) < len(thorough.trials)
    assert sum(fine) == 2
