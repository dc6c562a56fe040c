"""Small inputs whose answers are known, for the tests of the command, the page and the clients."""

# One unit, up for 999 hours and down for 1: three nines exactly.
ONE_UNIT = {
    "units": 1,
    "lifetime": {"family": "exponential", "mean": 999},
    "repair": {"family": "exponential", "mean": 1},
}

# Minutes of work, so that it is still running when a test stops it.
ENDLESS = {
    "units": 10,
    "spares": 2,
    "lifetime": {"family": "weibull", "shape": 2, "mean": 20},
    "repair": {"family": "lognormal", "mean": 1, "cv": 1},
    "method": "simulation",
    "tolerance": 1e-6,
    "effort": "thorough",
}

RECORDS = "hours,state\n120,broke\n340,broke\n560,broke\n800,running\n900,running\n280,broke\n"
"""Four failures in 3,000 hours."""
