"""Missions and the first failure, from the joint chain.

With p(t) = p(0) e^(Qt), U(t) = Σ pᵢ(t) over the down states; for R(t) and the MTTF those are absorbing.
"""

import math

import numpy as np

from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import first_passage
from ninefold.over_time.missions import Curves, chain_means, survival_means
from ninefold.progress import span
from ninefold.systems.crews.states import JointChain
from ninefold.systems.crews.truncation import Truncation
from ninefold.systems.description import System
from ninefold.systems.method import FirstFailure, Missions, Question, relative


def missions(system: System, question: Question) -> Missions:
    times, truncation = np.array(question.times), Truncation(system, question)

    def solve(joint: JointChain, clearing_time: float) -> tuple[Missions, float]:
        chain, up = joint.chain, joint.up
        with span(0, 0.4):
            first = survival_means(chain, joint.start, up, times, joint.left_out)
        survival, lost = first.at[:, :2], times * np.array([first.at[:, 2], first.mean[:, 2]])
        cut = relative(lost, survival.T).max(axis=0)
        if question.survival_only:
            curves = Curves(survival, survival, first.mean[:, :2], first.error + cut)
            return Missions(curves, survival[:, 1]), cut.max()
        with span(0.4, 1):
            whole = chain_means(chain, joint.start, times, up, ~up, chain.leaving_rates(up), joint.left_out)
        felt = np.minimum(times, clearing_time)
        for figures in (whole.at, whole.mean):
            cut = np.maximum(cut, relative(felt * figures[:, 3], figures[:, :2].min(axis=1)))
        failing, left_out = whole.mean[:, 2:].T
        cut = np.maximum(cut, relative((1 + truncation.failure_rate * felt) * left_out, failing))
        errors = np.maximum(first.error, whole.error) + cut
        return Missions(
            Curves(survival, whole.at[:, :2], whole.mean[:, :2], errors), failing * times
        ), cut.max()

    return truncation.refined(solve, until_down=question.survival_only)


def first_failure(system: System, question: Question) -> FirstFailure:
    def solve(joint: JointChain, clearing_time: float) -> tuple[FirstFailure, float]:
        found = first_passage(joint.chain, joint.start, joint.up)
        (cut,) = np.nonzero(joint.left_out)
        if not len(cut):
            return FirstFailure(*found), 0.0
        # If every failure that was left out is taken as fatal, the mean is a lower bound.
        size, sources, targets, rates = joint.chain
        ends = np.append(sources, cut), np.append(targets, np.full(len(cut), size))
        fatal = Chain(size + 1, *ends, np.append(rates, joint.left_out[cut]))
        least = first_passage(fatal, np.append(joint.start, 0), np.append(joint.up, False))
        error = math.expm1(min(abs(found.log_mean - least.log_mean), 700))
        return FirstFailure(found.log_mean, found.error + error), error

    return Truncation(system, question).refined(solve, until_down=True)
