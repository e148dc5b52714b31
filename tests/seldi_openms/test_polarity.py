"""Polarity, from each format through a run to each export."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest
from lxml import etree
from pyteomics import mztab

import seldi_openms as seldi
from seldi_openms import SeldiError
from seldi_openms.algorithms import PeakFinder
from seldi_openms.readers.dispatch import read_file
from small_inputs import (
    ACQU,
    PROFILE,
    ciphergen_xml,
    mzml,
    mzml_spectrum,
    mzxml,
    spectra,
    spectrum,
    term,
    write_csv,
)

NEGATIVE, POSITIVE = term(1000129, "negative scan"), term(1000130, "positive scan")
H = 1.007276
#: Of a protein of 6500 Da.
IONS = {"[M-2H]2-": 3250 - H, "[M-H]-": 6500 - H, "[M+matrix-H]-": 6706.06 - H}


def ciphergen(word):
    return ciphergen_xml().replace("<setting>", f"<setting><ionPolarity>{word}</ionPolarity>")


def acqu(value):
    return ACQU.replace("##$TD", f"##.IONIZATION MODE=  LD+\n##$POLARI= {value} \n##$TD")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.mzML", mzml(mzml_spectrum(kind=NEGATIVE)), "negative"),
        ("a.mzML", mzml(mzml_spectrum(kind=POSITIVE)), "positive"),
        ("a.mzML", mzml(mzml_spectrum()), None),
        ("a.mzXML", mzxml().replace("msLevel", 'polarity="-" msLevel'), "negative"),
        ("a.mzXML", mzxml().replace("msLevel", 'polarity="+" msLevel'), "positive"),
        ("a.mzXML", mzxml().replace("msLevel", 'polarity="any" msLevel'), None),
        ("a.xml", ciphergen("Negative"), "negative"),
        ("a.xml", ciphergen("Positive"), "positive"),
        ("acqu", acqu(0), "negative"),
        ("acqu", acqu(1), "positive"),
        ("acqu", ACQU, None),
    ],
    ids=lambda value: str(value)[:8],
)
def test_read_and_converted(tmp_path, name, text, expected):
    (path := tmp_path / name).write_text(text)
    if name == "acqu":
        np.arange(80, dtype="<i4").tofile(path := tmp_path / "fid")
    assert read_file(path)[0].meta.get("polarity") == expected
    seldi.convert(path, tmp_path / "out.mzML")
    assert scans(tmp_path / "out.mzML") == [f"{expected} scan"] * bool(expected)


def scans(path):
    names = (p.get("name") for p in etree.parse(path).iterfind(".//{*}spectrum/{*}cvParam"))
    return [name for name in names if name in ("negative scan", "positive scan")]


def write(path, source, kind):
    path.write_text(mzml(mzml_spectrum(source.mz, source.intensity, kind=PROFILE + kind)))
    return path


@pytest.fixture(scope="module")
def negative(tmp_path_factory):
    folder = tmp_path_factory.mktemp("negative")
    made = [spectrum("", n, (400, 1000, 200), IONS.values()) for n in range(2)]
    files = [write(folder / f"s{n}.mzML", source, NEGATIVE) for n, source in enumerate(made)]
    return seldi.run(files, folder / "run", export=["processed"]), folder


def test_ion_families_lose_protons(negative):
    clusters = negative[0].clusters
    assert [*clusters["ion"]] == [*IONS]
    assert [*clusters["charge"]] == [-2, -1, -1]
    np.testing.assert_allclose(clusters["neutral_mass"], 6500, atol=0.5)


def test_every_export(negative):
    result, run = negative[0], negative[1] / "run"
    assert scans(run / "processed.mzML") == scans(run / "centroided.mzML") == ["negative scan"] * 2
    oms.FeatureXMLFile().load(str(run / "features" / "s0.featureXML"), features := oms.FeatureMap())
    again = seldi.read_consensus(run / "study.consensusXML")
    for found in (features, result.feature_maps()["s1"], again.consensus_map()):
        assert [feature.getCharge() for feature in found] == [-2, -1, -1]
    assert again.learned["polarity"] == "negative"
    with (run / "study.mzTab").open() as file:
        tab = mztab.MzTab(file)
    assert [*tab.small_molecule_table["charge"]] == [-2, -1, -1]
    assert "negative scan" in str(tab.metadata["custom[1]"])


def test_a_saved_run_keeps_it_and_refuses_the_other(negative, tmp_path):
    saved = seldi.open_run(negative[1] / "run")
    assert [s.meta["polarity"] for s in saved.spectra()] == ["negative"] * 2
    source = spectrum("new", 5, (400, 1000, 200), IONS.values())
    charges = [f.getCharge() for f in seldi.apply_run(saved.learned, [source]).consensus_map()]
    assert charges == [-2, -1, -1]
    with pytest.raises(SeldiError, match=r"p\.mzML.*is positive, but .* saved run is negative"):
        seldi.apply_run(saved.learned, write(tmp_path / "p.mzML", source, POSITIVE))


def test_in_memory_and_without_families():
    experiment, native = oms.MSExperiment(), oms.MSSpectrum()
    source, settings = spectrum("", 1), oms.InstrumentSettings()
    native.set_peaks((source.mz, source.intensity))
    settings.setPolarity(oms.IonSource.Polarity.NEGATIVE)
    native.setInstrumentSettings(settings)
    experiment.addSpectrum(native)
    recipe = seldi.load_recipe("libseldi")
    steps = {label: step for label, step in recipe.steps.items() if label != "families"}
    _, consensus = PeakFinder(replace(recipe, steps=steps)).run(experiment)
    assert {feature.getCharge() for feature in consensus} == {-1}


def test_a_mix_is_refused_by_name_unless_the_sheet_overrules_it(tmp_path):
    a, b, c = spectra(3)
    files = [write(tmp_path / "p.mzML", a, POSITIVE), write(tmp_path / "n.mzML", b, NEGATIVE)]
    with pytest.raises(SeldiError, match=r"Positive: \S*p\.mzML .*Negative: \S*n\.mzML"):
        seldi.run(files)
    files.append(write_csv(tmp_path / "text.csv", c))
    sheet = pd.DataFrame({"file": files, "Polarity": ["NEG", "", ""]})
    result = seldi.run(out=tmp_path / "run", samples=sheet, recipe="libseldi")
    assert (result.clusters["charge"] < 0).all()
    assert "(text): no polarity is stated, so taken to be negative" in result.warnings[0]
    assert {s.meta["polarity"] for s in seldi.open_run(tmp_path / "run").spectra()} == {"negative"}
    with pytest.raises(SeldiError, match="line 1: the polarity must be positive or negative"):
        seldi.run(samples=sheet.assign(Polarity="minus"))
