import json

import pytest

from ninefold.analyses.places import Place
from ninefold_service.cli.spec import routes
from ninefold_service.cli.status import Status
from ninefold_service.cli.targets import Check, overall
from tests.samples import ONE_UNIT

MET, MISSED, UNDECIDED = Status.DONE, Status.TARGET_MISSED, Status.TARGET_UNDECIDED


def answer(**solution):
    """An unavailability of 1e-4 ± 10%, an MTTF of 1,000 ± 20%, and an unreliability of 0.01 ± 30%."""
    return {
        "availability": 0.9999,
        "unavailability": 1e-4,
        "nines": 4.0,
        "mttf": 1000.0,
        "log10_mttf": 3.0,
        "fill_rate": None,
        "transient": [{"reliability": 0.99, "unreliability": 0.01, "error_estimate": 0.3}],
        "solution": {"error_estimate": 0.1, "mttf_error_estimate": 0.2, "converged": True} | solution,
    }


def outcomes(check, given, operation):
    return Check.parse(check).outcomes(
        Place(given, next(each.answer for each in routes() if each.name == operation))
    )


def judged(check, given, operation="hyperexp"):
    return overall(outcomes(check, given, operation))


@pytest.mark.parametrize(
    ("index", "met", "undecided", "missed"),
    [
        ("unavailability<=", 1.11e-4, [1.09e-4, 0.91e-4], 0.89e-4),
        ("availability>=", "99.9889%", [0.999891, 0.999909], 0.999911),
        ("nines>", 3.958, [3.959, 4.045], 4.046),
        ("mttf>=", 799, [801, 1199], 1201),
        ("log10_mttf>=", 2.903, [2.904, 3.079], 3.08),
        ("transient.0.reliability>=", 0.9869, [0.9871, 0.9929], 0.9931),
    ],
)
def test_the_error_counts_against_a_target(index, met, undecided, missed):
    found = [judged(f"{index}{limit}", answer()) for limit in (met, *undecided, missed)]
    assert found == [MET, UNDECIDED, UNDECIDED, MISSED]


@pytest.mark.parametrize("solution", [{"converged": False, "error_estimate": 0.89}, {"error_estimate": None}])
def test_a_figure_of_unknown_error_decides_nothing(solution):
    assert [judged(check, answer(**solution)) for check in ("nines>=1", "nines>=9")] == [UNDECIDED] * 2
    assert judged("mttf>=700", answer(**solution)) == MET


@pytest.mark.parametrize(
    ("listed", "statuses"),
    [
        ([], [MET, MET, MET]),
        (["unavailability"], [UNDECIDED, MET, MET]),
        (["mttf"], [MET, UNDECIDED, MET]),
        (["transient.0.down_time"], [MET, MET, UNDECIDED]),
    ],
)
def test_an_unconverged_figure_needs_a_wider_margin(listed, statuses):
    near = ["nines>=3.9", "log10_mttf>=2.85", "transient.0.unreliability<=0.014"]
    far = ["nines>=3.8", "log10_mttf>=2.6", "transient.0.unreliability<=0.026"]
    assert [judged(check, answer(unconverged=listed)) for check in near] == statuses
    assert {judged(check, answer(unconverged=listed)) for check in far} == {MET}


def test_a_zero_of_unknown_error_is_no_figure_and_a_bound_proves_one_side():
    def entry(unreliability, **more):
        point = {"reliability": 1.0, "unreliability": unreliability, "error_estimate": None, **more}
        return answer(unconverged=["transient.0.unreliability"]) | {"transient": [point]}

    [outcome] = outcomes("transient.0.reliability>=0.5", entry(0.0), "hyperexp")
    assert (outcome.status, "it is unknown" in outcome.sentence) == (UNDECIDED, True)
    bounded = entry(1e-40, is_upper_bound=True)
    assert judged("transient.0.unreliability<=1e-30", bounded) == MET
    assert judged("transient.0.unreliability<=1e-50", bounded) == UNDECIDED


@pytest.mark.parametrize(
    ("check", "queue_error", "status"),
    [
        ("mean_queue_length<=2.9", 0.5, UNDECIDED),
        ("mean_queue_length<=3.1", 0.5, MET),
        ("mean_queue_length<=3.1", None, UNDECIDED),
        ("mean_waiting_time<=2.9", 0.5, UNDECIDED),
        ("mean_failed_units<=2.5", None, MET),
        ("nines>=3.9", None, MET),
    ],
)
def test_a_lesser_index_is_judged_by_its_own_error(check, queue_error, status):
    errors = {"unavailability": 0.1, "mean_failed_units": 0.2, "mean_queue_length": queue_error}
    figures = dict.fromkeys(["mean_queue_length", "mean_waiting_time", "mean_failed_units"], 2.0)
    assert judged(check, answer(index_error_estimates=errors) | figures) == status


def test_a_missing_figure_meets_nothing():
    assert judged("fill_rate>=0", answer()) == UNDECIDED


def test_each_point_of_a_sweep_is_judged_by_its_own_solve():
    sweep = {"points": [{"result": answer()}, {"result": answer(error_estimate=None)}, {"result": None}]}
    verdicts = outcomes("points.*.result.nines>=3", sweep, "hyperexp.sweep")
    assert [verdict.status for verdict in verdicts] == [MET, UNDECIDED, UNDECIDED]


@pytest.mark.parametrize(
    ("check", "status"),
    [
        ("target.probability>=0.89", MET),
        ("target.probability>=0.91", UNDECIDED),
        ("indices.repair.time.mean<=12.1", MET),
        ("indices.repair.time.mean<=11.9", UNDECIDED),
    ],
)
def test_the_error_of_sampling_counts_too(check, status):
    spread = {
        "target": {"probability": 0.92, "error": 0.02},
        "indices": {"repair.time": {"mean": 10.0, "mean_error": 1.0, "error_estimate": 0.1}},
    }
    assert judged(check, spread, "hyperexp.uncertainty") == status


@pytest.mark.parametrize(
    ("spares", "checks", "status"),
    [
        (0, ["nines>=2.9", "mttf>=900"], 0),
        (0, ["nines>=2.9", "mttf>=1000"], 1),
        (0, ["nines>=3"], 3),
        (0, ["nines>=3", "nines>=4"], 1),
        (0, ["nines=3"], 2),
        (0, ["nine>=3"], 2),
        (0, ["solution>=3"], 2),
        # Just under 21 nines, where a double calls the availability 1.
        (6, [f"availability>=0.{'9' * 20}"], 0),
        (6, [f"availability>=0.{'9' * 21}"], 1),
        (150, ["mttf>=1e100", "nines>=450"], 0),
        (150, ["availability>=1"], 1),
    ],
)
def test_checks_set_the_exit_status(ninefold, spares, checks, status):
    flags = [part for check in checks for part in ("--check", check)]
    result = ninefold("series", *flags, request=ONE_UNIT | {"spares": spares})
    assert result.exit_code == status, result.output


def test_a_verdict_leaves_json_readable(ninefold):
    result = ninefold("series", "--json", "--check", "mttf>=1000", request=ONE_UNIT)
    assert json.loads(result.stdout)["operation"] == "series"
    assert result.stderr == "Missed: mttf >= 1000; it is 999.\n"
