"""Ciphergen ProteinChip XML: one spectrum as counts per clock tick, with its calibration."""

import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
from lxml import etree

from ..files.cells import number as cell_number
from ..files.contents import read_text
from ..model.acquisition import stated
from ..model.calibration import Calibration
from ..model.errors import NotSpectra, SeldiError
from ..model.spectrum import Array, MetaValue, Notice, Spectrum
from . import checks

_CALIBRATION = "processingParameters/massCalibration/"
#: A real export has about a thousand.
_MOST_TAGS = 200_000
_TEXT_FIELDS = {
    "spectrum_name": "spectrumName",
    "array": "sampleProps/arrayBarcode",
    "array_type": "sampleProps/arrayTypeName",
    "spot": "sampleProps/spotName",
    "vendor_sample": "sampleProps/sampleName",
    "vendor_patient": "sampleProps/samplePatient",
    "vendor_group": "sampleProps/sampleGroup",
    "matrix": "sampleProps/eamCompound",
    "polarity": "acquisitionInfo/setting/ionPolarity",
}
_COUNT_FIELDS = {
    "spot_index": "sampleProps/spotIndex",
    "shots_fired": "acquisitionInfo/measured/shotsFired",
    "shots": "acquisitionInfo/measured/shotsKept",
}


@np.errstate(all="ignore")  # an absurd calibration gives infinite masses, which are refused
def read(path: Path) -> list[Spectrum]:
    root = _parse(path)

    def number(*fields: str, default: float | None = None) -> float:
        """The first of the fields that is filled in."""
        for field in fields:
            if text := (root.findtext(field) or "").strip():
                if (value := cell_number(text)) is not None and math.isfinite(value):
                    return value
                raise SeldiError(
                    f"{path}: <{field}> holds '{text[:40]}', which is not a number. "
                    "Export the spectrum again"
                )
        if default is None:
            raise SeldiError(f"{path}: <{fields[0]}> is missing. Export the spectrum again")
        return default

    equation = (root.findtext(_CALIBRATION + "massCalibrationEquation") or "Quadratic").strip()
    if equation.lower() != "quadratic":
        raise SeldiError(
            f"{path}: the calibration equation '{equation}' is unknown; only 'Quadratic' is read. "
            "Export the spectrum as CSV"
        )
    a, b, t0 = (number(f"{_CALIBRATION}massCalibration{name}") for name in ("A", "B", "T0"))
    u = number(_CALIBRATION + "massCalibrationU", "acquisitionInfo/setting/ionSourceVoltage")
    calibration = Calibration(a, b, t0, u)
    tick = number("tofData/tofDataTimeDelta", default=0.0)
    rate = 1 / tick if tick else number("acquisitionInfo/setting/digitizerRate")
    factor = number(_CALIBRATION + "spotCorrectionFactor", default=1.0)
    enabled = (root.findtext(_CALIBRATION + "spotCorrectionEnabled") or "").strip().lower()
    factor = factor if enabled in ("true", "1") else 1.0
    if min(rate, calibration.a, calibration.u, factor) <= 0:
        raise SeldiError(
            f"{path}: the time step, the spot correction and the calibration's A and U must be "
            "positive. Calibrate the spectrum and export it again"
        )
    counts = _counts(root.findtext("tofData/tofDataSamples") or "", path)
    expected = number("tofData/tofDataNumSamples", default=len(counts))
    if expected != len(counts):
        raise SeldiError(
            f"{path}: <tofDataNumSamples> says {expected:.0f}, but there are {len(counts)} "
            "samples, so the masses cannot be trusted. Export the spectrum again"
        )
    time = number("tofData/tofDataTimeZero", default=0.0) + np.arange(len(counts)) / rate

    meta: dict[str, MetaValue] = {
        key: text for key, at in _TEXT_FIELDS.items() if (text := (root.findtext(at) or "").strip())
    }
    meta |= {
        key: int(n) for key, at in _COUNT_FIELDS.items() if 0 < (n := number(at, default=0)) < 2**31
    }
    setting = "acquisitionInfo/setting/instrument"
    model, serial, name = (
        root.findtext(setting + at, "") for at in ("Type", "SerialNumber", "Name")
    )
    meta |= stated(
        acquired=root.findtext("acquisitionInfo/measured/dateCollected", ""),
        plate=meta.get("array", ""),
        instrument=f"{model} {serial.strip() or name}",
    )
    meta |= {f"calibration_{key}": value for key, value in vars(calibration).items()}
    meta |= {"calibration_equation": "Quadratic", "time_step": tick or 1 / rate}

    warnings: tuple[str, ...] = ()
    if factor != 1:
        time = time * factor
        meta["spot_correction"] = factor
        cause = (
            "flight times were multiplied by the spot correction factor, a rule not checked "
            "against the vendor's software"
        )
        warnings = (Notice(cause, "Compare a known mass"),)
    return [Spectrum("", calibration.mz(time), counts, meta, warnings=warnings)]


def _parse(path: Path) -> etree._Element:
    # The vendor declares no encoding, yet free text may hold Windows characters.
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", read_text(path))
    if "<!DOCTYPE" in text:
        raise SeldiError(f"{path}: it declares a DTD, which is never read. Export it again")
    if text.count("<") + text.count("=") > _MOST_TAGS:
        raise SeldiError(
            f"{path}: this is not a Ciphergen export, which has far fewer elements. "
            "mzML and mzXML need their own suffix"
        )
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        huge_tree=True,
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise SeldiError(
            f"{path}: the XML is cut or damaged: {error.msg}. Export or copy it again"
        ) from None
    if root.tag != "spectrum" or root.find("tofData") is None:
        # Instruments leave other XML beside their spectra, such as the layout of a plate.
        spectral = re.search("spectr|mzml|mzxml|mzdata", root.tag.lower())
        raise (SeldiError if spectral else NotSpectra)(
            f"{path}: this is not a Ciphergen export, which has <tofData> inside <spectrum>; "
            f"its root is <{root.tag.rpartition('}')[2]}>. mzML and mzXML need their own suffix"
        )
    found = root.findall("tofData/tofDataSamples")
    if len(found) != 1 or len(found[0]):
        raise SeldiError(
            f"{path}: it must have one <tofDataSamples>, which holds only numbers. Export each "
            "spectrum to its own file, with its raw data"
        )
    return root


def _counts(text: str, path: Path) -> Array:
    samples = text.split(maxsplit=checks.POINTS)
    checks.check_points(len(samples), path)
    with suppress(ValueError):
        if "_" not in text:  # Python would read 1_0 as 10
            return np.array(samples, dtype=float)
    plain = (cell_number(s) is not None and s.isascii() and "," not in s for s in samples)
    index = [*plain].index(False)
    raise SeldiError(
        f"{path}: sample {index + 1} of <tofDataSamples> is '{samples[index][:40]}', not a "
        "number. Export the spectrum again"
    )
