"""Reads and writes OpenMS's XML formats, and mends what its writers get wrong."""

import hashlib
import os
from collections.abc import Iterable
from io import BufferedRandom
from pathlib import Path
from typing import Any

import pyopenms as oms

from ..files.staging import packed
from .bindings import OLD
from .paths import readable, writable
from .silence import silenced

_DECLARED = b'encoding="ISO-8859-1"'
#: As long as the other, so that an mzML's index stays right.
_TRUE = b'encoding="UTF-8"'.ljust(len(_DECLARED))
_ENDS = (b"mzML>", b"</featureMap>", b"</consensusXML>", b"</PARAMETERS>")


def load(format: Any, path: Path, content: object) -> None:
    """Fill `content` with an OpenMS file class, in silence. Raises RuntimeError."""
    with readable(path) as name, silenced():
        format.load(name, content)


def transform(format: Any, path: Path, consumer: object) -> None:
    """Hand the spectra of an mzML or mzXML file to a consumer, in silence. Raises RuntimeError."""
    with readable(path) as name, silenced():
        format.transform(name, consumer, **({} if OLD else {"skip_full_count": True}))


def store(format: Any, content: object, path: Path) -> None:
    """Write with an OpenMS file class, such as `FeatureXMLFile()`. Raises OSError."""
    with packed(path) as plain:
        try:
            with writable(plain) as name:
                format.store(name, content)
        except RuntimeError as error:
            raise OSError(None, str(error)) from None
        _finish(plain)


def stream_mzml(spectra: Iterable[oms.MSSpectrum], count: int, path: Path) -> None:
    """Write spectra one at a time. All must hold the same DataProcessing objects."""
    with writable(path) as name:
        consumer = oms.PlainMSDataWritingConsumer(name)
        try:
            consumer.setExpectedSize(count, 0)
            for spectrum in spectra:
                consumer.consumeSpectrum(spectrum)
        finally:
            del consumer  # only its destructor writes the end of the file
    _finish(path)


def _finish(path: Path) -> None:
    with path.open("r+b") as file:
        # OpenMS writes UTF-8 under another declaration, which garbles non-ASCII names.
        head = file.read(64).replace(_DECLARED, _TRUE)
        file.seek(0)
        file.write(head)
        # On a full disk it stops writing and reports nothing.
        file.seek(max(file.seek(0, os.SEEK_END) - 64, 0))
        if not file.read().rstrip().endswith(_ENDS):
            raise OSError(None, "the file was cut short. Check that the disk has space")
        _write_checksum(file)


def _write_checksum(file: BufferedRandom) -> None:
    """OpenMS writes 0 where an indexed mzML has the SHA-1 of all that comes before."""
    start = file.seek(max(file.seek(0, os.SEEK_END) - 128, 0))
    before, tag, after = file.read().partition(b"<fileChecksum>")
    if tag:
        file.truncate(start + len(before + tag))
        file.seek(0)
        digest = hashlib.file_digest(file, "sha1").hexdigest()
        file.write(digest.encode() + after[after.index(b"<") :])
