"""Numba's compiler, as every simulator uses it.

Numba renews a function's cache only when that function's own file changes. After editing a compiled
function that others call, delete their `__pycache__`.
"""

from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function")


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:  # No folder to write the cache to.
        return cast(Function, njit(nogil=True, error_model="numpy", **options)(function))


def compiled(function: Function) -> Function:
    """Cached on disk and free of the interpreter's lock. Division by 0 gives infinity, as in NumPy."""
    return _compile(function)


def lean(function: Function) -> Function:
    """For code that makes no arrays. Without counting references it runs and compiles faster."""
    return _compile(function, _nrt=False)


def nested(function: Function) -> Function:
    """For a function that makes no arrays and that only compiled code calls, which caches it with itself."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """For a few lines in an inner loop: they are copied into each compiled caller. Python calls them
    as they stand."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function))
