"""A spectrum's gain from its peaks' ratios and from their total, and the blend of the two."""

import numpy as np
import pandas as pd

from seldi_openms import Array

FEWEST_PEAKS = 3
_LEAST_SNR = 3.0
#: In the total, a peak counts with this power of its mean height, and for this share at most.
_POWER, _LARGEST_SHARE = 0.75, 0.05
#: The mean squared correlation between peaks at which both estimates count alike.
_EVEN = 0.02


def trimmed_mean(values: Array, fewest: int) -> Array:
    """Each row's mean of its middle half: nearly as robust as the median, and steadier.

    Values that are not finite do not count. It is NaN for a row with fewer than `fewest`.
    """
    finite = np.isfinite(values)
    count, rank = finite.sum(axis=-1, keepdims=True), np.arange(values.shape[-1])
    middle = (rank >= (count + 1) // 4) & (rank < count - (count + 1) // 4)
    total = np.where(middle, np.sort(np.where(finite, values, np.inf)), 0).sum(axis=-1)
    return np.asarray(total / np.where(count[..., 0] >= fewest, middle.sum(axis=-1), np.nan))


def clear(heights: Array, noise: Array, reference: Array) -> Array:
    """The log heights of the peaks that should stand clear of the noise at this spectrum's gain.

    Going by their own heights would keep, in a weak spectrum, those that are high by chance.
    Its gain would then seem nearer to the study's than it is.
    """
    expected = reference + trimmed_mean(heights - reference, 1)[..., None]
    return np.where(expected - noise >= np.log(_LEAST_SNR), heights, np.nan)


def reference_heights(logs: Array) -> Array:
    """Each cluster's typical log height, from (spectra, clusters) with NaN where it is absent.

    This is Tukey's median polish, with trimmed means for the medians.
    """
    gains = np.zeros(len(logs))
    for _ in range(4):
        reference = trimmed_mean(logs.T - gains, min(2, len(logs)))
        gains = trimmed_mean(logs - reference, FEWEST_PEAKS)
        gains = np.nan_to_num(gains - trimmed_mean(gains, 1))
    return reference


def total_weights(heights: Array) -> Array:
    """Weights for a sum of heights that no tall peak rules; it is 1 in the median spectrum.

    `heights` is (spectra, clusters), roughly scaled.
    """
    mean = heights.mean(axis=0).clip(0)
    shares = mean**_POWER
    largest = max(_LARGEST_SHARE, 2 / np.count_nonzero(shares))
    for _ in range(20):
        shares = shares.clip(max=largest * shares.sum())
    weights = shares / np.where(mean > 0, mean, 1)
    return np.asarray(weights / np.median(heights @ weights))


def total_share(heights: Array) -> float:
    """From 0 to 1: how much the total should count, from (spectra, clusters) scaled by ratios.

    Ratios are the more precise if each peak varies on its own. If peaks rise and fall in blocks,
    ratios follow whichever block is the larger in a spectrum, and the total is steadier. Blocks
    show in the mean squared Spearman correlation between peaks, beyond that of chance.
    """
    ranks = pd.DataFrame(heights[:, np.ptp(heights, axis=0) > 0]).rank().to_numpy()
    spectra, peaks = ranks.shape
    if spectra < 3 or peaks < 2:
        return 0.0
    z = (ranks - ranks.mean(axis=0)) / ranks.std(axis=0)
    squares = ((z @ z.T / spectra) ** 2).sum()  # as of all correlations, but in less memory
    # Among few peaks, scaling itself makes them correlate, and so do two markers.
    chance = 1 / (spectra - 1) + 1.5 / peaks
    excess = max((squares - peaks) / (peaks * (peaks - 1)) - chance, 0)
    return float(excess**2 / (excess**2 + _EVEN**2))
