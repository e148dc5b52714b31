"""The forms in which proteins may be seen, each with its mass and its prior chance."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
import pandas as pd

from seldi_openms import Array, SeldiError, numbers, read_table

from ..ions.links import PROTON
from .entries import Entry, read_entries

BUILT_IN = "plasma"
COLUMNS = ["accession", "protein", "form", "mass", "chance"]
#: What each modification adds.
FORMULAS = {
    "disulfide": "H-2",
    "pyroglutamate": "H-3N-1",
    "amide": "HNO-1",
    "methyl": "CH2",
    "acetyl": "C2H2O",
    "formyl": "CO",
    "phospho": "HO3P",
    "sulfo": "O3S",
    "oxidation": "O",
    "cysteinyl": "C3H5NO2S",
    "cysteinylglycyl": "C5H8N2O3S",
    "glutathionyl": "C10H15N3O6S",
    "Hex": "C6H10O5",
    "HexNAc": "C8H13NO5",
    "NeuAc": "C11H17NO8",
}
#: By words in UniProt's notes: the modifications that are all but complete, and the others.
_ALWAYS = {
    "pyrrolidone": "pyroglutamate",
    " amide": "amide",
    "n-acetyl": "acetyl",
    "n-formyl": "formyl",
}
_SOMETIMES = {"methyl": "methyl", "acetyl": "acetyl", "phospho": "phospho", "sulfo": "sulfo"}
_ABUNDANT = re.compile(
    r"(\d0s |(large|small) )?ribosomal (subunit )?protein [beu]?[ls]\d+[a-z]?(/l12| type b|-\d)?"
    r"|dna-binding protein (hu|h-ns).*|cold shock.* protein.*|acid stress chaperone.*|upf0337.*"
    r"|acyl carrier protein|thioredoxin( 1)?|(10 kda |co-)chaperonin.*|.*initiation factor if-1"
    r"|histone h[1-4].*|ubiquitin|thymosin.*|h(a)?emoglobin subunit .*|apolipoprotein [ace].*"
    r"|(serum )?albumin|transthyretin|protein s100.*|neutrophil defensin.*"
)
#: The chance that a protein is seen: an abundant one, any other, and one of the user's own table.
_OF_ABUNDANT, _OF_OTHERS, _OF_LISTED = 0.6, 0.01, 0.5
#: Shares of that: for a modified form that nothing foretells, and for a protein with glycans.
_MODIFIED, _GLYCOSYLATED = 0.1, 0.2
#: How often the first methionine is cut off before each residue (Frottin et al. 2006, Mol Cell
#: Proteomics 5: 2336). Before the others it stays.
_CUT = dict.fromkeys("GASCP", 0.95) | dict.fromkeys("TV", 0.6)
_HEAVIEST = 200_000


@cache
def added_mass(modification: str) -> float:
    from pyopenms import EmpiricalFormula

    return float(EmpiricalFormula(FORMULAS[modification]).getAverageWeight())


@cache
def _residue_masses() -> tuple[Array, float]:
    """By each letter's code, NaN for an uncertain residue; and the mass of water."""
    from pyopenms import AASequence, EmpiricalFormula

    water, masses = EmpiricalFormula("H2O").getAverageWeight(), np.full(128, np.nan)
    for letter in "ACDEFGHIKLMNPQRSTVWYUO":
        masses[ord(letter)] = AASequence.fromString(letter).getAverageWeight() - water
    return masses, water


def chain_mass(sequence: str) -> float:
    masses, water = _residue_masses()
    return float(masses[np.frombuffer(sequence.encode(), np.uint8)].sum() + water)


def _chains(entry: Entry) -> Iterator[tuple[int, int, str, float]]:
    """The first and last residue of each, its own name, and its share of the protein's chance."""
    end, features = len(entry.sequence), entry.features
    mature = [f for f in features if f.kind in ("CHAIN", "PEPTIDE") and 0 < f.start <= f.end <= end]
    before = [f.end for f in features if f.kind in ("SIGNAL", "TRANSIT", "INIT_MET") and f.end]
    cut = _CUT.get(entry.sequence[1:2], 0.0) if entry.sequence[0] == "M" else 0.0
    for start, last, name in [f[1:] for f in mature] or [(max(before, default=0) + 1, end, "")]:
        # UniProt starts a chain at 1 also where nobody has looked.
        share = cut if start == 1 else 0.0
        yield start, last, name, 1 - share
        if share:
            yield 2, last, name, share


