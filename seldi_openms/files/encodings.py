"""Text from bytes, in the encodings that Windows and spreadsheets write."""

import codecs
import locale
import re
from contextlib import suppress

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding *= *["']([-\w]{1,40})""")
_CODE_PAGES = [f"cp{n}" for n in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
#: What other scripts look like as Windows-1252: runs of accents, or signs within words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[^\W\d][\xa3\xa5\xaf\xb9\xb3\xbc-\xbf\u0178][^\W\d]")
_CYRILLIC_WORD = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]*|[\xa8\xc0-\xdf]+")


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the name of its code page if that had to be guessed.

    Raises `UnicodeError` for what is not text.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "")
    if not encoding and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text, guess = data.decode(encoding or "utf-8"), ""
    except UnicodeError:
        if encoding or b"\0" in data or data.startswith(codecs.BOM_UTF8):
            raise
        text, guess = _from_code_page(data)
    if "\0" in text:
        raise UnicodeError
    return text, guess


def _from_code_page(data: bytes) -> tuple[str, str]:
    if declared := _DECLARED.match(data):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode()), ""
    # Rows of plain ASCII say nothing about the code page.
    sample = b"\n".join(line for line in data[: 2**20].splitlines() if not line.isascii())[:4096]
    as_utf8 = sample.decode(errors="replace")
    stray = as_utf8.count("\ufffd")
    if 2 * stray < sum(not character.isascii() for character in as_utf8):
        mixed = data.decode(errors="surrogateescape")  # UTF-8 with a few bytes pasted in
        return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), mixed), "mixed"
    guess = _code_page(sample)
    return data.decode(guess, "replace"), guess


def _code_page(sample: bytes) -> str:
    if (own := locale.getencoding().lower()) in _CODE_PAGES:
        return own
    western = sample.decode("cp1252", "replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    # The library needs more text than a sheet has to tell Cyrillic from Czech or Korean.
    words = [word for word in re.findall(rb"[A-Za-z\x80-\xff]+", sample) if not word.isascii()]
    if all(map(_CYRILLIC_WORD.fullmatch, words)):
        return "cp1251"
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "cp1252"]).best()
    return match.encoding if match else "cp1252"
