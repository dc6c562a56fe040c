"""The arrays that the compiled simulation reads and writes. Every time is counted from now, so that a repair
of seconds keeps its digits after a million years."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ninefold.arrays import Floats, Integers

Records = NDArray[Any]
Record = Any

UP, UNSEEN, WAITING, IN_REPAIR, PLANNED, DEAD = range(6)
"""What a component is doing: UNSEEN is failed until its next proof test, PLANNED a replacement or window."""
LIFE, REPAIR, OVERHAUL = range(3)
"""A leaf's three laws."""
NONE = -1
DEEPEST = 64
"""Generations of forced failures. Those beyond it are left to chance."""
HIGHEST_ORDER = 5
HAZARD_EDGES = np.r_[0, 0.1, 0.3, 0.6, 1:6:0.5, 6:61, 700]
"""A law is cut into strata at these cumulative hazards, for drawing from it with a bias."""
LEVEL_STEP, LEVEL_BINS, LOWEST_LEVEL = 0.25, 3200, -700.0


def _fields(floats: str, integers: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = (floats, np.float64), (integers, np.int64), (flags, np.bool_)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


LAW = _fields("scale mean", "table")
"""A table of `ninefold.simulation.tables`, or NONE, and the factor on its times."""

LEAF = _fields(
    "rate"  # Of an exponential lifetime; otherwise 0.
    " age limit"  # At time 0, and when it is replaced. A window is a leaf that is only ever replaced.
    " interval first"  # Of its proof tests or windows; otherwise 0.
    " chance"  # About that of being down when another leaf's outage needs it to be.
    " log_exposure"  # Of the time within which it fails with that chance.
    " unavailability"  # In the long run, if it never waited.
    " thrift"  # A factor on its side paths, which is small if they take many steps.
    " boost",  # A factor on the nearness of an outage while it is down.
    "crew hands"  # Its crew, or NONE, and that crew's size.
    " first_state last_state",  # Of a chain, among the states of all chains; otherwise NONE.
    "listed has_atoms is_window"
    " keeps_age"  # Its cycle is fixed, so it never forgets its start.
    " is_slow",  # Its age is drawn afresh from the long run for each stretch of the main path.
)
CHAIN_STATE = _fields("exit_rate chance start", "first_jump end_jump", "down")
JUMP = _fields("rate", "target")

CLOCK = _fields(
    "left"  # Until its next event.
    " age"  # Of a unit that is up; of one that waits, how long it has.
    " spent fatal"  # The cumulative hazard that its life has spent, and that at which it ends.
    " work"  # The length of the repair that it waits for.
    " test chance",  # The time until its next proof test; `chance` as in LEAF, and 1 while it is down.
    "mode",  # Or a chain's state.
    "down is_due",  # `is_due`: its next event is a replacement or a window.
)
"""The state of one leaf on one path."""

PATH = _fields(
    "time weight"
    " priority"  # The weight that it would have, had no side paths been spread evenly.
    " floor ceiling"  # It ends at levels up to the first, and scores at those up to the second.
    " down_time outage"  # In the period, and in the present outage.
    " thin_at split_at",  # The promise of a miss below which it is thinned, and above which it is split.
    "depth span steps"
    " first_leaf"  # Of the forced failure that it descends from.
    " last_leaf"  # That changed last.
    " started"  # The leaf whose repair has just started, or NONE.
    " bin",  # Of `down_time`.
    "scores was_down has_failed has_ended retired fell",
)

SPAN = _fields("end", "next_report", "is_counted")
"""A part of the time line. `next_report` is the span at whose end its figures are read."""

SPAN_TALLY = _fields("up_time down_time failures first_failures up down surviving time_survived")
"""`up`, `down` and `surviving` are at the span's end. The last two are counted on the main path alone."""
LEAF_TALLY = _fields("down_time critical critical_down failures caused priority")
DOWN_TIME, FAILURES, MISSES = range(3)
"""The three kinds of score."""


class Plant(NamedTuple):
    leaves: Records
    laws: Records
    """By leaf, and LIFE, REPAIR or OVERHAUL."""
    states: Records
    jumps: Records
    diagram: Integers
    """A row for each node: its leaf, and the next node if that is down and if it is up."""
    hazard_edges: Floats
    strata: Floats
    """By leaf and law: the longest time in each stratum, and the cumulative length-biased probability."""
    tilts: Floats
    """By leaf, law and order: each stratum's cumulative biased probability, and its ratio to the true one."""
    pace: float
    """About how many events come in a unit of time."""
    tie: float
    """Planned events that are this near each other are at the same time."""


class Plan(NamedTuple):
    """What is simulated, and where the effort goes."""

    spans: Records
    start: float
    stagger: float
    """A stretch starts earlier than `start` by a random share of this."""
    from_new: bool
    """Each stretch starts from time 0; otherwise it goes on from the one before, in the long run."""
    until_failure: bool
    has_period: bool
    base: float
    """The ceiling of the main path. With infinity the simulation is a plain one."""
    quotas: Floats
    """By span and depth: how many side paths to start, for each main path."""
    favour: Floats
    """By leaf: a factor on its share of the side paths that start from a main path."""
    bins: Floats
    """The upper ends of the bins of down time."""
    worth: Floats
    """By bin: Σ 1 / P(miss) over the tiers that such a down time misses."""
    log_promise: Floats
    """By even times from 0 to the period, and by bin: ln of how much likelier a miss is than at the start."""


class Tally(NamedTuple):
    """What one stream has found. For all the streams, each array has one more axis in front."""

    spans: Records
    leaves: Records
    by_leaf: Floats
    """The three scores, by the leaf whose forced failure led to them."""
    by_depth: Floats
    """And by `next_report` and depth."""
    levels: Floats
    """The time that the main path has spent at each."""
    bins: Floats
    """By bin: the weight that came to it less the weight that left it; and the outages of its length."""
    counts: Floats
    """Steps in all, and those of main paths in each span."""
