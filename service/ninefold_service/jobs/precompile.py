"""Runs every compiled solver once, so that Numba compiles it, or loads it from its cache, before a job does.

A worker does this as it starts, and the image as it is built: `python -m ninefold_service.jobs.precompile`.
"""

_LAWS = {
    "lifetime": {"family": "gamma", "mean": 40, "cv": 0.5},
    "repair": {"family": "gamma", "mean": 4, "cv": 0.5},
}
_POOL = {**_LAWS, "units": 2, "spares": 1, "tolerance": 0.3, "include_mttf": False}
_SLA = {"period": 100, "tiers": [{"availability": 0.99}]}
_PAIR = {"type": "any", "blocks": 2 * [{**_LAWS, "type": "component", "crew": "crew"}]}
_REQUESTS = [
    ("hyperexp", {**_POOL, "method": "simulation"}),
    ("hyperexp", {**_POOL, "method": "rare_event", "sla": _SLA}),
    ("system", {"root": _PAIR, "crews": [{"name": "crew"}], "tolerance": 0.5, "effort": "quick"}),
]


def precompile(*_: object) -> str:
    from ninefold.catalog import solve

    for operation, request in _REQUESTS:
        solve(operation, request)
    return ""


if __name__ == "__main__":
    precompile()
