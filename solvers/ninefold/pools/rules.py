"""The rules of a pool, stated once. Every method reads them from here.

A pool has n units that must run, m spares and c repairers. Its level k is the number of failed units.
Each function takes one level or an array of them.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

from ninefold.arrays import Floats

Option = Literal["no_repair", "start_failure", "rebuild_failure", "switchover"]
"""What a pool may have beyond the plain model. A method lists those that it knows."""


class Rules(NamedTuple):
    units: int
    spares: int
    crew: int
    """The repairers who can have work. They take failed units in the order of their failures."""
    spare_pace: float = 0.0
    """How fast a waiting spare ages. The one that has waited longest is called first, and keeps its age."""
    fail_while_down: bool = True
    """If false, ages stand still above level m. They go on during a switchover."""
    start_failure: float = 0.0
    """The chance that a spare fails as it is called to replace a running unit. Then the next is called."""
    rebuild_failure: float = 0.0
    """The chance that a running unit, drawn at random, fails too when a failure and its failed starts
    leave the pool at level m."""
    has_switchover: bool = False
    """Whether the system is down for a while after each takeover by a spare. A further takeover starts that
    time afresh; a repaired unit that goes straight to work is no takeover."""

    @property
    def options(self) -> frozenset[Option]:
        present: dict[Option, object] = {
            "no_repair": not self.crew,
            "start_failure": self.start_failure,
            "rebuild_failure": self.rebuild_failure,
            "switchover": self.has_switchover,
        }
        return frozenset(option for option, value in present.items() if value)

    @property
    def top(self) -> int:
        """The highest level."""
        return self.spares + (self.units if self.fail_while_down else 1)

    @property
    def is_warm(self) -> bool:
        return self.spares > 0 and 0 < self.spare_pace < 1

    def running(self, level: Any) -> Any:
        """The units that age at full pace."""
        if self.fail_while_down:
            return _at_most(self.units + self.spares - level, self.units)
        return self.units * (level <= self.spares)

    def in_stock(self, level: Any) -> Any:
        return self.spares - _at_most(level, self.spares)

    def in_repair(self, level: Any) -> Any:
        return _at_most(level, self.crew)

    def exposure(self, level: Any) -> Any:
        """The pace of ageing of all units together, in running units."""
        running = self.running(level)
        return running + self.spare_pace * self.in_stock(level) if self.spare_pace else running

    def outcomes(self, level: int, *, of_spare: bool) -> "Outcomes":
        """Where the failure of a running unit leads from this level, or that of a waiting spare."""
        stock, fails = self.in_stock(level), self.start_failure
        if of_spare or not stock:
            taken_over, bare = np.zeros(1), np.ones(1)
        elif not fails:
            taken_over, bare = np.ones(1), np.zeros(1)
        else:
            taken_over = np.append((1 - fails) * fails ** np.arange(stock), 0)
            bare = np.append(np.zeros(stock), fails**stock)
        table = np.array([taken_over, bare])
        if self.rebuild_failure and 0 < stock <= table.shape[1]:
            table = np.pad(table, [(0, 0), (0, stock + 1 - table.shape[1])])
            table[:, stock] += table[:, stock - 1] * self.rebuild_failure
            table[:, stock - 1] *= 1 - self.rebuild_failure
        return Outcomes(*table)


class Outcomes(NamedTuple):
    """Entry j is the chance of ending j + 1 levels higher. Together the two add up to 1."""

    with_takeover: Floats
    without_takeover: Floats


def _at_most(value: Any, limit: int) -> Any:
    return np.minimum(value, limit) if isinstance(value, np.ndarray) else min(value, limit)
