"""From flight time to m/z."""

from dataclasses import dataclass

import numpy as np

from .spectrum import Array


@dataclass(frozen=True)
class Calibration:
    """Ciphergen's quadratic law, in SI units."""

    a: float
    b: float
    t0: float
    u: float

    def mz(self, time: Array) -> Array:
        # The sign keeps the axis rising before t0, and b belongs inside the bracket.
        flight = time - self.t0
        return np.asarray(self.u * (self.a * np.sign(flight) * flight**2 + self.b))
