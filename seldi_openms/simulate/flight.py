"""A linear time-of-flight instrument with delayed extraction, and the peaks that it makes."""

from functools import cache

import numpy as np
from scipy import constants, special

from ..model.calibration import Calibration
from ..model.spectrum import Array

DRIFT_LENGTH = 1.0  # m
FOCUS_LENGTH, FOCUS_VOLTAGE = 17e-3, 2000.0
ACCELERATION_LENGTH, VOLTAGE = 8e-3, 20000.0
DELAY = 600e-9  # s
SPEED, SPEED_SD = 350.0, 50.0  # m/s, of ions as they leave the surface
FWHM_PER_SD = 2.3548


def flight_time(mass: Array, speed: float = SPEED) -> Array:
    """Seconds from the laser shot to the detector, for singly charged ions."""
    charge_per_kg = constants.e / (mass * constants.atomic_mass)
    focus_gain = 2 * charge_per_kg * FOCUS_VOLTAGE * (1 - DELAY * speed / FOCUS_LENGTH)
    focused = np.sqrt(speed**2 + focus_gain)
    final = np.sqrt(focused**2 + 2 * charge_per_kg * VOLTAGE)
    focusing = FOCUS_LENGTH * (focused - speed) / (charge_per_kg * FOCUS_VOLTAGE)
    accelerating = ACCELERATION_LENGTH * (final - focused) / (charge_per_kg * VOLTAGE)
    return np.asarray(DELAY + focusing + accelerating + DRIFT_LENGTH / final)


def relative_fwhm(mass: Array) -> Array:
    """Peak width over mass, from the spread of start speeds and the isotope envelope."""
    time_sd = (flight_time(mass, SPEED + SPEED_SD) - flight_time(mass, SPEED - SPEED_SD)) / 2
    seconds_per_da = flight_time(mass + 0.5) - flight_time(mass - 0.5)
    isotope_variance = (1 + mass / 15) * 0.015 * 0.985
    return np.asarray(
        FWHM_PER_SD * np.sqrt((time_sd / seconds_per_da) ** 2 + isotope_variance) / mass
    )


@cache
def calibration() -> Calibration:
    """The quadratic through five calibrants, in the vendor's form."""
    calibrants = np.array([1e3, 2e3, 5e3, 1e4, 2e4])
    c2, c1, c0 = (float(c) for c in np.polyfit(flight_time(calibrants), calibrants, 2))
    return Calibration(c2 / VOLTAGE, (c0 - c1**2 / (4 * c2)) / VOLTAGE, -c1 / (2 * c2), VOLTAGE)


def peak_shape(tail: float, wings: float) -> tuple[Array, Array]:
    """Offsets in FWHMs and heights of a peak with its apex at (0, 1).

    It is a Gaussian with the detector's exponential tail, mixed with a Lorentzian.
    """
    x = np.linspace(-60, 60, 6001)
    core = np.exp(-(x**2) / 2)
    if tail > 0.02:
        log_core = special.log_ndtr(x - 1 / tail) - x / tail
        core = np.exp(log_core - log_core.max())
    x = x - x[core.argmax()]
    core_width = np.ptp(x[core >= 0.5])
    shape = (1 - wings) * core + wings / (1 + (2 * x / core_width) ** 2)
    shape = (shape - shape[[0, -1]].max()).clip(0)
    shape /= shape.max()
    return x / np.ptp(x[shape >= 0.5]), shape
