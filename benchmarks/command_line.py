"""The command line's start.

Whole runs of a new process, the best of five. `--help` reads the spec and imports no solver.
"""

import subprocess
import sys

from benchmarks.harness import Row, best_time, duration
from tests.processes import NINEFOLD


def _seconds(*command: str) -> float:
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True))


def run() -> list[Row]:
    catalog = _seconds(sys.executable, "-c", "import ninefold.catalog")
    rows = []
    for arguments in (["--help"], ["hyperexp", "--help"]):
        ours = _seconds(*NINEFOLD, *arguments)
        rows.append(
            Row(
                work=f"`ninefold {' '.join(arguments)}`",
                ours=duration(ours),
                against=f"importing the solvers: {duration(catalog)}",
                result=f"{ours / catalog:.2f} of that",
            )
        )
    return rows
