"""The comments above Shimadzu's text exports."""

import re

from ..model.acquisition import stated
from ..model.spectrum import MetaValue

#: As in `Data: serum_0001:B3 13 March 2025 12:02:07 Cal:... on 24 April 2024`. The second date is
#: the calibration's. The first is that of the data set, which all its spots share.
_DATA = re.compile(
    r"^\W*Data: .*?[:.](?P<spot>\d?[A-Z]{1,2}\d{1,2})(?:\[\w\])?(?= )"
    r"(?P<acquired>.*?)(?= Cal:|\W*$)",
    re.MULTILINE,
)
_INSTRUMENT = re.compile(r"^\W*(Shimadzu [^:\n]*?)(?: \d+(?:\.\d+)+)?:", re.MULTILINE)
_HEADER_LENGTH = 2000


def facts(text: str) -> dict[str, MetaValue]:
    """How the spectrum was acquired; nothing if the text is not Shimadzu's."""
    header = text[:_HEADER_LENGTH].replace("\u00a0", " ")
    if not (instrument := _INSTRUMENT.search(header)):
        return {}
    data = _DATA.search(header)
    return stated(instrument=instrument[1], **(data.groupdict() if data else {}))
