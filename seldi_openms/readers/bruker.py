"""Bruker flex: counts in a binary `fid`, with the calibration in the `acqu` beside it."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..files.cells import number as cell_number
from ..files.contents import read_text
from ..model.errors import SeldiError
from ..model.spectrum import Spectrum
from . import checks

_FIELD = re.compile(r"^ *##\$(\w+) *=(.*(?:\n(?! *##).*)*)", re.MULTILINE)
_REMEDY = "Export the spectrum as mzML or text with Bruker's software"


@np.errstate(all="ignore")  # an absurd calibration gives NaN masses, which are refused
def read(path: Path) -> list[Spectrum]:
    beside = {file.name.lower(): file for file in path.parent.iterdir()}
    acqu = beside.get("acqu") or beside.get("acqus")
    if acqu is None:
        raise SeldiError(f"{path}: its calibration file 'acqu' is missing. Copy the whole folder")
    fields = {name: value.strip() for name, value in _FIELD.findall(read_text(acqu))}

    def number(key: str) -> float:
        value = cell_number(fields.get(key, "").split("\n")[0])
        if value is not None and math.isfinite(value):
            return value
        raise SeldiError(f"{acqu}: ${key} is missing or not a number. {_REMEDY}")

    if name := _other_calibration(fields):
        raise SeldiError(f"{acqu}: {name} cannot be applied, only the quadratic one. {_REMEDY}")
    if min(number("ML1"), number("DW")) <= 0:
        raise SeldiError(f"{acqu}: $ML1 and $DW must be positive. Calibrate the spectrum")
    checks.check_points(number("TD"), acqu)
    if (size := path.stat().st_size) != 4 * number("TD"):
        raise SeldiError(
            f"{path}: {size} bytes, but {acqu.name} says {number('TD'):.0f} points of 4. "
            "Copy the folder again"
        )
    counts = np.fromfile(path, ">i4" if number("BYTORDA") else "<i4").astype(float)

    # time = ML2 + b * sqrt(m) + ML3 * m, solved in the form that also holds for ML3 = 0
    flight = number("DELAY") + np.arange(len(counts)) * number("DW") - number("ML2")
    b = np.sqrt(1e12 / number("ML1"))
    root = 2 * flight / (b + np.sqrt(b**2 + 4 * number("ML3") * flight))
    spot = fields.get("PATCHNO", "").strip("<> ")
    return [Spectrum(_name(path), np.sign(root) * root**2, counts, {"spot": spot} if spot else {})]


def _other_calibration(fields: Mapping[str, str]) -> str:
    if fields.get("HPClUse", "").lower() == "yes" and fields.get("HPClOrd", "0") != "0":
        return "the high-precision calibration (HPC)"
    if "CTOF2CalibrationConstants" in fields.get("NTBCal", "").replace("\n", ""):
        return "the cubic calibration (CTOF2)"
    if any(re.search("[1-9]", fields.get(key, "")) for key in ("Lift1", "Lift2")):
        return "the LIFT calibration of a fragment spectrum"
    return ""


def _name(path: Path) -> str:
    """SAMPLE_SPOT_REPEAT in the vendor's layout, SAMPLE/SPOT/REPEAT/1SLin/fid; else the folder."""
    folders = path.resolve().parts[1:-1]
    if folders and re.fullmatch(r"\d*S?(Lin|Ref)", folders[-1], re.IGNORECASE):
        return "_".join(folders[-4:-1])
    return "".join(folders[-1:])
