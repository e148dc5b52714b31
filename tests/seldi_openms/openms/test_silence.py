"""Silencing OpenMS loses nothing that other threads write."""

import os
import threading

import pyopenms as oms
import pytest

from seldi_openms.openms.silence import silenced


def test_two_threads_that_leave_in_the_order_that_they_came(capfd):
    both_inside, first_left = threading.Barrier(2, timeout=10), threading.Event()

    def second():
        with silenced():
            both_inside.wait()
            first_left.wait(10)

    def first():
        with silenced():
            other.start()
            both_inside.wait()
            os.write(2, b"during\n")
        first_left.set()
        other.join()

    other, thread = threading.Thread(target=second), threading.Thread(target=first)
    thread.start()
    thread.join()
    os.write(2, b"after\n")
    assert capfd.readouterr().err == "during\nafter\n"


def test_the_main_thread_hides_openms_alone(tmp_path, capfd):
    (tmp_path / "a.mzML").write_text("<mzML")
    thread = threading.Timer(60, print)
    thread.start()
    with silenced():
        os.write(2, b"a line of the log\n")
        with pytest.raises(RuntimeError):
            oms.MzMLFile().load(str(tmp_path / "a.mzML"), oms.MSExperiment())
    thread.cancel()
    thread.join()
    assert capfd.readouterr() == ("", "a line of the log\n")
