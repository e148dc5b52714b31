"""Why a spectrum cannot be trusted. Each function gives a reason per row of the table, or ""."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from seldi_openms import Array

from . import measures

#: However alike the others are, a spectrum is poor only below these shares of their median.
_SNR, _SNR_OF_REPLICATES, _TIC, _PEAKS, _LIKENESS = 0.6, 0.45, 0.33, 0.5, 0.7
_FEWEST_PEAKS = 8


def _far_below(values: Array, share: float, sds: float) -> NDArray[np.bool_]:
    """Under `share` of the median, and by Hampel's rule `sds` robust SDs below it in logs."""
    logs = np.log(values.clip(1e-300))
    known = logs[np.isfinite(logs)]
    if len(known) < 3:
        return np.zeros(len(values), bool)
    spread = np.median(np.abs(known - np.median(known))) / special.ndtri(0.75)
    return np.asarray(logs < np.median(known) - max(sds * spread, -np.log(share)))


def _said(flagged: NDArray[np.bool_], words: str, shares: pd.Series) -> list[str]:
    return [words.format(share) * int(flag) for flag, share in zip(flagged, shares, strict=True)]


def joined(*reasons: list[str]) -> list[str]:
    return ["; ".join(filter(None, row)) for row in zip(*reasons, strict=True)]


def by_tic(table: pd.DataFrame, sds: float) -> list[str]:
    flagged = measures.outliers(measures.tic_factors(table["tic"].to_numpy()), sds)
    words = f"too little signal, with a TIC factor above the mean + {sds:g} SD"
    return [words * int(flag) for flag in flagged]


def by_snr(table: pd.DataFrame, sds: float) -> list[str]:
    """The total signal over the noise changes neither with the gain nor with a vendor's scaling."""
    tic = table["tic"].where(table["tic"] > 0)
    snr = tic / table["noise"].where(table["noise"] > 0)
    of_replicates = snr / snr.groupby(table["sample"]).transform("max")
    # Beside one excellent replicate, a usual one is not poor.
    worse = ((of_replicates < _SNR_OF_REPLICATES) & (snr < _SNR * snr.median())).to_numpy()
    noisy, weak = _far_below(snr.to_numpy(), _SNR, sds), _far_below(tic.to_numpy(), _TIC, sds)
    return joined(
        _said(tic.isna().to_numpy(), "no signal", tic),
        _said(weak, "too little signal, {:.0%} of the usual", tic / tic.median()),
        _said(noisy, "a signal-to-noise ratio of {:.0%} of the usual", snr / snr.median()),
        _said(worse, "a signal-to-noise ratio of {:.0%} of its best replicate's", of_replicates),
    )


def few_peaks(table: pd.DataFrame, sds: float) -> list[str]:
    counts = table["n_peaks"].astype(float)
    usual = counts.median() if counts.notna().any() else 0.0
    flagged = _far_below(np.array(counts, float), _PEAKS, sds) & (usual >= _FEWEST_PEAKS)
    return _said(flagged, f"{{:.0f}} peaks where {usual:.0f} are usual", counts)


def unlike_replicates(table: pd.DataFrame, sds: float) -> list[str]:
    flagged = _far_below(table["likeness"].to_numpy(), _LIKENESS, sds)
    return _said(flagged, "a correlation of only {:.2f} with its replicates", table["likeness"])
