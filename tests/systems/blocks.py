"""Short ways to write the blocks of a system."""

from tests.models.requests import exponential


def supplier(name, unavailability, mean_down_time=2):
    return {"type": "fixed", "name": name, "unavailability": unavailability, "mean_down_time": mean_down_time}


def group(kind, *blocks, **fields):
    kind_fields = {"type": kind} if isinstance(kind, str) else {"type": "at_least", "count": kind}
    return {**kind_fields, "blocks": list(blocks), **fields}


def leaf(kind, model, name=None):
    return {"type": kind, "name": name, "model": model}


def ref(name):
    return {"type": "ref", "name": name}


def component(name, lifetime, repair=None, **fields):
    """A number in place of a law is a constant rate."""
    laws = {"lifetime": lifetime, "repair": repair}
    laws = {key: exponential(law) if isinstance(law, float | int) else law for key, law in laws.items()}
    return {"type": "component", "name": name, **laws, **fields}


def window(name, interval, duration, first=None):
    return {"type": "scheduled", "name": name, "interval": interval, "duration": duration, "first": first}


def weibull(shape, scale):
    return {"family": "weibull", "shape": shape, "scale": scale}
