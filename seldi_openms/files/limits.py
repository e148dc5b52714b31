"""How large an input may be. Beyond this it is refused before it can fill the memory."""

from ..model.errors import SeldiError

#: Real linear TOF spectra reach 250,000 points.
POINTS = 5_000_000
POINTS_IN_FILE = 250_000_000
#: Bytes, packed or unpacked, of a file that is read at once.
FILE_SIZE = 256 * 2**20
#: The same for mzML and mzXML, which may hold a whole study.
STUDY_FILE_SIZE = 4096 * 2**20
TABLE_CELLS = 20_000_000


def check_points(count: float, place: object) -> None:
    if count > POINTS:
        raise SeldiError(
            f"{place}: more than {POINTS:,} points, which is the limit for a spectrum. "
            "Export a narrower m/z range"
        )


def check_size(size: int, limit: int, place: object) -> None:
    if size > limit:
        raise SeldiError(
            f"{place}: it holds more than {limit // 2**20:,} MB, which is the limit for such a "
            "file, packed or unpacked. Split it into smaller files"
        )
