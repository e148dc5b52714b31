"""How a spectrum was acquired, in each format."""

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Recipe
from seldi_openms.model.acquisition import FACTS, UNREAD_DATE, stated
from seldi_openms.model.calibration import Calibration
from seldi_openms.readers.dispatch import named_spectra, read_file
from seldi_openms.writers import ciphergen
from small_inputs import ACQU, COUNTS, MZ, PROFILE, mzml, mzml_spectrum, mzxml, term

ALL = {
    "date": "2012-11-29",
    "acquired": "2012-11-29T23:40:05",
    "plate": "007",
    "spot": "B3",
    "instrument": "PBS-IIc 114",
    "shots": 192,
}


def facts(spectrum):
    return {key: value for key, value in spectrum.meta.items() if key in (*FACTS, UNREAD_DATE)}


def read_text(path, text):
    path.write_text(text)
    return [facts(spectrum) for spectrum in read_file(path)]


@pytest.mark.parametrize(
    ("text", "acquired"),
    [
        ("2012-11-29T23:40:05.970-05:00", "2012-11-29T23:40:05"),
        ("2012-11-29T00:40:05+13:00", "2012-11-29T00:40:05"),
        ("2012-11-29T23:40:05Z", "2012-11-29T23:40:05Z"),
        ("2012-11-29 23:40:05", "2012-11-29T23:40:05"),
        ("Thu Nov 29 23:40:05 2012", "2012-11-29T23:40:05"),
        ("29 November 2012 23:40", "2012-11-29T23:40:00"),
        ("11/29/2012 12:40:05 AM", "2012-11-29T00:40:05"),
        ("29/11/2012 1:40:05 PM", "2012-11-29T13:40:05"),
        ("29.11.2012", None),
        ("20121129", None),
    ],
)
def test_the_day_is_that_of_the_instruments_clock(text, acquired):
    expected = {"date": "2012-11-29"} | ({"acquired": acquired} if acquired else {})
    assert stated(date=text) == stated(acquired=text) == expected


@pytest.mark.parametrize(
    "text", ["03/04/2012", "13-03-25", "2012-02-30", "2012-11-29 25:10", "day 3", "41242"]
)
def test_a_doubtful_date_is_kept_only_as_written(text):
    assert stated(date=text) == {UNREAD_DATE: text}


@pytest.mark.parametrize(
    "text",
    ["", "0", "0000-00-00 00:00:00", "1899-12-30 00:00:00", "1970-01-01", "2000-01-01T00:00:00Z"],
)
def test_a_placeholder_is_no_date(text):
    assert stated(acquired=text, shots=0, plate=" ") == {}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (
            "bruker_cubic/0_C1/1/1SLin/fid",
            {"acquired": "2016-11-02T13:04:52", "plate": "T_0219793_0010745_35", "spot": "C1"}
            | {"date": "2016-11-02", "shots": 1200},
        ),
        (
            "ecoli/0_C9/1/1SLin/fid",
            {"date": "2018-11-15", "acquired": "2018-11-15T11:22:31", "spot": "C9", "shots": 240}
            | {"plate": "G_D7CA310D_E645_4A5F_9291102D4AE1D4F4"}
            | {"instrument": "Bruker 100000.00001"},
        ),
        (
            "ciphergen_xml/W924A.xml",
            {"date": "2002-06-26", "acquired": "2002-06-26T15:57:16", "plate": "W924", "spot": "A"}
            | {"instrument": "PBS-II", "shots": 65},
        ),
        (
            "shimadzu/raw.txt.gz",
            {"date": "2025-03-13", "acquired": "2025-03-13T15:47:14", "spot": "A1"}
            | {"instrument": "Shimadzu MALDI-8030"},
        ),
        ("other_writers/compassxport.mzXML", {"spot": "A1", "instrument": "autoFlex"}),
        ("other_writers/maldiquantforeign.mzML", {}),
    ],
)
def test_real_files_and_their_conversions(data, tmp_path, file, expected):
    seldi_openms.convert(data / file, tmp_path / "converted.mzML")
    for path in (data / file, tmp_path / "converted.mzML"):
        assert [*map(facts, read_file(path))] == [expected]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("DATE= 0\n##$AQ_DATE= <>\n##$TgIDS= <>\n##$InstrID= <>\n##$NoSHOTS= 0", {}),
        ("DATE= 1354232405", {"date": "2012-11-29", "acquired": "2012-11-29T23:40:05Z"}),
        ("DATE= 1000000000\n##$AQ_DATE= <2012-11-29>", {"date": "2012-11-29"}),
        ("TgSer= <007>\n##$INSTRUM= <REFLEX>", {"plate": "007", "instrument": "Bruker REFLEX"}),
    ],
)
def test_older_bruker_fields(tmp_path, fields, expected):
    (tmp_path / "acqu").write_text(ACQU.replace("##END", f"##${fields}\n##END"))
    np.arange(80, dtype="<i4").tofile(tmp_path / "fid")
    assert facts(*read_file(tmp_path / "fid")) == {"spot": "F9"} | expected


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (
            "run 2:B3 29 November 2012 23:40:05",
            {"acquired": ALL["acquired"], "date": "2012-11-29", "spot": "B3"},
        ),
        ("run 2:B3 03/04/2012", {UNREAD_DATE: "03/04/2012", "spot": "B3"}),
        ("run 2:B3", {"spot": "B3"}),
    ],
)
def test_shimadzus_calibration_date_is_not_taken(tmp_path, data, expected):
    header = f"# Data: {data} Cal:Mix on 24 April 2012 12:06:15\n# Shimadzu MALDI-8020: Power 60\n"
    rows = "".join(f"{mz} {count}\n" for mz, count in zip(MZ, COUNTS, strict=True))
    (found,) = read_text(tmp_path / "a.txt", header + rows)
    assert found == expected | {"instrument": "Shimadzu MALDI-8020"}


