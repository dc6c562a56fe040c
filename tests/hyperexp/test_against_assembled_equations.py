"""The methods with phases, against the same pool's equations over its plain states."""

import numpy as np
import pytest

from ninefold.pools.phases.levels import from_all_new
from ninefold.pools.phases.model import PhaseModel
from ninefold.pools.phases.refinement import Plan
from tests.hyperexp.pools import OPTIONS, by_phases, erlang, law, problem, solve, two_rates
from tests.hyperexp.references import assembled, exact_indices, exact_mission
from tests.reference import close

each_option = pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
PAIRS = {
    "wear-out": (erlang(3, 5), two_rates(0.2, 0.4, 1.6)),
    "early": (two_rates(0.5, 0.1, 1), erlang(2, 1)),
}


def figures(answer, names):
    return {name: getattr(answer, name) for name in names}


@each_option
@pytest.mark.parametrize("laws", PAIRS.values(), ids=PAIRS)
def test_own_phases_are_exact(options, laws):
    answer, pool = solve(3, 2, *laws, tolerance=1e-10, **options), assembled(3, 2, *laws, **options)
    wanted = exact_indices(pool)
    assert (answer.solution.method, answer.solution.converged) == ("exact_phases", True)
    assert figures(answer, wanted) == close(wanted, 1e-10)
    assert answer.mttf == close(pool.mttf(), 1e-10)


@pytest.mark.parametrize("options", [{}, OPTIONS["warm, resting, two repairers"]])
def test_missions_by_phases(options):
    system = (3, 2, *PAIRS["wear-out"])
    answer, pool = solve(*system, times=[40, 0, 2, 11, 2], **options), assembled(*system, **options)
    assert [point.time for point in answer.transient] == [40, 0, 2, 11, 2]
    for point in answer.transient:
        wanted = exact_mission(pool, point.time)
        assert point.error_estimate <= 1e-3
        assert figures(point, wanted) == close(wanted, max(point.error_estimate, 1e-9))


@pytest.mark.parametrize("options", [{}, OPTIONS["hot"], OPTIONS["warm"], OPTIONS["resting"]])
@pytest.mark.parametrize("life", [0.5, 20, 1e7])
def test_embedded_chain_is_exact_from_overload_to_rare_failures(options, life):
    system = (6, 4, law("exponential", life), erlang(3, 1))
    answer, pool = solve(*system, **options), assembled(*system, **options)
    wanted = exact_indices(pool)
    assert answer.solution.method == "embedded_chain"
    assert figures(answer, wanted) == close(wanted, 1e-11)
    levels = pool.by_level(pool.stationary_by_gth())
    assert answer.state_probabilities[:7] == close(list(np.pad(levels, (0, 1))[:7]), 1e-11)
    if life < 1e3:  # An LU solve has no digits left for rare failures.
        assert answer.mttf == close(pool.mttf(), 1e-9)


@pytest.mark.parametrize(
    "system",
    [
        (12, 3, erlang(3, 30), erlang(2, 1)),
        (12, 3, erlang(3, 3e4), two_rates(0.1, 0.2, 1.8)),
        (30, 2, two_rates(0.3, 1e-5, 1e-2), erlang(3, 1)),
        (40, 1, erlang(2, 25), erlang(2, 1)),
        (2, 1, erlang(14, 9), erlang(2, 1)),
        (2, 2, erlang(2, 9), erlang(40, 1)),
    ],
    ids=["cut", "rare", "early failures", "overload", "fitted lifetime", "fitted repair"],
)
def test_cuts_and_fits_stay_within_their_estimate(system):
    answer, pool = solve(*system, include_mttf=False), assembled(*system)
    wanted = pool.by_level(pool.stationary_by_gth())[system[1] + 1 :].sum()
    assert answer.solution.converged
    assert answer.unavailability == close(wanted, answer.solution.error_estimate)


def test_a_figure_lost_to_rounding_is_not_called_converged():
    """Nearly all of the exponential model's unavailability cancels here, even with the law's own phases."""
    system = (1, 3, erlang(6, 3000), erlang(2, 1))
    pool = assembled(*system)
    assert pool.by_level(pool.stationary_by_gth())[4] < 1e-40
    assert by_phases(*system, effort="quick").error > 1


@pytest.mark.parametrize("options", [{}, OPTIONS["hot"], OPTIONS["two repairers"]])
def test_a_cut_basis_follows_a_new_fleet_to_its_first_failure(options):
    """Without what the dropped terms add to that failure, these are up to 3% off."""
    model = PhaseModel(problem(10, 3, erlang(4, 16), erlang(2, 1), **options))
    cut, full = (
        from_all_new(model.shop(Plan(lifetime=4, repair=2, depth=depth), 3), 3, absorbed=True)
        for depth in (5, 13)
    )
    assert cut.times @ np.exp(cut.log_scales) == close(full.times @ np.exp(full.log_scales), 5e-4)


@pytest.mark.parametrize("system", [(24, 1, erlang(3, 40)), (23, 4, erlang(3, 25))])
def test_a_cut_time_to_failure_stays_within_its_estimate(system):
    answer = solve(*system, erlang(2, 1), tolerance=0.01)
    assert 1e-6 < answer.solution.mttf_error_estimate <= 0.01
    wanted = assembled(*system, erlang(2, 1), fail_while_down=False).mttf()
    assert answer.mttf == close(wanted, answer.solution.mttf_error_estimate)
