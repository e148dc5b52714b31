"""Loops over arrays, compiled by Numba. It needs no compiler, and loads only when one is run."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


class _Kernel:
    def __init__(self, function: Callable[..., Any], fast: bool) -> None:
        self._function, self._fast = function, fast
        update_wrapper(self, function)

    @cached_property
    def _compiled(self) -> Any:
        import numba

        fastmath = {"reassoc", "contract"} if self._fast else False
        options: dict[str, Any] = {"fastmath": fastmath, "error_model": "numpy"}
        options["boundscheck"] = not self._fast
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # no folder to keep the machine code in can be written
            return numba.njit(**options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Lets another kernel call this one."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return self._compiled(*map(_uniform, arguments))

    def __reduce__(self) -> str:
        return self._function.__qualname__


def _uniform(argument: Any) -> Any:
    """Numba would compile again for each layout of an array, and for a read-only one."""
    if not isinstance(argument, np.ndarray):
        return argument
    view = np.ascontiguousarray(argument).view()
    view.setflags(write=False)
    return view


def kernel(*, fast: bool = False) -> Callable[[F], F]:
    """Compile a module's function with Numba at its first call, and keep the result on disk.

    The function takes numbers and arrays by position. It gets the arrays read-only and in C order.
    It may call other kernels of its own module.

    Args:
        fast: Check no index, and take sums in any order. That is several times as fast, but the
            last digits then depend on the kind of processor.
    """

    def compiled(function: F) -> F:
        return cast("F", _Kernel(function, fast))

    return compiled


@kernel()
def load_compiler() -> None:
    """The first call of any kernel is slow, which forked workers can be spared."""
