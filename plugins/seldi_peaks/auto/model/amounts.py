"""Heights, areas and positions of one spectrum's peaks, from its FIR trace."""

import numpy as np

from seldi_openms import Array

from .fitted import Fitted, PeakModel
from .grid import BINS

#: The columns that are scaled with the spectrum.
AMOUNTS = ("height", "area", "height_se")
#: An area reaches this many of the peak's FWHMs to each side.
_AREA_REACH = 1.5


def amounts(model: PeakModel, fitted: Fitted) -> dict[str, Array]:
    """Each without the baseline and without the share that belongs to its neighbours."""
    peaks, shifting = model.peaks, model.flexible.shifting
    coefficients = fitted.coefficients[1]
    heights = coefficients[: len(peaks)].copy()

    noise = fitted.peak_sd * np.sqrt(model.flexible.variance)
    shifts = np.zeros(len(peaks))
    # A shift is known only as far as the peak stands out of the noise.
    sure = heights.clip(0) / (heights**2 + (3 * noise) ** 2)
    shifts[shifting] = (coefficients[len(peaks) :][: len(shifting)] * sure[shifting]).clip(
        -0.3, 0.3
    )
    # A Gaussian that lies beside the template projects on it with less than its height.
    heights *= np.exp(2 * np.log(2) * shifts**2)
    positions = peaks.centre + shifts * BINS * peaks.width

    owner, bins, _, _ = model.cores
    reach = _AREA_REACH * BINS * peaks.width + 0.5
    inside = (reach[owner] - np.abs(bins - positions[owner])).clip(0, 1) * (bins == model.around)
    top = peaks.bins[:, None] + np.arange(-1, 2)
    return {
        "mz": model.grid.mz(positions),
        "height": heights,
        "area": model.cores.sums(model.alone(fitted, 1) * inside) * model.grid.step(positions),
        "snr": heights / noise,
        "saturated": fitted.clipped.take(top, mode="clip").any(axis=1),
        "height_se": noise,
    }
