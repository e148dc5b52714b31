import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize

import seldi_openms as seldi
from seldi_openms import SeldiError
from seldi_openms.cli import main
from seldi_openms.simulate import Settings, simulate
from seldi_peaks import network
from seldi_peaks.model import read_model, shipped
from seldi_peaks.training import simulated
from seldi_peaks.training.family import draw_settings


def test_gradient_equals_finite_differences():
    rng = np.random.default_rng(0)
    inputs, labels = rng.standard_normal((30, 4)), rng.integers(0, 2, 30) * 1.0
    start = network.untrained(inputs, rng)

    def cost(weights):
        return network.cost(start.with_weights(weights), inputs, labels, 2.0, centre=0.1)

    numeric = optimize.approx_fprime(start.weights, lambda weights: cost(weights)[0])
    assert cost(start.weights)[1] == pytest.approx(numeric, abs=1e-6)


def test_network_learns_a_known_probability():
    rng = np.random.default_rng(1)
    features = rng.standard_normal((4000, 2))
    truth = 1 / (1 + np.exp(-3 * features[:, 0] * features[:, 1]))
    labels, parts = (rng.random(4000) < truth) * 1.0, np.arange(4000) % 4 % 3
    fitted, record = network.train(100 * features + 7, labels, parts, rng, penalties=(0.1, 1000))
    assert record["lambda"] == 0.1
    assert np.abs(fitted.probability(100 * features + 7) - truth).mean() < 0.04


def test_split_keeps_each_spectrum_in_one_part():
    sources = np.repeat([f"s{i}" for i in range(40)], 5)
    parts = network.split(sources, np.random.default_rng(0))
    assert np.bincount(parts).tolist() == [100, 50, 50]
    assert (pd.Series(parts).groupby(sources).nunique() == 1).all()


def test_the_papers_network_has_its_size():
    assert shipped("paper").networks["peaks"].hidden.shape == (62 + 1, 20)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("training") / "study"
    settings = Settings(samples=8, proteins=25, height=20, min_mz=4000, max_mz=9000, tick=8)
    simulate(settings, seed=9).write(folder)
    return folder, seldi.run(folder / "spectra")


def train(*words):
    return CliRunner().invoke(main, ["train", *map(str, words)])


def test_labels_teach_a_stricter_taste(study, tmp_path):
    folder, before = study
    peaks = before.peaks[before.peaks["present"] == 1]
    cut = peaks["snr"].median()
    labels = peaks.assign(label=np.where(peaks["snr"] > cut, "Confirmed", "rejected"))
    labels.iloc[:5, -1] = "indeterminate"
    labels[["sample", "mz", "label"]].to_csv(tmp_path / "labels.csv", index=False)
    model = tmp_path / "model.json"
    done = train(folder / "spectra", "--labels", tmp_path / "labels.csv", "--out", model)
    assert f"{len(labels) - 5} examples" in done.output
    record = read_model(model).training["peaks"]
    assert record["test_accuracy"] > 0.85 > record["test_accuracy_before"]
    assert f"test {record['test_accuracy']:.3f}" in done.output
    after = seldi.run(folder / "spectra", settings={"validate.model": model}).peaks
    assert (after["present"] == (after["snr"] > cut)).mean() > 0.9


@pytest.mark.parametrize("recipe", ["auto", "libseldi"])
def test_added_peaks_train_without_labels(study, tmp_path, recipe):
    done = train(study[0] / "spectra", "--recipe", recipe, "--out", tmp_path / "model.json")
    assert done.exit_code == 0, done.output
    record = read_model(tmp_path / "model.json").training["peaks"]
    assert record["test_accuracy"] > max(0.75, record["test_accuracy_before"] - 0.05)
    other = {"auto": "libseldi", "libseldi": "auto"}[recipe]
    with pytest.raises(SeldiError, match="same --recipe"):
        seldi.run(
            study[0] / "spectra", recipe=other, settings={"validate.model": tmp_path / "model.json"}
        )


def test_a_new_model_from_simulations_works(study, tmp_path, monkeypatch):
    def small(rng):
        return replace(draw_settings(rng), samples=3, proteins=12, min_mz=4000, max_mz=7000)

    monkeypatch.setattr(simulated, "draw_settings", small)
    assert train("--simulated", 12, "--out", tmp_path / "model.json").exit_code == 0
    settings = {"validate.model": tmp_path / "model.json"}
    result = seldi.run(study[0] / "spectra", settings=settings)
    assert result.peaks["present"].sum() == pytest.approx(study[1].peaks["present"].sum(), rel=0.2)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("control_1,5000,maybe", "line 2: the label must be"),
        ("nobody,5000,confirmed", "no sample"),
        ("control_1,5000,confirmed\ncontrol_1,5000,rejected", "line 3"),
        ("control_1,5000,confirmed", "training needs 20 examples"),
    ],
)
def test_bad_labels_are_refused(study, tmp_path, rows, message):
    (tmp_path / "labels.csv").write_text(f"sample,m/z,label\n{rows}\n")
    spectrum = study[0] / "spectra" / "control_1.csv"
    done = train(spectrum, "--labels", tmp_path / "labels.csv", "--out", tmp_path / "model.json")
    assert (done.exit_code, message in done.output) == (2, True), done.output
    assert not (tmp_path / "model.json").exists()


def test_only_a_model_is_replaced_and_only_with_force(tmp_path):
    (tmp_path / "labels.csv").write_text("mine")
    assert "--force" in train("--simulated", 8, "--out", tmp_path / "labels.csv").output
    assert train("--simulated", 8, "--out", tmp_path / "labels.csv", "--force").exit_code == 2
    assert (tmp_path / "labels.csv").read_text() == "mine"


def test_a_damaged_model_is_refused(tmp_path):
    shipped("paper").write(tmp_path / "model.json")
    document = json.loads((tmp_path / "model.json").read_text())
    document["networks"]["peaks"]["hidden"].pop()
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(SeldiError, match=r"model\.json: the model's weights are damaged"):
        read_model(tmp_path / "model.json")
