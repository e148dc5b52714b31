"""What says how good one spectrum is, whatever the recipe does with it afterwards."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from seldi_openms import Array, kernel

from ..sliding import opening

#: Profiles have points at this relative distance, and are compared at shifts up to 1%.
_STEP, _LARGEST_LAG = 0.0005, 20
#: In such points: about a peak's width, and more than any group of peaks.
_PEAK, _GROUP = 7, 101
#: Vendors' smoothing correlates the noise over fewer points than this.
_NOISE_LAG = 8
_NO_SIGNAL = np.zeros(_LARGEST_LAG)


def on_axis(mz: Array, intensity: Array, axis: Array) -> Array:
    """The mean intensity within a step to each side of each point of an even axis."""
    level = intensity[0]  # taken out, so that a flat spectrum stays exactly flat
    edges = np.concatenate([axis[:1], axis, axis[-1:]]).clip(mz[0], mz[-1])
    sums, widths = _integrals(mz, intensity, level, edges), edges[2:] - edges[:-2]
    return np.asarray(level + (sums[2:] - sums[:-2]) / np.where(widths > 0, widths, np.inf))


@kernel(takes="f1 f1 f f1")
def _integrals(mz: Array, intensity: Array, level: float, edges: Array) -> Array:
    """Of the intensity above a `level`, up to each of the rising `edges`, by trapezoids."""
    sums, total, at = np.zeros(len(edges)), 0.0, 0
    for point in range(1, len(mz)):
        mean = (intensity[point] + intensity[point - 1]) / 2 - level
        while at < len(edges) and edges[at] <= mz[point]:
            sums[at], at = total + mean * (edges[at] - mz[point - 1]), at + 1
        total += mean * (mz[point] - mz[point - 1])
    return sums


def above_baseline(trace: Array) -> Array:
    """On an even axis: less the opening of a moving average, which noise does not pull down."""
    trace = trace - trace[0]
    smooth = ndimage.uniform_filter1d(trace, _PEAK, mode="nearest")
    # Continued beyond the ends, or the top of a slope would count as a peak.
    padded = smooth.take(np.arange(-_GROUP, len(smooth) + _GROUP), mode="clip")
    return np.asarray(trace - opening(padded, _GROUP)[_GROUP:-_GROUP])


def noise_sd(intensity: Array) -> float:
    """From the median second difference, taken over enough points to see correlated noise."""
    lag = min(_NOISE_LAG, len(intensity) // 3)
    if not lag:
        return 0.0
    second = np.abs(intensity[2 * lag :] - 2 * intensity[lag:-lag] + intensity[: -2 * lag])
    return float(np.median(second[:: 1 + len(second) // 4000]) / 0.6745 / np.sqrt(6))


def saturation(intensity: Array) -> float:
    """The share of points at the detector's ceiling: the maximum, if it is flat somewhere."""
    top = intensity == intensity.max()
    flat = (top[2:] & top[1:-1] & top[:-2]).any()
    return float(top.mean()) if flat and not top.all() else 0.0


def even_axis(low: float, high: float) -> Array:
    """An axis even in log m/z, on which a mass error is a plain shift."""
    return np.asarray(np.exp(np.arange(np.log(max(low, high / 1000)), np.log(high) + _STEP, _STEP)))


def profile(signal: Array) -> Array:
    """With mean 0 and length 1."""
    trace = signal - signal.mean()
    return np.asarray(trace / (np.linalg.norm(trace) or 1.0))


def shift_between(trace: Array, reference: Array) -> float:
    """How far a profile lies above another, as a share of m/z; NaN if not within 1%."""
    # Without their broad humps, which would flatten the correlation's maximum.
    own, other = (t - ndimage.uniform_filter1d(t, 2 * _LARGEST_LAG + 1) for t in (trace, reference))
    correlation = np.correlate(np.concatenate([_NO_SIGNAL, own, _NO_SIGNAL]), other)
    best = int(correlation.argmax())
    if not 0 < best < 2 * _LARGEST_LAG:
        return np.nan
    left, top, right = correlation[best - 1 : best + 2]
    lag = best - _LARGEST_LAG + (left - right) / (2 * (left - 2 * top + right))
    return float(np.expm1(lag * _STEP))


def likeness(profiles: Array) -> Array:
    """Each row's correlation with the mean of the other rows."""
    total = profiles.sum(axis=0, dtype=float)
    lengths = np.array([np.linalg.norm(row) * np.linalg.norm(total - row) for row in profiles])
    products = np.array([row @ (total - row) for row in profiles])
    return np.asarray(products / np.where(lengths > 1e-6, lengths, np.nan))


def tic_factors(tic: Array) -> Array:
    """The factors that bring each total to the mean. Infinite for a spectrum without signal."""
    good = tic > 0
    mean = tic[good].mean() if good.any() else 1.0
    return np.asarray(np.divide(mean, tic, out=np.full(len(tic), np.inf), where=good))


def outliers(factors: Array, sds: float) -> NDArray[np.bool_]:
    """Emanuele et al.'s rule: a factor more than `sds` SDs above the mean."""
    finite = factors[np.isfinite(factors)]
    if len(finite) < 2:
        return ~np.isfinite(factors)
    return np.asarray(factors > finite.mean() * (1 + 1e-9) + sds * finite.std(ddof=1))
