"""What a run does without, and where it cannot keep its compiled loops."""

import os
import subprocess
import sys

import seldi_openms
from seldi_openms.model import kernels
from small_inputs import contents


def python(code, *arguments, **variables):
    command = [sys.executable, "-P", "-c", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_run_loads_neither_the_classifiers_nor_the_plots(study_folder, tmp_path):
    code = "import sys, seldi_openms; seldi_openms.run(*sys.argv[1:]); print(*sys.modules)"
    loaded = set(python(code, study_folder / "spectra", tmp_path / "run").split())
    assert "numba" in loaded
    assert not loaded & {"sklearn", "matplotlib"}


def test_kernels_are_called_as_they_declare(study_folder):
    """Else a first run would compile them twice."""
    seldi_openms.run(study_folder / "spectra")
    used = {own: [*own._compiled.signatures] for own in kernels._declared}
    assert sum(map(bool, used.values())) > 10
    for kernel, signatures in used.items():
        kernel.prepare()
        assert not signatures or kernel._compiled.signatures == signatures, kernel.__name__
        assert not kernel.is_due()


def test_a_kernel_runs_where_its_machine_code_cannot_be_kept():
    # Numba refuses to keep the code of a function that has no file, as it does on a read-only disk.
    code = "import seldi_openms; print(seldi_openms.kernel()(lambda x: 2 * x)(21))"
    assert python(code).strip() == "42"


def test_workers_that_are_not_forked_give_the_same_bytes(study_folder, tmp_path):
    code = """
import sys, types
from seldi_openms.cli import program
from seldi_openms.engine import processes
processes.sys = types.SimpleNamespace(platform="win32", modules=sys.modules)
program()
"""
    for jobs in "12":
        printed = python(
            code, "run", study_folder / "spectra", "--out", tmp_path / jobs, "--jobs", jobs
        )
        assert "report.html" in printed
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
