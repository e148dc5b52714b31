"""The validator's choice of lambda against that of Emanuele et al., on one set of examples.

python benchmarks/methods/penalties.py --studies 200
"""

import argparse
import logging

import numpy as np

from seldi_openms import load_recipe
from seldi_peaks.network import PENALTIES, minimise, split, untrained
from seldi_peaks.training.examples import joined, up_to_validator
from seldi_peaks.training.simulated import draw_examples

PAPER = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=200)
    studies = parser.parse_args().studies
    logging.getLogger("seldi_openms").setLevel(logging.ERROR)
    recipe, rng = up_to_validator(load_recipe("libseldi"))[0], np.random.default_rng(0)
    examples = joined(draw_examples(recipe, number)["peaks"] for number in range(studies))
    X, y, parts = examples.features, examples.labels, split(examples.sources, rng)
    start, errors, losses = untrained(X[parts == 0], rng), {}, {}
    print(f"{len(y)} examples\nlambda: error and cross-entropy in validation, then in the test")
    for penalty in sorted({*PAPER, *PENALTIES}):
        network = minimise(start, X[parts == 0], y[parts == 0], penalty)
        margin = network.log_odds(X) * (2 * y - 1)
        figures = [
            values[parts == part].mean()
            for part in (1, 2)
            for values in (margin < 0, np.logaddexp(0, -margin))
        ]
        errors[penalty], losses[penalty] = figures[:2]
        print(f"{penalty:6g}", *(f"{figure:.4f}" for figure in figures), flush=True)
    print(f"The paper takes {min(PAPER, key=errors.__getitem__):g}.")
    print(f"seldi-openms takes {min(PENALTIES, key=losses.__getitem__):g}.")


if __name__ == "__main__":
    main()
