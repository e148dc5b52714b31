"""An mzML gives the same result whether pyopenms reads it, a mended copy of it, or pymzml."""

import re

import numpy as np
import pyopenms as oms
import pytest

from seldi_openms import SeldiError
from seldi_openms.readers import mzml as reader
from seldi_openms.readers.dispatch import read_file
from seldi_openms.topp.tool import Failure
from seldi_openms.topp.tools import SeldiSmoother
from small_inputs import COUNTS, MZ, PROFILE, for_openms, mzml, mzml_spectrum, spectrum, term

NEGATIVE = term(1000129, "negative scan")
NOTES = (
    '<userParam name="shots" type="xsd:integer" value="200"/>'
    '<userParam name="laser" type="xsd:double" value="0.5"/><userParam name="lot" value="007"/>'
)
#: What is taken out of a file to send it down each route.
ROUTES = {
    "pyopenms": "",
    "mended": r' defaultDataProcessingRef="export"| version="1"| count="2"| id="scan=1"',
    "pymzml": r' id="other"',
}


@pytest.fixture(params=ROUTES)
def write(request, tmp_path, monkeypatch):
    used, fallback = [], reader._read_with_pymzml
    monkeypatch.setattr(reader, "_read_with_pymzml", lambda p: used.append(p) or fallback(p))

    def write(text):
        (tmp_path / "a.mzML").write_text(re.sub(ROUTES[request.param], "", text))
        return tmp_path / "a.mzML"

    write.route = request.param
    yield write
    assert bool(used) == (request.param == "pymzml")


def smoothed(path):
    tool, out = SeldiSmoother(), path.with_name("out.mzML")
    tool.run({"in": str(path), "out": str(out), "threads": 1}, tool.algorithm({}), None)
    oms.MzMLFile().load(for_openms(out), experiment := oms.MSExperiment())
    return experiment


def test_two_sweeps_in_one_array_are_refused(write):
    between = MZ[:-1] + np.diff(MZ) / 2
    path = write(mzml(mzml_spectrum(np.append(MZ, between), np.append(COUNTS, COUNTS[1:]))))
    with pytest.raises(SeldiError, match="must rise or fall throughout"):
        read_file(path)
    with pytest.raises(Failure, match="must rise or fall throughout"):
        smoothed(path)


def test_terms_in_groups(write):
    text = mzml(mzml_spectrum(MZ, COUNTS / 3, kind=PROFILE + NEGATIVE + NOTES))
    terms = re.findall(r'encodedLength="\d+">(.*?)<binary>', text)
    groups = ""
    for number, inline in enumerate([*terms, PROFILE + NEGATIVE]):
        text = text.replace(inline, f'<referenceableParamGroupRef ref="g{number}"/>')
        groups += f'<referenceableParamGroup id="g{number}">{inline}</referenceableParamGroup>'
    groups = f'<referenceableParamGroupList count="3">{groups}</referenceableParamGroupList>'
    (found,) = read_file(write(text.replace("<softwareList", groups + "<softwareList")))
    np.testing.assert_array_equal([found.mz, found.intensity], [MZ, np.float32(COUNTS / 3)])
    assert found.meta == {"polarity": "negative", "shots": 200, "laser": 0.5, "lot": "007"}


def test_a_tool_keeps_the_metadata_of_a_falling_spectrum(write, caplog):
    time = term(1000016, "scan start time", 12.5).replace("/>", ' unitAccession="UO:0000010"/>')
    kind = f'{PROFILE}{NEGATIVE}{NOTES}<scanList count="1"><scan>{time}</scan></scanList>'
    source = spectrum("", 1)
    text = mzml(mzml_spectrum(source.mz[::-1], source.intensity[::-1], kind=kind))
    found = smoothed(write(text))[0]
    np.testing.assert_array_equal(found.get_peaks()[0], source.mz)
    assert found.getInstrumentSettings().getPolarity() == oms.IonSource.Polarity.NEGATIVE
    assert [found.getMetaValue(key) for key in ("shots", "lot", "polarity")] == [200, "007", None]
    lost = write.route == "pymzml"
    assert (found.getRT(), "OpenMS cannot read it" in caplog.text) == (0 if lost else 12.5, lost)
