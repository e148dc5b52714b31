"""Real data, other people's programs, and a small study with its run folder."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

import seldi_openms
from seldi_openms.simulate import Settings, simulate

# Without this every TOPP tool asks a server for a newer version of itself.
os.environ["OPENMS_DISABLE_UPDATE_CHECK"] = "ON"
os.environ["MPLBACKEND"] = "agg"  # no windows
# A command without --jobs then keeps to one core, and to this process with its mocks.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"


@pytest.fixture(autouse=True)
def no_lines_of_progress(monkeypatch):
    """What a command prints must not depend on how busy the computer is."""
    monkeypatch.setattr("seldi_openms.api.console._SECONDS_PER_LINE", float("inf"))


def _missing(reason):
    """Skip the test, except in CI, where a skipped check would pass unnoticed."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def missing():
    """A function that ends a test which lacks anything else: `missing(reason)`."""
    return _missing


@pytest.fixture(scope="session")
def data():
    """The folder of real spectra that SELDI_TEST_DATA names."""
    folder = os.environ.get("SELDI_TEST_DATA")
    if not folder:
        _missing("needs real spectra: set SELDI_TEST_DATA to their folder")
    if not Path(folder).is_dir():
        _missing(f"SELDI_TEST_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def tool():
    """A function that gives the path of an installed program: `tool("FileInfo")`."""

    def find(name):
        return shutil.which(name) or _missing(f"needs the program {name} on the PATH")

    return find


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def small_study():
    settings = Settings(
        samples=8, proteins=12, markers=2, fold_change=5, height=40, min_mz=4000, max_mz=9000
    )
    return simulate(settings, seed=3)


@pytest.fixture(scope="session")
def study_folder(small_study, tmp_path_factory):
    """`spectra/` as mzML, `samples.csv`, and all the spectra in `all.mzML`."""
    folder = tmp_path_factory.mktemp("openms") / "study"
    small_study.write(folder, "mzML")
    seldi_openms.convert(folder / "spectra", folder / "all.mzML")
    return folder


@pytest.fixture(scope="session")
def exported(study_folder):
    """A result and its run folder, with every output."""
    out = study_folder.parent / "run"
    sheet = study_folder / "samples.csv"
    return seldi_openms.run(out=out, samples=sheet, recipe="libseldi", export=["processed"]), out


@pytest.fixture(scope="session")
def call(tool, tmp_path_factory):
    """Run a program, by its name or its path, and give what it printed."""
    home = str(tmp_path_factory.mktemp("openms-home"))
    scripts = Path(sysconfig.get_path("scripts"))

    def run(program, *arguments, cwd=None, code=0, **variables):
        # pyopenms points OPENMS_DATA_PATH at its own schemas, which are another version's.
        env = {key: value for key, value in os.environ.items() if key != "OPENMS_DATA_PATH"}
        env |= {"QT_QPA_PLATFORM": "offscreen", "OPENMS_HOME_PATH": home, **variables}
        env["PATH"] = f"{scripts}{os.pathsep}{env['PATH']}"
        path = shutil.which(program, path=scripts) or tool(program)
        command = [str(word) for word in (path, *arguments)]
        done = subprocess.run(
            command,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=env,
            cwd=cwd,
            timeout=300,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run
