"""The published method, against a sparse LU.

A row of the paper's table: 4 units, 3 spares, a Weibull lifetime (mean 4, cv 0.4) and a gamma repair (mean 1,
cv 1.6). The baseline assembles the equations over the plain states and gives them to SciPy's `splu`. The
first line starts from the fits on both sides. The second is a whole request over loopback HTTP, with its
fits, Δ, the error estimate and the MTTF; no answer or fit is cached. One BLAS thread on both sides.
"""

import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.assembled import AssembledPool
from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.laws.distribution import Phases
from ninefold.laws.moment_fit import MomentFitter
from ninefold.models.hyperexp import OPERATION
from ninefold.pools.estimates import probabilities_of
from ninefold.pools.phases.fleets import fleet_for
from ninefold.pools.phases.levels import long_run
from ninefold.pools.phases.shops import SingleShop, repair_modes
from tests.processes import Client, Fleet

REQUEST = OPERATION.examples["The published method"]


def _diagonal(law: Phases) -> Phases:
    modes = repair_modes(law, real=False)
    return Phases(modes.start, modes.generator, modes.exit)


@threadpool_limits.wrap(1)
def run() -> list[Row]:
    problem = OPERATION.parse(REQUEST).problem()
    rules, lifetime = problem.rules, MomentFitter(problem.lifetime).fit(4)
    repairs = {order: MomentFitter(problem.repair).fit(order) for order in (5, 6)}
    plain = {order: (_diagonal(lifetime), _diagonal(repair)) for order, repair in repairs.items()}

    def by_levels():
        shop = SingleShop(fleet_for(rules, lifetime, rules.units), repair_modes(repairs[6], real=True))
        return probabilities_of(long_run(shop, rules.top))

    def by_lu(order=6):
        pool = AssembledPool(rules, *plain[order])
        return pool.by_level(pool.stationary_by_lu())

    np.testing.assert_allclose(by_levels(), by_lu(), rtol=1e-7)
    ours, six, five = best_time(by_levels, 50), best_time(by_lu, 9), best_time(lambda: by_lu(5), 9)
    with tempfile.TemporaryDirectory() as folder, Fleet(Path(folder)) as fleet:
        client = Client(fleet.serve("--no-worker").url)
        whole = best_time(lambda: client.post("/hyperexp", json=REQUEST).raise_for_status(), 50)
    return [
        Row(
            "One H4/H6 solve",
            f"{duration(ours)}, {peak_megabytes(by_levels):.1f} MB",
            f"sparse LU: {duration(six)}, {peak_megabytes(by_lu):.1f} MB without its factors",
            f"{six / ours:.0f} times as fast",
            "20 times",
            six / ours >= 20,
        ),
        Row(
            "A whole `moments` request over HTTP",
            f"{duration(whole)}, {peak_megabytes(lambda: OPERATION.solve(OPERATION.parse(REQUEST))):.1f} MB",
            f"sparse LU at orders 5 and 6: {duration(five + six)}",
            f"{(five + six) / whole:.1f} times as fast",
            "5 times",
            (five + six) / whole >= 5,
        ),
    ]
