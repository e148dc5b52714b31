"""Plain, versioned JSON: the form of everything that is saved to be used again."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..model.errors import SeldiError
from .contents import read_text
from .staging import staged


def plain(data: Mapping[str, Any]) -> dict[str, Any]:
    """The data as it would come back from a file: arrays become lists."""
    if any(type(key) is not str for key in data):
        return dict(json.loads(_dumped(dict(data))))
    return {key: _plain(value) for key, value in data.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return plain(value)
    # Printing and reading many numbers would be slow, and would change nothing.
    numbers = hasattr(value, "dtype") and value.dtype.kind in "biuf"
    return value.tolist() if numbers else json.loads(_dumped(value))


def _dumped(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda array: array.tolist())


def write_document(path: Path, kind: str, version: int, data: Mapping[str, Any]) -> None:
    """Save data as JSON, marked with its kind and the version of its format.

    Args:
        path: The file to write.
        kind: What it is, in a word.
        version: The number of its format.
        data: Plain values and arrays, by name.
    """
    document = {"kind": f"seldi-openms {kind}", "format": version} | dict(data)
    lines = (f" {json.dumps(str(key))}: {_dumped(value)}" for key, value in document.items())
    with staged(path) as draft:
        draft.write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="backslashreplace"))


def kind_of(path: Path) -> str:
    """The kind of document that a file is, or nothing if it is not one of ours."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            match = re.search(rb'"kind": *"seldi-openms ([-\w ]+)"', file.read(200))
    except OSError:
        return ""
    return match[1].decode() if match else ""


def read_document(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Load what `write_document` saved.

    Args:
        path: The JSON file.
        kind: What it must be. Another kind is refused.
        version: The newest format that the caller reads. A newer one is refused.
    """
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise SeldiError(
            f"{path}: this is not JSON, or it is cut: {error}. Write or copy the file again"
        ) from None
    if not isinstance(document, dict) or document.get("kind") != f"seldi-openms {kind}":
        raise SeldiError(f"{path}: this is not a seldi-openms {kind} file")
    check_format(document.get("format"), version, path)
    return document


def check_format(found: object, version: int, place: object) -> None:
    if type(found) is not int or found < 1:
        raise SeldiError(f"{place}: its format must be a whole number from 1, not {found!r:.40}")
    if found > version:
        raise SeldiError(
            f"{place}: it has format {found}, but this version reads up to {version}. "
            "Upgrade seldi-openms"
        )
