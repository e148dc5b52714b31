"""Spectra in which single ions can be seen, as at the heavy end of an ion-counting detector's."""

import numpy as np
from scipy import ndimage

from seldi_openms import Array

_FEWEST_IONS = 10
#: The bumps of single ions are equally high within this factor, and few others are lower.
_ALIKE, _MOST_LOWER = 1.15, 0.15
#: A spectrum whose tallest point has fewer ions is all but empty.
FEW_IONS = 50


def single_ion(intensity: Array) -> tuple[float, float] | None:
    """The height of a stray ion's bump on the floor, and its SD in points; None if there are none.

    Noise that an export has cut off leaves bumps too, but those have any height and lie all along
    the axis.
    """
    above = intensity - intensity.min()
    bumps, count = ndimage.label(above > 0)
    if count < _FEWEST_IONS or np.mean(above == 0) < 0.1:
        return None
    tops = np.asarray(ndimage.maximum(above, bumps, range(1, count + 1)))
    ranked = np.sort(tops)
    alike = ranked.searchsorted(ranked * _ALIKE) - np.arange(count)
    lower = int(alike.argmax())
    # Peaks that are cut off at a threshold are commonest just above it too, but thin out slowly.
    next_higher = np.append(alike, 0)[lower + alike[lower]]
    if alike[lower] < max(_FEWEST_IONS, 2.5 * next_higher) or lower > _MOST_LOWER * count:
        return None
    height = float(ranked[lower + alike[lower] // 2])
    is_empty = above.max() < FEW_IONS * height
    if np.mean(above[: len(above) // 4] == 0) > 0.05 and not is_empty:
        return None
    single = (tops >= ranked[lower]) & (tops < ranked[lower] * _ALIKE)
    area = np.median(np.bincount(bumps, above)[1:][single])
    # Ions differ in their pulses, and in an empty spectrum even the taller bumps are stray ones.
    stray = float(np.quantile(tops, 0.95)) if is_empty else height
    return stray, float(area / height / np.sqrt(2 * np.pi))
