"""A waiting spectrum's file, through its passes and their interruptions."""

import numpy as np
import pytest

from seldi_openms import SeldiError, Spectrum, store


@pytest.fixture
def path(tmp_path):
    store.save(Spectrum("a", np.arange(1000.0), np.ones(1000)), tmp_path / "a")
    return tmp_path / "a"


def doubled(stored):
    spectrum = stored.spectrum.with_traces(before=stored.spectrum.intensity)
    stored.add(spectrum.with_intensity(2 * spectrum.intensity), stored.stage + 1)


def test_a_pass_writes_only_the_new_arrays(path):
    size = path.stat().st_size
    doubled(store.Stored(path))
    assert path.stat().st_size - size < 8000 + 400
    spectrum = store.load(path)
    assert (spectrum.intensity.sum(), spectrum.traces["before"].sum()) == (2000, 1000)


@pytest.mark.parametrize("written", [1, 24, 5000, -1])
def test_a_record_that_was_cut_short_is_done_again(path, written):
    first = path.read_bytes()
    doubled(store.Stored(path))
    whole = path.read_bytes()
    path.write_bytes(first + whole[len(first) :][:written])
    assert store.Stored(path).stage == 0
    doubled(store.Stored(path))
    assert path.read_bytes() == whole


def test_a_late_repeat_of_a_pass_changes_nothing(path):
    late = store.Stored(path)
    doubled(store.Stored(path))
    doubled(store.Stored(path))
    doubled(late)
    assert (store.Stored(path).stage, store.load(path).intensity[0]) == (2, 4)


def test_a_file_without_a_whole_record_is_refused(path):
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(SeldiError, match="was cut"):
        store.load(path)


@pytest.mark.parametrize(("added", "arrays"), [(0, 3), (1, 4)])
def test_a_working_trace_that_follows_from_the_others_is_not_written(tmp_path, added, arrays):
    mz, smoothed, baseline = np.random.default_rng(0).random((3, 10_000)).cumsum(axis=1)
    traces = {"smoothed": smoothed, "baseline": baseline}
    spectrum = Spectrum("a", mz, (smoothed - baseline) * 1.7 + added, traces=traces, scale=1.7)
    store.save(spectrum, tmp_path / "a")
    assert (tmp_path / "a").stat().st_size // mz.nbytes == arrays
    assert np.array_equal(store.load(tmp_path / "a").intensity, spectrum.intensity)
