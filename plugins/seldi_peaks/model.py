"""Validator models as files: plain numbers, with a record of how they were trained."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from seldi_openms import SeldiError, read_document, write_document

from .network import Network

FORMAT = 1
_KIND = "validator"


@dataclass(frozen=True)
class Model:
    """Networks by what they judge (`peaks`, `clusters`), and the kind of features they take.

    `inputs` names the features of each network. One without names takes the leading features.
    """

    features: str
    networks: Mapping[str, Network]
    training: Mapping[str, Any]
    inputs: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def columns(self, network: str, offered: Sequence[str]) -> list[int]:
        """Where the network's inputs are among the `offered` features."""
        if network in self.inputs:
            return [offered.index(name) for name in self.inputs[network]]
        return [*range(len(self.networks[network].mean))]

    def to_data(self) -> dict[str, Any]:
        networks = {name: asdict(network) for name, network in self.networks.items()}
        head = {"features": self.features, "training": self.training}
        return head | {"inputs": self.inputs, "networks": networks}

    def write(self, path: Path) -> None:
        write_document(path, _KIND, FORMAT, self.to_data())


def network_from(data: Mapping[str, Any]) -> Network:
    return Network(*(np.array(data[part.name], float) for part in fields(Network)))


def shipped(features: str) -> Model:
    return read_model(Path(__file__).with_name("models") / f"{features}.json")


def read_model(path: Path) -> Model:
    document = read_document(path, _KIND, FORMAT)
    try:
        networks = {name: network_from(data) for name, data in document["networks"].items()}
        for network in (networks["peaks"], *networks.values()):
            inputs, units = len(network.mean), len(network.output) - 1
            whole = network.hidden.shape == (inputs + 1, units) and network.sd.shape == (inputs,)
            finite = all(np.isfinite(values).all() for values in vars(network).values())
            if not (whole and finite and (network.sd > 0).all()):
                raise ValueError
        names = {name: [*given] for name, given in document.get("inputs", {}).items()}
        if any(len(given) != len(networks[name].mean) for name, given in names.items()):
            raise ValueError
        return Model(str(document["features"]), networks, document.get("training", {}), names)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise SeldiError(f"{path}: the model's weights are damaged. Train it again") from None
