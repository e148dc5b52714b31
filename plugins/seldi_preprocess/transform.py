"""Transforms that even out the variance of intensities."""

from dataclasses import replace

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter


class Transform(Step):
    """Take the square root or the logarithm of the intensities. Negative ones count as zero.

    Heights are then on that scale, and give no fold change. The step `log2` transforms the
    finished heights instead.
    """

    name = "transform"

    method: str = parameter("sqrt", "The function.", choices=("sqrt", "log", "log2", "log10"))
    offset: float = parameter(1.0, "Added before a logarithm.", minimum=1e-12)

    def _transformed(self, trace: Array) -> Array:
        function = getattr(np, self.method)
        return np.asarray(function(np.maximum(trace, 0) + self.offset * (self.method != "sqrt")))

    def fit(self, study: Study) -> Learned:
        return {"transform": self.method, "mean_spectrum": None}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        # The baseline is taken out first, so that `corrected` still matches the working trace.
        traces = {
            name: np.zeros(len(spectrum.mz))
            if name == "baseline"
            else self._transformed(spectrum.corrected(name)) / spectrum.scale
            for name in spectrum.traces
        }
        return replace(spectrum, intensity=self._transformed(spectrum.intensity), traces=traces)

    def methods_text(self, result: Result) -> str:
        offset = "" if self.method == "sqrt" else f" + {self.offset:g}"
        return f"Intensities were replaced by {self.method}(intensity{offset})."
