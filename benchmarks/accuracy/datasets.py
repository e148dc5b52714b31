"""The real spectra, and which of them are replicates."""

import subprocess
import tarfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import seldi_openms as seldi
from seldi_openms import Spectrum

#: Where each data set lies within SELDI_TEST_DATA. The last comes with MALDIquant.
PATHS = {
    "protein_standard": "high_mass/protein_standard.csv.gz",
    "serum_with_ringing": "high_mass/serum_with_ringing.csv.gz",
    "sheep_blood": "high_mass/sheep_blood.csv.gz",
    "ciphergen_csv": "ciphergen_csv",
    "ciphergen_xml": "ciphergen_xml",
    "compassxport": "other_writers/compassxport.mzXML",
    "naf_qc": "naf_qc",
    "breast_plasma": "breast_plasma/spectra",
    "imac_duplicates": "imac_duplicates/spectra",
    "isolates": "isolates/spectra",
    "bruker_species": "bruker_species/spectra.tar.gz",
    "fiedler2009subset": "",
}
#: For studies with replicates: the part of a spectrum's name that its replicates share.
SPECIMENS = {
    "isolates": r"^(iso\d+_b\d+)",
    "imac_duplicates": r"^([a-z]+\d+)",
    "bruker_species": r"^(.*)_\d+$",
    "fiedler2009subset": r"^(serum\d+)",
}
_FIEDLER = """library(MALDIquant); data(fiedler2009subset)
for (i in 1:16) write.csv(as.matrix(fiedler2009subset[[i]]),
  sprintf("serum%d_%d.csv", (i + 1) %/% 2, 2 - i %% 2), row.names = FALSE)"""


@cache
def spectra_of(data: Path, name: str) -> list[Spectrum]:
    """In the order of their names."""
    with TemporaryDirectory() as folder:
        source = data / PATHS[name]
        if source == data:
            subprocess.run(["Rscript", "-e", _FIEDLER], cwd=folder, check=True, capture_output=True)
        elif source.name.endswith(".tar.gz"):
            with tarfile.open(source) as tar:
                tar.extractall(folder, filter="data")
        read = seldi.read(folder if any(Path(folder).iterdir()) else source)
    found = [Spectrum(str(s.getMetaValue("sample")), *np.array(s.get_peaks(), float)) for s in read]
    return sorted(found, key=lambda spectrum: spectrum.name)


def specimens(name: str, spectra: pd.Index) -> pd.Index:
    return spectra.str.extract(SPECIMENS[name], expand=False)
