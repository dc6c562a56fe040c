"""The limit of the simulator. It stands apart so that it can be imported without the compiler."""

MAX_SIMULATED_UNITS = 100_000
