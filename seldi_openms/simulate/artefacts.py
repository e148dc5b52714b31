"""Faults of the electronics and of the vendor's software, which are no ions at all."""

import numpy as np
from numpy.typing import NDArray

from ..model.spectrum import Array

#: The ringing's period and its decay time, in points.
_PERIOD, _DECAY = 9.0, 40.0


def spikes(rng: np.random.Generator, size: int, count: float) -> Array:
    """Single points of 8 to 80 noise SDs; `count` is their mean number."""
    places = rng.integers(size, size=rng.poisson(count))
    return np.bincount(places, 8 * 10 ** rng.random(len(places)), size).astype(float)


def ringing(size: int) -> Array:
    """A damped oscillation of amplitude 1, from where the gate switches the signal on."""
    point = np.arange(size) - 2 * _DECAY
    return np.asarray((point > 0) * np.exp(-point / _DECAY) * np.sin(2 * np.pi * point / _PERIOD))


def held(rng: np.random.Generator, size: int, padding: float, dropout: float) -> NDArray[np.intp]:
    """For each point, the one whose value it shows: itself, unless the trace stands still there."""
    shown = np.arange(size)
    start, length = rng.integers(size), int(dropout * size)
    shown[start : start + length] = start
    return np.asarray(shown.clip(max=size - 1 - int(padding * size)))
