"""Calibration of the error estimate of `/hyperexp`.

300 seeded systems with default settings: 1 to 2,000 units, up to 12 spares and 5 repairers, a load from
1e-4 to 1.4, every family for either law, cv from 0.05 to 5, and every standby option. A reference is exact
(GTH elimination on the plain states, for Erlang and hyperexponential laws), a long simulation with another
seed, or the rare-failure limit for units that wear out; one whose own error is above 2% is not used. An
answer counts as within a bound if it is so after the reference's own error (three standard errors of a
simulation) is allowed for. References are kept in `build/`; the first run takes about an hour.
"""

import json
import math
import statistics
from pathlib import Path
from typing import NamedTuple

from benchmarks.drawn_systems import Reference, draw_request, reference_for
from benchmarks.harness import Row, duration, share_row
from ninefold.models.hyperexp import HyperexpAnswer, HyperexpRequest, solve_hyperexp

SYSTEMS = 300
TOLERANCE = 1e-3
REFERENCES = Path(__file__).parent.parent / "build" / "calibration-references.json"


class Trial(NamedTuple):
    seed: int
    request: HyperexpRequest
    answer: HyperexpAnswer
    reference: Reference | None

    @property
    def excess(self) -> float:
        """The answer's relative error, less that of the reference."""
        answer, (_, true, own_error) = self.answer.unavailability, self.reference
        return abs(answer - true) / max(answer, 1e-300) - own_error

    @property
    def is_covered(self) -> bool:
        estimate = self.answer.solution.error_estimate
        return self.excess <= (math.inf if estimate is None else estimate)

    @property
    def converged_by_solving(self) -> bool:
        return self.answer.solution.converged and self.answer.solution.method != "simulation"


def trials(seeds: range) -> list[Trial]:
    known = json.loads(REFERENCES.read_text()) if REFERENCES.exists() else {}
    REFERENCES.parent.mkdir(exist_ok=True)
    done = []
    for seed in seeds:
        fields = draw_request(seed)
        if str(seed) not in known:
            known[str(seed)] = reference_for(fields)
            REFERENCES.write_text(json.dumps(known))
        request, reference = HyperexpRequest(**fields), known[str(seed)]
        done.append(Trial(seed, request, solve_hyperexp(request), reference and Reference(*reference)))
    return done


def rows(done: list[Trial]) -> list[Row]:
    checked = [trial for trial in done if trial.reference]
    converged = [trial for trial in checked if trial.answer.solution.converged]
    tight = [trial for trial in converged if trial.reference.error <= TOLERANCE]
    single = [trial for trial in done if trial.request.repairers == 1]
    several = [trial for trial in done if trial.request.repairers > 1]
    kinds = [trial.reference.kind for trial in checked]
    sources = ", ".join(f"{kinds.count(kind)} {kind}" for kind in ("exact", "simulation", "limit"))
    seconds = statistics.median(trial.answer.solution.seconds for trial in done)
    return [
        share_row("True error within `error_estimate`", checked, lambda t: t.is_covered, sources, 0.95),
        share_row("The same, converged and with a reference good to 1e-3", tight, lambda t: t.is_covered),
        share_row(
            "Converged, and within 3 × tolerance", converged, lambda t: t.excess <= 3 * TOLERANCE, aim=1
        ),
        share_row(
            "One repairer: converged without simulation", single, lambda t: t.converged_by_solving, aim=0.9
        ),
        share_row("One repairer: converged", single, lambda t: t.answer.solution.converged),
        share_row("Several repairers: converged", several, lambda t: t.answer.solution.converged),
        share_row("No independent reference", done, lambda t: not t.reference),
        Row("Median time of a solve", duration(seconds), "", "", "", None),
    ]


def run() -> list[Row]:
    return rows(trials(range(SYSTEMS)))
