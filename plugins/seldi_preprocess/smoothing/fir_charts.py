"""What the FIR smoother does, after Figures 2 and 3 of Emanuele et al. 2012."""

import numpy as np
from scipy import fft

from seldi_openms import Array, Result
from seldi_openms.report import Chart, Series, colour

_FLOOR_DB = -180


def response(taps: Array) -> Chart:
    size = max(1024, 8 * len(taps))
    with np.errstate(divide="ignore"):
        gain = 20 * np.log10(np.abs(fft.rfft(taps, size)))
    x = 2 * fft.rfftfreq(size)
    curves = {"one pass": gain, "forward and backward, as used": 2 * gain}
    return Chart(
        name="fir_response",
        title="Response of the FIR smoother",
        x_label="Frequency (share of the Nyquist rate)",
        y_label="Gain (dB)",
        series=[
            Series(x=x, y=y.clip(_FLOOR_DB), name=name, colour=colour(index))
            for index, (name, y) in enumerate(curves.items())
        ],
        caption="Slow changes, such as peaks, pass whole (0 dB). Fast ones are removed as noise.",
    )


def typical_peak(result: Result) -> list[Chart]:
    """The present peak of median height in the first spectrum, if that has any."""
    spectrum = next(result.spectra())
    peaks = result.peaks[(result.peaks["sample"] == spectrum.name) & (result.peaks["present"] == 1)]
    peaks = peaks.dropna(subset=["mz", "height"]).sort_values("height")
    if peaks.empty or spectrum.centroided or "smoothed" not in spectrum.traces:
        return []
    mz, cluster = peaks["mz"].iloc[len(peaks) // 2], peaks["cluster"].iloc[len(peaks) // 2]
    widths = result.clusters.set_index("cluster").get("fwhm")
    reach = np.fmax(0.01 * mz, np.nan if widths is None else 2 * widths[cluster])
    part = spectrum.crop(mz - reach, mz + reach)
    traces = (
        ("raw", "raw", "#999999"),
        ("denoised", "mA-S" if "variance" in result.learned else "denoised", colour(1)),
        ("smoothed", "FIR", colour(0)),
    )
    chart = Chart(
        name="smoothing",
        title=f"A typical peak, at m/z {mz:.1f}",
        x_label="m/z (Da per charge)",
        y_label="Intensity (arbitrary units)",
        series=[
            Series(x=part.mz, y=part.corrected(trace), name=name, colour=shade)
            for trace, name, shade in traces
            if trace in part.traces
        ],
        caption="The first sample's peak of median height, less the baseline. A wavelet denoiser "
        "can lower a peak, while the FIR smoother keeps its height and more of the noise.",
    )
    return [chart]
