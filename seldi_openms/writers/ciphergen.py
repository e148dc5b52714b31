"""A spectrum as Ciphergen XML."""

from pathlib import Path

import numpy as np
from lxml import etree

from ..files.staging import staged
from ..model.calibration import Calibration
from ..model.spectrum import Array

_CALIBRATION = "processingParameters/massCalibration/"


def write(
    path: Path, name: str, counts: Array, calibration: Calibration, start: float, tick: float
) -> None:
    """Write counts, rounded to integers, that begin `start` seconds after the laser shot."""
    fields = {
        "fileVersion": "1.27",
        "spectrumName": name,
        "sampleProps/sampleName": name,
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
