"""Whether the finished spectra agree in their masses, whatever the recipe did to align them."""

from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from seldi_openms import Array, Result, Spectrum, listed

from ..measure.camps import far_apart, find_camps
from ..measure.drift import LEAST_SHARE, Reference
from ..measure.landmarks import landmarks, peak_list

_MOST_SPECTRA, _REACH = 32, 0.05
#: In percent. Aligned spectra lie within a third of this.
_LARGE_SHIFT = 0.1


def left_over(qc: pd.DataFrame, split: bool) -> str:
    """What alignment has not undone, or empty text. A poor spectrum's shift says nothing."""
    shifts = qc["mass_shift_after"][qc["verdict"] != "poor"].abs()
    if count := int((shifts > _LARGE_SHIFT).sum()):
        who = "1 spectrum is" if count == 1 else f"{count} spectra are"
        return f"{who} still off, by up to {shifts.max():.2f}%"
    return "the spectra still fall into sets" if split else ""


def _peaks(names: Collection[str], spectrum: Spectrum) -> tuple[str, Reference, Array] | None:
    if spectrum.name not in names or spectrum.centroided:
        return None
    return spectrum.name, peak_list(landmarks(spectrum)), np.log(spectrum.mz[[0, -1]].clip(1))


def split_calibrations(result: Result) -> str:
    """The warning that the spectra still fall into camps, or empty text if they do not."""
    step = -(-len(result.samples) // _MOST_SPECTRA)
    some = frozenset(sorted(result.samples["sample"])[::step])
    if len(some) < 4 or not (found := [*filter(None, result.map(partial(_peaks, some)))]):
        return ""
    names, lists, ends = zip(*found, strict=True)
    camps = far_apart(find_camps(lists, ends[0], _REACH, "smooth")[0])
    apart = sorted(names[i] for camp in camps for i in camp.members)
    if len(apart) < max(2, LEAST_SHARE * len(names)):
        return ""
    return (
        f"the spectra fall into sets whose masses differ by up to {max(c.gap for c in camps):.2%}, "
        f"with {listed(apart, 3)} apart from the rest. One protein then makes several clusters, "
        "which can pass for markers. Use a recipe with the step 'align', and leave its "
        "parameters at their defaults"
    )
