"""A spectrum as two columns of text."""

from pathlib import Path

import numpy as np

from ..files.staging import staged
from ..model.spectrum import Spectrum


def write(spectrum: Spectrum, path: Path) -> None:
    """Write a spectrum as Ciphergen's software writes CSV."""
    with staged(path) as draft:
        points = np.column_stack([spectrum.mz, spectrum.intensity])
        np.savetxt(draft, points, "%.8g", ",", header="M/Z,Intensity", comments="")
