"""The joint chain, against a plain enumeration of queues, closed forms, and its own uncut figures."""

import math
import random

import numpy as np
import pytest
from scipy import linalg

from ninefold.chains.chain import Chain
from ninefold.laws.elementary import Gamma
from ninefold.laws.log_scale import Weibull
from ninefold.systems import crews
from ninefold.systems.description import ChainLeaf, Component, Constant, Crew, System
from ninefold.systems.method import Question
from ninefold.systems.structure import Gate, Structure
from tests.reference import close


def unit(life, repair, crew=None):
    return Component(Gamma(1, life), repair and Gamma(1, repair), crew=crew)


def vote(needed, leaves, *teams):
    return System(Structure(len(leaves), (Gate(needed, tuple(range(len(leaves)))),)), tuple(leaves), teams)


def enumerated(system):
    """States are (the set in repair, the list that waits), with no lumping."""
    leaves, states, moves = system.leaves, [(frozenset(), ())], []
    for source, (busy, queue) in enumerate(states):
        for i, leaf in enumerate(leaves):
            mates = [j for j in range(len(leaves)) if leaf.crew is not None and leaves[j].crew == leaf.crew]
            if i in busy:
                waiting = [j for j in queue if j in mates]
                taken = set(
                    (sorted(waiting) if mates and system.crews[leaf.crew].order == "listed" else waiting)[:1]
                )
                move = (busy - {i} | taken, tuple(j for j in queue if j not in taken)), 1 / leaf.repair.mean
            elif i in queue:
                continue
            else:
                full = mates and len(busy & set(mates)) == system.crews[leaf.crew].size
                move = (busy, (*queue, i)) if full else (busy | {i}, queue), 1 / leaf.lifetime.mean
            if move[0] not in states:
                states.append(move[0])
            moves.append((source, states.index(move[0]), move[1]))
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in moves:
        generator[source, [target, source]] += rate, -rate
    return generator, np.array(
        [[i not in (*busy, *queue) for i in range(len(leaves))] for busy, queue in states]
    )


@pytest.mark.parametrize("seed", range(6))
def test_small_systems_agree_with_enumeration(seed):
    draw = random.Random(seed)
    kinds = [unit(draw.uniform(5, 50), draw.uniform(1, 9), draw.choice([0, 0, 0, 1, None])) for _ in range(3)]
    leaves = (kinds[0], kinds[0], kinds[1], draw.choice(kinds), kinds[2])
    gates = Gate(draw.randint(1, 2), (0, 1, 2)), Gate(1, (2, 3)), Gate(draw.randint(2, 3), (4, 5, 6))
    teams = Crew(draw.randint(1, 2), ["arrival", "listed"][seed % 2]), Crew(1)
    system, question = System(Structure(5, gates), leaves, teams), Question(1e-9, times=(7.0,))
    generator, leaves_up = enumerated(system)
    up, law = system.structure.is_up(leaves_up), linalg.expm(generator * 1e4)[0]
    failing = up * generator[:, ~up].sum(axis=1)

    found = crews.STEADY_STATE.solve(system, question)
    assert np.exp(found.system) == close([law @ up, law @ ~up, law @ failing], 1e-9)
    assert np.exp([leaf.log_down for leaf in found.leaves]) == close(law @ ~leaves_up, 1e-9)
    critical = [system.structure.is_up(leaves_up ^ (np.arange(5) == i)) != up for i in range(5)]
    assert np.exp(found.importances.critical) == close(critical @ law, 1e-9)
    rates = np.array([1 / leaf.lifetime.mean for leaf in leaves])
    assert np.exp(found.importances.failures) == close(rates * ((critical & up) @ law), 1e-9)

    stopped = generator[np.ix_(up, up)]
    assert math.exp(crews.MTTF.solve(system, question).log_mttf) == close(-linalg.inv(stopped)[0].sum(), 1e-9)
    curves, failures = crews.MISSIONS.solve(system, question)
    counted = linalg.expm(7 * np.block([[generator, failing[:, None]], [np.zeros(len(up) + 1)]]))[0]
    assert curves.survival[0, 0] == close(linalg.expm(7 * stopped)[0].sum(), 1e-9)
    assert (curves.at[0, 1], failures[0]) == close((counted[:-1] @ ~up, counted[-1]), 1e-9)


def test_like_units_are_lumped_into_the_repairman_model():
    system = vote(190, [unit(1e5, 10, 0)] * 200, Crew(2))
    terms = np.cumprod([1.0] + [(200 - k) * 1e-4 / min(k + 1, 2) for k in range(200)])
    assert crews.STEADY_STATE.seconds(system, Question()) < 1
    found = crews.STEADY_STATE.solve(system, Question(1e-9))
    assert math.exp(found.system.log_down) == close(terms[11:].sum() / terms.sum(), 1e-9)


def test_the_cut_stays_within_its_bound():
    system = vote(6, [unit(900 + 300 * i, 2 + i, 0) for i in range(7)], Crew(1))

    def figures(tolerance):
        question = Question(tolerance, times=(3.0, 900.0), period=730, allowed=(1.0,))
        steady, (curves, failures), mttf, exceeding = (
            method.solve(system, question)
            for method in (crews.STEADY_STATE, crews.MISSIONS, crews.MTTF, crews.DOWN_TIME)
        )
        (missed,), (error,) = exceeding(np.ones(1))
        values = [*np.exp([*steady.system[1:], mttf.log_mttf]), *curves.at[:, 1], *failures, missed]
        errors = [
            steady.error,
            steady.frequency_error,
            mttf.error,
            *curves.error,
            *curves.error,
            error / missed,
        ]
        values += [*np.exp(steady.leaves)[:, 1:].ravel(), *np.exp(steady.importances).ravel()]
        own = [*steady.leaf_errors[:, :2].ravel(), *np.tile(steady.leaf_errors[:, 2], 3)]
        return np.array(values), np.array(errors + own), max(errors)

    (cut, errors, largest), (nearer, own_errors, _) = figures(1e-2), figures(1e-4)
    assert np.all(abs(cut / nearer - 1) <= errors + own_errors)
    assert 1e-6 < abs(cut / nearer - 1)[:8].max() < largest <= 1e-2


def test_chains_constants_and_units_that_are_never_repaired():
    pair = ChainLeaf(
        Chain.from_matrix(np.array([[0, 0.2], [3, 0]])), np.array([1.0, 0]), np.array([True, False])
    )
    system = vote(3, [pair, Constant(0.25), unit(10, None)])
    assert math.exp(crews.MTTF.solve(system, Question()).log_mttf) == close(0.75 / 0.3, 1e-12)
    assert crews.STEADY_STATE.solve(system, Question()).system.log_up == -math.inf
    either = crews.STEADY_STATE.solve(vote(1, system.leaves), Question())
    assert math.exp(either.system.log_down) == close(0.25 / 16, 1e-12)


def test_it_declines_other_laws_and_chains_out_of_reach():
    worn = vote(1, [Component(Weibull(2, 9), Gamma(1, 1))])
    busy = vote(20, [unit(50 + i, 1, 0) for i in range(40)], Crew(1))
    assert [crews.STEADY_STATE.seconds(system, Question()) for system in (worn, busy)] == [math.inf] * 2
