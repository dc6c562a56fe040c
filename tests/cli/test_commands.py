import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from ninefold.analyses.places import Place
from ninefold.catalog import OPERATIONS, solve
from ninefold_service.cli.report import print_report
from ninefold_service.cli.spec import routes
from tests.processes import NINEFOLD
from tests.reference import close
from tests.samples import ONE_UNIT, RECORDS

SWEEP = {"base": ONE_UNIT, "vary": [{"parameter": "repair.mean", "values": [1, 111]}]}


def lines_of(output):
    return [" ".join(line.split()) for line in output.splitlines()]


def test_there_is_a_command_for_each_operation(app):
    assert {each.name for each in app.registered_commands} - {None} == set(OPERATIONS), "Run scripts/openapi."


@pytest.mark.parametrize("name", [each for each in OPERATIONS if not each.startswith("hyperexp.")])
def test_the_printed_example_can_be_solved(ninefold, name):
    result = ninefold(name, request=ninefold(name, "--example").stdout)
    assert result.exit_code == 0, result.output
    assert len(result.stdout.splitlines()) > 4


@pytest.mark.parametrize("arguments", [["--help"], ["hyperexp", "--help"], ["series", "sweep", "--example"]])
def test_help_loads_nothing_slow(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *NINEFOLD[1:], *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pydantic", "fastapi", "httpx"}
    assert "spares" in done.stdout


def test_the_table_is_in_sensible_units(ninefold):
    lines = lines_of(ninefold("series", request=ONE_UNIT).stdout)
    assert lines[:3] == ["Availability 99.9000%", "Nines 3.00", "Down time a year 8.76 hours"]
    assert "Mean cycle time 41.67 days" in lines
    assert "Failure frequency 0.001 per hour" in lines


def test_availability_is_never_rounded_up_to_a_nine(ninefold):
    lines = lines_of(ninefold("series", "--set", "lifetime.mean=998.999", request=ONE_UNIT).stdout)
    assert lines[:2] == ["Availability 99.899%", "Nines 2.99"]


def test_an_analysis_rounds_no_share_up_to_a_nine(ninefold):
    def studied(**changes):
        request = {"base": ONE_UNIT | changes, "index": "availability"}
        return lines_of(ninefold("series.sensitivity", request=request).stdout)

    assert "Value 99.899%" in studied(lifetime={"family": "exponential", "mean": 998.999})
    assert {"Value at least 1 - 1e-15", "Fill rate at least 1 - 1e-15"} <= set(studied(spares=9))

    narrow = {"family": "lognormal", "median": 998.9, "sigma": 1e-6}
    request = {
        "base": ONE_UNIT,
        "uncertain": [{"parameter": "lifetime.mean", "distribution": narrow}],
        "samples": 2,
    }
    lines = lines_of(ninefold("series.uncertainty", request=request).stdout)
    assert [line.split()[1] for line in lines if line.startswith(("availability ", "nines "))] == [
        "99.899%",
        "2.99",
    ]


def test_a_pool_without_repair_ends_down(ninefold):
    result = ninefold("series", "--set", "repairers=0", "--set", "repair=null", request=ONE_UNIT)
    assert lines_of(result.stdout)[0] == "Availability 0%"


def test_figures_past_a_double_keep_their_size(ninefold):
    lines = lines_of(ninefold("series", "--set", "spares=150", request=ONE_UNIT).stdout)
    # The unavailability is about 999^-151, and the MTTF about 999^151.
    assert lines[0] == "Availability 1 - 1.16e-453"
    assert lines[3] == "MTTF 9.835e448 years"
    assert lines[-1].startswith("Warning: Past the range of a double")


def test_json_is_the_whole_answer(ninefold):
    Path("request.json").write_text(json.dumps(ONE_UNIT), encoding="utf-8-sig")
    answer = json.loads(ninefold("series", "request.json", "--json").stdout)
    assert answer["state_probabilities"] == close([0.999, 0.001], 1e-12)


def test_yaml_reads_numbers_and_words_as_json_would(ninefold):
    Path("chain.yaml").write_text(
        "states: [{name: on, up: true}, {name: 2024-01-01, up: false}]\n"
        "transitions: [{source: on, target: 2024-01-01, rate: 0.010_000},"
        " {source: 2024-01-01, target: on, rate: 010}]\n"
    )
    answer = json.loads(ninefold("markov", "chain.yaml", "--json").stdout)
    assert answer["unavailability"] == close(1 / 1001, 1e-12)


def test_set_changes_adds_and_removes(ninefold):
    changes = [
        "--set",
        "repair.mean=null",
        "--set",
        "repair.rate=2",
        "--set",
        "times=[0, 5]",
        "--set",
        "times.1=7",
    ]
    answer = json.loads(ninefold("series", "-", "--json", *changes, request=ONE_UNIT).stdout)
    assert answer["mean_down_time"] == close(0.5, 1e-12)
    assert [point["time"] for point in answer["transient"]] == [0, 7]


def test_yaml_is_printed_as_json_for_the_page_and_the_clients(ninefold):
    printed = ninefold("series", "--print-request", "--set", "b.c=2", request="a: &a {c: 1e-5}\nb: *a")
    assert json.loads(printed.stdout) == {"a": {"c": 1e-5}, "b": {"c": 2}}


def test_a_sweep_as_csv(ninefold):
    rows = csv.DictReader(io.StringIO(ninefold("series.sweep", "--csv", request=SWEEP).stdout))
    assert [float(row["unavailability"]) for row in rows] == close([0.001, 0.1], 1e-12)


def test_a_sweep_as_a_table(ninefold):
    lines = lines_of(ninefold("series.sweep", request=SWEEP).stdout)
    assert any(line.startswith("111 90.00% 1.00 36.5 days") for line in lines), lines


def test_a_csv_file_with_its_flags(ninefold):
    Path("records.csv").write_text(RECORDS)
    flags = ["--time-column", "hours", "--status-column", "state", "--failed-value", "broke"]
    answer = json.loads(ninefold("fit", "records.csv", *flags, "--family", "exponential", "--json").stdout)
    law = answer["fits"][0]["law"]
    assert (law.get("mean") or 1 / law["rate"]) == close(750, 1e-9)
    # Jeffreys' posterior for a rate, from four failures in 3,000 hours.
    assert "gamma: shape 4.5, scale 0.000333333" in ninefold("fit", "records.csv", *flags).stdout


def test_a_flag_without_a_value(ninefold):
    Path("blank.csv").write_text(RECORDS + ",broke\n")
    flags = ["--status-column", "state", "--failed-value", "broke", "--json", "--family", "exponential"]
    assert ninefold("fit", "blank.csv", *flags).exit_code == 2
    assert json.loads(ninefold("fit", "blank.csv", *flags, "--skip-blank-times").stdout)["failures"] == 4


def test_tiers_and_cut_sets_are_tables_and_can_be_checked(ninefold):
    sla = {"period": 1e-3, "tiers": [{"availability": 1, "credit": 2}]}
    result = ninefold("series", "--check", "sla.expected_credit<=0.0021", request=ONE_UNIT | {"sla": sla})
    assert any(line.startswith("1 0 hours 0.001001 ") for line in lines_of(result.stdout))
    assert result.exit_code == 0
    pair = [{"type": "fixed", "name": name, "unavailability": 0.1} for name in ("a", "b.2")]
    result = ninefold(
        "system", "--check", "blocks.b.2.nines>=2", request={"root": {"type": "any", "blocks": pair}}
    )
    assert any(line.startswith("a, b.2 0.01") for line in lines_of(result.stdout))
    assert result.exit_code == 1


def test_doubtful_figures_are_marked_and_an_unknown_one_is_not_zero(capsys):
    answer = solve("hyperexp", ONE_UNIT | {"times": [1]}).model_dump()
    answer["solution"] |= {
        "unconverged": ["unavailability", "mttf", "transient.0.unreliability"],
        "unavailability_upper_bound": 0.01,
    }
    answer["transient"][0] |= {"reliability": 1.0, "unreliability": 0.0, "error_estimate": None}
    print_report(Place(answer, next(each.answer for each in routes() if each.name == "hyperexp")))
    lines = lines_of(capsys.readouterr().out)
    assert lines[:2] + lines[3:4] == [
        "Availability at least 99.000%",
        "Nines at least 2.00",
        "MTTF 41.63 days (?)",
    ]
    assert any(line.startswith("60 minutes unknown unknown ") for line in lines)
    assert lines[-1] == "(?) NOT CONVERGED: unavailability, mttf, transient.0.unreliability"
    assert not any(line.startswith("Service level") for line in lines)


@pytest.mark.parametrize("own", [[], ["mttf"]])
def test_a_block_that_did_not_converge_is_named_apart_from_its_system(capsys, own):
    blocks = [{"type": "series", "name": name, "model": ONE_UNIT} for name in ("pump", "fan")]
    answer = solve("system", {"root": {"type": "all", "blocks": blocks}}).model_dump()
    answer["solution"]["unconverged"] = own
    fan = next(block for block in answer["blocks"] if block["name"] == "fan")
    fan["solution"]["unconverged"] = ["unavailability", "failure_frequency"]
    print_report(Place(answer, next(each.answer for each in routes() if each.name == "system")))
    assert [line for line in lines_of(capsys.readouterr().out) if line.startswith("(?)")] == [
        *(f"(?) NOT CONVERGED: {path}" for path in own),
        "(?) Not converged in the block fan: unavailability, failure_frequency",
    ]


def test_names_are_printed_as_plain_text(ninefold):
    leaf = {"type": "fixed", "name": "[red]a\x1b[2J", "unavailability": 0.01, "mean_down_time": 1}
    output = ninefold("system", request={"root": {"type": "all", "blocks": [leaf]}}).output
    assert "[red]a\\x1b[2J" in output


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{at + 1}: &a{at + 1} [*a{at}, *a{at}]\n" for at in range(60))


@pytest.mark.parametrize(
    ("arguments", "text", "complaint"),
    [
        (["series"], ONE_UNIT | {"spare": 1}, "/spare: There is no such field. Did you mean `spares`?"),
        (["series", "absent.json"], None, "Cannot read absent.json: No such file"),
        (["series", "."], None, "Cannot read ."),
        (["series"], " \n", "The request is empty"),
        (["series"], '{"units": 1,}', "line 1 column"),
        (["series"], b"{\xff", "Cannot read standard input as JSON"),
        (["series"], "units: [1", "as YAML"),
        (["series"], "units: !!binary aGk=", "as YAML"),
        (["series"], '{"units": 1, "units": 2}', "`units` is given twice"),
        (["series"], "units: 1\nunits: 2", 'duplicate key "units"'),
        (["series"], "units: &a [*a]", "holds itself"),
        (["series"], BOMB, "aliases"),
        (["series"], '{"a":' * 100_000, "nested too deeply"),
        (["series", "--set", "spares"], ONE_UNIT, "PATH=VALUE"),
        (["series", "--set", "units.a=1"], ONE_UNIT, "no place `units.a`"),
        (["series", "--csv"], ONE_UNIT, "No such option"),
        (["series.sweep", "--csv", "--json"], SWEEP, "goes with neither"),
        (["fit", "--family", "weibull"], {"failures": [1, 2]}, "--family is for other files"),
        (["fit", "--set", "a=1"], RECORDS, "--set is for JSON"),
        (["fit", "--time-column", "hour"], RECORDS, "--time-column: "),
        (["fit", "--print-request"], RECORDS, "is for JSON and YAML"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_is_explained(ninefold, arguments, text, complaint):
    result = ninefold(*arguments, request=text)
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr
