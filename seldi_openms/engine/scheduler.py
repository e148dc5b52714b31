"""The workers of a Dask scheduler, in place of local workers."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.metadata import entry_points, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..model.errors import SeldiError, listed

_CONNECTING = 15  # seconds


@dataclass(frozen=True)
class Scheduler:
    client: Any
    address: str
    shared: Path

    def executor(self) -> Executor:
        executor: Executor = self.client.get_executor(pure=False)
        return executor

    def size(self) -> int:
        return max(int(sum(self.client.nthreads().values())), 1)

    @contextmanager
    def explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker:
            raise SeldiError(
                f"{self.address}: one task killed several workers, perhaps for lack of memory. "
                "Raise their --memory-limit"
            ) from None
        except (CancelledError, CommClosedError):
            raise SeldiError(
                f"{self.address}: the connection to the scheduler was lost. Start it, and run again"
            ) from None


current: ContextVar[Scheduler | None] = ContextVar("scheduler", default=None)


def temporary_folder() -> TemporaryDirectory[str]:
    """One that all workers can see."""
    if remote := current.get():
        return TemporaryDirectory(prefix=".partial-", dir=remote.shared)
    return TemporaryDirectory(prefix="seldi-openms-")


def _setup(folder: str) -> dict[str, object]:
    """What must be alike on every machine, for all to give the same numbers."""
    points = entry_points(group="seldi_openms")
    plugins = {point.name: point.dist and point.dist.version for point in points}
    names = "seldi-openms", "numba", "numpy", "scipy", "scikit-learn"
    packages = {name: version(name) for name in names}
    return {"folder": Path(folder).is_dir(), "plugins": plugins, **packages}


def _check(remote: Scheduler) -> None:
    try:
        with temporary_folder() as folder:
            own, found = _setup(folder), remote.client.run(_setup, folder, on_error="return")
    except OSError as error:
        raise SeldiError(f"{remote.shared}: {error.strerror}. Choose another folder") from None
    except ImportError:
        raise SeldiError(f"{remote.address}: install seldi-openms on its workers") from None
    if not found:
        raise SeldiError(f"{remote.address}: the scheduler has no workers. Start some")
    for worker, setup in found.items():
        if isinstance(setup, Exception):
            raise SeldiError(f"the worker {worker} cannot run seldi-openms ({setup!r}). Install it")
        if not setup["folder"]:
            raise SeldiError(
                f"the worker {worker} cannot see {remote.shared}. Keep the inputs and the "
                "results on a file system that all machines have at one path"
            )
        if unlike := [f"{k} {setup.get(k)}, not {v}" for k, v in own.items() if setup.get(k) != v]:
            raise SeldiError(f"the worker {worker} has {listed(unlike)}. Install the same versions")


@contextmanager
def use_cluster(address: str | None, shared: str | Path = ".") -> Iterator[None]:
    """Within this context, work goes to a Dask cluster.

    Args:
        address: The scheduler's address. Without one, the work stays on this machine.
        shared: A folder that all workers see at the same path. Spectra wait in a hidden folder
            below it.
    """
    if not address:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise SeldiError(
            "a scheduler needs Dask. Install seldi-openms with its extra: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SeldiError(
            f"{address}: no Dask scheduler answers ({error}). Give it as tcp://HOST:PORT"
        ) from None
    folder = Path(shared).absolute()
    remote = Scheduler(client, address, next(p for p in (folder, *folder.parents) if p.is_dir()))
    token = current.set(remote)
    try:
        with client:
            _check(remote)
            yield
    finally:
        current.reset(token)
