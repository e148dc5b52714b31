"""Lists of proteins: their formats, and the masses that follow from them."""

import gzip
import re
from importlib.resources import files

import pandas as pd
import pyopenms as oms
import pytest
from lxml import etree

from seldi_annotate.names.entries import Entry, Feature, read_entries
from seldi_annotate.names.forms import added_mass, forms_of, read_forms
from seldi_openms import SeldiError

#: From UniProt. They are not secreted, so the real data lacks them.
IN_CELLS = {
    "P69905": "MVLSPADKTNVKAAWGKVGAHAGEYGAEALERMFLSFPTTKTYFPHFDLSHGSAQVKGHGKKVADALTNAVAHVDDMPNALS"
    "ALSDLHAHKLRVDPVNFKLLSHCLLVTLAAHLPAEFTPAVHASLDKFLASVSTVLTSKYR",
    "P68871": "MVHLTPEEKSAVTALWGKVNVDEVGGEALGRLLVVYPWTQRFFESFGDLSTPDAVMGNPKVKAHGKKVLGAFSDGLAHLDNL"
    "KGTFATLSELHCDKLHVDPENFRLLGNVLVCVLAHHFGKEFTPPVQAAYQKVVAGVANALAHKYH",
    "P62328": "MSDKPDMAEIEKFDKSKLKKTETQEKNPLPSKETIEQEKQAGES",
}
#: Unimod's average masses.
UNIMOD = {
    **{"disulfide": -2.016, "pyroglutamate": -17.031, "amide": -0.985, "methyl": 14.027},
    **{"acetyl": 42.037, "formyl": 28.010, "phospho": 79.980, "sulfo": 80.063, "Hex": 162.141},
    **{"oxidation": 15.999, "cysteinyl": 119.142, "cysteinylglycyl": 176.194, "HexNAc": 203.193},
    **{"glutathionyl": 305.308, "NeuAc": 291.255},
}


def mass(sequence):
    return oms.AASequence.fromString(sequence).getAverageWeight()


def test_modifications_add_what_unimod_says():
    assert {name: added_mass(name) for name in UNIMOD} == pytest.approx(UNIMOD, abs=0.01)


def test_the_plasma_list_follows_from_the_sequences(data):
    entries = read_entries(data / "uniprot" / "human_secreted.fasta.gz")
    sequences = {entry.accession: entry.sequence for entry in entries} | IN_CELLS
    listed = pd.read_csv(files("seldi_annotate.names") / "plasma.csv", comment="#").fillna("")
    assert len(listed) > 90
    for row in listed.itertuples():
        spans = re.findall(r"(\d+)-(\d+)", row.residues)
        chains = [sequences[row.accession][int(a) - 1 : int(b)] for a, b in spans]
        changes = re.findall(r"(?:(\d+) )?([A-Za-z]+)", row.modifications)
        added = sum(int(n or 1) * UNIMOD[name] for n, name in changes)
        assert row.mass == pytest.approx(sum(map(mass, chains)) + added, abs=0.05), row
        assert "pyroglutamate" not in row.modifications or chains[0][0] == "Q"


@pytest.mark.parametrize(
    ("protein", "published"),
    [
        ("Apolipoprotein C-I", 6630.6),
        ("Apolipoprotein A-I", 28078.6),
        ("Transthyretin", 13761.4),
        ("Haemoglobin alpha", 15126.4),
        ("Hepcidin", 2789.4),
    ],
)
def test_the_plasma_list_has_the_well_known_masses(protein, published):
    forms = read_forms("plasma")
    assert (forms["mass"][forms["protein"] == protein] - published).abs().min() < 0.5


def test_uniprots_formats_agree(data, tmp_path):
    folder = data / "uniprot" / "downloads"
    text, xml, fasta = (
        [*read_entries(folder / f"eight_entries.{kind}.gz")] for kind in ("txt", "xml", "fasta")
    )
    assert len(text) == 8
    for one, other in (text, xml), (text, fasta):
        assert [(e.accession, e.sequence) for e in one] == [
            (e.accession, e.sequence) for e in other
        ]
    assert [[f[:3] for f in e.features] for e in text] == [[f[:3] for f in e.features] for e in xml]
    with gzip.open(folder / "eight_entries.xml.gz") as file:
        stated = [int(s.get("mass")) for s in etree.parse(file).iterfind("{*}entry/{*}sequence")]
    whole = [next(forms_of(entry._replace(features=())))[3] for entry in text]
    assert whole == pytest.approx(stated, rel=3e-5, abs=1)


def test_a_tsv_download_gives_the_mature_chain(tmp_path):
    (path := tmp_path / "list.tsv").write_text(
        "Entry\tProtein names\tSequence\tSignal peptide\tChain\tDisulfide bond\n"
        "P1\tToxin (Other name)\tMKLLAAGCDEFCHIK\tSIGNAL 1..5\t"
        'CHAIN 6..15; /note="Toxin"; /id="PRO_1"\tDISULFID 8..12; /evidence="ECO:1"\n'
    )
    best = read_forms(str(path)).nlargest(1, "chance").iloc[0]
    assert [*best[:3]] == ["P1", "Toxin", "residues 6-15, disulfide"]
    assert best["mass"] == pytest.approx(mass("AGCDEFCHIK") - 2.016, abs=0.01)


@pytest.mark.parametrize(("sequence", "likeliest"), [("MAKLEW", "AKLEW"), ("MKALEW", "MKALEW")])
def test_the_first_methionine_goes_before_a_small_residue(sequence, likeliest):
    best = max(forms_of(Entry("P1", "x", sequence)), key=lambda form: form[4])
    assert best[3] == pytest.approx(mass(likeliest))


def test_a_stated_modification_counts():
    features = [
        Feature("PEPTIDE", 2, 6, ""),
        Feature("MOD_RES", 2, 2, "Pyrrolidone carboxylic acid"),
    ]
    best = max(forms_of(Entry("P1", "x", "MQKLEWR", features)), key=lambda form: form[4])
    assert best[3] == pytest.approx(mass("QKLEW") - 17.031, abs=0.01)


def test_ribosomal_proteins_are_likelier_than_their_enzymes():
    names = "50S ribosomal protein L33", "Ribosomal protein L11 methyltransferase"
    protein, enzyme = (next(forms_of(Entry("P1", name, "KLEW")))[4] for name in names)
    assert protein > 10 * enzyme


def test_the_users_table_is_read_as_any_sheet(tmp_path):
    (path := tmp_path / "own.csv").write_text("Name;m/z\nInsulin;5734,5\n", "utf-16")
    row = read_forms(str(path)).iloc[0]
    assert (row["protein"], row["mass"]) == ("Insulin", pytest.approx(5733.5, abs=0.01))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,mass\nInsulin,5.7\n", "line 2: .* not in kDa"),
        ("name,weight\nInsulin,5733\n", "columns name and mass"),
        ("mass\n5733\n", "needs a column 'name'"),
        (">P1 x\nMK3L\n", "'P1' is empty or not all letters"),
        (">P1 x\nMKXL\n", "no protein whose mass can be told"),
        ("ID   A\nAC   P1;\n     MKL\n", "damaged or cut"),
        ("<uniprot><entry>", "damaged or cut"),
    ],
)
def test_a_bad_list_is_named_with_the_cause(content, cause, tmp_path):
    (path := tmp_path / "list.txt").write_text(content)
    with pytest.raises(SeldiError, match=f"list.txt.*{cause}"):
        read_forms(str(path))
