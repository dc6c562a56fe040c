"""Failed starts, read errors, switchovers and no repair in `/series`, against a chain built move by move."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pytest

from ninefold import solve
from tests.chains import exact
from tests.models.requests import codes, pool, refusal
from tests.reference import close

STANDBY = [{}, {"standby": "hot"}, {"standby": "warm", "standby_factor": 0.3, "fail_while_down": False}]
START, REBUILD = {"start_failure_probability": 0.1}, {"rebuild_failure_probability": 0.02}
SWITCHOVER = {"switchover_time": {"family": "exponential", "rate": 7.0}}
OPTIONS = [
    START,
    REBUILD,
    SWITCHOVER,
    START | REBUILD,
    START | REBUILD | SWITCHOVER,
    {"start_failure_probability": 1, "rebuild_failure_probability": 1, **SWITCHOVER},
    {"start_failure_probability": 1e-12, "rebuild_failure_probability": 1},
]


def moves(request):
    """(source, target, rate, takeovers); state 2k is k failed units, and 2k + 1 the same in a switchover."""
    n, m, crew = request["units"], request["spares"], request["repairers"]
    failing, repairing = (Decimal(request[law]["rate"]) for law in ("lifetime", "repair"))
    fails, lost = (Decimal(request.get(f"{name}_failure_probability", 0)) for name in ("start", "rebuild"))
    pace = Decimal(request.get("standby_factor", request.get("standby") == "hot"))
    switching = Decimal(request.get("switchover_time", {}).get("rate", 0))

    def settled(level, chance, took_over):
        yield level, chance * (1 - lost * (level == m)), took_over
        yield level + 1, chance * lost * (level == m), took_over

    def calling(level, chance):
        if level > m:
            yield level, chance, False
        else:
            yield from settled(level, chance * (1 - fails), True)
            yield from calling(level + 1, chance * fails)

    for k, flag in itertools.product(range(n + m + 1), (0, 1)):
        running = min(n, n + m - k) * (k <= m or request.get("fail_while_down", True))
        of_spares = settled(k + 1, max(m - k, 0) * pace * failing, False)
        for level, rate, took_over in (*calling(k + 1, running * failing), *of_spares):
            if rate:
                yield 2 * k + flag, 2 * level + (flag or (took_over and switching > 0)), rate, took_over
        if k and crew:
            yield 2 * k + flag, 2 * k - 2 + flag, min(k, crew) * repairing, False
        if flag:
            yield 2 * k + 1, 2 * k, switching or 1, False


def chain_of(request):
    with exact.digits(400):
        all_moves = list(moves(request))
    size = 2 * (request["units"] + request["spares"] + 1)
    up = [state % 2 == 0 and state <= 2 * request["spares"] for state in range(size)]
    return size, [move[:3] for move in all_moves], up, all_moves


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "+".join(key[:5] for key in options))
@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 2, 1), (2, 5, 3)], ids=str)
def test_every_figure_from_overload_to_many_nines(shape, options):
    for (failure_rate, repair_rate), standby in itertools.product(
        [(0.3, 1.1), (1e-15, 2), (1e4, 1e-3)], STANDBY
    ):
        request = pool(*shape, failure_rate, repair_rate, **standby, **options)
        answer, (size, transitions, up, all_moves) = solve("series", request), chain_of(request)
        p, (_, m, crew) = exact.stationary(size, transitions), shape
        levels = p[::2] + p[1::2]
        failures = [(k, p[a] * rate) for a, b, rate, _ in all_moves for k in range(a // 2, b // 2)]
        filled = sum(p[a] * rate for a, _, rate, took_over in all_moves if took_over)
        wanted = {
            "availability": p[up].sum(),
            "unavailability": p[~np.array(up)].sum(),
            "failure_frequency": sum(p[a] * rate for a, b, rate in transitions if up[a] and not up[b]),
            "mean_failed_units": levels @ np.arange(len(levels)).astype(object),
            "throughput": sum(flow for _, flow in failures),
            "fill_rate": filled / (filled + sum(flow for k, flow in failures if k >= m)),
            "wait_probability": sum(flow for k, flow in failures if k >= crew) / sum(f for _, f in failures),
            "mttf": exact.time_to_failure(size, transitions, up),
        }
        for name, value in wanted.items():
            assert getattr(answer, name) == close(float(value), 1e-11), (name, request)
        assert answer.state_probabilities == close([float(each) for each in levels], 1e-11)
        last = float(exact.time_to_failure(size, transitions, up, start=2 * m))
        assert answer.time_to_failure_from[::m] == close([answer.mttf, last], 1e-11)


@pytest.mark.parametrize("repairers", [0, 2])
@pytest.mark.parametrize("options", [{}, START | REBUILD, START | REBUILD | SWITCHOVER], ids=len)
def test_missions(options, repairers):
    request = pool(2, 2, repairers, 1e-4, 0.5, **STANDBY[2], **options)
    answer, (size, transitions, up, _) = solve("series", request | {"times": [30.0]}), chain_of(request)
    for name, value in exact.transient(size, transitions, up, 30.0).items():
        assert getattr(answer.transient[0], name) == close(value, 1e-8)
    assert answer.mttf == close(float(exact.time_to_failure(size, transitions, up)), 1e-11)


@pytest.mark.parametrize("standby", STANDBY[:2], ids=["cold", "hot"])
@pytest.mark.parametrize("load", [1e-3, 0.97, 1.02])
def test_options_that_hardly_happen_leave_a_large_pool_as_it_was(standby, load):
    plain = pool(100_000, 300, 40, load * 40 / 100_000, 1, **standby)
    faint = {"start_failure_probability": 1e-15, "rebuild_failure_probability": 1e-18}
    ours, theirs = solve("series", plain | faint), solve("series", plain)
    for name in ("nines", "log10_mttf", "mean_failed_units", "mean_down_time", "wait_probability"):
        assert getattr(ours, name) == close(getattr(theirs, name), 1e-8), name


def test_a_pool_that_never_runs_out_is_down_for_its_switchovers_alone():
    """Takeovers are then a Poisson stream, and the pool is up if a switchover has ended since the last."""
    answer = solve("series", pool(100_000, 2_000, 400, 1e-3, 1, standby="hot", **START, **SWITCHOVER))
    assert (answer.availability, answer.mttf) == close((7 / 107, 0.01), 1e-11)


def test_without_repair_the_pool_ends_down_for_good():
    request = {"units": 2, "spares": 3, "repairers": 0, "lifetime": {"family": "exponential", "mean": 10}}
    answer = solve("series", request | {"sla": {"period": 5, "tiers": [{"availability": 0.5}]}})
    assert (answer.availability, answer.state_probabilities[-1], answer.throughput) == (0, 1, 0)
    assert (answer.mttf, answer.log10_mttf) == close((20, math.log10(20)), 1e-14)
    assert (answer.mean_down_time, answer.fill_rate, answer.sla.tiers[0].miss_probability) == (None, None, 1)
    assert codes(answer) == {"infinite", "undefined"}


@pytest.mark.parametrize("route", ["series", "hyperexp"])
@pytest.mark.parametrize("option", [START, REBUILD, SWITCHOVER], ids=lambda option: next(iter(option)))
def test_an_option_without_spares_is_refused(route, option):
    fault = refusal(route, pool(2, 0, 1, 1, 1, **option))
    assert fault.pointer == f"/{next(iter(option))}"
    assert "`spares`" in fault.detail


def test_repairers_need_a_repair():
    fault = refusal("series", {"units": 1, "lifetime": {"family": "exponential", "mean": 10}})
    assert fault.pointer == "/repair"
