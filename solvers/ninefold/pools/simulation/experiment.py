"""What is simulated. It stands apart so that it can be imported without the compiler."""

from typing import NamedTuple

from ninefold.laws.distribution import Distribution
from ninefold.pools.phases.fleets import Layout

MAX_SIMULATED_UNITS = 100_000


class Experiment(NamedTuple):
    layout: Layout
    lifetime: Distribution
    repair: Distribution
    seed: int
