"""Runs one function over many items, in order: here, in worker processes or on Dask's workers."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeAlias, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController

from ..model.errors import SeldiError
from ..model.study import Task
from . import processes, scheduler

T = TypeVar("T")
R = TypeVar("R")

#: Called with what is being done, the items done and the items in all.
Progress: TypeAlias = Callable[[str, int, int], None]

_LARGEST_BATCH = 32
#: Batches under way for each worker; more would only pile up results. A long list gets the
#: second number at least, so that the workers stay busy while its reader does something else.
_AHEAD, _LONG_AHEAD = 3, 32


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


def one_thread() -> Any:
    """A context with single-threaded BLAS, whose rounding does not depend on the core count."""
    return _thread_pools().limit(limits=1)


@dataclass(frozen=True)
class Workers:
    """Local processes; or, inside `use_cluster`, those of a Dask scheduler.

    Args:
        jobs: The number of local processes. 0 is as many as the cores and the memory allow.
        progress: Called with the name of the stage, the items done and the items in all.
    """

    jobs: int = 1
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs < 0:
            raise SeldiError(f"jobs must be at least 1, or 0 for all cores, not {self.jobs}")

    def map(self, function: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
        """Stream a function's value for each item, in their order.

        Args:
            function: Takes one item. It may run twice for an item if Dask loses a worker.
            items: What the workers share out.
            label: The name under which the progress is shown.
        """
        with _explained(label):
            for done, result in enumerate(self._results(function, items), 1):
                if self.progress:
                    self.progress(label, done, len(items))
                yield result

    @contextmanager
    def _aside(self, tasks: Sequence[Task], worth: bool) -> Iterator[None]:
        """One local worker does the tasks during the block, if that is `worth` it; else first."""
        jobs = self.jobs or processes.chosen_jobs(1)
        if jobs == 1 or scheduler.current.get() or not worth:
            _do(tasks)
            yield
            return
        with _explained("writing"), processes.pool(jobs) as pool:
            done = pool.submit(_batch, cloudpickle.dumps(lambda _: _do(tasks)), [None])
            yield
            done.result()

    def _results(self, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        remote, jobs = scheduler.current.get(), self.jobs or processes.chosen_jobs(len(items))
        if len(items) < 2 or (jobs == 1 and not remote):
            yield from map(function, items)
        elif remote:
            with remote.explained():
                yield from _in_batches(remote.executor(), remote.size(), function, items)
        else:
            with processes.pool(jobs) as pool:
                yield from _in_batches(pool, jobs, function, items)


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise SeldiError(
            f"a worker process died during '{label}', perhaps for lack of memory. "
            "Nothing was written. Try again with fewer --jobs"
        ) from None


def _do(tasks: Sequence[Task]) -> None:
    for task in tasks:
        task()


def _in_batches(
    executor: Executor, workers: int, function: Callable[[T], R], items: Sequence[T]
) -> Iterator[R]:
    # Packed once, since it carries all that the steps have learned.
    packed = cloudpickle.dumps(function)
    pending: deque[Future[list[R]]] = deque()
    start = 0
    try:
        while start < len(items) or pending:
            while start < len(items):
                # Smaller toward the end, so that all workers finish together.
                size = max(1, min(_LARGEST_BATCH, (len(items) - start) // (2 * workers)))
                if len(pending) >= max(_AHEAD * workers, _LONG_AHEAD * (size == _LARGEST_BATCH)):
                    break
                pending.append(executor.submit(_batch, packed, items[start : start + size]))
                start += size
            yield from pending.popleft().result()
    finally:
        for future in pending if scheduler.current.get() else ():
            future.cancel()


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(packed)


def _batch(packed: bytes, items: Sequence[Any]) -> list[Any]:
    function = _unpacked(packed)
    with one_thread():
        return [function(item) for item in items]
