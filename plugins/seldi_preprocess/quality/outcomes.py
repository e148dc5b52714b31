"""What the finished run made of each spectrum, technical replicates included."""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from seldi_openms import Array, Result, Spectrum

from . import measures

CALLS = ("present", "height", "area")
#: Mass shifts are measured against the mean of so many spectra.
REFERENCE_SPECTRA = 32


class Outcome(NamedTuple):
    """`calls` has a row for each of `CALLS`. `shift` is what alignment left, in percent."""

    scale: float
    calls: Array
    shift: float
    warnings: tuple[str, ...]


def _remaining_shift(result: Result) -> Callable[[Spectrum], float]:
    """By correlation, so that it does not rest on the peaks that alignment itself matched."""
    aligned = result.learned.get("alignment") or result.learned.get("calibration")
    first = [*islice(result.spectra(), REFERENCE_SPECTRA if aligned else 0)]
    if not first or first[0].centroided:
        return lambda spectrum: np.nan
    axis = measures.even_axis(*first[0].mz[[0, -1]])

    def profile(spectrum: Spectrum) -> Array:
        return measures.profile(measures.on_axis(spectrum.mz, spectrum.intensity, axis))

    profiles = {spectrum.name: profile(spectrum) for spectrum in first}
    total = np.sum([*profiles.values()], axis=0)

    def shift(spectrum: Spectrum) -> float:
        others = total - profiles.get(spectrum.name, 0) * (len(profiles) > 1)
        return 100 * measures.shift_between(profile(spectrum), others)

    return shift


def outcomes(result: Result) -> dict[str, list[Outcome]]:
    """For each sample, the outcome of each of its spectra."""
    count, shift = len(result.clusters), _remaining_shift(result)
    found: dict[str, list[Outcome]] = {}
    for sample, spectrum in result.replicates():
        blank = {"present": np.zeros(count)}
        calls = [{**blank, **spectrum.calls}.get(name, np.full(count, np.nan)) for name in CALLS]
        outcome = Outcome(
            spectrum.scale, np.array(calls, float), shift(spectrum), spectrum.warnings
        )
        found.setdefault(sample, []).append(outcome)
    matrices = np.stack([result.matrix(name).to_numpy(float) for name in CALLS], axis=1)
    rows = dict(zip(result.samples["sample"], matrices, strict=True))
    for name, scale, left, warned in result.map(lambda s: (s.name, s.scale, shift(s), s.warnings)):
        found.setdefault(name, [Outcome(scale, rows[name], left, warned)])
    return found
