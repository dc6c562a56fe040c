"""Short ways to write and solve `/hyperexp` requests."""

from ninefold.models.hyperexp import HyperexpRequest, solve_hyperexp
from ninefold.pools.method import Findings, Terms
from ninefold.pools.phases.method import PhaseExpansion


def law(family, mean, cv=None):
    if family == "deterministic":
        return {"family": family, "value": mean}
    return {"family": family, "mean": mean} | ({"cv": cv} if cv else {})


def erlang(phases, mean):
    return {"family": "erlang", "phases": phases, "mean": mean}


def two_rates(slow_share, *rates):
    return {"family": "hyperexponential", "probabilities": [slow_share, 1 - slow_share], "rates": list(rates)}


def request(units, spares, lifetime, repair, **options):
    return HyperexpRequest(units=units, spares=spares, lifetime=lifetime, repair=repair, **options)


def solve(*system, **options):
    return solve_hyperexp(request(*system, **options))


def problem(*system, **options):
    return request(*system, **options).problem()


def by_phases(*system, **options):
    """The long run by phases alone, whatever `auto` would choose."""
    made = problem(*system, **options)
    return PhaseExpansion(made, Findings()).long_run(Terms(made.budget))


def codes(answer):
    return {warning.code for warning in answer.warnings}


OPTIONS = {
    "cold": {},
    "hot": {"standby": "hot"},
    "warm": {"standby": "warm", "standby_factor": 0.3},
    "resting": {"fail_while_down": False},
    "two repairers": {"repairers": 2},
    "hot, three repairers": {"standby": "hot", "repairers": 3},
    "warm, resting, two repairers": {
        "standby": "warm",
        "standby_factor": 0.6,
        "fail_while_down": False,
        "repairers": 2,
    },
}
