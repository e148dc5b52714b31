"""Single cells of a table: as people type them, and as a spreadsheet may safely open them."""

import re
import unicodedata

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff\ufffe\uffff]")
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]")
#: A formula may also start after a semicolon, where that is the spreadsheet's separator. A
#: leading "# " is no formula, but would make the row a comment.
_DANGER = r"(?='*(?:[-+=@\t\r]|# ))"
_TO_PROTECT = re.compile(f"(?:^|(?<=;)){_DANGER}")
_PROTECTED = re.compile(f"(?:^|(?<=;))'{_DANGER}")


def tidy(cell: str) -> str:
    """Text without the differences that a reader of the table cannot see."""
    if not (cell.isascii() and cell.isprintable()):
        # A file name in a Windows code page reaches Python with stand-ins for its bytes.
        cell = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), cell)
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def key(heading: str) -> str:
    """What is left of a heading without case, spaces and punctuation: `M/Z` gives `mz`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def number(cell: str) -> float | None:
    """The cell's value, with a decimal point or comma, or `None` if it is not a number."""
    try:
        return None if "_" in cell else float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None


def is_comment(line: str) -> bool:
    """Whether it starts with `#`, other than in a spreadsheet's error value such as `#N/A`."""
    return "#" in line and bool(re.match(r"""[\s"]*#(?!N/A|NV\b|#+[,;\t]|[A-Z/0]+[!?])""", line))


def protected(cell: str) -> str:
    """The cell with an apostrophe before what a spreadsheet would run as a formula."""
    return cell if _PLAIN.fullmatch(cell) else _TO_PROTECT.sub("'", cell)


def unprotected(cell: str) -> str:
    """The inverse of the protection that `write_table` gives to text."""
    return _PROTECTED.sub("", cell) if "'" in cell else cell
