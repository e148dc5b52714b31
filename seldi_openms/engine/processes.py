"""The local worker processes."""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from ..model.errors import log

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: Else glibc hands each freed trace back to the system, and the next one costs page faults.
#: Each setting's variable, its number for `mallopt`, and its value.
_KEEP_MEMORY = (("MALLOC_MMAP_THRESHOLD_", -3, 2**25), ("MALLOC_TRIM_THRESHOLD_", -1, 2**26))

_forked: ContextVar[Any] = ContextVar("forked", default=None)


@contextmanager
def pool(jobs: int) -> Iterator[Executor]:
    """The workers, which stay for the next call unless this one fails."""
    from loky import get_reusable_executor

    env = _ONE_THREAD | {name: str(value) for name, _, value in _KEEP_MEMORY}
    executor = _forked.get() or get_reusable_executor(jobs, timeout=300, env=env)
    try:
        yield executor
    except GeneratorExit:
        raise
    except BaseException:  # no worker may go on writing into a folder that is removed
        _forked.set(None)
        executor.shutdown(kill_workers=True)
        raise


@contextmanager
def quick_start(jobs: int, load: Callable[[], object]) -> Iterator[None]:
    """For a command's own process: `load` the libraries, and have the workers ready by then.

    On Linux they are forked afterwards, which is safe only while no library has started a thread.
    Elsewhere they start first, and load the libraries at the same time.
    """
    if "numpy" in sys.modules or threading.active_count() > 1:
        yield
        return
    os.environ.update(_ONE_THREAD)
    if forks := sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            for _, number, value in _KEEP_MEMORY:
                ctypes.CDLL(None).mallopt(number, value)
    elif jobs > 1:
        with pool(jobs) as executor:
            for _ in range(jobs):
                executor.submit(load)
    with ExitStack() as stack:
        # Modules are no garbage, and looking through them again and again takes time.
        stack.callback(gc.unfreeze)
        gc.disable()
        try:
            load()
        finally:
            gc.freeze()
            gc.enable()
        if forks and jobs > 1 and threading.active_count() == 1:
            stack.enter_context(_forked_pool(jobs))
        yield


@contextmanager
def _forked_pool(jobs: int) -> Iterator[None]:
    from loky import ProcessPoolExecutor

    fork = multiprocessing.get_context("fork")
    executor = ProcessPoolExecutor(jobs, context=fork, initializer=_become_worker)
    token = _forked.set(executor)
    try:
        executor.submit(int).result()  # the first task forks them all
        yield
    finally:
        _forked.reset(token)
        executor.shutdown(kill_workers=True)


def _become_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    log.handlers = [logging.NullHandler()]  # the parent warns
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
