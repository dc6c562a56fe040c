"""Fault trees against SCRAM.

The Aralia trees, from file to answer, by CPU time and peak memory. Ninefold solves them in one process, with
every importance. SCRAM 0.16 runs `--bdd --probability true -l 1`, a process for each tree.
"""

import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path
from time import process_time

from benchmarks.harness import Row, duration

SHARED = Path(__file__).parents[2] / "shared"
_SCRAM = ("--bdd", "--probability", "true", "-l", "1", "-o", os.devnull)


def _cases() -> list[tuple[Path, float]]:
    cases = json.loads((SHARED / "cases" / "fault-trees.json").read_text())
    return [
        (SHARED / "cases" / each["file"], each["expect"]["unavailability"])
        for each in cases
        if "expect" in each
    ]


def _usage(command: list[str]) -> tuple[str, float, float]:
    """What it printed, its seconds of CPU and its peak megabytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        printed = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command[0]} failed")
    return printed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def _solve_all(cut_sets: int) -> None:
    from ninefold.models.system import OPERATION
    from ninefold.models.system.open_psa import FaultTreeOptions, read_fault_tree

    started = process_time()
    for path, wanted in _cases():
        answer = OPERATION.solve(read_fault_tree(path.read_bytes(), FaultTreeOptions(cut_sets=cut_sets)))
        if not math.isclose(json.loads(answer.model_dump_json())["unavailability"], wanted, rel_tol=1e-5):
            raise RuntimeError(f"{path.name} is wrong")
    print(process_time() - started)


def run() -> list[Row]:
    if not (scram := shutil.which("scram")) or not SHARED.exists():
        return [Row("Needs `scram`, and the trees in ../shared", "", "", "")]
    _, times, sizes = zip(*(_usage([scram, *_SCRAM, str(path)]) for path, _ in _cases()), strict=True)
    starting = len(times) * min(_usage([scram, "--version"])[1] for _ in range(3))
    against = f"SCRAM: {duration(sum(times))} ({duration(starting)} of it starting), {max(sizes):,.0f} MB"
    rows = []
    for work, cut_sets in (
        (f"{len(times)} trees", 0),
        ("The same, counting all cut sets and listing 10", 10),
    ):
        printed, _, megabytes = _usage([sys.executable, "-m", __name__, str(cut_sets)])
        ours = f"{duration(float(printed))}, {megabytes:,.0f} MB"
        result = "" if cut_sets else f"{sum(times) / float(printed):.1f} times as fast"
        rows.append(Row(work, ours, "" if cut_sets else against, result))
    return rows


if __name__ == "__main__":
    _solve_all(int(sys.argv[1]))
