"""The machine code on disk is never stale, and a fault in it costs only time."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from limits import LIMIT
from seldi_openms import kernel

@kernel()
def inner():
    return LIMIT

@kernel()
def outer():
    return inner() + 1
"""
FULL_DISK = """
import errno, numba.core.caching as caching
def save(*_):
    raise OSError(errno.ENOSPC, "No space left on device")
caching.IndexDataCacheFile.save = save
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "loops.py").write_text(KERNELS)

    def run(limit, before=""):
        (tmp_path / "limits.py").write_text(f"LIMIT = {limit}")
        code = f"{before}\nimport loops; print(loops.outer())"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, "-B", "-c", code], cwd=tmp_path, env=env, capture_output=True
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout)

    return run


def test_an_imported_constant_a_cut_file_and_a_full_disk(call, tmp_path):
    assert call(1) == 2
    assert call(10) == 11
    files = [*(tmp_path / "cache").rglob("*.nb?")]
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert call(10) == 11
    assert not any(file.exists() for file in files)
    assert call(100, FULL_DISK) == 101
