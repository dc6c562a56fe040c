"""The tables of laws, the streams and the intervals that all simulators share."""

import numpy as np
import pytest

from ninefold import progress
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.elementary import Discrete, Gamma, Uniform
from ninefold.laws.log_scale import Lognormal, Weibull
from ninefold.simulation import draws
from ninefold.simulation.compiler import compiled
from ninefold.simulation.intervals import mean_error, ratio_error, rounds
from ninefold.simulation.streams import STREAMS, generators, side_by_side
from ninefold.simulation.tables import knots_of, tabulate, times_at

SMOOTH = {
    "exponential": Gamma(1, 7),
    "wear-out": Weibull(5, 1e5),
    "infant mortality": Weibull(0.4, 3),
    "lognormal": Lognormal(10, 0.45),
    "narrow": Lognormal(1000, 1e-3),
    "uniform": Uniform(2, 5),
    "weak batch": Mixture([0.05, 0.95], [Weibull(0.7, 80), Weibull(2.5, 4000)]),
    "parts with a landmark in common": Mixture([0.7, 0.3], [Gamma(1, 1 / 3e-4), Gamma(1, 1 / 3e-3)]),
    "delayed": Sum([Discrete([57]), Weibull(2, 60)]),
}


@compiled
def read(tables, law, totals):
    found = np.empty((3, len(totals)))
    for at in range(len(totals)):
        age = found[0, at] = draws.time_at(tables, law, totals[at])
        found[1, at] = draws.cumulative_hazard(tables, law, age)
        found[2, at] = draws.hazard(tables, law, age)
    return found


@pytest.fixture(scope="module")
def tables():
    return tabulate(list(SMOOTH.values()))


@pytest.mark.parametrize("name", SMOOTH)
def test_a_table_follows_its_law_into_both_tails(tables, name):
    law, totals = SMOOTH[name], np.geomspace(1e-5 if name == "infant mortality" else 1e-7, 12, 2000)
    ages, read_totals, hazards = read(tables, list(SMOOTH).index(name), totals)
    assert read_totals == pytest.approx(totals, rel=1e-7, abs=0)
    assert -law.log_sf(ages) == pytest.approx(totals, rel=5e-5, abs=0)
    assert hazards == pytest.approx(np.exp(law.log_pdf(ages) - law.log_sf(ages)), rel=2e-4, abs=0)
    assert times_at(knots_of(law), totals) == pytest.approx(ages, rel=1e-12)


def test_a_chance_of_1e_minus_100_keeps_its_digits(tables):
    (age,), _, _ = read(tables, list(SMOOTH).index("lognormal"), np.array([1e-100]))
    assert SMOOTH["lognormal"].cdf(age) == pytest.approx(1e-100, rel=0.01, abs=0)


@pytest.mark.parametrize(
    "law",
    [
        Discrete([0]),
        Discrete([0.1]),
        Discrete([0, 0.3, 0.3, 7]),
        Mixture([0.9, 0.1], [Discrete([0.1]), Lognormal(4, 0.5)]),
        Mixture([0.5, 0.5], [Discrete([4]), Gamma(1, 4)]),
    ],
)
def test_atoms_are_drawn_exactly(law):
    ages = read(tabulate([law]), 0, -np.log1p(-(np.arange(10_000) + 0.5) / 10_000))[0]
    assert [np.mean(ages == time) for time in law.atoms.times] == pytest.approx(
        law.atoms.probabilities, abs=2e-4
    )


def test_streams_repeat_on_any_number_of_cores():
    def run(cores):
        randoms, found = generators(5, 0), np.zeros(STREAMS)
        with progress.watching(cores=cores), side_by_side() as for_each_stream:
            for_each_stream(lambda index: found.put(index, randoms[index].random()))
        return found.tolist()

    assert run(1) == run(3)
    assert len(set(run(2))) == STREAMS


def test_intervals_cover_95_percent():
    parts, wholes = np.random.default_rng(1).gamma(50, size=(2, STREAMS, 4000))
    assert np.mean(abs(parts.mean(axis=0) / 50 - 1) < mean_error(parts)) == pytest.approx(0.95, abs=0.012)
    ratios = parts.sum(axis=0) / wholes.sum(axis=0)
    assert np.mean(abs(ratios - 1) < ratio_error(parts, wholes)) == pytest.approx(0.95, abs=0.012)


@pytest.mark.parametrize(("most", "expected"), [(10**9, [100, 1000, 10_000, 12_288]), (500, [100, 500])])
def test_rounds_end_at_the_tolerance_or_the_limit(most, expected):
    done = []
    for target, _ in rounds(lambda: done[-1] ** -0.5, 10_240**-0.5, 100, most):
        done.append(target)
    assert done == pytest.approx(expected, abs=1)
