"""The neural validator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from seldi_openms import Learned, Result, SeldiError, Spectrum, Step, Study, parameter

from .cache import last_built
from .model import Model, network_from, read_model, shipped
from .papers import PAPERS

#: How many features of each kind a model takes if it does not name them.
_UNNAMED = {"scaled": 72, "paper": 62}
_network = last_built(network_from)


def feature_names(learned: Learned) -> Mapping[str, Sequence[str]]:
    """For each network. The features of the paper have no names."""
    return dict(learned.get("feature_names", {}))


class Validate(Step):
    """Give each candidate peak a probability with the neural network, and keep the likely ones.

    The shipped models were trained on simulated spectra; `seldi-openms train` adapts them.
    """

    name = "validate"
    needs = ("features",)
    gives = ("validated",)
    references = PAPERS

    model: Path | None = parameter(None, "A model from `seldi-openms train`. Empty: shipped.")
    threshold: float = parameter(0.5, "Least probability of a present peak.", minimum=0, maximum=1)

    def model_for(self, kind: str) -> Model:
        model = read_model(self.model) if self.model else shipped(kind)
        inputs, known = len(model.networks["peaks"].mean), shipped(kind).inputs
        unknown = any(set(names) - set(known.get(key, ())) for key, names in model.inputs.items())
        if model.features != kind or unknown or (not model.inputs and inputs != _UNNAMED[kind]):
            raise SeldiError(
                f"{self.model}: the model takes {inputs} '{model.features}' features, but this "
                f"recipe makes '{kind}' features. Train and run with the same --recipe"
            )
        return model

    def fit(self, study: Study) -> Learned:
        model, offered = self.model_for(study.learned["features"]), feature_names(study.learned)
        columns = {name: model.columns(name, offered.get(name, ())) for name in model.networks}
        used = {"columns": columns, "threshold": self.threshold, "shipped": not self.model}
        return {"validator": model.to_data() | used}

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        old = learned["validator"]  # in format 1, each network took all features
        columns = {name: np.arange(len(one["mean"])) for name, one in old["networks"].items()}
        return {"validator": {"columns": columns} | old}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        network = _network(learned["validator"]["networks"]["peaks"])
        candidate = spectrum.calls["present"]
        probability = np.zeros(len(candidate))
        if candidate.any():
            features = spectrum.calls["_features"][:, learned["validator"]["columns"]["peaks"]]
            probability[candidate] = network.probability(features)[candidate]
        present = candidate & (probability >= self.threshold)
        calls = {name: column for name, column in spectrum.calls.items() if name != "_features"}
        return replace(spectrum, calls=calls).with_calls(probability=probability, present=present)

    def methods_text(self, result: Result) -> str:
        source = result.learned["validator"]["training"].get("source", "other data")
        return (
            f"A peak was called present at a probability of at least {self.threshold:g} from a "
            f"neural network (after Emanuele et al. 2012) trained on {source}."
        )
