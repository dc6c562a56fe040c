"""Missions and the first failure, from the joint chain."""

import math

import numpy as np

from ninefold.arrays import Floats, Numbers
from ninefold.chains.chain import Chain, gathered
from ninefold.chains.closed_classes import first_passage
from ninefold.chains.likeliest_states import Shares, shares
from ninefold.chains.uniformization import TooStiffError
from ninefold.over_time.missions import Curves, too_stiff
from ninefold.progress import span
from ninefold.systems.crews.states import JointChain
from ninefold.systems.crews.truncation import Truncation
from ninefold.systems.description import System
from ninefold.systems.method import FirstFailure, Missions, Question


def _rewards(chain: Chain, start: Floats, times: Floats, *columns: Numbers) -> Shares:
    """The mean of each column, which has a number that is not negative for each state."""
    table = np.column_stack(columns).astype(float)
    scales = np.maximum(table.max(axis=0), 1e-300)
    try:
        found = shares(chain, start, table / scales, times)
    except TooStiffError as error:
        raise too_stiff(*error.args) from None
    return found._replace(at=found.at * scales, mean=found.mean * scales)


def _relative(bounds: Floats, figures: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(bounds, figures, out=np.zeros(len(bounds)), where=bounds > 0)


def missions(system: System, question: Question) -> Missions:
    times, truncation = np.array(question.times), Truncation(system, question)

    def solve(joint: JointChain, clearing_time: float) -> tuple[Missions, float]:
        chain, up = joint.chain, joint.up
        failed = np.arange(up.sum() + 1) == up.sum()
        with span(0, 0.4):
            columns = 1.0 * ~failed, 1.0 * failed, np.append(joint.left_out[up], 0)
            first = _rewards(chain.until_leaving(up), gathered(joint.start, up), times, *columns)
        survival = first.at[:, :2]
        cut = np.maximum(
            *(
                _relative(times * lost[:, 2], x)
                for lost, x in zip((first.at, first.mean), survival.T, strict=True)
            )
        )
        if question.survival_only:
            return Missions(
                Curves(survival, survival, first.mean[:, :2], first.error + cut), survival[:, 1]
            ), cut.max()
        failing = np.bincount(
            chain.sources, chain.rates * (up[chain.sources] & ~up[chain.targets]), chain.size
        )
        with span(0.4, 1):
            whole = _rewards(chain, joint.start, times, 1.0 * up, 1.0 * ~up, failing, joint.left_out)
        felt = np.minimum(times, clearing_time)
        for figures in (whole.at, whole.mean):
            cut = np.maximum(cut, _relative(felt * figures[:, 3], figures[:, :2].min(axis=1)))
        cut = np.maximum(
            cut, _relative((1 + truncation.failure_rate * felt) * whole.mean[:, 3], whole.mean[:, 2])
        )
        curves = Curves(
            survival, whole.at[:, :2], whole.mean[:, :2], np.maximum(first.error, whole.error) + cut
        )
        return Missions(curves, whole.mean[:, 2] * times), cut.max()

    return truncation.refined(solve, until_down=question.survival_only)


def first_failure(system: System, question: Question) -> FirstFailure:
    def solve(joint: JointChain, clearing_time: float) -> tuple[FirstFailure, float]:
        found = first_passage(joint.chain, joint.start, joint.up)
        (cut,) = np.nonzero(joint.left_out)
        if not len(cut):
            return FirstFailure(*found), 0.0
        # If every failure that was left out is taken as fatal, the mean is a lower bound.
        size, sources, targets, rates = joint.chain
        fatal = Chain(
            size + 1,
            np.append(sources, cut),
            np.append(targets, 0 * cut + size),
            np.append(rates, joint.left_out[cut]),
        )
        least = first_passage(fatal, np.append(joint.start, 0), np.append(joint.up, False))
        error = math.expm1(min(abs(found.log_mean - least.log_mean), 700))
        return FirstFailure(found.log_mean, found.error + error), error

    return Truncation(system, question).refined(solve, until_down=True)
