"""The workflow of maldiassist's README, from CSV files to a table of peaks.

python with_maldiassist.py FOLDER OUT.csv
"""

import sys
from pathlib import Path

import maldiassist as ma
import pandas as pd


def main(folder: str, out: str, n_cores: int = 2) -> None:
    raw = {}
    for path in sorted(Path(folder).iterdir()):
        table = pd.read_csv(path, header=0, names=["mz", "intensity"])
        raw[path.stem] = table[table["mz"] >= 2000].reset_index(drop=True)
    spectra = ma.preprocess_maldi_spectra(
        raw, hws_sg=10, pno_sg=3, baseline_type="snip", iter_snip=50, n_cores=n_cores
    )
    densities = ma.build_kde_spectra(spectra, bw=1, n_cores=n_cores)
    smooth = {name: density["spectrum"] for name, density in densities.items()}
    peaks = ma.find_peaks_spectra(spectra, bw=1, cutoff_kappa_peak_strength=0.3, n_cores=n_cores)
    # The README's limits of intensity are in one instrument's unit, so it finds its own here.
    peaks = ma.filter_peaks_spectra(smooth, peaks, cutoff_peak_strength=0.5, n_cores=n_cores)
    aligned = ma.align_spectra(smooth, peaks, bin_width=20, alignment_mode="linear")
    peaks = {name: one["peaks"] for name, one in aligned["alignment_results"].items()}
    frequent = ma.find_frequent_mz(peaks, bin_width=20)["mz"].to_numpy()
    ma.build_matched_matrix(peaks, frequent, hws_match=10)["detected_matrix"].to_csv(out)


if __name__ == "__main__":
    main(*sys.argv[1:3])
