"""Runs every compiled solver once, so that Numba compiles it, or loads it from its cache, before a job does.

A worker does this as it starts, and the image as it is built: `python -m ninefold_service.jobs.precompile`.
"""

_LAW = {"family": "gamma", "mean": 4, "cv": 0.5}
_POOL = {"units": 2, "spares": 1, "lifetime": _LAW, "repair": _LAW, "tolerance": 0.1}
_REQUESTS = [("hyperexp", _POOL | {"method": "simulation"})]


def precompile(*_: object) -> str:
    from ninefold.catalog import solve

    for operation, request in _REQUESTS:
        solve(operation, request)
    return ""


if __name__ == "__main__":
    precompile()
