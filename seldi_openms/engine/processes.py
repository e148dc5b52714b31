"""The local worker processes."""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import log

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: Else glibc hands each freed trace back to the system, and the next one costs page faults.
#: Each setting's variable, its number for `mallopt`, and its value.
_KEEP_MEMORY = (("MALLOC_MMAP_THRESHOLD_", -3, 2**25), ("MALLOC_TRIM_THRESHOLD_", -1, 2**26))
#: Modules are no garbage, and looking through them again and again takes time.
_OBJECTS_PER_COLLECTION = 100_000
#: Bytes that each worker may need, with its libraries.
_WORKER_MEMORY = 2**29
#: Fewer spectra or training sets are done before workers would have paid for their start.
_FEWEST_ITEMS = 32


@dataclass
class _Command:
    """The workers of a command that runs in this process."""

    forks: bool
    jobs: int = 0
    forked: Any = None


_command: ContextVar[_Command | None] = ContextVar("command", default=None)


def usable_jobs() -> int:
    """The cores that this process may use, or as many workers as the free memory holds."""
    from loky import cpu_count
    from psutil import virtual_memory

    memory = min([virtual_memory().available, *_memory_limits(Path("/"))])
    return int(max(min(cpu_count(), memory // _WORKER_MEMORY - 1), 1))


def _memory_limits(root: Path) -> Iterator[int]:
    """Those of the control groups into which a container or a batch system puts the process."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text("utf-8").splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for own in (group, *group.parents):
                for name in (own / "memory.max", "memory" / own / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        yield int((root / "sys/fs/cgroup" / name).read_text("utf-8"))


def chosen_jobs(items: int) -> int:
    """For `jobs=0`. A command starts its workers at its first long list, and then keeps them."""
    if not (command := _command.get()):
        return usable_jobs()
    if not command.jobs and items >= _FEWEST_ITEMS:
        command.jobs = usable_jobs()
    return command.jobs or 1


@contextmanager
def pool(jobs: int) -> Iterator[Executor]:
    """The workers, which stay for the next call unless this one fails."""
    from loky import ProcessPoolExecutor, get_reusable_executor

    command = _command.get() or _Command(forks=False)
    # Forked workers need not load the libraries. That is safe only while there is no other thread.
    if command.forks and not command.forked and threading.active_count() == 1:
        fork = multiprocessing.get_context("fork")
        command.forked = ProcessPoolExecutor(jobs, context=fork, initializer=_become_worker)
    env = _ONE_THREAD | {name: str(value) for name, _, value in _KEEP_MEMORY}
    executor = command.forked or get_reusable_executor(jobs, timeout=300, env=env)
    try:
        yield executor
    except GeneratorExit:
        raise
    except BaseException:  # no worker may go on writing into a folder that is removed
        command.forks, command.forked = False, None
        executor.shutdown(kill_workers=True)
        raise


@contextmanager
def as_command() -> Iterator[None]:
    """Around a command. If the process is its own, the libraries will start no threads."""
    own = "numpy" not in sys.modules and threading.active_count() == 1
    command = _Command(forks=own and sys.platform == "linux")
    if own:
        os.environ.update(_ONE_THREAD)
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
    if command.forks:
        with suppress(AttributeError):  # another C library
            for _, number, value in _KEEP_MEMORY:
                ctypes.CDLL(None).mallopt(number, value)
    token = _command.set(command)
    try:
        yield
    finally:
        _command.reset(token)
        if command.forked:
            command.forked.shutdown(kill_workers=True)


def _become_worker() -> None:
    gc.freeze()  # a collection would copy all of the parent's pages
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
