"""The validator's network: standardised inputs, one sigmoid hidden layer, a sigmoid output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

from seldi_openms import Array

HIDDEN_UNITS = 20
PENALTIES = (1.0, 3.0, 10.0, 30.0)
ITERATIONS = 400
PARTS = ("training", "validation", "test")


@dataclass(frozen=True)
class Network:
    """The first row of `hidden` and the first value of `output` are the biases."""

    mean: Array
    sd: Array
    hidden: Array
    output: Array

    def standardised(self, features: Array) -> Array:
        return (features - self.mean) / self.sd

    def log_odds(self, features: Array) -> Array:
        return _forward(self.hidden, self.output, self.standardised(features))[1]

    def probability(self, features: Array) -> Array:
        return np.asarray(special.expit(self.log_odds(features)))

    @property
    def weights(self) -> Array:
        return np.concatenate([self.hidden.ravel(), self.output])

    def with_weights(self, weights: Array) -> "Network":
        hidden, output = np.split(weights, [self.hidden.size])
        return replace(self, hidden=hidden.reshape(self.hidden.shape), output=output)


def _forward(hidden: Array, output: Array, inputs: Array) -> tuple[Array, Array]:
    # The logistic function through tanh, which NumPy computes several times faster.
    activations = 0.5 + 0.5 * np.tanh(inputs @ (hidden[1:] / 2) + hidden[0] / 2)
    return activations, activations @ output[1:] + output[0]


def cost(
    network: Network, inputs: Array, labels: Array, penalty: float, centre: Array | float = 0.0
) -> tuple[float, Array]:
    """Mean cross-entropy plus the penalty on weights that leave `centre`, with its gradient."""
    activations, log_odds = _forward(network.hidden, network.output, inputs)
    error = special.expit(log_odds) - labels
    backward = np.outer(error, network.output[1:]) * (activations - activations**2)
    gradient = [backward.sum(0), (inputs.T @ backward).ravel(), [error.sum()], error @ activations]
    offset = network.weights - centre
    offset[: network.hidden.shape[1]] = offset[network.hidden.size] = 0  # biases are free
    total = (np.logaddexp(0, log_odds) - labels * log_odds).sum() + penalty / 2 * offset @ offset
    return total / len(labels), (np.concatenate(gradient) + penalty * offset) / len(labels)


def untrained(features: Array, rng: np.random.Generator) -> Network:
    count = features.shape[1]
    sd = features.std(axis=0)
    return Network(
        features.mean(axis=0),
        np.where(sd > 1e-9 * np.abs(features).max(axis=0), sd, 1.0),  # constant but for round-off
        rng.uniform(-1, 1, (count + 1, HIDDEN_UNITS)) * np.sqrt(6 / (count + HIDDEN_UNITS)),
        rng.uniform(-1, 1, HIDDEN_UNITS + 1) * np.sqrt(6 / (HIDDEN_UNITS + 1)),
    )


def minimise(
    start: Network, features: Array, labels: Array, penalty: float, centre: Array | float = 0.0
) -> Network:
    """Polak-Ribière conjugate gradients."""
    inputs = start.standardised(features)

    def objective(weights: Array) -> tuple[float, Array]:
        return cost(start.with_weights(weights), inputs, labels, penalty, centre)

    result = scipy.optimize.minimize(
        objective,
        start.weights,
        jac=True,
        method="CG",
        options={"maxiter": ITERATIONS, "gtol": 1e-6},
    )
    return start.with_weights(result.x)


def split(sources: NDArray[np.str_], rng: np.random.Generator) -> NDArray[np.intp]:
    """For each example its index in `PARTS`, 50/25/25. Examples of one source stay together."""
    names, source = np.unique(sources, return_inverse=True)
    return np.asarray(rng.permutation(np.resize([0, 1, 2, 0], len(names)))[source])


def train(
    features: Array,
    labels: Array,
    parts: NDArray[np.intp],
    rng: np.random.Generator,
    prior: Network | None = None,
    penalties: Sequence[float] = PENALTIES,
) -> tuple[Network, dict[str, float]]:
    """The network whose penalty does best on the validation part, and its accuracy on each part.

    With a `prior`, training starts from that network and the penalty pulls toward it, so that a
    few labels adjust it and cannot undo it.
    """
    fitting, checking = parts == 0, parts == 1
    start = prior or untrained(features[fitting], rng)
    centre = prior.weights if prior else 0.0

    def loss(network: Network) -> Array:
        """Cross-entropy, which is steadier than the count of errors, and rewards calibration."""
        log_odds = network.log_odds(features[checking]) * (2 * labels[checking] - 1)
        return np.asarray(np.logaddexp(0, -log_odds))

    fits = {p: minimise(start, features[fitting], labels[fitting], p, centre) for p in penalties}
    losses = {p: loss(fit) for p, fit in fits.items()}
    penalty = min(fits, key=lambda p: losses[p].mean())
    if prior:  # it is left only as far as gains a standard error on the validation part
        excess = {p: values - losses[penalty] for p, values in losses.items()}
        penalty = max(p for p, e in excess.items() if e.mean() <= e.std() / np.sqrt(len(e)))
    right = (fits[penalty].probability(features) >= 0.5) == labels
    record = {"examples": len(labels), "share_true": float(labels.mean()), "lambda": penalty}
    record |= {f"{name}_accuracy": right[parts == i].mean() for i, name in enumerate(PARTS)}
    return fits[penalty], record
