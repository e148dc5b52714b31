"""Keeps OpenMS quiet."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile


@contextmanager
def silenced() -> Iterator[None]:
    """Hide what OpenMS's C++ prints about a file that we go on to read or to explain."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with TemporaryFile() as sink:
            for stream in saved:
                os.dup2(sink.fileno(), stream)
            yield
    finally:
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
