"""Heights and areas."""

import numpy as np

from seldi_openms import Learned, Result, Spectrum, Step

from .traces import integrate, require_points


class Quantify(Step):
    """Measure height and area on the FIR trace, for present and absent peaks alike.

    A present peak is measured where it was found, an absent one at the cluster's m/z. The area's
    limits are the cluster's, moved with the peak.
    """

    name = "quantify"
    action = "quantitation"
    needs = ("calls", "smoothed")
    gives = ("heights",)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        require_points(spectrum)
        centres, low, high = (np.array(learned["clusters"][k]) for k in ("mz", "_low", "_high"))
        trace = spectrum.corrected("smoothed")
        peaks = np.where(spectrum.calls["present"], spectrum.calls["mz"], centres)
        shift = peaks - centres
        return spectrum.with_calls(
            mz=peaks,
            height=np.interp(peaks, spectrum.mz, trace),
            area=integrate(spectrum.mz, trace, low + shift, high + shift),
        )

    def methods_text(self, result: Result) -> str:
        return "Heights and areas were measured on the FIR-smoothed spectra."
