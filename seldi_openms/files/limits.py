"""How large a file may be. Beyond this it is refused before it can fill the memory."""

from ..model.errors import SeldiError

#: Bytes, packed or unpacked, of a file that is read at once.
FILE_SIZE = 256 * 2**20
#: The same for a file that is streamed, such as a whole study in mzML.
STUDY_FILE_SIZE = 4096 * 2**20
TABLE_CELLS = 20_000_000


def check_size(size: int, limit: int, place: object) -> None:
    if size > limit:
        raise SeldiError(
            f"{place}: it holds more than {limit // 2**20:,} MB, which is the limit for such a "
            "file, packed or unpacked. Split it into smaller files"
        )
