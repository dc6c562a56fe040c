"""Numba's compiler for code that makes no arrays. Without counting references it is twice as quick."""

from typing import TypeVar, cast

from numba import njit

from ninefold.simulation.compiler import _compile

Function = TypeVar("Function")


def lean(function: Function) -> Function:
    return _compile(function, _nrt=False)


def nested(function: Function) -> Function:
    """For a function that only compiled code calls, which caches it with itself."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(error_model="numpy", **options)(function))
