"""Baseline removal."""

from itertools import pairwise
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, Tolerance, parameter

from .smoothing.boxcar import moving_average

#: The weight of points above the baseline in asymmetric least squares.
_ASYMMETRY = 0.01
#: With more points to a window, the least-squares system is too stiff to solve in float64.
_MOST_ALS_POINTS = 2000


def through_minima(mz: Array, intensity: Array, window: Array) -> Array:
    """A monotone cubic through the lowest point of each stretch that is `window` Da wide.

    PCHIP interpolation (Fritsch and Butland 1984, SIAM J Sci Stat Comput 5: 300). All arrays are
    (points,), and the result is in the intensity's unit.
    """
    if len(mz) < 2:
        return intensity.copy()
    return _curve(mz, intensity, _minima(mz, intensity, window))


def _minima(mz: Array, intensity: Array, window: Array) -> NDArray[np.intp]:
    stretch = scipy.integrate.cumulative_trapezoid(1 / window, mz, initial=0).astype(int)
    starts = np.unique(stretch, return_index=True)[1]

    def lowest(trace: Array) -> NDArray[np.intp]:
        parts = np.split(trace, starts[1:])
        return np.asarray(starts + [part.argmin() for part in parts])

    # On a slope the lowest point is just the stretch's end, so look again with the slope removed.
    return lowest(intensity - _curve(mz, intensity, lowest(intensity)))


def _curve(mz: Array, intensity: Array, knots: NDArray[np.intp]) -> Array:
    if len(knots) < 2:
        return np.full(len(mz), intensity[knots[0]])
    curve = scipy.interpolate.PchipInterpolator(mz[knots], intensity[knots])
    inside = np.clip(mz, mz[knots[0]], mz[knots[-1]])
    tangent = curve(inside) + curve(inside, 1) * (mz - inside)
    return np.where(inside == mz, tangent, np.minimum(tangent, intensity))


def _pybaselines(mz: Array | None = None) -> Any:
    import pybaselines  # slow to load, and the default method does without it

    return pybaselines.Baseline(mz, check_finite=False, assume_sorted=True)


def piecewise_hull(mz: Array, intensity: Array, window: Array) -> Array:
    """Lower convex hulls about `window` wide. They meet at minima, so that no peak is cut.

    The rubber-band baseline, piece by piece. All arrays are (points,); `window` is in Da, and the
    result in the intensity's unit.
    """
    joints = _minima(mz, intensity, window)
    baseline = intensity.copy()
    for start, stop in pairwise([0, *joints[1:-1], len(mz) - 1]):
        piece = slice(start, stop + 1)
        try:
            baseline[piece] = _pybaselines(mz[piece]).rubberband(intensity[piece])[0]
        except (scipy.spatial.QhullError, ValueError):  # a straight piece is its own hull
            continue
    return baseline


def _in_windows(mz: Array, window: Array) -> Array:
    """Each point's distance from the first, counted in windows."""
    return np.append(0, np.cumsum(2 * np.diff(mz) / (window[1:] + window[:-1])))


def by_points(method: str, mz: Array, intensity: Array, window: Array) -> Array:
    """`snip`, `tophat` or `als`. They count in points, so they get an axis even in windows.

    SNIP (Ryan et al. 1988, Nucl Instrum Methods B 34: 396), the morphological opening, or
    asymmetric least squares (Eilers and Boelens 2005). Shapes and units are those of
    `piecewise_hull`.
    """
    position = _in_windows(mz, window)
    size = len(mz)
    if method == "als":
        size = min(size, max(int(position[-1] * _MOST_ALS_POINTS), 16))
    even = np.linspace(0, position[-1], size)
    trace, width = np.interp(even, position, intensity), 1 / even[1]
    half = int(np.clip(round(width / 2), 1, (size - 1) // 2))
    if method == "snip":
        baseline = _pybaselines().snip(trace, half, decreasing=True)[0]
    elif method == "tophat":
        baseline = _pybaselines().tophat(trace, half)[0]
    else:
        # This stiffness halves a wave as long as the window.
        stiffness = (min(width, _MOST_ALS_POINTS) / (2 * np.pi)) ** 4
        baseline = _pybaselines().asls(trace, lam=stiffness, p=_ASYMMETRY)[0]
    return np.asarray(np.interp(position, even, baseline))


_WORDS = {
    "minima": "a monotone cubic through local minima",
    "monotone": "the running minimum",
    "hull": "a piecewise convex hull",
    "snip": "SNIP",
    "tophat": "top-hat",
    "als": "asymmetric least squares",
}


class Baseline(Step):
    """Subtract the baseline. Put it after a denoiser or set `smooth`: minima of noise lie too low.

    `minima` is a monotone cubic through the lowest point of each window, `monotone` the running
    minimum from the low-mass end, `hull` a piecewise convex hull, `als` asymmetric least squares.
    """

    name = "baseline"
    action = "baseline_reduction"
    gives = ("baseline",)

    method: str = parameter(
        "minima",
        "How it is estimated.",
        choices=("minima", "monotone", "hull", "snip", "tophat", "als", "none"),
    )
    window: Tolerance = parameter(Tolerance("5%"), "Wider than any group of peaks.")
    smooth: Tolerance | None = parameter(
        None, "Estimate it from a moving average this wide; auto is from the trace as it is."
    )

    def _estimate(self, mz: Array, intensity: Array) -> Array:
        if self.method == "none":
            return np.zeros(len(mz))
        if len(mz) < 3 or np.ptp(intensity) == 0:
            return intensity.copy()
        if self.smooth:
            intensity = moving_average(mz, intensity, self.smooth.at(mz))
        if self.method == "monotone":
            return np.minimum.accumulate(intensity)
        if self.method == "minima":
            return through_minima(mz, intensity, self.window.at(mz))
        if self.method == "hull":
            return piecewise_hull(mz, intensity, self.window.at(mz))
        return by_points(self.method, mz, intensity, self.window.at(mz))

    def fit(self, study: Study) -> Learned:
        """A mean spectrum that an earlier step has denoised loses its baseline like the others."""
        if not (mean := study.learned.get("mean_spectrum")):
            return {}
        mz, intensity = np.array(mean["mz"]), np.array(mean["intensity"])
        return {"mean_spectrum": mean | {"intensity": intensity - self._estimate(mz, intensity)}}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        baseline = self._estimate(spectrum.mz, spectrum.intensity)
        # The side traces keep the instrument's unit, and may have lost a baseline before.
        total = spectrum.traces.get("baseline", 0.0) + baseline / spectrum.scale
        return spectrum.with_intensity(spectrum.intensity - baseline).with_traces(baseline=total)

    def methods_text(self, result: Result) -> str:
        if self.method == "none":
            return ""
        window = "" if self.method == "monotone" else f", window {self.window}"
        smooth = f", on a moving average of {self.smooth}" if self.smooth else ""
        return f"The baseline was removed ({_WORDS[self.method]}{window}{smooth})."
