"""Independent copies of a pool, each with its own random numbers.

The number of copies and the events that each runs never depend on the cores, so a seed repeats anywhere.
Their spread gives the confidence interval, with no assumption about correlation in time.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
from scipy import special

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.pools.simulation import event_loop as loop
from ninefold.pools.simulation.experiment import Experiment

STREAMS = 32
_STUDENT = float(special.stdtrit(STREAMS - 1, 0.975))
_DRAWS = 8_192
_EVENTS_BETWEEN_REPORTS = 32_768


def _tree(slots: int) -> Floats:
    return np.full(2 << max(slots - 1, 0).bit_length(), np.inf)


class Stream:
    def __init__(self, experiment: Experiment, index: int, mode: int, horizon: float) -> None:
        layout = experiment.layout
        units, spares, crew, pace, fail_while_down = layout[:5]
        self._experiment, self._mode, self._horizon = experiment, mode, horizon
        self._pool = (units, spares, crew, float(pace), fail_while_down)
        self._random = np.random.Generator(np.random.SFC64([experiment.seed, mode, index]))
        self._trees = (_tree(units), _tree(spares if pace else 0), _tree(crew))
        self._vacant = np.zeros((3, max(units, spares, crew)), dtype=np.int64)
        self._line = np.zeros((2, spares + 1), dtype=np.int64)
        self._outages = np.zeros((_DRAWS if mode == loop.MISSIONS else 1, 3))
        self._lives = self._repairs = np.zeros(0)
        self.clocks, self.counters = np.zeros(3), np.zeros(8, dtype=np.int64)
        self.tallies = np.zeros((3, layout.top + 1))
        self.on_outages: Callable[[Floats], None] | None = None

    def start_in_equilibrium(self) -> None:
        """Gives the first units what is left of a life met at a random moment, which shortens the warm-up."""
        self._draw_lives()
        count, met = self._pool[0] + self._pool[1], self._lives
        self._draw_lives()
        if met.sum() > 0:
            self._lives[:count] = self._random.choice(met, count, p=met / met.sum()) * self._random.random(
                count
            )

    def _draw_lives(self) -> None:
        self._lives = self._experiment.lifetime.sample(self._random, _DRAWS + 4 * sum(self._pool[:2]))
        self.counters[loop.LIVES_USED] = 0

    @property
    def is_mid_run(self) -> bool:
        return self._mode != loop.LONG_RUN and bool(self.counters[loop.IS_STARTED])

    def run(self, until_event: int, last_event: int) -> None:
        counters = self.counters
        while counters[loop.EVENTS] < (last_event if self.is_mid_run else until_event):
            to_start = 0 if counters[loop.IS_STARTED] else sum(self._pool[:2])
            if counters[loop.LIVES_USED] + to_start >= len(self._lives):
                self._draw_lives()
            if counters[loop.REPAIRS_USED] >= len(self._repairs):
                self._repairs = self._experiment.repair.sample(self._random, _DRAWS)
                counters[loop.REPAIRS_USED] = 0
            loop.advance(
                *(self._pool, self._mode, self._horizon, self._trees, self._vacant, self._line, self.clocks),
                *(counters, self.tallies, self._outages, self._lives, self._repairs, until_event, last_event),
            )
            if self.on_outages and (logged := counters[loop.LOGGED]):
                self.on_outages(self._outages[:logged])
                # The row after the last may hold the start of an outage that is still on.
                self._outages[0], counters[loop.LOGGED] = self._outages[logged % _DRAWS], 0


class Team:
    """All the streams, run side by side on the cores that the solve may use."""

    def __init__(self, streams: list[Stream], threads: ThreadPoolExecutor, cores: int) -> None:
        self.streams, self._threads, self._cores = streams, threads, cores
        self.events_each = 0

    @property
    def events(self) -> int:
        return int(self.counters(loop.EVENTS).sum())

    def counters(self, which: int) -> Floats:
        return np.array([stream.counters[which] for stream in self.streams], dtype=float)

    @property
    def is_mid_run(self) -> bool:
        return any(stream.is_mid_run for stream in self.streams)

    def run(self, events_each: int, expected_each: float) -> None:
        """Runs from all new get as many events again to finish: to drop them would favour short ones."""
        last = self.events_each
        while last < (2 * events_each if self.is_mid_run else events_each):
            progress.report(last / max(expected_each, events_each), "Simulating")
            last += _EVENTS_BETWEEN_REPORTS
            share = partial(self._run_share, min(last, events_each), last)
            list(self._threads.map(share, range(self._cores)))
        self.events_each = events_each

    def _run_share(self, until_event: int, last_event: int, core: int) -> None:
        for stream in self.streams[core :: self._cores]:
            stream.run(until_event, last_event)

    def refine(
        self, error: Callable[[], float], tolerance: float, first: int, most_events: int
    ) -> Iterator[int]:
        """Runs in growing rounds until `error` is within the tolerance; yields before each further round."""
        most_each = max(most_events // STREAMS, self.events_each + first)
        target, needed = self.events_each + first, float(most_each)
        while True:
            self.run(target, min(needed, most_each))
            if (shortfall := min(error() / tolerance, 1e6)) <= 1 or target >= most_each:
                return
            # Aiming a little past the need keeps a lucky low estimate from ending most runs.
            needed = 1.2 * target * shortfall**2
            target = math.ceil(min(needed, 10 * target, most_each))
            yield target


@contextmanager
def team_for(experiment: Experiment, mode: int, horizon: float) -> Iterator[Team]:
    cores = min(progress.cores(), STREAMS)
    with ThreadPoolExecutor(cores) as threads:
        yield Team([Stream(experiment, index, mode, horizon) for index in range(STREAMS)], threads, cores)


def ratio_error(parts: Floats, wholes: Floats) -> Floats:
    """The relative half-width of a 95% interval for Σparts / Σwholes, over the streams on axis 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = (parts / parts.mean(axis=0) - wholes / wholes.mean(axis=0)).std(axis=0, ddof=1)
    return np.where(np.isnan(spread), np.inf, _STUDENT * spread / math.sqrt(STREAMS))


def most_expected(seen: Floats | float) -> Floats:
    """A 95% upper bound on the mean of a Poisson count."""
    return np.asarray(special.gammaincinv(seen + 1, 0.95))
