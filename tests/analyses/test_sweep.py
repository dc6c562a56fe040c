import csv
import io
from itertools import pairwise, product

import pytest

from ninefold import progress
from ninefold.catalog import OPERATIONS, solve
from ninefold.errors import UnsolvableError
from ninefold.models import series
from tests.analyses.support import analysed_by, analyses_with, in_parts, pool, refusal
from tests.reference import close

SWEEP = OPERATIONS["series.sweep"]
UNTIMED = {"solution": {"seconds"}}
EXPONENTIAL = {"family": "exponential"}


def axis(parameter, *values):
    return {"parameter": parameter, "values": list(values)}


def span(parameter, start, stop, count, scale="linear"):
    return {"parameter": parameter, "range": {"start": start, "stop": stop, "count": count, "scale": scale}}


def swept(*vary, base=None, **more):
    return {"base": base or pool(), "vary": list(vary), **more}


def test_points_are_the_models_own_answers_with_the_last_parameter_fastest():
    values = [0, 2], ["cold", "hot"], [True, False], [1e-3, 2e-2]
    names = "spares", "standby", "fail_while_down", "lifetime.rate"
    answer = solve(
        "series.sweep", swept(*(axis(name, *each) for name, each in zip(names, values, strict=True)))
    )
    for point, (spares, standby, going, rate) in zip(answer.points, product(*values), strict=True):
        assert list(point.parameters.values()) == [spares, standby, going, rate]
        alone = solve("series", pool(spares=spares, standby=standby, fail_while_down=going, rate=rate))
        assert point.result.model_dump(exclude=UNTIMED) == alone.model_dump(exclude=UNTIMED)


@pytest.mark.parametrize(
    ("variation", "values"),
    [
        (span("repair.mean", 0.1, 0.5, 5), [0.1, 0.2, 0.3, 0.4, 0.5]),
        (span("lifetime.rate", 1e-2, 1e-5, 4, "Logarithmic"), [1e-2, 1e-3, 1e-4, 1e-5]),
        (span("units", 1, 8, 10, "logarithmic"), [1, 2, 3, 4, 5, 6, 8]),
    ],
)
def test_ranges(variation, values):
    points = solve("series.sweep", swept(variation)).points
    assert [point.parameters[variation["parameter"]] for point in points] == values


def test_a_law_changes_its_form_and_keeps_its_unit():
    base = pool(lifetime={**EXPONENTIAL, "mean": 2, "unit": "day"})
    assert SWEEP.parse(swept(axis("lifetime.rate", 3), base=base)).requests[0].lifetime.rate_per("day") == 3
    assert SWEEP.parse(swept(axis("lifetime.afr", 3), base=base)).requests[0].lifetime.rate_per("year") == 3


def test_nested_laws_list_items_and_absent_objects_are_parameters():
    parts = [{**EXPONENTIAL, "mean": mean} for mean in (1, 2, 3)]
    base = {
        **pool(method="moments"),
        "repair": {"family": "mixture", "probabilities": [0.5, 0.1, 0.4], "parts": parts},
    }
    vary = axis("repair.probabilities.0", 0.75), axis("repair.parts.2.mean", 9), axis("orders.repair", 3)
    [point] = OPERATIONS["hyperexp.sweep"].parse(swept(*vary, base=base)).requests
    assert point.repair.probabilities == close([0.75, 0.05, 0.2], 1e-15)
    assert [part.mean for part in point.repair.parts] == [1, 2, 9]
    assert (point.orders.lifetime, point.orders.repair) == (4, 3)


def test_the_family_is_a_parameter():
    base = pool(lifetime={"family": "gamma", "mean": 900, "cv": 0.5})
    vary = axis("lifetime.family", "gamma", "Weibull"), axis("spares", 1, 2)
    points = OPERATIONS["hyperexp.sweep"].parse(swept(*vary, base=base)).requests
    assert [point.lifetime.family for point in points] == ["gamma", "gamma", "weibull", "weibull"]


