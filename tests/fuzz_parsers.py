"""Feeds mutated files to every parser. Each must end in a result or in a SeldiError.

    python tests/fuzz_parsers.py [COUNT [SEED]]

Too slow for the test suite. Inputs that fail are kept in a folder whose name is printed.
"""

import gzip
import io
import logging
import random
import re
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl

from seldi_openms import SeldiError, load_recipe, read_consensus, read_document, read_table, run
from seldi_openms.engine.intake.matching import files_beyond, match
from seldi_openms.files.tables import numbers
from seldi_openms.readers.dispatch import read_file
from seldi_openms.readers.isotopes import refuse_resolved
from seldi_openms.readers.sheet import is_absolute, read_sheet
from small_inputs import ACQU, COUNTS, MZ, ciphergen_xml, mzml, mzml_spectrum, mzxml, spectra, term

TOKENS = [
    *(sign.encode() for sign in ",;\t |\n\r\"'#=<>&[]{}\\/~.-+e_%\0\x1aé\u2212\u0663\ufeff"),
    *b"nan inf -1 0 1e999 1e-320 1e308 0x10 true m/z file sample Intensity".split(),
    *b"&#0; &e; <a/> ..".split(),
    b"\xff\xfe",
    b"\x81",
    b"9" * 400,
    b"[" * 2000,
]
SHEET = 'title\nfile,sample,group,age\na.csv,001,x,41\n"raw\\b.csv",NA,"y, z",3.5\n'
DESIGN = (
    "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\n1\t1\ta.mzML\t1\t1\n"
    "2\t1\tC:\\b.mzML\t1\t2\n\nSample\tMSstats_Condition\n1\tx\n2\ty\n"
)
RECIPE = """format = 1
name = "mine"
min_mz = 2500
[[steps]]
step = "noise"
regions = "4100-4300"
file = ""
[[steps]]
step = "mas"
id = "denoise"
threshold = 12.5
levels = 4
calibrate = true
[[steps]]
step = "detect"
separation = "0.3%"
"""


def columns(header, row, decimal="."):
    rows = (row.format(*point) for point in zip(MZ[:16], COUNTS[:16], strict=True))
    return "\n".join([header, *rows]).replace(".", decimal)


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["file", "sample", "group"], ["a.csv", 1, "x"], ["b.csv", 2.5, "y"]):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def grouped():
    """An mzML that pyopenms refuses as it is, with its polarity and precision in groups."""
    precision, polarity = term(1000523, "64-bit float"), term(1000129, "negative scan")
    reference = '<referenceableParamGroupRef ref="{}"/>'.format
    groups = "".join(
        f'<referenceableParamGroup id="{name}">{terms}</referenceableParamGroup>\n'
        for name, terms in (("a", precision), ("s", polarity))
    )
    kind = reference("s") + '<userParam name="shots" type="xsd:integer" value="9"/>'
    text = mzml(mzml_spectrum(MZ[:4], COUNTS[:4], kind=kind)).replace(precision, reference("a"))
    groups = f'<referenceableParamGroupList count="2">{groups}</referenceableParamGroupList>'
    return text.replace("<softwareList", groups + "<softwareList").replace(' version="1"', "")


def consensus():
    """Of two samples in negative mode, without the long records of the steps."""
    with tempfile.TemporaryDirectory() as folder:
        run([s.with_meta(polarity="negative") for s in spectra(2)], folder, recipe="libseldi")
        text = Path(folder, "study.consensusXML").read_text()
    text = text.replace("</map>", '<UserParam type="int" name="fraction" value="1"/></map>')
    return re.sub(r"(?s)<dataProcessing.*</dataProcessing>", "", text)


def as_spectra(path):
    for spectrum in read_file(path.with_name("fid") if path.name == "acqu" else path):
        assert np.isfinite([spectrum.mz, spectrum.intensity]).all()
        assert (np.diff(spectrum.mz) > 0).all()
        refuse_resolved(spectrum, path)


def as_sheet(path):
    sheet, origins = read_sheet(path), [("a", path.with_name("a.csv"))]
    # An entry may name any folder of this computer; only the fuzzer's own is to be searched.
    if not any(is_absolute(entry) or ".." in entry for entry in sheet.rows["file"]):
        files_beyond(origins, sheet)
        match(origins, sheet, [])


