"""The workers of a command's own process, which on Linux are forked from it."""

import os
import re
import signal
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from seldi_openms import Workers
from seldi_openms.engine import processes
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
    assert re.sub("After .*\n", "", done.stderr) == one.stderr


@pytest.mark.parametrize(
    ("cores", "free", "limit", "jobs"),
    [(4, 64, 64, 4), (16, 2, 64, 3), (16, 64, 2, 3), (4, 0.1, 9, 1)],
)
def test_workers_fit_the_cores_and_the_memory(monkeypatch, cores, free, limit, jobs):
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=free * 2**30))
    monkeypatch.setattr(processes, "_memory_limits", lambda root: [limit * 2**30])
    assert processes.usable_jobs() == jobs


def test_a_batch_systems_limit_is_found_above_the_own_group(tmp_path):
    files = {"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/step/memory.max": "max\n"}
    for name, text in (files | {"sys/fs/cgroup/job/memory.max": "4096\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [*processes._memory_limits(tmp_path)] == [4096]


def test_a_command_starts_workers_at_its_first_long_list_and_keeps_them(monkeypatch):
    monkeypatch.setattr(processes, "usable_jobs", lambda: 2)
    with processes.as_command():
        pids = [{*Workers(0).map(lambda _: os.getpid(), range(n), "")} for n in (20, 40, 4)]
    assert [os.getpid() in own for own in pids] == [True, False, False]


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