def test_the_inspection_papers_two_figures():
    """MTTF and profit fall as the failure rate α grows, and rise with the inspection rate η."""
    rates = {"lifetime": 0.05, "inspection": 1, "type1_repair": 0.5, "type2_repair": 0.125, "post_repair": 1}
    costs = {"inspection_cost": 5, "type1_repair_cost": 20, "type2_repair_cost": 45, "post_repair_cost": 8}
    base = {name: {**EXPONENTIAL, "rate": rate} for name, rate in rates.items()}
    base |= {"type1_probability": 0.7, "economics": {"revenue": 100, **costs}}
    vary = axis("inspection.rate", 0.5, 1, 4), span("lifetime.rate", 0.01, 0.1, 10)
    points = solve("inspection.sweep", swept(*vary, base=base)).points
    for point in points:
        eta, alpha = point.parameters.values()
        spared = eta / (eta + alpha) * (0.35 / (0.5 + alpha) + 0.0375 / (0.125 + alpha)) / (1 + alpha)
        service = 1 / eta + 0.7 * 2 + 0.3 * 8 + 1
        up_time = spared / (2 * alpha) + (1 - spared) / alpha
        spent = 5 / eta + 20 * 0.7 * 2 + 45 * 0.3 * 8 + 8
        assert point.result.mttf == close(1 / alpha + 1 / (2 * alpha * (1 - spared)), 1e-11)
        assert point.result.profit_rate == close(
            (100 * up_time - spent) / (service + spared / (2 * alpha)), 1e-11
        )
    for index in ("mttf", "profit_rate"):
        curves = [[getattr(point.result, index) for point in points[row : row + 10]] for row in (0, 10, 20)]
        assert all(left > right for curve in curves for left, right in pairwise(curve))
        assert all(slow < fast for column in zip(*curves, strict=True) for slow, fast in pairwise(column))


@pytest.mark.parametrize(
    ("sweep", "pointer", "words"),
    [
        (swept(axis("lifetime.rte", 1)), "/vary/0/parameter", "Did you mean `rate`"),
        (swept(axis("spares.0", 1)), "/vary/0/parameter", "no parts"),
        (swept(axis("times.0", 1)), "/vary/0/parameter", "Give `times`"),
        (swept(axis("times.1", 1), base=pool(times=[1])), "/vary/0/parameter", "list of 1"),
        (swept(axis("spares", 1), axis("spares", 2)), "/vary/1/parameter", "once"),
        (swept(axis("repair.mean", 1), axis("repair", 2)), "/vary/1/parameter", "once"),
        (swept(axis("spares", 1, 2), axis("repair.mean", 1, 2, -3)), "/vary/1/values/2", "positive"),
        (swept(axis("spares", 1, True)), "/vary/0/values/1", "whole number"),
        (swept(axis("spares", 1, [2])), "/vary/0/values/1", "finite number"),
        (swept(axis("spares", float("nan"))), "/vary/0/values/0", "finite number"),
        (swept(span("repair.mean", 0, 1, 3)), "/vary/0/range", "positive"),
        (swept(span("repair.mean", 0, 1, 3, "logarithmic")), "/vary/0/range/start", "positive"),
        (swept(axis("standby", "cold", "warm")), "/vary", "standby_factor"),
        (swept({"parameter": "spares"}), "/vary/0", "exactly one"),
        (swept(span("repair.mean", 1, 2, 50_000), span("lifetime.rate", 1, 2, 50_000)), "/vary", "50,000"),
        (swept(span("repair.mean", 1, 2, 1_000), base=pool(times=[1] * 1_000)), "/vary", "fewer times"),
        (
            swept(span("repair.mean", 1, 2, 2_000), base=pool(900), include_states=True),
            "/include_states",
            "3,000,000",
        ),
    ],
)
def test_refusals_come_before_any_solve(sweep, pointer, words):
    fault = refusal(SWEEP.parse, sweep)
    assert fault.pointer == pointer
    assert words in fault.detail


def fussy(request):
    if request.spares == 1:
        raise UnsolvableError.at("/spares", "=One is unlucky.")
    return series.solve_series(request)


def test_a_failed_point_carries_its_problem_and_warnings_are_counted():
    answer = analysed_by(fussy)("sweep", swept(axis("spares", 0, 1, 300, 400)))
    assert [bool(point.result) for point in answer.points] == [True, False, True, True]
    assert answer.failed == 1
    assert answer.points[1].problem.errors[0].pointer == "/base/spares"
    assert {each.code: each.message[:9] for each in answer.warnings} == {
        "failed": "In 1 of 4",
        "out_of_range": "In 2 of 4",
    }


def slow_sweep(seconds):
    return analyses_with(solve=fussy, cost=lambda _: seconds)["sweep"]


@pytest.mark.parametrize("seconds", [0.02, 0.1, 0.3, 5])
def test_parts_merge_into_the_whole(seconds):
    operation = slow_sweep(seconds)
    request = operation.parse(
        swept(axis("spares", 0, 1, 2), span("units", 1, 7, 7), span("repair.mean", 1, 2, 5))
    )
    count, merged = in_parts(operation, request)
    untimed = {"points": {"__all__": {"result": UNTIMED}}}
    assert count > 1
    assert merged.model_dump(exclude=untimed) == operation.solve(request).model_dump(exclude=untimed)


