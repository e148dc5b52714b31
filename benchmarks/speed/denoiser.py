"""mA-S over all shifts, beside the sparse matrices of Emanuele et al. 2012 with log2(n) shifts.

    python benchmarks/speed/denoiser.py

The matrices are built before the clock starts, as in the paper's fastest variant.
"""

from statistics import median
from timeit import repeat

import numpy as np
import pywt
from scipy import sparse
from threadpoolctl import threadpool_limits

from seldi_openms import Array
from seldi_preprocess.smoothing.mas import shrink_periodic

WAVELET, LEVELS, THRESHOLD = "sym8", 6, 9.0


def wavelet_matrix(size: int) -> sparse.csr_array:
    """The orthonormal periodic transform: each level's details, then the approximation."""

    def halving(taps: list[float], length: int) -> sparse.csr_array:
        rows = np.repeat(np.arange(length // 2), len(taps))
        columns = (2 * rows + np.tile(np.arange(len(taps)), length // 2)) % length
        return sparse.csr_array((np.tile(taps, length // 2), (rows, columns)))

    filters, low, blocks = pywt.Wavelet(WAVELET), sparse.eye_array(size, format="csr"), []
    for _ in range(LEVELS):
        blocks.append(halving(filters.rec_hi, low.shape[0]) @ low)
        low = halving(filters.rec_lo, low.shape[0]) @ low
    return sparse.csr_array(sparse.vstack([*blocks, low]))


class Sparse:
    def __init__(self, size: int) -> None:
        self.forward = wavelet_matrix(size)
        self.squares, self.backward = self.forward.power(2), sparse.csr_array(self.forward.T)

    def denoise(self, intensity: Array, variance: Array, shifts: int) -> Array:
        total, details = np.zeros(len(intensity)), slice(-len(intensity) >> LEVELS)
        for shift in range(shifts):
            w = self.forward @ np.roll(intensity, shift)
            s2 = self.squares @ np.roll(variance, shift)
            w[details] *= np.maximum(0, 1 - THRESHOLD * s2[details] / w[details] ** 2)
            total += np.roll(self.backward @ w, -shift)
        return total / shifts


def row(power: int) -> str:
    rng, baseline = np.random.default_rng(0), Sparse(2**power)
    variance = rng.uniform(1, 2, 2**power)
    intensity = 50 * np.sin(np.arange(2**power) / 30) ** 20 + rng.normal(0, np.sqrt(variance))

    def ours() -> Array:
        return shrink_periodic(intensity, variance, WAVELET, LEVELS, THRESHOLD)

    error = np.abs(ours() - baseline.denoise(intensity, variance, 2**LEVELS)).max()
    slow, fast = (
        1000 * median(repeat(work, number=1, repeat=15))
        for work in (lambda: baseline.denoise(intensity, variance, power), ours)
    )
    return f"| 2^{power} | {slow:.1f} | {fast:.2f} | {slow / fast:.0f} | {error:.0e} |"


if __name__ == "__main__":
    print("| Points | Sparse, ms | Ours, ms | Ratio | Difference from sparse with all shifts |")
    print("|---|---|---|---|---|")
    with threadpool_limits(1):
        print("\n".join(map(row, range(10, 16))))
