"""The workers of a command's own process, which on Linux are forked from it."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from small_inputs import cli, contents, write_study

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")

KILL = getattr(signal, "SIGKILL", None)  # which Windows lacks

#: A reader that waits, so that a signal always finds both workers busy.
STALLING = """
import os, signal, sys, time
from seldi_openms.cli import analysis, main

def stall(path):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

def load(load=analysis._load_libraries):
    load()
    sys.modules["seldi_openms.readers.text"].read_text = stall

analysis._load_libraries = load
signal.signal(signal.SIGINT, signal.default_int_handler)
main(sys.argv[1:])
"""


def test_forked_workers_give_the_same_bytes(tmp_path):
    run = ["run", "--samples", write_study(tmp_path), "--out"]
    one = cli(*run, tmp_path / "one")
    command = [sys.executable, "-m", "seldi_openms", *run, tmp_path / "two", "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert contents(tmp_path / "two") == contents(tmp_path / "one")
    assert done.stderr == one.stderr


@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [
        ("all", signal.SIGINT, 1),
        ("parent", signal.SIGTERM, 143),
        ("parent", KILL, -9),
        ("worker", KILL, 2),
    ],
)
def test_no_worker_outlives_the_command(tmp_path, victim, number, status):
    run = ["run", "--samples", write_study(tmp_path), "--out", "run", "--jobs", "2"]
    before = sorted(tmp_path.iterdir())
    with subprocess.Popen(
        [sys.executable, "-c", STALLING, *run],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        os.kill(
            {"all": -parent.pid, "parent": parent.pid, "worker": workers[0].pid}[victim], number
        )
        # The pipes close only when every process that has them has ended.
        errors = parent.communicate(timeout=120)[1]
    assert parent.returncode == status
    assert "Traceback" not in errors
    assert ("a worker process died" in errors) == (victim == "worker")
    assert status == -9 or sorted(tmp_path.iterdir()) == before
