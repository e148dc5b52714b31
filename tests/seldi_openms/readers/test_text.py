"""Columns of text: every spelling gives the clean file's numbers, or a refusal with the place."""

import gzip

import numpy as np
import pytest

from seldi_openms import SeldiError
from seldi_openms.readers.dispatch import read_file
from small_inputs import COUNTS, MZ


def table(row="{},{}", header="M/Z,Intensity\n", decimal=".", points=None):
    points = zip(MZ, COUNTS, strict=True) if points is None else points
    cells = ([str(value).replace(".", decimal) for value in point] for point in points)
    return header + "".join(row.format(*point) + "\n" for point in cells)


def with_line(number, line):
    lines = table().split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def read(tmp_path, content, name="a.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(tmp_path / name)


SAME = {
    "clean": table(),
    "UTF-8 mark": table(header="").encode("utf-8-sig"),
    "UTF-16": table().encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "UTF-32": table().encode("utf-32"),
    "Windows-1252": table(header="Probe Müller, 5 µl\nMasse,Intensität\n").encode("cp1252"),
    "Windows-1251": table(header="Дальтон;Интенсивность\n").encode("cp1251"),
    "gzip": gzip.compress(table().encode()),
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
    "no last line end": table().strip(),
    "semicolons": table("{};{}", "M/Z;Intensity\n"),
    "tabs": table("{}\t{}", "MZ\tIntensity\n"),
    "spaces": table("  {}    {} ", "Mass  Intensity (a.u.)\n"),
    "comma and space": table("{}, {}"),
    "decimal commas": table("{};{}", "sep=;\nM/Z;Intensity\n", ","),
    "decimal commas and spaces": table("{} {}", "", ","),
    "quoted decimal commas": table('"{}","{}"', decimal=","),
    "quotes": table('"{}","{}"', '"M.Z","Intensity"\n'),
    "single quotes": table("'{}','{}'", ""),
    "titles": table(header="2024 plasma study, run 3\nShots,65\n\nM/Z,Intensity\nDa,counts\n"),
    "title and no header": table(header="12 March 2024\n"),
    "comments": table("{},{}\n# checked", "# 1,2\n#m/z,intensity\n"),
    "no header": table(header=""),
    "repeated header": table("{},{}\nM/Z,Intensity"),
    "empty rows and separators": table("{},{},,\n,,,\n", "M/Z,Intensity,,\n"),
    "empty first column": table(",{},{}", ",M/Z,Intensity\n"),
    "case and spacing": table(header=" m / z ,  INTENSITY\n"),
    "intensity first": table("{1},{0}", "Intensity,m/z\n"),
    "further columns": table("x,{1},{0},7", "note,Intensity,m/z,baseline\n"),
    "descending": table(points=zip(MZ[::-1], COUNTS[::-1], strict=True)),
    "typographic minus": table().replace("-", "\u2212"),
    "row names of R": table(
        '"{}" {} {}', '"mass" "intensity"\n', points=zip(range(80), MZ, COUNTS, strict=True)
    ),
    "kDa": table(header="m/z (kDa),I\n", points=zip(MZ / 1000, COUNTS, strict=True)),
}


@pytest.mark.parametrize("case", SAME)
def test_same_as_the_clean_file(tmp_path, case):
    (spectrum,) = read(tmp_path, SAME[case])
    assert spectrum.name == "a"
    np.testing.assert_allclose(spectrum.mz, MZ, rtol=1e-15)
    np.testing.assert_array_equal(spectrum.intensity, COUNTS)


@pytest.mark.parametrize("name", ["1.5 é&b.CSV", "1.5 é&b.Txt.GZ", "1.5 e\u0301&b .tsv"])
def test_the_name_is_the_files_without_its_suffix(tmp_path, name):
    assert read(tmp_path, table(), name)[0].name == "1.5 é&b"


@pytest.mark.parametrize(("row", "decimal"), [("{},{},{},{}", "."), ("{};{};{};{}", ",")])
def test_a_column_for_each_sample(tmp_path, row, decimal):
    points = zip(MZ, COUNTS, 2 * COUNTS, 3 * COUNTS, strict=True)
    found = read(tmp_path, table(row, row.format("m/z", "001", "NA", "1e5\n"), decimal, points))
    assert [spectrum.name for spectrum in found] == ["001", "NA", "1e5"]
    for factor, spectrum in enumerate(found, 1):
        np.testing.assert_array_equal([spectrum.mz, spectrum.intensity], [MZ, factor * COUNTS])


PEAK_LIST = np.sort(np.random.default_rng(1).uniform(2000, 20000, 80)).round(2)
REFUSED = {
    "empty": ("", "is empty"),
    "only a mark": (b"\xef\xbb\xbf\r\n", "is empty"),
    "only a header": ("M/Z,Intensity\n", "line 2: no rows"),
    "cut in a row": (table() + "2305.1", "line 82: expected 2"),
    "cut gzip": (gzip.compress(table().encode())[:-30], "cut or damaged"),
    "binary": (bytes(range(256)), "not text"),
    "text in a cell": (with_line(9, "2050.1,high"), "line 9: .*2050.1,high"),
    "bad first row": (with_line(2, "2025,oops"), "line 2"),
    "bad first row, no header": ("2024,oops\n" + table(header=""), "line 1"),
    "spreadsheet error": (with_line(9, "#N/A,5"), "line 9"),
    "empty cell": (with_line(30, "2120.5,"), "line 30"),
    "NaN": (with_line(2, "2025,NaN"), "line 2: expected 2 finite"),
    "infinite": (with_line(81, "2304,inf"), "line 81"),
    "beyond float32": (with_line(81, "2304,1e39"), "point 80 is NaN or infinite"),
    "commas for both": (table(decimal=","), "commas mark both"),
    "commas and points": (table("{}\t{}", "") + "2310\t1,234\n", "decimals or thousands"),
    "thousands": ("2,000\t1,234\n2,001\t1,250\n", "decimals or thousands"),
    "two spectra in a row": (table() + table(header=""), "rise or fall"),
    "flight times": (table(header="Time (us),Intensity\n"), "time, not m/z"),
    "peak list": (table(points=zip(PEAK_LIST, COUNTS, strict=True)), "centroided"),
    "notes": ("Measured on Monday.\n", "no columns of m/z"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_with_file_and_place(tmp_path, case):
    content, message = REFUSED[case]
    with pytest.raises(SeldiError, match=rf"a\.csv.*{message}"):
        read(tmp_path, content)


def test_a_rounded_axis_is_still_a_profile(tmp_path):
    mz = np.round(1000 + 0.13 * np.arange(80), 1)
    assert not read(tmp_path, table(points=zip(mz, COUNTS, strict=True)))[0].warnings


def test_missing_rows_give_a_warning(tmp_path):
    points = [*zip(MZ, COUNTS, strict=True)]
    (spectrum,) = read(tmp_path, table(points=points[:20] + points[50:]))
    assert f"between m/z {MZ[19]:.0f} and {MZ[50]:.0f}" in spectrum.warnings[0]


def test_real_exports_as_numpy_reads_them(data):
    for path in (data / "ciphergen_csv").iterdir():
        (spectrum,) = read_file(path)
        expected = np.loadtxt(path, delimiter=",", skiprows=1)
        np.testing.assert_array_equal(np.column_stack([spectrum.mz, spectrum.intensity]), expected)


def test_a_real_list_of_masses_is_no_profile(data):
    with pytest.raises(SeldiError, match="centroided"):
        read_file(data / "morris_simulated" / "true_peaks.txt")
