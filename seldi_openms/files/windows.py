"""What is different about files on Windows."""

import ctypes
import glob
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

ACTIVE = sys.platform == "win32"
#: MAX_PATH, less the room that a folder must leave for a short file name.
LONGEST_PATH = 247
#: A pattern for the names of devices, which stay so in any letter case and with any extension.
DEVICE = r"(?i:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[0-9¹²³]) *(?:\.|\Z)"

_EXTENDED = "\\\\?\\"
_SHARING_VIOLATION, _LOCK_VIOLATION = 32, 33


def is_barred(name: str) -> bool:
    """Whether Windows refuses a file of this name, or takes the name for another."""
    return bool(re.search(rf'^{DEVICE}|[\x00-\x1f:*?"<>|]|[. ]\Z', name))


def is_held(file: Path) -> bool:
    """Whether a program has the file open in a way that forbids replacing it."""
    if ACTIVE and os.path.isfile(path := extended(file)):  # noqa: PTH113
        try:
            path.rename(path)
        except OSError as error:
            return getattr(error, "winerror", 0) in (_SHARING_VIOLATION, _LOCK_VIOLATION)
    return False


def is_too_long(error: OSError) -> bool:
    """Unless long paths are switched on, Windows says of one that it was not found."""
    if not ACTIVE or not isinstance(error, FileNotFoundError) or not error.filename:
        return False
    return len(str(Path(error.filename).absolute())) > LONGEST_PATH


def extended(path: Path) -> Path:
    """The form of a path to which the limit of 260 characters does not apply."""
    if sys.platform != "win32":
        return path
    name = os.path.abspath(path)  # noqa: PTH100  (this form knows no "..")
    if name.startswith((_EXTENDED, "\\\\.\\")):
        return Path(name)
    return Path(_EXTENDED + (f"UNC{name[1:]}" if name.startswith("\\\\") else name))


def short_name(folder: str) -> str:
    """Such as C:\\Users\\MLLER~1. A disk may keep no such names, and then this is `folder`."""
    if sys.platform != "win32":
        return folder
    name = ctypes.create_unicode_buffer(32768)
    found = ctypes.windll.kernel32.GetShortPathNameW(folder, name, len(name))
    return name.value if found else folder


def expanded(words: Iterable[str]) -> list[str]:
    """Replace ~, * and ?, which the shells of Windows leave to the program.

    Brackets stand for themselves: `plate[1].csv` is not `plate1.csv`. A word that is a file's
    name, or that matches none, stays.
    """
    names: list[str] = []
    for word in words:
        if not os.path.lexists(word) and re.match(r"~([/\\]|\Z)", word):
            word = str(Path(word).expanduser())
        is_pattern = re.search(r"[*?]", word) and not os.path.lexists(word)
        found = glob.glob(word.replace("[", "[[]"), recursive=True) if is_pattern else []  # noqa: PTH207
        # Excel keeps a file named ~$... beside each one that it has open.
        names += sorted(name for name in found if not Path(name).name.startswith("~$")) or [word]
    return names
