"""Entities, connections, names that could do harm, and files too large to be spectra."""

import base64
import csv
import gzip
import re
import socket
import subprocess
import sys
import zipfile
import zlib

import pytest

import seldi_openms
from seldi_openms import SeldiError, read_table
from seldi_openms.files import limits
from seldi_openms.readers import checks
from seldi_openms.readers.dispatch import read_file
from small_inputs import ciphergen_xml, mzml, mzml_spectrum, mzxml, spectrum

XML = {"a.xml": ciphergen_xml(), "a.mzML": mzml(mzml_spectrum()), "a.mzXML": mzxml()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", XML)
@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY e "text">]', '[<!ENTITY e SYSTEM "{}">]', 'SYSTEM "{}"']
)
def test_a_dtd_is_refused_unread(tmp_path, name, doctype, encoding):
    (tmp_path / "private.txt").write_text("kept private")
    doctype = doctype.format((tmp_path / "private.txt").as_uri())
    body = XML[name].split("\n", 1)[1].replace("pool", "&e;")
    (tmp_path / name).write_text(f"<!DOCTYPE x {doctype}>\n{body}", encoding)
    with pytest.raises(SeldiError, match="declares a DTD"):
        read_file(tmp_path / name)


def test_a_dtd_in_a_workbook_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", '<!DOCTYPE x [<!ENTITY e "text">]><x>&e;</x>')
    with pytest.raises(SeldiError, match="holds a DTD"):
        read_table(tmp_path / "a.xlsx", ["file"])


def test_a_run_opens_no_connection(tmp_path, monkeypatch):
    """Python's sockets are replaced; what C++ might fetch is named as a port of our own."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/x"
        schema = (
            'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
            f'xsi:schemaLocation="http://psi.hupo.org/ms/mzml {url}"'
        )
        source = spectrum("", 1)
        text = mzml(mzml_spectrum(source.mz, source.intensity))
        text = text.replace("psi-ms.obo", url).replace("<mzML", f"<mzML {schema}")
        (tmp_path / "pyopenms.mzML").write_text(text)
        (tmp_path / "pymzml.mzML").write_text(text.replace("defaultDataProcessingRef", "other"))
        attempts = []
        for owner, name in ((socket.socket, "connect"), (socket, "getaddrinfo")):
            monkeypatch.setattr(owner, name, lambda *arguments: attempts.append(arguments))
        assert len(seldi_openms.run(tmp_path, tmp_path / "run").samples) == 2
        assert not attempts
        with pytest.raises(BlockingIOError):
            server.accept()


def test_names_make_no_path_and_no_formula(tmp_path):
    names = [
        "../../up",
        str(tmp_path / "root"),
        "..\\up",
        "..",
        "=1+1",
        "@x",
        "-a",
        "+b",
        "x" * 300,
    ]
    sheet = [["file", "sample", "group", "=note"]]
    sheet += [[f"s{i}", name, f"=G{i % 2}", "@n"] for i, name in enumerate(names)]
    with (tmp_path / "sheet.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(sheet)
    out = tmp_path / "a" / "b" / "run"
    sources = [spectrum(f"s{i}", i) for i in range(len(names))]
    result = seldi_openms.run(sources, out, samples=tmp_path / "sheet.csv")

    outside = {path for path in tmp_path.rglob("*") if path.is_file() and out not in path.parents}
    assert outside == {tmp_path / "sheet.csv"}
    assert len(list((out / "features").glob("*.featureXML"))) == len(names)
    for path in out.glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row}
        assert not [cell for cell in cells if re.match(r"[=@+]|-(?!\d|inf)", cell)], path.name
    assert list(result.samples["sample"]) == names
    assert list(read_table(out / "samples.csv", ["sample"])["sample"]) == names


CAPPED = """
import resource, sys
from pathlib import Path
from seldi_openms import SeldiError, read_table
from seldi_openms.readers.dispatch import read_file
import openpyxl, pyopenms
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        read_table(path, ["file"]) if path.suffix == ".xlsx" else read_file(path)
    except SeldiError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_oversized_files_are_refused_within_512_mb(tmp_path):
    many = checks.POINTS + 2000
    for name, limit in (("huge.csv", limits.FILE_SIZE), ("huge.mzML", limits.STUDY_FILE_SIZE)):
        with (tmp_path / name).open("wb") as file:
            file.truncate(limit + 1)  # sparse: it takes no space
    (tmp_path / "unpacks.csv.gz").write_bytes(gzip.compress(b"1,1\n" * 2**20) * 2000)
    (tmp_path / "points.csv").write_bytes(b"1,1\n" * many)
    (tmp_path / "points.xml").write_text(ciphergen_xml().replace("\n150\n", "\n1" * many + "\n"))
    (tmp_path / "stated.mzML").write_text(XML["a.mzML"].replace('h="80"', f'h="{many}"'))
    packed = base64.b64encode(zlib.compress(bytes(17 * checks.POINTS), 1)).decode()
    (tmp_path / "unpacks.mzML").write_text(re.sub("(?<=<binary>)[^<]+", packed, XML["a.mzML"]))
    (tmp_path / "elements.mzML.gz").write_bytes(
        gzip.compress(b"<mzML>") + gzip.compress(b"<a/>" * 2**18) * 2000
    )
    with (
        zipfile.ZipFile(
            tmp_path / "unpacks.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as book,
        book.open("xl/sharedStrings.xml", "w") as part,
    ):
        part.writelines([bytes(2**20)] * 257)
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line, path in zip(done.stdout.splitlines(), sorted(tmp_path.iterdir()), strict=True):
        assert re.match(f"{re.escape(str(path))}.*more than", line)


def test_the_longest_real_spectra_are_far_below_the_limits(tmp_path):
    (tmp_path / "a.xml").write_text(ciphergen_xml([16575] * 1_000_000))
    assert len(read_file(tmp_path / "a.xml")[0].mz) == 1_000_000
