"""A scheduler and two workers on loopback give the bytes of a local run."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, chdir

import pytest

import seldi_openms as seldi
from seldi_openms import SeldiError
from small_inputs import cli, contents, write_study

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address and the workers' processes, which have another working folder."""
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(program, *options):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *options]
            process = subprocess.Popen([*command, "--scheduler-file", file], cwd=folder)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("dask_scheduler", "--port", "0")
        workers = [start("dask_worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def tasks_done(address):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        return [*client.run(lambda dask_worker: dask_worker.state.executed_count).values()]


def test_commands_on_a_cluster_and_a_killed_worker(cluster, tmp_path):
    address, workers = cluster
    write_study(tmp_path, 12)
    quick = "--method dlda --repeats 6"
    commands = {
        "run": "run --samples sheet.csv",
        "classify": f"classify local/run {quick} --permutations 3 --curve-points 0",
        "compare": f"compare --samples sheet.csv --recipe cromwell,clinprotools {quick}",
    }
    with chdir(tmp_path):
        for name, command in commands.items():
            before = tasks_done(address)
            assert cli(*command.split(), "--out", f"local/{name}").exit_code == 0
            outcome = cli(*command.split(), "--out", f"remote/{name}", "--scheduler", address)
            assert outcome.exit_code == 0, outcome.output
            assert sum(tasks_done(address)) > sum(before)
        assert min(tasks_done(address)) > 0
        assert contents(tmp_path / "remote") == contents(tmp_path / "local")

        def kill_midway(label, done, total):
            if (label, done) == ("describe", 2):
                workers[0].kill()

        with seldi.use_cluster(address):
            seldi.run(samples="sheet.csv", out="survived", progress=kill_midway)
    assert workers[0].poll() is not None
    assert contents(tmp_path / "survived") == contents(tmp_path / "local" / "run")


def test_an_address_that_is_none_is_refused(tmp_path):
    with (
        pytest.raises(SeldiError, match="no Dask scheduler answers"),
        seldi.use_cluster("nonsense://"),
    ):
        pass
