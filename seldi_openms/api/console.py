"""Progress and messages, on stderr."""

import io
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console

from ..model.errors import log

_SECONDS_PER_LINE = 10.0


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Whoever read the messages has gone, which is no reason to lose the run."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


console = _Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def allow_any_letter() -> None:
    """For a program's start. On Windows, redirected output has a code page that lacks most letters.

    It becomes UTF-8. An encoding that the user chose stays, with escapes for what it lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


@contextmanager
def ending_like_ctrl_c() -> Iterator[None]:
    """Let SIGTERM and a closed terminal unwind the stack too, so that no file stays behind."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {
        number: signal.signal(number, lambda number, _: sys.exit(128 + number))
        for number in numbers
        if in_main and signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            with suppress(BrokenPipeError):
                print(f"Error: {self.format(record)}", file=sys.stderr)
        elif record.levelno >= logging.WARNING:
            console.print(f"Warning: {record.getMessage()}", style="yellow")
        else:
            console.print(record.getMessage())


@contextmanager
def without_measurements() -> Iterator[None]:
    """Keep what steps pass to `Study.report` off the terminal. The report and run.json have it.

    The design and the labels stay, since they tell whether the user's input was understood.
    """

    def other(record: logging.LogRecord) -> bool:
        return getattr(record, "measured", None) in (None, "Design", "Labels")

    log.addFilter(other)
    try:
        yield
    finally:
        log.removeFilter(other)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Give a callback that draws a bar on a terminal. A log gets a line every ten seconds."""
    start = last = time.monotonic()

    def due(seconds: float) -> bool:
        nonlocal last
        if passed := time.monotonic() - last >= seconds:
            last = time.monotonic()
        return passed

    def log_line(label: str, done: int, total: int) -> None:
        if due(_SECONDS_PER_LINE):
            console.print(f"After {last - start:.0f} s: {label}, {done} of {total}")

    if not console.is_terminal:
        yield log_line
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    name = TextColumn("{task.description:<12}", markup=False)
    columns = (name, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    # Without a thread of its own, beside which no worker could be forked.
    with Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("starting", total=None)
        # Never quite complete, since the clock of a finished task stops.
        yield lambda label, done, total: bar.update(
            task,
            description=label,
            completed=min(done, total - 0.01),
            total=total,
            refresh=due(0.1) or done == 1,
        )
