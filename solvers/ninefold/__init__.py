"""Availability, time to failure and spares for repairable systems.

The public names are those of `ninefold.public`. They load on first use, so that the command line can
show its help without waiting for NumPy and SciPy.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ninefold.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # `from ninefold import progress` asks here first, and must get the submodule alone.
        if not find_spec(f"{__name__}.{name}"):
            public = import_module(f"{__name__}.public")
            if name in ("__all__", *public.__all__):
                return getattr(public, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