def test_a_small_sweep_is_one_part_and_an_endless_one_is_refused():
    request = SWEEP.parse(swept(axis("spares", 0, 1)))
    assert SWEEP.parts.split(request) == [request]
    operation = slow_sweep(50_000)
    assert "hours" in refusal(operation.cost, operation.parse(swept(axis("spares", 0, 1)))).detail


def test_lists_by_state_give_way_in_every_part_of_a_large_answer():
    operation = slow_sweep(0.01)
    count, answer = in_parts(
        operation, operation.parse(swept(span("repair.mean", 1, 2, 1_600), base=pool(990)))
    )
    assert count > 1
    assert {
        (each.result.state_probabilities, each.result.time_to_failure_from) for each in answer.points
    } == {(None, None)}
    assert answer.warnings[-1].code == "states_left_out"


def table_of(name, answer):
    return list(csv.DictReader(io.StringIO(OPERATIONS[name].csv_output(answer))))


def test_csv_has_every_digit_and_a_row_for_a_failed_point():
    answer = analysed_by(fussy)("sweep", swept(axis("spares", 1, 2, 400), base=pool(times=[100])))
    failed, plain, huge = table_of("series.sweep", answer)
    assert (failed["spares"], failed["mttf"], failed["problem"]) == (
        "1",
        "",
        "'/base/spares: =One is unlucky.",
    )
    assert float(plain["unavailability"]) == answer.points[1].result.unavailability
    assert float(plain["transient.0.unreliability"]) == answer.points[1].result.transient[0].unreliability
    assert (huge["mttf"], huge["warnings"].split()[0]) == ("", "out_of_range")
    assert not any("state_probabilities" in name for name in plain)


def test_csv_keeps_text_as_text():
    names = ["=1+1", "+1", "-1", "@SUM(A1)", "007", "3/4", "pump;=1+1", 'a,"b"', "pump", "Marine pump 1"]
    dates = ["MAR1", "Jan-1", "sept 2", "TRUE", "False"]
    names += dates
    base = {"root": {"type": "fixed", "name": "x", "unavailability": 0.1, "mean_down_time": 1}}
    rows = table_of("system.sweep", solve("system.sweep", swept(axis("root.name", *names), base=base)))
    wanted = [
        "'=1+1",
        "'+1",
        "'-1",
        "'@SUM(A1)",
        "'007",
        "'3/4",
        "pump;'=1+1",
        'a,"b"',
        "pump",
        "Marine pump 1",
    ]
    wanted += [f"'{name}" for name in dates]
    assert [row["root.name"] for row in rows] == [row["blocks.0.name"] for row in rows] == wanted


def test_each_parameter_carries_its_own_unit():
    base = pool() | {"repair": {**EXPONENTIAL, "mean": 2, "unit": "day"}}
    answer = solve(
        "series.sweep", swept(axis("repair.mean", 3), axis("lifetime.afr", 1), axis("spares", 1), base=base)
    )
    assert answer.units == {"repair.mean": "day", "lifetime.afr": "per year", "spares": None}
    [row] = table_of("series.sweep", answer)
    assert list(row.values())[:6] == ["3", "day", "1", "per year", "1", "hour"]


def test_csv_leaves_an_unknown_figure_blank_also_from_stored_json():
    def blind(request):
        answer = series.solve_series(request)
        point = answer.transient[0]
        point.reliability, point.unreliability, point.error_estimate = 1.0, 0.0, None
        answer.solution.unconverged = ["transient.0.unreliability"]
        return answer

    answer = analysed_by(blind)("sweep", swept(axis("spares", 0), base=pool(times=[100])))
    [row] = table_of("series.sweep", answer.model_dump_json())
    assert (row["transient.0.reliability"], row["transient.0.unreliability"]) == ("", "")
    assert (row["fill_rate"], row["unconverged"]) == ("0.0", "transient.0.unreliability")


@pytest.mark.parametrize(("seconds", "last", "words"), [(10, 2, "hours"), (0, -2, "positive")])
def test_a_large_sweep_is_refused_before_its_points_are_built(seconds, last, words):
    built = []
    with progress.watching(lambda *_: built.append(1)):
        fault = refusal(slow_sweep(seconds).parse, swept(axis("repair.mean", *[1] * 49_999, last)))
    assert words in fault.detail
    assert 0 < len(built) < 100
