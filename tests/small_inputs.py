"""Small spectra with known peaks, and writers for them that share no code with the product."""

import base64
import zlib
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from seldi_openms import Spectrum
from seldi_openms.cli import main
from seldi_openms.files.windows import short_name

PEAKS = (3500.0, 4200.0, 5000.0, 6100.0)
#: A short profile for the readers, exact in four decimals and in float32 intensities.
MZ = np.round(np.linspace(45, 48, 80) ** 2, 4)
COUNTS = np.round(np.random.default_rng(0).normal(1500, 900, 80) * 4) / 4


def spectrum(name, seed, heights=(400, 300, 500, 250), peaks=PEAKS, *, ends=(3000, 7000), n=2500):
    """Peaks of 0.4% width on a falling baseline, with noise of SD 5."""
    mz = np.linspace(*np.sqrt(ends), n) ** 2
    intensity = (
        200 + 300 * np.exp(-(mz - 3000) / 3000) + np.random.default_rng(seed).normal(0, 5, n)
    )
    for peak, height in zip(peaks, heights, strict=True):
        intensity += height * np.exp(-4 * np.log(2) * ((mz / peak - 1) / 0.004) ** 2)
    return Spectrum(name, mz, intensity)


def spectra(count=4):
    return [spectrum(f"s{number}", number) for number in range(1, count + 1)]


def write_csv(path, source):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = "".join(f"{x:.4f},{y:.3f}\n" for x, y in zip(source.mz, source.intensity, strict=True))
    path.write_text("M/Z,Intensity\n" + rows)
    return path


def write_study(folder, count=4):
    """s1.csv, s2.csv, ... and a sheet in which every second one is a case. Gives the sheet."""
    rows = ["file,sample,group"]
    for index, source in enumerate(spectra(count)):
        write_csv(folder / f"{source.name}.csv", source)
        rows.append(f"{source.name}.csv,{source.name},{('control', 'case')[index % 2]}")
    (folder / "sheet.csv").write_text("\n".join(rows) + "\n")
    return folder / "sheet.csv"


def cli(*arguments):
    return CliRunner().invoke(main, [str(item) for item in arguments], catch_exceptions=False)


def for_openms(path):
    """For a test's own calls of pyopenms, which on Windows opens only ASCII paths."""
    path = Path(path).absolute()
    if not path.name.isascii():
        return short_name(str(path))
    return str(Path(short_name(str(path.parent)), path.name))


def contents(folder):
    """Every file in and below a folder, hidden ones too."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def called(result, sample):
    peaks = result.peaks
    return peaks["mz"][(peaks["sample"] == sample) & (peaks["present"] == 1)].to_numpy()


def near(found, wanted, tolerance=0.003):
    """For each wanted m/z, whether one was found within the tolerance."""
    return [bool((np.abs(np.asarray(found) / mz - 1) <= tolerance).any()) for mz in wanted]


def ciphergen_xml(counts=tuple(range(100, 180)), name="pool"):
    samples = "\n".join(map(str, counts))
    return f"""<?xml version="1.0"?>
<spectrum>
<spectrumName>{name}</spectrumName>
<sampleProps><arrayBarcode>A17</arrayBarcode><spotName>C</spotName><spotIndex>3</spotIndex>
<sampleName>{name}</sampleName></sampleProps>
<acquisitionInfo><setting><ionSourceVoltage units="V">20000</ionSourceVoltage>
<digitizerRate units="Hz">2.5e+008</digitizerRate></setting>
<measured><shotsKept>65</shotsKept></measured></acquisitionInfo>
<processingParameters><massCalibration>
<massCalibrationEquation>Quadratic</massCalibrationEquation>
<massCalibrationA>2.5e+008</massCalibrationA><massCalibrationB>0.001</massCalibrationB>
<massCalibrationT0>1e-007</massCalibrationT0><massCalibrationU>20000</massCalibrationU>
<spotCorrectionFactor>1</spotCorrectionFactor><spotCorrectionEnabled>false</spotCorrectionEnabled>
</massCalibration></processingParameters>
<tofData><tofDataNumSamples>{len(counts)}</tofDataNumSamples>
<tofDataTimeZero>0</tofDataTimeZero><tofDataTimeDelta>4e-009</tofDataTimeDelta>
<tofDataSamples>{samples}</tofDataSamples></tofData>
</spectrum>
"""


ACQU = """##TITLE= XMASS Parameter file
##$BYTORDA= 0
##$DELAY= 20000
##$DW= 2
##$HPClOrd= 0
##$HPClUse= no
##$Lift1= 0
##$ML1= 5400000
##$ML2= 400
##$ML3= -0.015
##$NTBCal= <V3.0CTOFCalibrationConstants 20000 2 400 5400000 -0.015 2 >
##$PATCHNO= <F9>
##$TD= 80
##END=
"""


def term(accession, name, value=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"/>'


PROFILE, CENTROID = term(1000128, "profile spectrum"), term(1000127, "centroid spectrum")


def mzml_spectrum(mz=MZ, intensity=COUNTS, *, id="scan=1", kind=PROFILE, spot="", packed=True):
    """A spectrum without a retention time."""
    arrays = ""
    names = (term(1000514, "m/z array"), term(1000515, "intensity array"))
    for values, name in zip((mz, intensity), names, strict=True):
        data = np.asarray(values, "<f8").tobytes()
        text = base64.b64encode(zlib.compress(data) if packed else data).decode()
        packing = term(1000574, "zlib compression") if packed else term(1000576, "no compression")
        arrays += (
            f'<binaryDataArray encodedLength="{len(text)}">{term(1000523, "64-bit float")}'
            f"{packing}{name}<binary>{text}</binary></binaryDataArray>\n"
        )
    spot = spot and f' spotID="{spot}"'
    return (
        f'<spectrum index="0" id="{id}" defaultArrayLength="{len(mz)}"{spot}>\n'
        f"{term(1000511, 'ms level', 1)}{kind}\n"
        f'<binaryDataArrayList count="2">\n{arrays}</binaryDataArrayList></spectrum>\n'
    )


def mzml(*elements):
    """An mzML file without an index."""
    return f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="1"><cv id="MS" fullName="PSI-MS" version="9.9.9" URI="psi-ms.obo"/></cvList>
<fileDescription><fileContent/></fileDescription>
<softwareList count="1"><software id="other" version="1"/></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="tof"/>
</instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="export">
<processingMethod order="1" softwareRef="other"/></dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="tof">
<spectrumList count="{len(elements)}" defaultDataProcessingRef="export">
{"".join(elements)}</spectrumList></run></mzML>
"""


def mzxml(*intensities, packed=False):
    scans = ""
    for number, intensity in enumerate(intensities or [COUNTS], 1):
        data = np.column_stack([MZ, intensity]).astype(">f8").tobytes()
        text = base64.b64encode(zlib.compress(data) if packed else data).decode()
        scans += (
            f'<scan num="{number}" msLevel="1" peaksCount="{len(MZ)}"><peaks precision="64" '
            f'byteOrder="network" compressionType="{"zlib" if packed else "none"}" '
            f'pairOrder="m/z-int">{text}</peaks></scan>\n'
        )
    return f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.1"><msRun>
<dataProcessing centroided="0"><software type="conversion" name="other" version="1"/>
</dataProcessing>
{scans}</msRun></mzXML>
"""
