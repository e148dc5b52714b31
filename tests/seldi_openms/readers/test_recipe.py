"""Recipes, settings and the checks on parameters."""

import re
import tomllib
from pathlib import Path

import pytest

import seldi_openms
from seldi_openms import SeldiError, Tolerance, load_recipe
from small_inputs import PEAKS, near, spectra

CLEAN = """name = "für Plasma"
min_mz = 2500
[[steps]]
step = "noise"
[[steps]]
step = "mas"
threshold = 12.5
[[steps]]
step = "baseline"
id = "wide"
window = "400Da"
"""


def load(tmp_path, content):
    path = tmp_path / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_recipe(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        "# a title\n\n" + CLEAN.replace("\n", "  \r\n\r\n").replace('"', "'"),
        CLEAN.replace("step", "Step")
        .replace("threshold ", "THRESHOLD\u00a0")
        .replace('"mas', '"MAS'),
    ],
    ids=range(7),
)
def test_same_as_the_clean_recipe(tmp_path, content):
    recipe = load(tmp_path, content)
    assert (recipe.name, recipe.min_mz, recipe.max_mz) == ("für Plasma", 2500, None)
    assert list(recipe.steps) == ["noise", "mas", "wide"]
    assert recipe.steps["mas"].threshold == 12.5
    assert recipe.steps["wide"].window.at(9000) == 400


def test_the_saved_form_has_every_default(tmp_path):
    saved = tomllib.loads(load(tmp_path, CLEAN).to_toml())
    assert saved["format"] == 1
    assert saved["steps"][1].items() >= {"threshold": 12.5, "wavelet": "sym8", "levels": 6}.items()


def test_a_file_is_found_beside_its_recipe(tmp_path):
    (tmp_path / "qc").mkdir()
    (tmp_path / "qc" / "learned.json").touch()
    recipe = load(tmp_path, CLEAN.replace('"noise"', "'noise'\nfile = 'qc\\learned.json'"))
    assert recipe.steps["noise"].file == tmp_path / "qc" / "learned.json"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (CLEAN, "", "is empty"),
        ("12.5", "12,5", "line 7.*decimal point"),
        ("min_mz = 2500", "format = 2", "format 2.*Upgrade"),
        ("min_mz", "minmz", "unknown key 'minmz'. Did you mean 'min_mz'"),
        ("2500", "true", "min_mz must be a number"),
        ("2500", "2500\nmax_mz = 2000", "above min_mz"),
        ('"mas"', '"mass"', "unknown step 'mass'. Did you mean 'mas'"),
        ("threshold", "treshold", "Did you mean 'threshold'"),
        ("12.5", "12.5\nThreshold = 3", "comes twice"),
        ("12.5", "-1", "mas.threshold must be a number from 0"),
        ('"400Da"', "400", "with a unit"),
        ('"wide"', '"mas"', "'mas' comes twice"),
        ('step = "noise"', "", 'line step = "NAME"'),
        ('"noise"', '"fir"', "'mas' needs 'variance'.*noise"),
        ('"noise"', '"noise"\nfile = "lost.json"', "lost.json: no such file"),
    ],
    ids=range(15),
)
def test_refused_recipes(tmp_path, old, new, message):
    with pytest.raises(SeldiError, match=rf"mine\.toml.*{message}"):
        load(tmp_path, CLEAN.replace(old, new))


def test_replicates_cannot_follow_the_search(tmp_path):
    steps = "".join(f'[[steps]]\nstep = "{name}"\n' for name in ("detect", "search", "replicates"))
    with pytest.raises(SeldiError, match="'replicates' must come before"):
        load(tmp_path, steps)


def test_settings_are_parsed_and_leave_the_original():
    recipe = load_recipe("libseldi")
    changed = recipe.with_settings({"mas.levels": "4", "mas.calibrate": "False"}).steps["mas"]
    assert (changed.levels, changed.calibrate, changed.threshold) == (4, False, 9)
    assert recipe.steps["mas"].levels == 6


@pytest.mark.parametrize(
    ("address", "value", "message"),
    [
        ("threshold", 1, "STEP.PARAMETER"),
        ("mass.threshold", 1, "Did you mean 'mas'"),
        ("mas.depth", 1, "unknown parameter 'depth'"),
        ("mas.levels", 2.5, "whole number from 1 up to 14, not '2.5'"),
        ("mas.levels", True, "whole number"),
        ("mas.threshold", "nan", "must be a number"),
        ("mas.calibrate", "maybe", "true or false"),
        ("mas.wavelet", "bior2.2", "orthogonal"),
        ("noise.source", "guess", "one of points, replicates"),
        ("noise.regions", "5000-4000", "not a range"),
        ("search.tolerance", "0.3", "with a unit"),
        ("fir.stopband", 0.1, "above fir.passband"),
    ],
)
def test_refused_settings(address, value, message):
    with pytest.raises(SeldiError, match=message):
        load_recipe("libseldi").with_settings({address: value})


@pytest.mark.parametrize("text", ["0.3%", "3000ppm", "30 Da", "3e3 PPM"])
def test_tolerances_in_each_unit(text):
    assert Tolerance(text).at(10_000) == pytest.approx(30)


def test_the_recipe_in_the_manual_runs(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "recipes.md").read_text("utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    result = seldi_openms.run(spectra(2), recipe=load(tmp_path, blocks["toml"]))
    assert all(near(result.clusters["mz"], PEAKS))
