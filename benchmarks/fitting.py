"""Fitting laws to a file.

A made-up file of Weibull lives is read, all four families are fitted, and the answer is written as JSON.
Each unit has its own inspection times, so no two intervals are equal. CPU time, best of three.
"""

from time import process_time

import numpy as np

from benchmarks.harness import Row, duration
from ninefold.records.fitting.operation import OPERATION
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.reader import read_records

ROWS = 100_000


def files(rows: int) -> dict[str, str]:
    draw = np.random.default_rng(0)
    lives, periods = 9_000 * draw.weibull(1.8, rows), draw.uniform(200, 2_000, rows)
    phases = draw.uniform(0, periods)
    uppers = phases + periods * np.ceil((lives - phases) / periods)
    lowers = np.maximum(uppers - periods, 0)
    return {
        "exact": "\n".join(["hours", *(f"{life + 0.01:.2f}" for life in lives)]),
        "intervals": "\n".join(
            [
                "lower,upper",
                *(f"{lower:.2f},{upper + 0.01:.2f}" for lower, upper in zip(lowers, uppers, strict=True)),
            ]
        ),
    }


def seconds_to_fit(text: str) -> float:
    started = process_time()
    OPERATION.solve(read_records(text.encode(), FitFileOptions())).model_dump_json()
    return process_time() - started


def run() -> list[Row]:
    large, small = (
        {name: min(seconds_to_fit(text) for _ in range(3)) for name, text in files(rows).items()}
        for rows in (ROWS, ROWS // 10)
    )
    return [
        Row(
            f"{ROWS:,} intervals",
            duration(large["intervals"]),
            f"Exact times: {duration(large['exact'])}",
            f"{large['intervals'] / large['exact']:.1f}× the time",
        ),
        Row(
            f"{ROWS:,} exact times",
            duration(large["exact"]),
            f"{ROWS // 10:,}: {duration(small['exact'])}",
            f"{large['exact'] / small['exact']:.1f}× the time",
        ),
    ]
