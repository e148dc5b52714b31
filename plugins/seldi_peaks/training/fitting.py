"""From examples to a model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from seldi_openms import SeldiError

from ..model import Model
from ..network import PARTS, split, train
from .examples import Examples

#: Toward the weights of an earlier model; the strongest leaves it nearly as it is.
_ADAPTING_PENALTIES = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1000.0)
_FEWEST_EXAMPLES = 20


def new_model(kind: str, examples: Mapping[str, Examples], rng: np.random.Generator) -> Model:
    networks, records = {}, {}
    for name, part in examples.items():
        _check(part)
        parts = split(part.sources, rng)
        networks[name], records[name] = train(part.features, part.labels, parts, rng)
    inputs = {name: part.names for name, part in examples.items() if part.names}
    return Model(kind, networks, records, inputs)


def adapted(model: Model, examples: Examples, rng: np.random.Generator) -> Model:
    """The model with its network for peaks trained further."""
    _check(examples)
    before, parts = model.networks["peaks"], split(examples.sources, rng)
    features, labels = examples.features[:, model.columns("peaks", examples.names)], examples.labels
    network, record = train(features, labels, parts, rng, before, _ADAPTING_PENALTIES)
    test = parts == PARTS.index("test")
    right = (before.probability(features[test]) >= 0.5) == labels[test]
    record["test_accuracy_before"] = float(right.mean())
    networks = {**model.networks, "peaks": network}
    return replace(model, networks=networks, training={"peaks": record})


def _check(examples: Examples) -> None:
    sources, true = len(set(examples.sources)), int(examples.labels.sum())
    if len(examples) < _FEWEST_EXAMPLES or sources < len(PARTS) or true in (0, len(examples)):
        raise SeldiError(
            f"training needs {_FEWEST_EXAMPLES} examples from {len(PARTS)} spectra or more, both "
            f"true and false, but has {true} true and {len(examples) - true} false from {sources}"
        )
