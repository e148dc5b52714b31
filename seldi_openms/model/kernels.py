"""Loops over arrays, compiled by Numba. It needs no compiler, and loads only when one is run."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from .version import __version__

F = TypeVar("F", bound=Callable[..., Any])


_KINDS: dict[str, Any] = {"f": float, "i": np.int64, "u": np.uint8, "b": bool}
_declared: list["_Kernel"] = []


class _Kernel:
    #: After a fault of the cache, this process compiles every kernel afresh.
    caching = True

    def __init__(self, function: Callable[..., Any], fast: bool, takes: str) -> None:
        self._function, self._fast, self._takes = function, fast, takes
        self._dispatchers: dict[bool, Any] = {}
        update_wrapper(self, function)
        if takes:
            _declared.append(self)

    @cached_property
    def _key(self) -> str:
        """Numba goes only by the date of the kernel's file, though it compiles globals in."""
        function = self._function
        used = [function.__globals__.get(name) for name in function.__code__.co_names]
        constants = [v for v in used if isinstance(v, int | float | str | tuple | np.generic)]
        arrays = [value.tolist() for value in used if isinstance(value, np.ndarray)]
        called = [v._key for v in used if isinstance(v, _Kernel) and v is not self]  # noqa: SLF001
        try:
            source = Path(function.__code__.co_filename).read_bytes()
        except OSError:
            source = b""
        facts = repr((__version__, self._fast, constants, arrays, called))
        return hashlib.sha256(facts.encode() + source).hexdigest()[:12]

    @property
    def _compiled(self) -> Any:
        if (caching := _Kernel.caching) not in self._dispatchers:
            import numba

            original = self._function
            function = FunctionType(
                original.__code__,
                original.__globals__,
                None,
                original.__defaults__,
                original.__closure__,
            )
            function.__qualname__ = f"{original.__qualname__}_{self._key}"  # names its files
            fastmath = {"reassoc", "contract"} if self._fast else False
            options: dict[str, Any] = {"fastmath": fastmath, "error_model": "numpy"}
            options |= {"boundscheck": not self._fast, "no_cfunc_wrapper": True}
            try:
                self._dispatchers[caching] = numba.njit(cache=caching, **options)(function)
            except (RuntimeError, OSError):  # no folder for the machine code can be written
                self._dispatchers[caching] = numba.njit(**options)(function)
        return self._dispatchers[caching]

    @property
    def _numba_type_(self) -> Any:
        """Lets another kernel call this one."""
        return self._compiled._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        compiled, uniform = self._compiled, [*map(_uniform, arguments)]
        try:
            return compiled(*uniform)
        except Exception as error:  # a damaged cache raises whatever unpickling meets
            ran = tuple(map(compiled.typeof_pyval, uniform)) in compiled.signatures
            if not _Kernel.caching or (ran and not isinstance(error, OSError)):
                raise
        _Kernel.caching = False
        result = self._compiled(*uniform)
        # It was the cache's fault, so the next run shall write that anew.
        for file in (
            Path(compiled.stats.cache_path).glob("*.nb[ci]") if compiled.stats.cache_path else ()
        ):
            with suppress(OSError):
                file.unlink()
        return result

    def is_due(self) -> bool:
        """Whether its machine code could be kept on disk, and is not yet."""
        folder = self._compiled.stats.cache_path
        return bool(folder) and not any(Path(folder).glob(f"*_{self._key}-*.nbi"))

    def prepare(self) -> None:
        examples = (
            np.zeros((1,) * int(word[1]), _KINDS[word[0]]) if word[1:] else _KINDS[word]()
            for word in self._takes.split()
        )
        types = map(self._compiled.typeof_pyval, map(_uniform, examples))
        with suppress(Exception):  # a fault of the cache, which the first call deals with
            self._compiled.compile(tuple(types))

    def __reduce__(self) -> str:
        return self._function.__qualname__


def _uniform(argument: Any) -> Any:
    """Numba would compile again for each layout of an array, and for a read-only one."""
    if not isinstance(argument, np.ndarray):
        return argument
    view = np.ascontiguousarray(argument).view()
    view.setflags(write=False)
    return view


def kernel(*, fast: bool = False, takes: str = "") -> Callable[[F], F]:
    """Compile a module's function with Numba at its first call, and keep the result on disk.

    The function takes numbers and arrays by position. It gets the arrays read-only and in C order.
    It may call other kernels of its own module.

    Args:
        fast: Check no index, and take sums in any order. That is several times as fast, but the
            last digits then depend on the kind of processor.
        takes: Its arguments, so that a first run can compile the kernels side by side. `f`, `i`,
            `u` and `b` are float, integer, byte and boolean, and `f2` is a matrix of floats.
    """

    def compiled(function: F) -> F:
        return cast("F", _Kernel(function, fast, takes))

    return compiled


def due_kernels() -> list[Callable[[], None]]:
    """A task for each kernel that has yet to be compiled."""
    return [own.prepare for own in _declared if own.is_due()]


@kernel()
def load_compiler() -> None:
    """The first call of any kernel is slow, which forked workers can be spared."""
