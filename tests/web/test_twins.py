"""The page reads figures and writes CSV by itself. It must do both as the library does."""

import copy
import json
import math

import pytest

from ninefold.analyses.index_paths import find, schema_of
from ninefold.analyses.places import Place
from ninefold.analyses.readings import ln, read
from ninefold.analyses.sweep.table import sweep_table
from ninefold.catalog import OPERATIONS, solve
from tests.samples import ONE_UNIT
from tests.web.steps import component, exponential, link, table_of

NAMES = ("=1+1", "MAR1", "déc. 24", "TRUE", "wahr", "pump 1", 'a;=b,"c"', "Ölpumpe", "7")
ASKED = {"times": [1], "sla": {"period": 730, "tiers": [{"availability": 0.999}]}}
SWEEPS = {
    # The second point is past the range of a double.
    "hyperexp": {
        "base": ONE_UNIT | ASKED | {"repair": exponential(1, unit="day")},
        "vary": [{"parameter": "spares", "values": [0, 250]}, {"parameter": "repair.mean", "values": [1]}],
    },
    "system": {
        "base": ASKED | {"root": {"type": "all", "blocks": [component(name) for name in NAMES]}},
        "vary": [{"parameter": "blocks.MAR1.repair.mean", "values": [2]}],
    },
}

# The solvers seldom fall short, so a real answer is given each kind of doubt that the spec allows.
LONG_RUN, MISSION = (
    {"solution.unconverged": ["unavailability"]},
    {"solution.unconverged": ["transient.0.down_time"]},
)
NEVER_DOWN = {"unavailability": 0.0, "availability": 1.0, "nines": None, "downtime_minutes_per_year": 0.0}
NEVER_FAILS = {"transient.0.unreliability": 0.0, "transient.0.reliability": 1.0}
DOUBTS = [
    *(LONG_RUN | {"solution.error_estimate": error} for error in (0.01, 0.6, None)),
    *(LONG_RUN | NEVER_DOWN | {"solution.error_estimate": error} for error in (0.01, None)),
    {"solution.unconverged": ["transient.0.unreliability"], "transient.0.error_estimate": 0.0} | NEVER_FAILS,
    *({"solution.error_estimate": error} for error in (0.6, 1.5)),
    LONG_RUN | {"solution.error_estimate": None, "solution.unavailability_upper_bound": 0.5},
    LONG_RUN | {"solution.error_estimate": None, "fill_rate": 1.0, "blocks.0.birnbaum_importance": 1.0},
    *({"solution.index_error_estimates": {"failure_frequency": error}} for error in (0.2, None)),
    {"solution.unconverged": ["mttf"], "solution.mttf_error_estimate": 0.7},
    {"solution.unconverged": ["mttf"], "mttf": None, "log10_mttf": None},
    MISSION | {"transient.0.error_estimate": 0.2},
    MISSION | NEVER_FAILS | {"transient.0.error_estimate": None},
    MISSION | {"transient.0.error_estimate": None, "transient.0.is_upper_bound": True},
    MISSION | NEVER_FAILS | {"transient.0.error_estimate": None, "transient.0.is_upper_bound": True},
    {"solution.unconverged": ["sla.tiers.0.miss_probability"], "sla.tiers.0.error_estimate": None},
    {"solution.unconverged": ["sla.outage_probability"], "sla.outage_error_estimate": None},
]

ON_THE_PAGE = """async ([operation, text, paths]) => {
    const names = ["spec", "place", "results/readings", "results/csv"];
    const modules = names.map((name) => import(`./static/${name}.js`));
    const { operations, Place, read, sweepAsCsv } = Object.assign({}, ...await Promise.all(modules));
    const root = new Place(JSON.parse(text), operations.get(operation).answer);
    const readings = paths.map((path) => read(root.find(path))).map((it) => ({
        unknown: Boolean(it.isUnknown),
        ...(it.value !== null || it.log10) && {
            log10: it.log10 ?? (it.value ? Math.log10(Math.abs(it.value)) : null),
            error: it.error, converged: !it.isDoubtful, bound: Boolean(it.bound),
        },
    }));
    return JSON.stringify([readings, sweepAsCsv(root)]);
}"""


def in_the_library(place):
    reading = read(place)
    if reading.best.is_nan():
        return {"unknown": place.value is not None or not reading.converged}
    worse = reading.low if place.schema.meaning.better == "higher" else reading.high
    size = worse if reading.is_bound else reading.best
    return {
        "unknown": False,
        "log10": pytest.approx(ln(size) / math.log(10), rel=1e-12, abs=1e-12) if size else None,
        "error": reading.precision,
        "converged": reading.converged,
        "bound": reading.is_bound,
    }


def with_doubt(point, doubt, schema):
    point = copy.deepcopy(point)
    point["result"]["warnings"].append({"code": "in_doubt", "message": "Every doubt comes with a warning."})
    for path, value in doubt.items():
        place = find(Place(point["result"], schema), path)
        if place.outer:
            place.outer.value[place.key] = value
    return point


def figures_in(place):
    if isinstance(place.value, dict | list):
        return [figure for inner in place if inner.key != "curve" for figure in figures_in(inner)]
    return [place] if place.schema.json.get("type") == "number" else []


def test_the_page_and_the_library_agree_on_every_figure_and_cell(visit, server):
    page = visit(link(server, "series", {}))
    for model, request in SWEEPS.items():
        operation, result = OPERATIONS[f"{model}.sweep"], OPERATIONS[model].answer
        sweep = json.loads(solve(operation.name, request).model_dump_json())
        first = sweep["points"][0]
        sweep["points"] += [with_doubt(first, doubt, schema_of(result)) for doubt in DOUBTS]
        sweep["points"].append(first | {"result": None, "problem": {"detail": "-1 is refused"}})
        figures = figures_in(Place(sweep, schema_of(operation.answer))["points"])
        paths, text = [place.path() for place in figures], json.dumps(sweep)

        readings, table = json.loads(page.evaluate(ON_THE_PAGE, [operation.name, text, paths]))
        wanted = map(in_the_library, figures)
        assert [each for each in zip(paths, readings, wanted, strict=True) if each[1] != each[2]] == []
        saved, served = table_of(table), table_of(sweep_table(result, text))
        assert saved[0] == served[0]
        for rows in zip(saved, served, strict=True):
            assert [cell for cell in zip(saved[0], *rows, strict=True) if cell[1] != cell[2]] == []
