"""Ciphergen's Biomarker Wizard: clear peaks form clusters, and weaker ones then fill them."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, Tolerance, parameter
from seldi_openms.numerics import tallest_near

from ..papers import PAPERS
from ..traces import integrate, local_maxima, local_noise, quantised, require_points, unfiltered


class Setting(NamedTuple):
    first_snr: float
    first_valley: float
    min_share: float
    window: Tolerance
    second_snr: float
    second_valley: float


_NARROW, _WIDE = Tolerance("0.3%"), Tolerance("0.4%")
#: Wegdam et al. give no valley depths. Theirs are Emanuele et al.'s, but never above the S/N.
SETTINGS = {
    "ovarian-A": Setting(5, 3, 0.3, _NARROW, 2, 2),
    "ovarian-B": Setting(10, 3, 0.3, _NARROW, 5, 2),
    "ovarian-C": Setting(12, 3, 0.4, _WIDE, 5, 2),
    "gaucher-A": Setting(2, 2, 0.2, _NARROW, 1, 1),
    "gaucher-B": Setting(3, 3, 0.3, _NARROW, 2, 2),
    "gaucher-C": Setting(5, 3, 0.3, _NARROW, 2, 2),
    "emanuele-1": Setting(5, 3, 0.1, _NARROW, 3, 2),
    "emanuele-2": Setting(3, 2, 0.1, _NARROW, 3, 2),  # no second pass
}


class Peaks(NamedTuple):
    """The maxima of a spectrum. S/N and valley depth are in noise SDs."""

    mz: Array
    snr: Array
    valley: Array
    fwhm: Array

    def passing(self, snr: float, valley: float) -> NDArray[np.bool_]:
        return (self.snr >= snr) & (self.valley >= valley)


def find_peaks(mz: Array, intensity: Array, noise: Array) -> Peaks:
    """The valley depth is the drop to the higher of the valleys that lead to higher peaks."""
    intensity = quantised(intensity)
    apexes = local_maxima(intensity)
    apexes = apexes[intensity[apexes] > 0]
    prominence = scipy.signal.peak_prominences(intensity, apexes)
    halves = np.array(scipy.signal.peak_widths(intensity, apexes, 0.5, prominence)[2:])
    left, right = np.interp(halves, np.arange(len(mz)), mz)
    sd = noise[apexes]
    return Peaks(mz[apexes], intensity[apexes] / sd, prominence[0] / sd, right - left)


def form_clusters(spectra: list[Peaks], window: Tolerance, min_share: float) -> dict[str, Array]:
    """Group peaks that lie within `window` of their mean, with one at most from each spectrum.

    The peak with the highest S/N seeds the first cluster. Clusters stay a window apart.
    """
    peaks = np.hstack([np.array([*p, np.full(len(p.mz), i)]) for i, p in enumerate(spectra)])
    mz, snr, _, fwhm, owner = peaks[:, np.argsort(peaks[0], kind="stable")]
    free = np.ones(len(mz), bool)

    def near(centre: float) -> NDArray[np.intp]:
        reach = window.at(centre)
        inside = np.arange(*np.searchsorted(mz, [centre - reach, centre + reach]))
        return inside[free[inside]]

    def members(centre: float) -> NDArray[np.intp]:
        ranked = (found := near(centre))[np.argsort(-snr[found], kind="stable")]
        return np.asarray(ranked[np.unique(owner[ranked], return_index=True)[1]])

    clusters: list[tuple[float, float, float]] = []
    for seed in np.argsort(-snr, kind="stable"):
        if not free[seed]:
            continue
        # The seed may lie at the edge of its cluster, so gather again around the mean.
        group = members(float(mz[members(mz[seed])].mean()))
        if len(group) and len(group) / len(spectra) >= min_share:
            centre = float(mz[group].mean())
            if all(abs(centre - other) > window.at(centre) for other, *_ in clusters):
                clusters.append((centre, snr[group].sum() / len(spectra), np.median(fwhm[group])))
            free[group] = free[near(centre)] = False
        free[seed] = False
    centres, score, width = np.array(sorted(clusters)).reshape(-1, 3).T
    limits = {"_low": centres - width, "_high": centres + width}
    return {"mz": centres, "score": score, "fwhm": width} | limits


def _first_pass(setting: Setting, spectrum: Spectrum) -> Peaks:
    peaks = find_peaks(spectrum.mz, spectrum.intensity, local_noise(unfiltered(spectrum)))
    clear = peaks.passing(setting.first_snr, setting.first_valley)
    return Peaks(*(column[clear] for column in peaks))


class Wizard(Step):
    """Find, cluster and measure peaks in two passes, as Ciphergen's Biomarker Wizard does.

    A spectrum without a peak in either pass gets an estimated one: its intensity at the cluster's
    m/z, marked as absent. A parameter left at auto takes the setting's value.
    """

    name = "wizard"
    action = "peak_picking"
    needs = ("baseline",)
    gives = ("clusters", "calls", "heights")
    references = PAPERS

    setting: str = parameter(
        "gaucher-C", "Published values for all that follows.", choices=tuple(SETTINGS)
    )
    first_snr: float | None = parameter(None, "Least S/N in the first pass.", minimum=0)
    first_valley: float | None = parameter(
        None, "Least valley depth in the first pass.", unit="noise SDs", minimum=0
    )
    min_share: float | None = parameter(
        None, "Least share of spectra with a first-pass peak.", minimum=0, maximum=1
    )
    window: Tolerance | None = parameter(None, "How far a peak may lie from its cluster.")
    second_snr: float | None = parameter(None, "Least S/N in the second pass.", minimum=0)
    second_valley: float | None = parameter(
        None, "Least valley depth in the second pass.", unit="noise SDs", minimum=0
    )

    def _setting(self) -> Setting:
        given = {key: value for key in Setting._fields if (value := getattr(self, key)) is not None}
        return SETTINGS[self.setting]._replace(**given)

    def fit(self, study: Study) -> Learned:
        setting = self._setting()
        spectra = list(study.map(partial(_first_pass, setting)))
        return {"clusters": form_clusters(spectra, setting.window, setting.min_share)}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        require_points(spectrum)
        setting, mz, intensity = self._setting(), spectrum.mz, spectrum.intensity
        centres, fwhm = (np.array(learned["clusters"][key], float) for key in ("mz", "fwhm"))
        noise = local_noise(unfiltered(spectrum))
        peaks = find_peaks(mz, intensity, noise)
        places, passes = centres.copy(), np.zeros(len(centres), int)
        reach = setting.window.at(centres)
        for number, snr, valley in (
            (2, setting.second_snr, setting.second_valley),
            (1, setting.first_snr, setting.first_valley),
        ):
            kept = peaks.passing(snr, valley)
            found, _ = tallest_near(peaks.mz[kept], peaks.snr[kept], centres, reach)
            hit = ~np.isnan(found)
            places[hit], passes[hit] = found[hit], number
        heights = np.interp(places, mz, intensity)
        return spectrum.with_calls(
            mz=places,
            height=heights,
            area=integrate(mz, intensity, places - fwhm, places + fwhm),
            probability=(passes > 0) * 1.0,
            present=passes > 0,
            snr=heights / np.interp(places, mz, noise),
            found_in_pass=passes,
        )

    def methods_text(self, result: Result) -> str:
        used = self._setting()
        return (
            "Peaks were found as by the Biomarker Wizard (after Wegdam et al. 2009): a first pass "
            f"at a signal-to-noise ratio of {used.first_snr:g} and a valley depth of "
            f"{used.first_valley:g} in at least {100 * used.min_share:g}% of spectra, a mass "
            f"window of {used.window}, a second pass at {used.second_snr:g} and "
            f"{used.second_valley:g}, and estimated peaks elsewhere."
        )
