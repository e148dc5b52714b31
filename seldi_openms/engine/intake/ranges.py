"""The m/z range that a study is analysed on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.errors import SeldiError, listed
from ...model.spectrum import Spectrum
from ...model.study import Study
from .sources import FEWEST_POINTS, Source

#: A warning comes when the range that all spectra share is under this part of the longest.
_NOTABLE_LOSS = 0.95

#: The share of m/z by which a new spectrum may end short, as after another calibration.
_MASS_TOLERANCE = 0.01


def shared_range(sources: Sequence[Source], study: Study) -> tuple[float, float]:
    last_to_start = max(sources, key=lambda source: source.low)
    first_to_end = min(sources, key=lambda source: source.high)
    low, high = last_to_start.low, first_to_end.high
    if low >= high:
        raise SeldiError(
            f"the spectra share no m/z range: {first_to_end.place} ends at {high:.0f} and "
            f"{last_to_start.place} starts at {low:.0f}. Run each mass range on its own; "
            "--min-mz and --max-mz choose one from a file that has several"
        )
    widest = max(sources, key=lambda source: source.high - source.low)
    if high - low < _NOTABLE_LOSS * (widest.high - widest.low) or low > 1.1 * widest.low + 100:
        limiting = [last_to_start.name] * bool(low > widest.low)
        limiting += [first_to_end.name] * bool(high < widest.high)
        study.warn(
            f"only m/z {low:.0f} to {high:.0f} is analysed, since all spectra must cover it, "
            f"though {widest.name} runs from {widest.low:.0f} to {widest.high:.0f}. "
            f"To get more, leave out the shorter spectra, first {listed(sorted(set(limiting)))}"
        )
    return low, high


def cropped(low: float, high: float, spectrum: Spectrum) -> Spectrum:
    spectrum = spectrum.crop(low, high)
    if len(spectrum.mz) < FEWEST_POINTS:
        raise SeldiError(
            f"{spectrum.name}: only {len(spectrum.mz)} points lie in the range that all spectra "
            f"share, m/z {low:g} to {high:g}. Run each mass range on its own"
        )
    if np.ptp(spectrum.intensity) == 0:
        spectrum = spectrum.with_warning("the spectrum is flat", "Check its acquisition")
    return replace(spectrum, traces={"raw": spectrum.intensity, **spectrum.traces})


def check_coverage(
    sources: Sequence[Source], span: tuple[float, float], clusters: Sequence[float], study: Study
) -> None:
    """Refuse spectra that lack clusters, and name those that are otherwise shorter than the run."""

    def short_of(low: float, high: float, tolerance: float) -> list[Source]:
        latest = low + tolerance * max(low, 100)  # an axis may start at m/z 0, or just below
        return [s for s in sources if s.low > latest or s.high < high * (1 - tolerance)]

    first, last = np.clip([min(clusters), max(clusters)], *span) if clusters else span
    if refused := short_of(first, last, _MASS_TOLERANCE):
        raise SeldiError(
            "\n".join(
                f"{source.place}: it covers m/z {source.low:.0f} to {source.high:.0f}, but the "
                f"saved run measures from {first:.0f} to {last:.0f}. Acquire or export that range"
                for source in refused
            )
        )
    if short := [*short_of(first, last, 0.0), *short_of(*span, _MASS_TOLERANCE)]:
        study.warn(
            f"{listed(sorted({source.name for source in short}))}: shorter than the saved run's "
            f"m/z {span[0]:.0f} to {span[1]:.0f}, which may change the scale and the peaks"
        )
