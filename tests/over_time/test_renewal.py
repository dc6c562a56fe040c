"""The renewal equations, against closed forms, chains and limits."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

from ninefold.laws.composite import Sum
from ninefold.laws.elementary import Discrete, Gamma
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.over_time.renewal import Replacement, alternating_renewal, renewal_seconds
from tests.reference import close


def check(got, right, error):
    assert np.all(abs(got - right) <= error * right)
    assert np.max(error) < 1e-5


def test_a_long_life_beside_a_short_repair():
    t, rate = np.array([1e-3, 3, 50, 1e5, 3e8]), 1e-6 + 0.25
    unit = alternating_renewal(Gamma(1, 1e6), Gamma(1, 4), 3e8)
    down = -1e-6 / rate * np.expm1(-rate * t)
    check(unit.down(t), down, unit.error(t))
    check(unit.failure_rate(t), 1e-6 * (1 - down), unit.error(t))


def test_phases_give_the_same_as_their_chain():
    rates = np.array([0.03, 0.03, 0.03, 0.5, 0.2])
    generator = np.roll(np.diag(rates), 1, axis=1) - np.diag(rates)
    t = np.array([5, 80, 400, 2000])
    states = np.array([linalg.expm(generator * time)[0] for time in t])
    unit = alternating_renewal(Gamma(3, 1 / 0.03), Sum([Gamma(1, 2), Gamma(1, 5)]), 2000)
    check(unit.up(t), states[:, :3].sum(axis=1), unit.error(t))
    check(unit.down(t), states[:, 3:].sum(axis=1), unit.error(t))


def test_early_failures_and_a_fixed_repair():
    # The nth failure comes after a gamma time of shape 0.6 n, and n − 1 repairs.
    t, n = np.array([0.01, 24, 24.001, 48, 700, 5000]), np.arange(1, 200)[:, None]
    failed, back = (special.gammainc(0.6 * n, np.maximum(t - 24 * k, 0) / 500) for k in (n - 1, n))
    unit = alternating_renewal(Gamma(0.6, 500), Discrete([24]), 5000)
    check(unit.down(t), (failed - back).sum(axis=0), unit.error(t))
    t = t[[0, 2, 4, 5]]
    rates = stats.gamma.pdf(t - 24 * (n - 1), 0.6 * n, scale=500)
    check(unit.failure_rate(t), rates.sum(axis=0), unit.error(t))


def test_a_young_lognormal_unit():
    life, repair = Lognormal(1e5, 0.4), Lognormal(4, 0.8)
    right = integrate.quad(lambda x: life.pdf(x) * repair.sf(250 - x), 0, 250, epsabs=0, epsrel=1e-10)[0]
    unit = alternating_renewal(life, repair, 43800)
    assert right < 1e-50
    check(unit.down(250), right, unit.error(250))


def test_a_plain_renewal_process_after_hundreds_of_lives():
    life = Weibull(0.6, 1000)
    t = 400 * life.mean
    unit = alternating_renewal(life, Discrete([0]), t)
    check(unit.failure_rate(t), 1 / life.mean, unit.error(t))
    assert unit.down(t) == 0


def test_an_old_unit_whose_repair_outlasts_the_mission():
    t = np.array([1e-6, 1, 300])
    hazard = ((3000 + t) / 1000) ** 3 - 27
    unit = alternating_renewal(Weibull(3, 1000), Discrete([400]), 300, age=3000)
    check(unit.up(t), np.exp(-hazard), unit.error(t))
    check(unit.down(t), -np.expm1(-hazard), unit.error(t))


def test_fixed_times_keep_their_instants():
    unit = alternating_renewal(Discrete([100]), Discrete([4]), 1000)
    assert unit.down([99.9, 100, 103.9, 104, 933, 937]) == close([0, 1, 1, 0, 1, 0], 1e-9)
    assert unit.failure_atoms.times == close(100 + 104 * np.arange(9), 1e-14)


@pytest.mark.parametrize("age", [0, 60])
def test_replacement_at_an_age(age):
    life = Weibull(2, 300)
    unit = alternating_renewal(life, None, 400, age, Replacement(100, Discrete([5])))
    # It is up only if no life has failed.
    first, later = life.sf(100) / life.sf(age), life.sf(100)
    t = 100 - age + np.array([2, 25, 130])
    assert unit.up(t) == close([0, first * life.sf(20), first * later * life.sf(20)], 1e-6)
    assert unit.failure_atoms.probabilities[:2] == close([first, first * later], 1e-12)
    assert unit.error(t).max() < 1e-5


def test_replacement_and_repair_settle_at_the_renewal_reward_limit():
    life, repair, overhaul = Gamma(1, 60), Gamma(1, 4), Gamma(1, 20)
    down = life.cdf(150) * repair.mean + life.sf(150) * overhaul.mean
    up = -60 * math.expm1(-150 / 60)
    unit = alternating_renewal(life, repair, 1000, replacement=Replacement(150, overhaul))
    check(unit.down(1000), down / (up + down), unit.error(1000))
    check(unit.failure_rate(1000), 1 / (up + down), unit.error(1000))


def test_many_observed_times_are_declined():
    observed, life = Discrete(np.arange(1.0, 400)), Weibull(2, 1e4)
    assert renewal_seconds(life, Discrete([1, 2, 3]), 1e4) < 1
    assert renewal_seconds(life, Sum([observed, Gamma(1, 1)]), 1e4) == math.inf
    assert renewal_seconds(observed, Gamma(1, 1), 1e4) == math.inf
