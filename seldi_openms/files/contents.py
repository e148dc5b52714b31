"""Bytes and text from files."""

import gzip
import hashlib
import stat
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..model.errors import SeldiError
from . import limits
from .encodings import decode

_CHUNK = 2**20


def chunks(path: Path, limit: int) -> Iterator[bytes]:
    """The file's content in pieces, unpacked if it is gzip, and at most `limit` bytes of it."""
    size, blank = 0, True
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise SeldiError(f"{path}: this is not a file. Name a file")
        limits.check_size(status.st_size, limit, path)
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while chunk := source.read(_CHUNK):
                size += len(chunk)
                limits.check_size(size, limit, path)
                blank = blank and chunk.isspace()
                yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise SeldiError(
            f"{path}: the gzip file is cut or damaged ({error}). Copy or pack it again"
        ) from None
    except OSError as error:
        raise SeldiError(f"{path}: {error.strerror}. Check the path") from None
    if blank:
        raise SeldiError(f"{path}: the file is empty. Export or copy it again")


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip."""
    return b"".join(chunks(path, limits.FILE_SIZE))


def read_text(path: Path) -> str:
    """The file as text with plain line ends: Unicode of any kind, or a Windows code page."""
    return as_text(read_bytes(path), path)[0]


def as_text(data: bytes, path: Path) -> tuple[str, str]:
    """A file's text with plain line ends, and its code page if that had to be guessed."""
    try:
        text, guess = decode(data)
    except UnicodeError:
        raise SeldiError(
            f"{path}: this is not text in a known encoding, or it is damaged. Save it as UTF-8 text"
        ) from None
    for end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        if end[0] in text:  # a search for one character is much faster
            text = text.replace(end, "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if not text or text.isspace():
        raise SeldiError(f"{path}: the file is empty. Export or copy it again")
    return text, guess


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