def forms_of(entry: Entry) -> Iterator[tuple[str, str, str, float, float]]:
    """Rows of `COLUMNS`."""
    usual = _OF_ABUNDANT if _ABUNDANT.fullmatch(entry.name.casefold()) else _OF_OTHERS
    for start, end, name, share in _chains(entry):
        residues = entry.sequence[start - 1 : end]
        if not (mass := chain_mass(residues)) < _HEAVIEST:
            continue
        inside = [f for f in entry.features if start <= f.start <= f.end <= end]
        notes = [f.note.casefold() for f in inside if f.kind == "MOD_RES"]
        fixed = [mod for word, mod in _ALWAYS.items() if any(word in note for note in notes)]
        bonds = sum(f.kind == "DISULFID" and f.start < f.end for f in inside)
        share *= _GLYCOSYLATED if any(f.kind == "CARBOHYD" for f in inside) else 1
        variants = {("", bonds): 1.0, ("methyl", bonds): _MODIFIED, ("acetyl", bonds): _MODIFIED}
        for word, mod in _SOMETIMES.items():
            if any(word in note for note in notes):
                variants[mod, bonds] = 0.5
        if not entry.features and residues.count("C") >= 6:  # fewer shift the mass too little
            variants["", residues.count("C") // 2] = 0.5
        for (more, pairs), weight in variants.items():
            if more in fixed:
                continue
            mods = [*fixed, *filter(None, [more])]
            words = [name if name != entry.name else "", f"residues {start}-{end}", *mods]
            words.append(f"{pairs} disulfide" if pairs > 1 else "disulfide" if pairs else "")
            total = mass + sum(map(added_mass, mods)) + pairs * added_mass("disulfide")
            yield (
                entry.accession,
                entry.name,
                ", ".join(filter(None, words)),
                total,
                usual * share * weight,
            )


def _listed(path: Path) -> pd.DataFrame:
    """A table of names and masses."""
    names, masses = ("protein", "name", "protein name"), ("mass", "average mass", "mass (Da)", "mz")
    optional = [*names, "accession", "form", "residues", "modifications", "chance"]
    for heading in masses:
        try:
            table = read_table(path, [heading], optional)
            break
        except SeldiError as error:
            if heading == masses[-1]:
                raise SeldiError(
                    f"{error}. Proteins come as FASTA, as UniProt's text, XML or TSV, or as a "
                    "table with the columns name and mass"
                ) from None
    name = next((own for own in (*names, "accession") if own in table), None)
    if name is None:
        raise SeldiError(f"{path}: it needs a column 'name' beside '{heading}'")
    mass = numbers(table, heading, path) - (PROTON if heading == "mz" else 0)
    chance = numbers(table, "chance", path) if "chance" in table else mass * np.nan
    chance = np.nan_to_num(chance, nan=_OF_LISTED)
    for line in table.index[~((mass > 200) & (chance > 0) & (chance < 1) & (table[name] != ""))][
        :1
    ]:
        raise SeldiError(
            f"{path}, line {line}: each row needs a name and a mass in Da, not in kDa. A chance "
            "lies between 0 and 1"
        )
    table = table.reindex(columns=optional, fill_value="")
    parts = table[["form", "modifications"]]
    parts.insert(1, "residues", table["residues"].map(lambda text: text and f"residues {text}"))
    forms = [", ".join(filter(None, row)) for row in parts.to_numpy()]
    found = table.assign(protein=table[name], form=forms, mass=mass, chance=chance)
    return found[COLUMNS].reset_index(drop=True)


def read_forms(source: str) -> pd.DataFrame:
    """A run reads its list before the spectra, to refuse a bad one, and again after them."""
    stamp = (
        (Path(source).stat().st_mtime_ns, Path(source).stat().st_size)
        if Path(source).is_file()
        else ()
    )
    return _read(source, stamp)


@lru_cache(maxsize=1)
def _read(source: str, stamp: object) -> pd.DataFrame:
    if source.casefold() == BUILT_IN:
        with as_file(files(__package__) / "plasma.csv") as path:
            return _listed(path)
    entries = read_entries(Path(source))
    if entries is None:
        table = _listed(Path(source))
    else:
        # Of entries with one sequence, the first speaks for all.
        distinct: dict[str, Entry] = {}
        for entry in entries:
            distinct.setdefault(entry.sequence, entry)
        rows = [row for entry in distinct.values() for row in forms_of(entry)]
        table = pd.DataFrame(rows, columns=COLUMNS)
    if table.empty:
        raise SeldiError(f"{source}: it holds no protein whose mass can be told")
    return table
