"""Keeps OpenMS quiet. Its log settings do not reach its fatal errors, so the streams are moved."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile

_FROM_OPENMS = re.compile(rb"While loading '|^Probable cause: |> occurred \d+ times")


@contextmanager
def silenced() -> Iterator[None]:
    """Hide what OpenMS's C++ prints about a file that we go on to read or to explain.

    All threads share the streams. So only the main thread moves them, and it passes on what the
    others wrote meanwhile. On a Dask worker, OpenMS's lines go to the log with the rest.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    sys.stdout.flush()
    sys.stderr.flush()
    with _diverted(1), _diverted(2):
        yield


@contextmanager
def _diverted(stream: int) -> Iterator[None]:
    alone = threading.active_count() == 1
    with TemporaryFile() as sink, os.fdopen(os.dup(stream), "wb") as original:
        try:
            os.dup2(sink.fileno(), stream)
            yield
        finally:
            os.dup2(original.fileno(), stream)
            if not alone:
                sink.seek(0)
                original.writelines(line for line in sink if not _FROM_OPENMS.search(line))
