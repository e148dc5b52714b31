"""The false discovery rate of each kind of question, on simulated tables of heights.

python benchmarks/markers/questions.py [--tables N]
"""

import argparse
from itertools import product

import numpy as np
import pandas as pd

from seldi_stats.design.design import Design
from seldi_stats.design.questions import Asked
from seldi_stats.linear_model.analysis import analysis

PEAKS, MARKERS, DAYS = 60, 6, (0, 4, 10)
QUESTIONS = {
    "`--pairs all`, four groups": (Asked(all_pairs=True), "abcd", False),
    "`--by day`": (Asked(by="day"), "ab", False),
    "`--by day`, subjects followed": (Asked(by="day"), "ab", True),
    "`--trend day`": (Asked(trend="day"), "b", False),
    "`--trend day --by group`, subjects followed": (Asked(trend="day", by="group"), "ab", True),
    "`--model 'group * day + age'`, subjects followed": (
        Asked(model="group * day + age"),
        "ab",
        True,
    ),
}


def table(asked, groups, followed, markers, rng):
    """Markers rise with the day in the group b, to threefold. Plates add their effects."""
    sheet = pd.DataFrame(product(groups, range(6), DAYS), columns=["group", "animal", "day"])
    count = len(sheet)
    subject = np.arange(count) // len(DAYS) if followed else np.arange(count)
    sheet = sheet.drop(columns="animal").assign(
        sample=[f"s{n}" for n in range(count)],
        subject=[f"m{n}" for n in subject],
        age=rng.integers(20, 70, count)[subject],
        plate=[f"P{n}" for n in rng.permutation(count) % 3],
    )
    dose = ((sheet["group"] == "b") * sheet["day"] / DAYS[-1]).to_numpy()
    between, within = np.array([[0.5], [0.3]]) * rng.lognormal(0, 0.25, (2, PEAKS))
    logs = between * rng.standard_normal((count, PEAKS))[subject]
    logs += within * rng.standard_normal((count, PEAKS))
    logs += rng.normal(0, 0.4, (3, PEAKS))[pd.factorize(sheet["plate"])[0]]
    logs[:, :markers] += np.log2(3) * dose[:, None]
    logs -= logs.mean(axis=1, keepdims=True)  # as scaling the spectra does
    heights = rng.lognormal(np.log(20), 1, PEAKS) * 2**logs
    patchy = rng.random((count, PEAKS // 4)) < rng.uniform(0.1, 1, PEAKS // 4)
    heights[:, -(PEAKS // 4) :] *= patchy[subject]
    heights += rng.standard_normal(heights.shape)
    design = Design(sheet.astype(str), [*groups] if len(groups) > 1 else [], {}, asked=asked)
    clusters = pd.DataFrame({"cluster": range(PEAKS), "mz": 0.0})
    found = analysis(lambda pool: design, heights, heights > 3).markers(clusters)
    truth = np.linalg.lstsq(design.question.matrix, dose)[0]
    moves = {c.words: np.abs(c.contrasts @ truth).max() > 1e-9 for c in design.question.comparisons}
    return found.assign(real=found["comparison"].map(moves) & (found["cluster"] < markers))


def rates(tables):
    """Of each term, the mean share of false rows among the significant, and the power."""
    rows = []
    for found in tables:
        for term, own in found.groupby("term"):
            hit = own["p_adjusted"] < 0.05
            false = (hit & ~own["real"]).sum() / max(hit.sum(), 1)
            rows.append({"term": term, "fdr": false, "power": hit[own["real"]].mean()})
    return pd.DataFrame(rows).groupby("term", sort=False).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=int, default=300)
    count = parser.parse_args().tables
    print("| Question | Term | FDR | Power | FDR without markers |\n|---|---|---|---|---|")
    for number, (name, study) in enumerate(QUESTIONS.items()):
        rng = np.random.default_rng(number)
        some, none = (rates(table(*study, n, rng) for _ in range(count)) for n in (MARKERS, 0))
        for term, (fdr, power) in some.iterrows():
            shown = "" if np.isnan(power) else f"{power:.2f}"
            print(
                f"| {name} | `{term}` | {fdr:.3f} | {shown} | {none['fdr'][term]:.3f} |", flush=True
            )
