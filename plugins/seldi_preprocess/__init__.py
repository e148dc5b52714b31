"""Steps that prepare spectra: calibration, denoising, baseline, scaling and quality control."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seldi_openms import hookimpl

if TYPE_CHECKING:
    from seldi_openms import Step


@hookimpl
def seldi_steps() -> list[type[Step]]:
    from . import measure, native
    from .baseline import Baseline
    from .calibration import Calibrate
    from .noise.step import Noise
    from .noise.unclip import Unclip
    from .quality.step import QualityControl
    from .resampling import Grid, Reduce
    from .scaling import Scale
    from .smoothing.boxcar import Boxcar
    from .smoothing.fir import Smooth
    from .smoothing.mas import Denoise
    from .smoothing.udwt import HardThreshold
    from .transform import Transform

    return [
        Unclip,
        Noise,
        Denoise,
        Smooth,
        Baseline,
        Scale,
        Boxcar,
        HardThreshold,
        Transform,
        Reduce,
        Grid,
        Calibrate,
        QualityControl,
        *measure.STEPS,
        *native.STEPS,
    ]
