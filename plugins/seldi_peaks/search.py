"""Looks for each cluster in each spectrum, and describes what it finds as Emanuele et al. do."""

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, Tolerance, parameter
from seldi_openms.numerics import tallest_near

from .traces import local_maxima, require_points

_WINDOW = np.linspace(-0.003, 0.003, 30)


def highest_maxima(mz: Array, intensity: Array, centres: Array, reach: Array) -> Array:
    """The m/z of each centre's highest maximum within reach, or NaN. Of equals the last wins."""
    apexes = local_maxima(intensity)[::-1]
    return np.asarray(tallest_near(mz[apexes], intensity[apexes], centres, reach)[0])


def intensity_unit(raw: Array) -> float:
    """Stands in for the unit of the one instrument that the paper's network saw.

    The median lies near the noise, whatever the tallest peaks are. It is near zero in a trace
    that is clipped at its baseline or has no noise, hence the floor.
    """
    sizes = np.abs(raw)
    return float(max(np.median(sizes), 0.02 * sizes.mean())) or 1.0


def paper_features(mz: Array, processed: Array, raw: Array, peaks: Array) -> Array:
    """62 values per peak: concavity, m/z, and both traces at 30 points within 0.3%.

    The network's inputs in Emanuele et al. 2012 (PLoS ONE 7: e48103). The traces are (points,), in
    multiples of `intensity_unit`; `peaks` is (peaks,), in m/z; the result is (peaks, 62).
    """
    grid = peaks[:, None] * (1 + _WINDOW)
    processed, raw = np.interp(grid, mz, processed), np.interp(grid, mz, raw)
    quadratic = raw @ np.linalg.pinv(np.vander(_WINDOW, 3))[0] / peaks**2
    concavity = -quadratic * peaks * np.ptp(_WINDOW)
    return np.column_stack([concavity, peaks, processed, raw])


class Search(Step):
    """In each spectrum, take the highest maximum near each cluster as its candidate peak."""

    name = "search"
    action = "peak_picking"
    needs = ("clusters",)
    gives = ("calls", "features")

    tolerance: Tolerance = parameter(Tolerance("0.3%"), "How far from the cluster to look.")

    def fit(self, study: Study) -> Learned:
        return {"features": "paper"}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        require_points(spectrum)
        mz, processed = spectrum.mz, spectrum.intensity
        centres = np.array(learned["clusters"]["mz"], float)
        found = highest_maxima(mz, processed, centres, self.tolerance.at(centres))
        present = ~np.isnan(found)
        peaks = np.where(present, found, centres)
        raw = spectrum.corrected("raw")
        unit = intensity_unit(raw)
        features = paper_features(mz, processed / unit, raw / unit, peaks)
        return spectrum.with_calls(
            mz=peaks, probability=present * 1.0, present=present, _features=features
        )

    def methods_text(self, result: Result) -> str:
        return (
            f"In each spectrum, the highest maximum within {self.tolerance} of a cluster was its "
            "candidate peak."
        )
