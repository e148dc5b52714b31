"""Round trips and invariants over generated inputs. The examples are the same in every run."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given, settings, strategies as st

import seldi_openms
from seldi_openms import Spectrum, load_recipe, read_table
from seldi_openms.files.cells import protected, tidy, unprotected
from seldi_openms.files.tables import write_table
from seldi_openms.model.calibration import Calibration
from seldi_openms.openms import experiment
from seldi_openms.readers.dispatch import read_file
from seldi_openms.writers import ciphergen, mzml
from small_inputs import spectrum, write_csv


def quick(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


NAMES = st.text(st.sampled_from("=+-@'\"#;, .01eéЖ<&\\") | st.characters(categories=["L"]))
NAMES = NAMES.map(tidy).filter(bool)
INTENSITIES = st.lists(
    st.floats(allow_nan=False, allow_infinity=False, width=32), min_size=3, max_size=40
)


def axis(count, start):
    return (start + 0.0123456 * np.arange(count)) ** 2


@quick(60)
@given(
    INTENSITIES,
    st.floats(10, 300),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([1, -1]),
)
def test_text_round_trip(values, start, marks, encoding, line_end, direction):
    mz = axis(len(values), start)
    rows = [f"{x!r}{marks[0]}{y!r}" for x, y in zip(mz.tolist(), values, strict=True)]
    text = line_end.join(rows[::direction]).replace(".", marks[1])
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "a.txt").write_bytes(text.encode(encoding))
        (found,) = read_file(Path(folder) / "a.txt")
    np.testing.assert_array_equal([found.mz, found.intensity], [mz, values])


@quick(15)
@given(st.dictionaries(NAMES, INTENSITIES, min_size=2, max_size=3), st.floats(10, 300))
def test_mzml_round_trip(study, start):
    spectra = [Spectrum(name, axis(len(y), start), np.array(y)) for name, y in study.items()]
    with tempfile.TemporaryDirectory() as folder:
        mzml.write(experiment.to_experiment(spectra), Path(folder) / "a.mzML")
        found = read_file(Path(folder) / "a.mzML")
    for before, after in zip(spectra, found, strict=True):
        assert after.name == before.name
        np.testing.assert_array_equal([after.mz, after.intensity], [before.mz, before.intensity])


@quick(30)
@given(
    st.lists(st.integers(-(2**24), 2**24), min_size=3, max_size=40), st.floats(1e-5, 1e-4), NAMES
)
def test_ciphergen_round_trip(counts, start, name):
    law = Calibration(3e8, 1e-3, 2e-7, 20000)
    with tempfile.TemporaryDirectory() as folder:
        ciphergen.write(Path(folder) / "a.xml", name, np.array(counts, float), law, start, 4e-9)
        (found,) = read_file(Path(folder) / "a.xml")
    np.testing.assert_allclose(found.mz, law.mz(start + 4e-9 * np.arange(len(counts))), rtol=1e-12)
    assert (found.intensity.tolist(), found.meta["vendor_sample"]) == (counts, name)


@quick(200)
@given(st.text("=+-@';# 1a"))
def test_protection_can_be_undone(cell):
    assert unprotected(protected(cell)) == cell


@quick(60)
@given(st.lists(st.tuples(NAMES, NAMES), min_size=1, max_size=4))
def test_table_round_trip(rows):
    with tempfile.TemporaryDirectory() as folder:
        write_table(pd.DataFrame(rows, columns=["sample", "group"]), Path(folder) / "a.csv")
        table = read_table(Path(folder) / "a.csv", ["sample", "group"])
    assert list(table.itertuples(index=False, name=None)) == rows


@quick(20)
@given(st.floats(0, 100), st.integers(1, 14), st.booleans(), NAMES)
def test_recipe_round_trip(threshold, levels, calibrate, group):
    changes = {"mas.threshold": threshold, "mas.levels": levels, "mas.calibrate": calibrate}
    recipe = load_recipe("libseldi").with_settings(changes | {"noise.group": group})
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "a.toml").write_bytes(recipe.to_toml().encode())
        assert load_recipe(Path(folder) / "a.toml") == recipe


#: Some peaks are near the limit of detection, so that calls can go either way.
STUDY = [spectrum(f"s{i}", i, (400, 300, 4 * i, 20 - 4 * i), n=2500 + i) for i in range(6)]


@cache
def reference():
    return seldi_openms.run(STUDY)


@quick(4)
@given(st.permutations(STUDY), st.floats(-6, 6))
def test_order_and_intensity_scale_change_no_call(shuffled, exponent):
    factor = 10**exponent
    result = seldi_openms.run([replace(s, intensity=s.intensity * factor) for s in shuffled])
    before, after = reference().peaks, result.peaks
    assert set(before["present"]) == {0, 1}
    columns = ["sample", "cluster", "present"]
    pd.testing.assert_frame_equal(after[columns], before[columns])
    np.testing.assert_allclose(after["mz"], before["mz"], rtol=1e-6)
    np.testing.assert_allclose(after["probability"], before["probability"], atol=1e-4)


def test_the_order_of_files_changes_no_number(tmp_path):
    files = [write_csv(tmp_path / f"{source.name}.csv", source) for source in STUDY]
    forward, backward = (seldi_openms.run(files[::step]).peaks for step in (1, -1))
    pd.testing.assert_frame_equal(forward, backward, check_exact=True)
