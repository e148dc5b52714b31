"""One polarity for a study. The same protein lies at another m/z in the other."""

from collections.abc import Mapping, Sequence

from ...model.errors import SeldiError, listed
from ...model.polarity import KEY, NEGATIVE, POSITIVE, polarity
from ...model.study import Study
from .sources import Source


def from_sheet(record: Mapping[str, str], place: str) -> str:
    """What a row of the sheet says, if anything."""
    cells = {heading.casefold(): cell for heading, cell in record.items()}
    if cells.get(KEY) and not polarity(cells):
        raise SeldiError(
            f"{place}: the polarity must be {POSITIVE} or {NEGATIVE}, not '{cells[KEY]}'"
        )
    return polarity(cells)


def shared_polarity(sources: Sequence[Source], study: Study) -> str:
    """Empty if no spectrum states one."""
    positive, negative, unstated = (
        [source.place for source in sources if source.polarity == kind]
        for kind in (POSITIVE, NEGATIVE, "")
    )
    if positive and negative:
        raise SeldiError(
            f"the spectra differ in polarity, so their peaks cannot be compared. Positive: "
            f"{listed(positive)}. Negative: {listed(negative)}. Run each polarity on its own"
        )
    if negative:
        study.report("Polarity", NEGATIVE)
    if negative and unstated:
        study.warn(
            f"{listed(unstated)}: no polarity is stated, so taken to be negative like the others"
        )
    return NEGATIVE if negative else POSITIVE * bool(positive)


def check_polarity(sources: Sequence[Source], saved: str) -> None:
    if others := [s for s in sources if saved and s.polarity not in ("", saved)]:
        raise SeldiError(
            f"{listed([source.place for source in others])}: the polarity is "
            f"{others[0].polarity}, but that of the saved run is {saved}. Acquire them alike"
        )
