"""Bruker flex: counts in a binary `fid`, with the calibration in the `acqu` beside it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..files.cells import number as cell_number
from ..files.contents import read_text
from ..model import acquisition
from ..model.errors import NotProfile, SeldiError
from ..model.polarity import NEGATIVE, POSITIVE, stated as stated_polarity
from ..model.spectrum import Array, MetaValue, Spectrum
from . import checks

_FIELD = re.compile(r"^ *##\$(\w+) *=(.*(?:\n(?! *##).*)*)", re.MULTILINE)
_CUBIC = "CTOF2CalibrationConstants"
_MODE = r"\d*S?(Lin|Ref)"
_REMEDY = "Export the spectrum as mzML or text with Bruker's software"
#: Instruments write a few points more or fewer than they state, up to this share.
_MOST_MISSING = 0.01
#: By $POLARI. The field ".IONIZATION MODE" is no guide: flexControl writes LD+ in either mode.
_POLARITIES = {"0": NEGATIVE, "1": POSITIVE}


@dataclass(frozen=True)
class _Acqu:
    path: Path
    fields: dict[str, str]

    def number(self, key: str, default: float | None = None) -> float:
        value = cell_number(self.fields[key].split("\n")[0]) if key in self.fields else default
        if value is not None and math.isfinite(value):
            return value
        raise SeldiError(f"{self.path}: ${key} is missing or not a number. {_REMEDY}")

    def is_set(self, key: str) -> bool:
        return bool(re.search("[1-9]", self.fields.get(key, "")))

    def text(self, *keys: str) -> str:
        """The first of these fields that is filled in, without its angle brackets."""
        texts = (self.fields.get(key, "").split("\n")[0].strip("<> ") for key in keys)
        return next((text for text in texts if text.strip("0")), "")


@np.errstate(all="ignore")  # an absurd calibration gives NaN masses, which are refused
def read(path: Path) -> list[Spectrum]:
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    file = beside.get("acqu") or beside.get("acqus")
    if file is None:
        raise SeldiError(f"{path}: its calibration file 'acqu' is missing. Copy the whole folder")
    acqu = _Acqu(file, {name: value.strip() for name, value in _FIELD.findall(read_text(file))})
    _check_kind(acqu)
    stated, size = acqu.number("TD"), path.stat().st_size
    checks.check_points(stated, file)
    mismatch = f"{size} bytes, but {file.name} says {stated:.0f} points of 4"
    if size % 4 or abs(size / 4 - stated) > _MOST_MISSING * stated:
        raise SeldiError(f"{path}: {mismatch}. Copy the folder again")
    counts = np.fromfile(path, ">i4" if acqu.number("BYTORDA") else "<i4")[: int(stated)]
    mz = _with_hpc(acqu, _masses(acqu, np.arange(len(counts), dtype=float)))
    meta = _acquisition(acqu) | stated_polarity(_POLARITIES.get(acqu.fields.get("POLARI", ""), ""))
    spectrum = Spectrum(_name(path), mz, counts.astype(float), meta)
    if size != 4 * stated:
        return [spectrum.with_warning(f"the fid has {mismatch}", "Only its very end is affected")]
    return [spectrum]


def _acquisition(acqu: _Acqu) -> dict[str, MetaValue]:
    instrument = acqu.text("InstrID", "INSTRUM")
    facts = acquisition.stated(
        acquired=acqu.text("AQ_DATE"),
        plate=acqu.text("TgIDS", "TgSer"),
        spot=acqu.text("PATCHNO", "SPOTNO"),
        # With the maker's name, since a serial number such as 269944.00766 would pass for a number.
        instrument=f"Bruker {instrument}" if instrument else "",
        shots=acqu.text("NoSHOTS"),
    )
    # XMASS counts seconds since 1970 in $DATE, which flexControl leaves at 0.
    if "date" not in facts and re.fullmatch(r"[0-9]{9,10}", seconds := acqu.text("DATE")):
        time = datetime.fromtimestamp(int(seconds), UTC)
        if when := acquisition.stated(acquired=f"{time:%Y-%m-%dT%H:%M:%SZ}"):
            facts.pop(acquisition.UNREAD_DATE, None)
            return facts | when
    return facts


def _check_kind(acqu: _Acqu) -> None:
    lift = acqu.is_set("TLift") or (acqu.is_set("Lift1") and acqu.is_set("Lift2"))
    if lift or acqu.fields.get("SPType") in ("1", "2", "3"):
        raise NotProfile(
            f"{acqu.path}: it is a fragment spectrum (LIFT or PSD). Give the profiles alone"
        )


def _with_hpc(acqu: _Acqu, mz: Array) -> Array:
    """The high-precision calibration takes a polynomial in m/z off the masses within its limits."""
    limits = "HPClBHi" not in acqu.fields or acqu.is_set("HPClBHi")
    if not (acqu.fields.get("HPClUse", "").lower() == "yes" and acqu.is_set("HPClOrd") and limits):
        return mz
    words = acqu.fields.get("HPCStr", "").partition("VectorDouble")[2].partition("c2")[0].split()
    count, *terms = [value for word in words if (value := cell_number(word)) is not None] or [-1.0]
    if not 0 < count == len(terms) == len(words) - 1:
        raise SeldiError(
            f"{acqu.path}: the high-precision calibration in $HPCStr is damaged. {_REMEDY}"
        )
    within = (mz >= acqu.number("HPClBLo")) & (mz <= acqu.number("HPClBHi"))
    corrected = mz - np.where(within, np.polynomial.polynomial.polyval(mz, terms), 0)
    # At a limit the masses jump, and the few points outside that would be passed give way.
    if within.any():
        first, last = np.flatnonzero(within)[[0, -1]]
        steps = 1e-3 * np.gradient(mz)
        below = corrected[first] - steps[first] * np.arange(first, 0, -1)
        above = corrected[last] + steps[last] * np.arange(1, len(mz) - last)
        corrected[:first] = np.minimum(mz[:first], below)
        corrected[last + 1 :] = np.maximum(mz[last + 1 :], above)
    return np.asarray(corrected)


def _masses(acqu: _Acqu, points: Array) -> Array:
    """From time = c0 + sqrt(1e12 / c1) u + c2 u² + c3 u³, where m/z = u² - dm."""
    _, cubic, rest = acqu.fields.get("NTBCal", "").replace("\n", " ").partition(_CUBIC)
    if cubic:
        terms = [value for word in rest.split()[:7] if (value := cell_number(word)) is not None]
    else:
        terms = [*map(acqu.number, ("DELAY", "DW", "ML2", "ML1", "ML3")), 0, 0]
    if len(terms) < 7 or (not cubic and _CUBIC in re.sub(r"\s", "", acqu.fields.get("NTBCal", ""))):
        raise SeldiError(f"{acqu.path}: the cubic calibration in $NTBCal is damaged. {_REMEDY}")
    delay, tick, c0, c1, c2, c3, dm = terms
    if not min(c1, tick) > 0:
        raise SeldiError(f"{acqu.path}: $ML1 and $DW must be positive. Calibrate the spectrum")
    flight, b = delay + points * tick - c0, np.sqrt(1e12 / c1)
    u = 2 * flight / (b + np.sqrt(b**2 + 4 * c2 * flight))  # the form that also holds for c2 = 0
    for _ in range(8 if c3 else 0):  # Newton's method
        u -= (((c3 * u + c2) * u + b) * u - flight) / ((3 * c3 * u + 2 * c2) * u + b)
    solved = np.abs(((c3 * u + c2) * u + b) * u - flight) < 1e-3 * tick
    return np.where(solved, np.sign(u) * u**2 - dm, np.nan)


def _name(path: Path) -> str:
    path = path.resolve()
    folders = list(path.parts[1:-1])
    if len(folders) >= 4 and re.fullmatch(_MODE, folders[-1], re.IGNORECASE):
        folders[-4] = _analyte(path.parents[3] / "info") or folders[-4]
    return name_from(folders) or "".join(folders[-1:])


def name_from(folders: Sequence[str]) -> str:
    """SAMPLE_SPOT_REPEAT in the layout SAMPLE/SPOT/REPEAT/1SLin; SAMPLE_SPOT in the older
    SAMPLE/SPOT_1SLin; else empty."""
    if folders and re.fullmatch(_MODE, folders[-1], re.IGNORECASE):
        return "_".join(folders[-4:-1])
    if folders and (old := re.fullmatch(f"(.+)_{_MODE}", folders[-1], re.IGNORECASE)):
        return "_".join([*folders[-2:-1], old[1]])
    return ""


def _analyte(info: Path) -> str:
    """Biotyper names a sample's folder by a UUID, and keeps the user's name for it in `info`."""
    found = info.is_file() and re.search(r'"AnalyteId"\s*:\s*"([^"\\]+)"', read_text(info))
    return found[1] if found else ""
