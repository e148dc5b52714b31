"""How often shuffled labels give any adjusted p under 0.05, in healthy against HER2 positive.

SELDI_TEST_DATA=... python benchmarks/methods/shuffles.py [RECIPE...]
"""

import logging
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import seldi_openms
from seldi_stats.plain_tests.tables import adjusted

SHUFFLES = 1000
GROUPS = ["healthy", "HER2_positive"]


def main():
    logging.disable(logging.WARNING)
    sheet = Path(os.environ["SELDI_TEST_DATA"]) / "breast_plasma" / "samples.csv"
    for recipe in sys.argv[1:] or ["auto"]:
        result = seldi_openms.run(samples=sheet, groups=GROUPS, recipe=recipe, min_mz=1500)
        step, rng = result.recipe.steps["stats"], np.random.default_rng(1)
        compared = result.samples["group"].isin(GROUPS)
        alarms = []
        for _ in range(SHUFFLES):
            samples = result.samples.copy()
            samples.loc[compared, "group"] = rng.permutation(samples["group"][compared])
            table = step.tabulate(replace(result, samples=samples))["stats"]
            tables = table, adjusted(table, step.adjust, ["measure", "test"])
            alarms.append([(t["p_adjusted"] < 0.05).any() for t in tables])
        together, apart = np.mean(alarms, axis=0)
        print(
            f"{recipe}: {together:.1%} of {SHUFFLES} shuffles; with stats.family=test {apart:.1%}"
        )


if __name__ == "__main__":
    main()
