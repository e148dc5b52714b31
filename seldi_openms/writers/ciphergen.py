"""A spectrum as Ciphergen XML."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from lxml import etree

from ..files.staging import staged
from ..model.acquisition import named, stated
from ..model.calibration import Calibration
from ..model.spectrum import Array, MetaValue

_CALIBRATION = "processingParameters/massCalibration/"


def _acquisition(meta: Mapping[str, MetaValue]) -> dict[str, MetaValue]:
    facts = stated(**named(meta))
    when = str(facts.get("acquired") or facts.get("date", ""))
    fields = {
        "sampleProps/arrayBarcode": facts.get("plate") or meta.get("array"),
        "sampleProps/spotName": facts.get("spot"),
        "acquisitionInfo/setting/instrumentType": facts.get("instrument"),
        "acquisitionInfo/measured/dateCollected": when.replace("T", " "),
        "acquisitionInfo/measured/shotsKept": facts.get("shots"),
    }
    return {field: value for field, value in fields.items() if value}


def write(
    path: Path,
    name: str,
    counts: Array,
    calibration: Calibration,
    start: float,
    tick: float,
    meta: Mapping[str, MetaValue] | None = None,
) -> None:
    """Write counts, rounded to integers, that begin `start` seconds after the laser shot.

    Of `meta`, the facts of the acquisition are kept. The format has one field for plate and array.
    """
    fields = {
        "fileVersion": "1.27",
        "spectrumName": name,
        "sampleProps/sampleName": name,
        **_acquisition(meta or {}),
        "acquisitionInfo/setting/ionSourceVoltage": calibration.u,
        "acquisitionInfo/setting/digitizerRate": 1 / tick,
        _CALIBRATION + "massCalibrationEquation": "Quadratic",
        **{f"{_CALIBRATION}massCalibration{k.upper()}": v for k, v in vars(calibration).items()},
        "tofData/tofDataNumSamples": len(counts),
        "tofData/tofDataTimeZero": start,
        "tofData/tofDataTimeDelta": tick,
        "tofData/tofDataSamples": "\n".join(map(str, np.rint(counts).astype(int))),
    }
    root = etree.Element("spectrum")
    for field, value in fields.items():
        element = root
        for tag in field.split("/"):
            child = element.find(tag)
            element = etree.SubElement(element, tag) if child is None else child
        element.text = str(value)
    with staged(path) as draft:
        draft.write_bytes(etree.tostring(root, xml_declaration=True, pretty_print=True))
