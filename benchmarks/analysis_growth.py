"""How the analyses grow.

Each runs in the library at a usual size and at ten times that, from validation to the answer's JSON.
Memory is the peak that Python and NumPy held.
"""

from collections.abc import Callable

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import solve

Work = Callable[[], object]


def _pool(units: int) -> dict[str, object]:
    return {
        "units": units,
        "spares": 3,
        "lifetime": {"family": "exponential", "rate": 1e-4},
        "repair": {"family": "exponential", "mean": 48},
    }


def _answering(name: str, request: object) -> Work:
    return lambda: solve(name, request).model_dump_json()


def _sweep(points: int) -> Work:
    vary = [{"parameter": "repair.mean", "range": {"start": 1, "stop": 99, "count": points}}]
    return _answering("series.sweep", {"base": _pool(10), "vary": vary})


def _sizing(units: int) -> Work:
    target, costs = {"index": "nines", "at_least": 5}, {"spare": 1_000, "repairer": 2_300}
    return _answering("series.sizing", {"base": _pool(units), "target": target, "costs": costs})


def _uncertainty(samples: int) -> Work:
    rate = {"parameter": "lifetime.rate", "distribution": {"family": "lognormal", "median": 1e-4, "sigma": 1}}
    return _answering("series.uncertainty", {"base": _pool(10), "uncertain": [rate], "samples": samples})


def _sensitivity(parameters: int) -> Work:
    states = [{"name": "up", "up": True}, {"name": "worn", "up": True}, {"name": "down", "up": False}]
    moves = [("up", "worn"), ("worn", "down"), ("down", "up")]
    chain = {"states": states, "transitions": [{"source": a, "target": b, "rate": 0.1} for a, b in moves]}
    leaves = [{"type": "markov", "model": chain}] * 17
    names = [f"root.blocks.{place // 3}.model.transitions.{place % 3}.rate" for place in range(parameters)]
    base = {"root": {"type": "any", "blocks": leaves}}
    return _answering("system.sensitivity", {"base": base, "parameters": names})


def _row(label: str, make: Callable[[int], Work], size: int) -> Row:
    usual, large = make(size), make(10 * size)
    times = best_time(usual, 3), best_time(large, 3)
    memory = peak_megabytes(usual), peak_megabytes(large)
    slower, larger = times[1] / times[0], memory[1] / memory[0]
    return Row(
        label.format(f"{10 * size:,}"),
        f"{duration(times[1])}, {memory[1]:.2g} MB",
        f"{size:,}: {duration(times[0])}, {memory[0]:.2g} MB",
        f"{slower:.1f}× the time, {larger:.1f}× the memory",
    )


def run() -> list[Row]:
    return [
        _row("Sweep of {} points", _sweep, 1_000),
        _row("Cheapest spares and repairers for {} units", _sizing, 1_000),
        _row("Uncertainty with {} samples", _uncertainty, 1_024),
        _row("Sensitivity to {} parameters of a system", _sensitivity, 5),
    ]
