"""The range of instruments and studies that the shipped models learn from."""

import numpy as np

from seldi_openms import Tolerance
from seldi_openms.simulate import Settings

#: Tests and benchmarks keep their seeds below this, so no figure rests on a training study.
FIRST_SEED = 1_000_000


def draw_settings(rng: np.random.Generator) -> Settings:
    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(share: float, value: float) -> float:
        return value if rng.random() < share else 0.0

    fwhm, min_mz, span = between(0.09, 1.1), between(1200, 4000), between(3, 10)
    span = min(span, np.exp(8 * fwhm))  # a longer axis of narrow peaks only costs time
    room = 100 * np.log(span) / fwhm  # how many FWHMs the axis holds, roughly
    # The tick gives 6 to 50 points per FWHM at m/z 10,000, where ions fly for about 49 µs.
    points = between(6, np.clip(9_000 / room, 8, 50))
    smoothed = rng.random() < 0.55
    correlation = 1 - between(max(0.01, 1 / points), 0.6) if smoothed else rng.uniform(-0.45, 0.45)
    baseline = sometimes(0.9, between(10, 1000))
    gain = rng.uniform(0.05, 0.6)
    return Settings(
        samples=int(rng.choice([1, 1, 1, 2, 2, 3, 4, 6, 8, 8, 12, 16, 24, 36, 64, 100, 140])),
        proteins=int(sometimes(0.95, min(between(25, 220), room / 2.4))),
        height=between(2, 40),
        height_spread=rng.uniform(0.6, 1.6),
        variation=rng.uniform(0.1, 0.7),
        min_prevalence=rng.uniform(0.03, 0.3),
        common=rng.uniform(0, 1) ** 1.5,
        rare=sometimes(0.6, rng.uniform(0, 0.4)),
        min_gap=rng.uniform(0.7, 1.1),
        margin=0.5,
        min_mz=min_mz,
        max_mz=min_mz * span,
        tick=float(np.clip(245 * fwhm / points, 0.25, 32)),
        fwhm=Tolerance(f"{fwhm:.3f}%"),
        broadening=rng.uniform(-0.5, 1.3),
        width_spread=rng.uniform(0, 0.2),
        tail=sometimes(0.8, rng.uniform(0, 2)),
        tail_variation=sometimes(0.5, rng.uniform(0, 0.4)),
        wings=sometimes(0.5, rng.uniform(0, 0.7)),
        correlation=correlation,
        smoothing=str(rng.choice(["box", "gauss", "decay"])),
        shot_noise=sometimes(0.85, between(0.003, 1)),
        baseline=baseline,
        baseline_removed=bool(rng.random() < 0.3),
        background=sometimes(0.5, between(0.3, 12)),
        hump_width=between(18, 36),  # a narrower hump is a broad peak to anyone who sees it
        ripple=sometimes(0.45, between(0.1, 3)),
        ripple_shared=rng.uniform(0, 0.55),  # what repeats more plainly than this is a peak
        ripple_period=sometimes(0.5, rng.uniform(1.7, 4)) or None,
        wide=sometimes(0.7, rng.uniform(0, 0.35)),
        widest=rng.uniform(4, 16),
        wide_fall=rng.uniform(0.2, 1),
        bands=int(sometimes(0.45, int(rng.integers(1, 7)))),
        ladder=int(sometimes(0.3, int(rng.integers(8, 40)))),
        flanks=int(sometimes(0.7, int(rng.integers(3, 20)))),
        adducts=sometimes(0.45, between(0.05, 0.4)),
        drift=Tolerance(f"{between(0.01, 0.15):.3f}%"),
        jitter=between(0.008, 0.15),
        gain=gain,
        # Above most spectra's baseline, or no usable range would be left.
        ceiling=baseline * np.exp(2 * gain) + between(60, 600) if rng.random() < 0.15 else None,
        spikes=sometimes(0.3, between(2, 40)),
        ringing=sometimes(0.1, between(20, 300)),
        padding=sometimes(0.1, rng.uniform(0.01, 0.2)),
        dropout=sometimes(0.08, between(0.005, 0.05)),
    )