def started(text, stamp="2012-11-29T23:40:05"):
    return text.replace('<run id="run"', f'<run id="run" startTimeStamp="{stamp}"')


def at(minutes, **options):
    time = term(1000016, "scan start time", minutes).replace("/>", ' unitAccession="UO:0000031"/>')
    return mzml_spectrum(
        kind=f'{PROFILE}<scanList count="1"><scan>{time}</scan></scanList>', **options
    )


def test_mzml_header(tmp_path):
    model = term(1001549, "microflex") + term(1000529, "instrument serial number", "8604")
    group = f'<referenceableParamGroup id="own">{model}</referenceableParamGroup>'
    notes = '<userParam name="Plate ID" value="007"/><userParam name="laser shots" value="192"/>'
    text = started(mzml(mzml_spectrum(kind=PROFILE + notes, spot="B3")))
    groups = f'<referenceableParamGroupList count="1">{group}</referenceableParamGroupList>'
    text = text.replace("<softwareList", groups + "<softwareList")
    text = text.replace(
        '"tof"/>', '"tof"><referenceableParamGroupRef ref="own"/></instrumentConfiguration>'
    )
    assert read_text(tmp_path / "a.mzML", text) == [ALL | {"instrument": "microflex 8604"}]


def test_the_start_of_a_run_is_not_the_time_of_each_spectrum(tmp_path):
    def read(*spectra):
        return read_text(tmp_path / "a.mzML", started(mzml(*spectra)))

    assert read(at(0), at(30)) == [
        {"date": "2012-11-29", "acquired": "2012-11-29T23:40:05"},
        {"date": "2012-11-30", "acquired": "2012-11-30T00:10:05"},
    ]
    assert read(at(0), at(0)) == [{"date": "2012-11-29"}] * 2
    assert read(at(0, id="file=a"), at(0, id="file=b")) == [{}, {}]
    own = mzml_spectrum(kind=PROFILE + '<userParam name="date" value="2011-01-02"/>')
    assert read(own) == [{"date": "2011-01-02"}]


@pytest.mark.parametrize("time", ["2012-11-29T23:40:09", "2012-11-29+23:40"])
def test_the_time_of_a_conversion_is_no_acquisition(tmp_path, time):
    done = f'"other">{term(1000747, "completion time", time)}</processingMethod></dataP'
    text = started(mzml(mzml_spectrum())).replace('"other"/></dataP', done)
    assert read_text(tmp_path / "a.mzML", text) == [{}]


def test_a_converted_plate_is_named_like_its_folders(tmp_path):
    sources = "".join(
        rf'<sourceFile id="{spot}" name="fid" location="file://D:\p\0_{spot}\1\1SLin"/>'
        for spot in ("A2", "A10")
    )
    text = mzml(mzml_spectrum(id="file=A10"), mzml_spectrum(id="file=A2")).replace(
        "<fileContent/>", f'<fileContent/><sourceFileList count="2">{sources}</sourceFileList>'
    )
    (tmp_path / "p.mzML").write_text(text)
    found = [(spectrum.name, spectrum.meta["spot"]) for spectrum in read_file(tmp_path / "p.mzML")]
    assert found == [("p_0_A10_1", "A10"), ("p_0_A2_1", "A2")]
    # A sheet or a saved run of an earlier version knows them by their numbers.
    assert [s.meta["spot"] for s in named_spectra(tmp_path / "p.mzML", ["p_2"])] == ["A2"]
    sheet = pd.DataFrame({"file": ["p_2", "p_0_A10_1"], "group": ["a", "b"]})
    samples = seldi_openms.run(tmp_path / "p.mzML", samples=sheet, recipe=Recipe("no", {})).samples
    assert samples[["sample", "spot"]].to_numpy().tolist() == [["p_2", "A2"], ["p_0_A10_1", "A10"]]


def test_mzxml(tmp_path):
    text = mzxml().replace(
        "<peaks", '<maldi plateID="007" spotID="B3" laserShootCount="192"/><peaks'
    )
    text = text.replace('version="1"/>', 'version="1" completionTime="2020-01-02T10:00:00"/>')
    assert read_text(tmp_path / "a.mzXML", text) == [{"plate": "007", "spot": "B3", "shots": 192}]


@pytest.mark.parametrize("meta", [ALL, {"date": "2012-11-29"}, {}])
def test_the_ciphergen_writer_keeps_them(tmp_path, meta):
    calibration = Calibration(2.5e8, 0.001, 1e-7, 20000)
    ciphergen.write(tmp_path / "a.xml", "a", COUNTS, calibration, 2e-5, 4e-9, meta)
    assert facts(*read_file(tmp_path / "a.xml")) == meta
