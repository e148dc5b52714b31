"""The example scripts run, and the example plugin works once it is installed."""

import json
import runpy
import sys
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pyopenms as oms
import pytest

from small_inputs import for_openms

SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
#: What a script's output must hold. The simulated study has a marker at m/z 4947.
PRINTED = {
    "change_recipe": "native_chain: ",
    "pyopenms_filters": "Steps: noise mas baseline",
    "pyopenms_maps": " 494",
    "run_study": " 494",
    "sklearn_pipeline": "mz_494",
}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_script(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out.split("Clusters that differ:")[-1]
    assert printed.strip()
    assert PRINTED.get(script.stem, "") in printed


@pytest.fixture(scope="module")
def site(examples, tmp_path_factory, call):
    """A folder for PYTHONPATH, with the example's wheel unpacked and some broken plugins."""
    folder = tmp_path_factory.mktemp("site")
    build = ("-m", "hatchling", "build", "-t", "wheel", "-d", folder)
    call(sys.executable, *build, cwd=examples / "plugin")
    ZipFile(next(folder.glob("*.whl"))).extractall(folder)

    hook = "from seldi_openms import hookimpl\n@hookimpl\n"
    broken = {
        "no_import": "import a_library_that_is_missing",
        "misspelt": hook + "def seldi_stepz(): return []",
        "no_steps": hook + "def seldi_steps(): raise OSError('no licence')",
        "not_a_step": hook + "def seldi_steps(): return [type('A', (), {'name': 'a'})]",
    }
    for name, source in broken.items():
        (folder / f"{name}.py").write_text(source)
    about = folder / "broken-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1\n")
    points = "".join(f"{name} = {name}\n" for name in broken)
    (about / "entry_points.txt").write_text(f"[seldi_openms]\n{points}")
    return {"PYTHONPATH": str(folder)}


def test_plugin_is_listed_and_broken_ones_are_named(site, call):
    printed = call("seldi-openms", "steps", **site)
    assert "despike: Replace single points" in printed
    assert "mas: Denoise" in printed
    for name in ("no_import", "misspelt", "no_steps", "not_a_step"):
        assert printed.count(f"plugin '{name}'") == 1


def test_plugin_keeps_the_contract_and_gets_a_class(site, call):
    source = (
        "from seldi_openms.algorithms import DespikeFilter as F;"
        "from seldi_openms.testing import check_step;"
        "check_step(F.step); print('limit', F().getDefaults().getValue('limit'))"
    )
    assert "limit 20.0" in call(sys.executable, "-c", source, **site)


def test_plugin_reads_and_filters_in_workers(site, small_study, tmp_path, call):
    (tmp_path / "spectra").mkdir()
    for spectrum in small_study.spectra:
        spiked = spectrum.intensity.copy()
        spiked[500] = 1e6
        np.savez(tmp_path / "spectra" / spectrum.name, mz=spectrum.mz, intensity=spiked)
    steps = ("despike", "openms:SavitzkyGolayFilter")
    (tmp_path / "r.toml").write_text("".join(f'[[steps]]\nstep = "{name}"\n' for name in steps))
    options = ("--recipe", "r.toml", "--jobs", 2, "--export", "processed")
    call("seldi-openms", "run", "spectra", "--out", "run", *options, cwd=tmp_path, **site)

    experiment = oms.MSExperiment()
    oms.MzMLFile().load(for_openms(tmp_path / "run" / "processed.mzML"), experiment)
    assert len(json.loads((tmp_path / "run" / "run.json").read_text())["inputs"]) == 8
    assert experiment.size() == 8
    for spectrum in experiment:
        assert spectrum.getFloatDataArrays()[0].get_data()[500] == 1e6
        assert spectrum.get_peaks()[1].max() < 1e5