def as_labels(path):
    numbers(read_table(path, ["sample", "m/z", "label"]), "m/z", path)


#: File name, content, parser, and share of the inputs.
SEEDS = [
    ("a.csv", columns("title\nM/Z,Intensity", "{},{}"), as_spectra, 10),
    ("b.txt", columns("", '"{}";"{}"', ","), as_spectra, 8),
    ("wide.tsv", columns("m/z\t001\tNA", "{0}\t{1}\t{1}"), as_spectra, 8),
    ("more.csv", columns("n,mass,intensity", "x,{},{}"), as_spectra, 4),
    ("a.xml", ciphergen_xml(range(16)), as_spectra, 16),
    ("acqu", ACQU.replace("##$TD", "##$POLARI= 0\n##$TD"), as_spectra, 10),
    (
        "a.mzML",
        mzml(mzml_spectrum(MZ[:4], COUNTS[:4], packed=False), mzml_spectrum()),
        as_spectra,
        5,
    ),
    ("mended.mzML", grouped(), as_spectra, 3),
    ("pymzml.mzML", grouped().replace(' id="other"', ""), as_spectra, 1),
    ("a.mzXML", mzxml().replace("msLevel", 'polarity="-" msLevel'), as_spectra, 5),
    ("a.consensusXML", consensus(), read_consensus, 2),
    ("sheet.csv", SHEET, as_sheet, 9),
    ("design.tsv", DESIGN, as_sheet, 6),
    ("sheet.xlsx", workbook(), as_sheet, 2),
    ("labels.csv", "sample;m/z;label\n001;2345,678;1\nb;9000;0\n", as_labels, 5),
    ("recipe.toml", RECIPE, load_recipe, 9),
    (
        "run.json",
        '{"kind": "seldi-openms run", "format": 1, "files": ["a"]}',
        lambda path: read_document(path, "run", 1),
        3,
    ),
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        words = [*re.finditer(rb"[-\w.+]+", data)]
        lines = [*re.finditer(rb".*\n", data)]
        at = rng.randrange(len(data) + 1)
        spans = [(at, at), (at, at + 1), (at, at + rng.randrange(40))]
        spans += [rng.choice(found).span() for found in (words, words, words, lines) if found]
        start, end = (at, len(data)) if rng.random() < 0.03 else rng.choice(spans)
        other = rng.choice(words + lines)[0] if words else b""
        token = rng.choice(TOKENS)
        new = rng.choice([b"", rng.randbytes(1), token, token, other, data[start:end] * 2])
        data = data[:start] + new + data[end:]
    return data


def variant(content, rng):
    if isinstance(content, bytes):
        file = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
            for name in source.namelist():
                part = source.read(name)
                target.writestr(name, mutated(part, rng) if rng.random() < 0.2 else part)
        return mutated(file.getvalue(), rng) if rng.random() < 0.2 else file.getvalue()
    form = rng.random()
    if form < 0.03:
        return mutated(gzip.compress(content.encode(), mtime=0), rng)
    return mutated(content.encode("utf-16" if form < 0.06 else "utf-8"), rng)


def main(count=100_000, seed=0):
    logging.disable(logging.WARNING)
    warnings.simplefilter("error", RuntimeWarning)
    rng, outcomes, faults = random.Random(seed), Counter(), Counter()
    folder = Path(tempfile.mkdtemp(prefix="fuzz-"))
    print(f"Inputs are in {folder}")
    np.arange(80, dtype="<i4").tofile(folder / "fid")
    for index in range(count):
        ((name, content, parse, _),) = rng.choices(SEEDS, [share for *_, share in SEEDS])
        data = variant(content, rng)
        (folder / name).write_bytes(data)
        try:
            parse(folder / name)
            outcomes["read"] += 1
        except SeldiError:
            outcomes["refused"] += 1
        except Exception as error:
            frames = [
                f for f in traceback.extract_tb(error.__traceback__) if "seldi_" in f.filename
            ]
            kind = (type(error), *[(frame.filename, frame.lineno) for frame in frames[-1:]])
            faults[kind] += 1
            if faults[kind] == 1:
                (folder / f"{index}-{name}").write_bytes(data)
                print(f"{index}-{name}: {error!r:.150} at {kind[1:]}")
    print(f"{outcomes['read']} read, {outcomes['refused']} refused, {faults.total()} failed")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
