"""Files that appear whole or not at all."""

import gzip
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ..model.errors import SeldiError


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Give a path to write to, and move what was written to `target` if all went well."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=target.parent) as folder:
            draft = Path(folder) / target.name
            yield draft
            draft.replace(target)
    except OSError as error:
        raise SeldiError(f"{target}: cannot be written: {error.strerror}") from None


@contextmanager
def packed(target: Path) -> Iterator[Path]:
    """Give a path to write plain bytes to. They are packed if `target` ends in `.gz`."""
    plain = target.with_suffix("") if target.suffix.lower() == ".gz" else target
    yield plain
    if plain != target:
        with plain.open("rb") as source, gzip.GzipFile(target, "wb", 6, mtime=0) as file:
            shutil.copyfileobj(source, file)
        plain.unlink()
