"""Whether `classify` gives chance on random labels, and how often its intervals hold the truth.

Each study is a table of 40 log-normal peaks in 8 correlated families. The truth is how the same
fitted classifiers do on 1,000 new samples. `--part paired` tries `compare`'s test instead, on two
pipelines that are equally good.
"""

import argparse
import logging
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from seldi_classify import BalancedSplits, measures, splits
from seldi_classify.evaluation import classifier
from seldi_classify.options import METHODS, Options
from seldi_classify.paired import paired
from seldi_classify.validation import Fit, Outcome, Validator

SIZES = ((6, 6), (10, 10), (22, 14))
MEASURES = ("accuracy", "sensitivity", "specificity", "auc")
REPEATS = 20


def table(y, shift, rng):
    families = rng.normal(size=(len(y), 8)).repeat(5, axis=1)
    values = 0.6 * families + 0.8 * rng.normal(size=families.shape)
    return np.exp(0.4 * (values + shift * y[:, None] * (np.arange(40) % 10 == 0)))


def study(method, validation, sizes, shift, rng):
    y, new_y = np.repeat([0, 1], sizes), np.arange(1000) % 2
    X, new, subjects = table(y, shift, rng), table(new_y, shift, rng), np.arange(len(y))
    validator = Validator(classifier(method, Options(resamples=20)), X, subjects)
    if validation == "splits":
        rounds = [[split] for split in BalancedSplits(REPEATS).split(X, y)]
    else:
        rounds = [splits.leave_one_out(y, subjects, rng)]
    outcomes, truths = [], []
    for one in rounds:
        fits = []
        for train, test in one:
            model = validator.fit(y, train)._model
            fits.append(Fit(model.scores(X[test]), None, model.columns, {}, len(train)))
            scores = model.scores(new)
            specificity, sensitivity = np.bincount(new_y, scores.argmax(axis=1) == new_y) / 500
            auc = (stats.rankdata(scores[:, 1] - scores[:, 0])[1::2].mean() - 250.5) / 500
            truths.append(((sensitivity + specificity) / 2, sensitivity, specificity, auc))
        rows = np.concatenate([test for _, test in one])
        outcomes.append(Outcome(rows, y[rows], fits))
    found = measures.estimates(outcomes, measures.effective_sizes(outcomes, y, subjects))
    found |= {"accuracy_low": found["low"], "accuracy_high": found["high"]}
    return {"mean": found["accuracy"], "mean_auc": found["auc"]} | {
        name: found[f"{name}_low"] <= truth <= found[f"{name}_high"]
        for name, truth in zip(MEASURES, np.mean(truths, axis=0), strict=True)
    }


def coverage(methods, studies, rng):
    keys = ("method", "validation", "sizes", "shift")
    cases = product(methods, ("splits", "leave-one-out"), SIZES, (0, 1.2))
    rows = pd.DataFrame(
        dict(zip(keys, case, strict=True)) | study(*case, rng)
        for case in cases
        for _ in range(studies)
    )
    chance = rows[rows["shift"] == 0].groupby(["method", "validation"])[["mean", "mean_auc"]]
    print("Random labels", chance.agg(["mean", "sem"]).round(3), sep="\n")
    for by in (["validation", "shift", "sizes"], ["method", "validation"]):
        print("Coverage", rows.groupby(by)[list(MEASURES)].mean().round(3), sep="\n")


def equal_pipelines(studies, rng):
    for sizes, shift in product(SIZES, (0, 1.2)):
        y, alarms = np.repeat([0, 1], sizes), []
        subjects, drawn = np.arange(len(y)), [(y, [s]) for s in BalancedSplits(REPEATS).split(y, y)]
        for _ in range(studies):
            rounds = {
                name: [
                    Validator(classifier(method, Options()), X, subjects).run(drawn, "")
                    for method in ("dlda", "dqda")
                ]
                for name, X in {"a": table(y, shift, rng), "b": table(y, shift, rng)}.items()
            }
            alarms.append(paired(rounds, y, subjects)["p"][0] < 0.05)
        print(f"{sizes}, shift {shift}: p < 0.05 in {sum(alarms)} of {studies}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=("coverage", "paired"), default="coverage")
    parser.add_argument("--method", default=",".join(METHODS))
    parser.add_argument("--studies", type=int, default=100, help="for each case")
    args, generator = parser.parse_args(), np.random.default_rng(0)
    logging.disable(logging.WARNING)
    if args.part == "paired":
        equal_pipelines(args.studies, generator)
    else:
        coverage(args.method.split(","), args.studies, generator)
