"""Whether `classify` gives chance on random labels, and how often its intervals hold the truth.

Each study is a table of 40 log-normal peaks in 8 correlated families. In the designs with arrays or
pairs, half of each peak's variance is shared within the array or subject. The truth is how the same
fitted classifiers do on 1,200 new samples, each of a subject and an array of its own.
`--part paired` tries `compare`'s test instead, on two pipelines that are equally good.
`--part routes` tries panels, thresholds, probabilities, and the accuracy on unseen days.
"""

import argparse
import logging
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from seldi_classify import BalancedSplits
from seldi_classify.data.cohort import Cohort
from seldi_classify.estimators.model import margins
from seldi_classify.options import METHODS, Options
from seldi_classify.validation import measures
from seldi_classify.validation.evaluation import Evaluation, classifier
from seldi_classify.validation.paired import paired
from seldi_classify.validation.validator import Validator
from seldi_openms import Column

SIZES = ((6, 6), (10, 10), (22, 14))
MEASURES = ("accuracy", "sensitivity", "specificity", "auc")
REPEATS = 20


def blocks(*counts):
    """Labels and units, from each unit's number of samples in each group."""
    units, y = np.nonzero(counts)
    return tuple(np.repeat(part, np.array(counts)[units, y]) for part in (y, units))


def independent(*sizes):
    return blocks(*np.eye(len(sizes), dtype=int).repeat(sizes, axis=0))


#: A unit is what is held out whole: a subject, or an array under `--hold-out`.
DESIGNS = {
    "two-groups": [independent(*sizes) for sizes in SIZES],
    "more-groups": [independent(6, 9, 12), independent(6, 6, 6, 6)],
    "paired": [blocks(*[(1, 1)] * 12), blocks(*[(1, 1)] * 6, *[(1, 0)] * 6, *[(0, 1)] * 3)],
    "hold-out": [
        blocks(*[(4, 4)] * 6),
        blocks(*[(8, 0), (0, 8)] * 5),
        blocks((7, 1), (6, 2), (4, 4), (2, 6), (1, 7), (8, 0), (0, 3), (2, 1)),
    ],
}


def table(y, shift, rng, units=None):
    def noise():
        families = rng.normal(size=(len(y), 8)).repeat(5, axis=1)
        return 0.6 * families + 0.8 * rng.normal(size=families.shape)

    values = noise() if units is None else (noise() + noise()[units]) / 2**0.5
    return np.exp(0.4 * (values + shift * (np.arange(40) % 10 == y[:, None] - 1)))


@dataclass(frozen=True)
class Recording(Validator):
    models: list = field(default_factory=list)

    def fit(self, y, train):
        self.models.append(super().fit(y, train))
        return self.models[-1]


def truth(model, new, y):
    """The values of `MEASURES`."""
    scores, sizes = model._model.scores(new), np.bincount(y)
    recalls, leads = np.bincount(y, scores.argmax(axis=1) == y) / sizes, margins(scores)
    areas = [
        (stats.rankdata(leads[:, k])[y == k].mean() - (sizes[k] + 1) / 2) / (len(y) - sizes[k])
        for k in measures.cases(len(sizes))
    ]
    return recalls.mean(), recalls[1:].mean(), recalls[0], np.mean(areas)


def study(method, validation, y, units, shift, rng):
    groups, subjects = tuple("abcd"[: y.max() + 1]), np.arange(len(y))
    options = Options(
        resamples=20, repeats=REPEATS, validation=validation, seed=int(rng.integers(2**32))
    )
    paired_design = np.bincount(units).max() == 2
    subjects = units if paired_design else subjects
    validator = Recording(classifier(method, options), table(y, shift, rng, units), subjects)
    cohort = Cohort([], groups, y, subjects, batches=units)
    evaluation = Evaluation(method, cohort, validator, options)
    found = evaluation.summary(evaluation.held_out())
    found |= {"accuracy_low": found["low"], "accuracy_high": found["high"]}
    new_y = np.arange(1200) % len(groups)
    new = table(new_y, shift, rng)
    truths = np.mean([truth(model, new, new_y) for model in validator.models], axis=0)
    return {"above_chance": found["accuracy"] - 1 / len(groups), "mean_auc": found["auc"]} | {
        name: found[f"{name}_low"] <= value <= found[f"{name}_high"]
        for name, value in zip(MEASURES, truths, strict=True)
    }


def coverage(designs, methods, studies, rng):
    cases = product(designs, methods, ("splits", "leave-one-out"), (0, 1.2))
    rows = pd.DataFrame(
        {"design": design, "layout": n, "method": method, "validation": validation, "shift": shift}
        | study(method, validation, *layout, shift, rng)
        for design, method, validation, shift in cases
        for n, layout in enumerate(DESIGNS[design], 1)
        for _ in range(studies)
    )
    for by in (["design", "layout"], ["method"], ["design"]):
        by = [*by, "validation"]
        chance = rows[rows["shift"] == 0].groupby(by)[["above_chance", "mean_auc"]]
        print("Random labels", chance.agg(["mean", "sem"]).round(3).to_string(), sep="\n")
        covered = rows.groupby([*by, "shift"])[list(MEASURES)]
        shares = covered.mean().round(3).assign(studies=covered.size())
        print("Coverage", shares.to_string(), sep="\n")


def route(method, options, shift, rng):
    """36 samples on six days, which hold the groups unevenly. New samples are of new days."""
    y, days = blocks((5, 1), (4, 2), (3, 3), (3, 3), (2, 4), (1, 5))
    subjects, on_days = np.arange(len(y)), options.pop("days", False)
    options = Options(repeats=REPEATS, seed=int(rng.integers(2**32)), **options)
    X, wanted = table(y, shift, rng, days if on_days else None), (options.sensitivity, 0)
    validator = Recording(
        classifier(method, options), X, subjects, batches=days if on_days else None, wanted=wanted
    )
    column = Column("date", "label", days.astype(str).astype(object), days * np.nan, True)
    evaluation = Evaluation(
        method,
        Cohort([*map(str, subjects)], ("a", "b"), y, subjects, days=column),
        validator,
        options,
    )
    new_y = np.arange(1200) % 2
    new = table(new_y, shift, rng)
    if on_days:
        found = {k.removeprefix("unseen_"): v for k, v in evaluation.unseen().items()}
    else:
        outcomes = evaluation.held_out()
        found, called = evaluation.summary(outcomes), evaluation.predictions(outcomes)
        found["too_sure"] = called["probability"].mean() - found["accuracy"]
    true = np.mean([truth(model, new, new_y)[0] for model in validator.models])
    covered = np.nan if options.sensitivity else float(found["low"] <= true <= found["high"])
    return {key: found.get(key, np.nan) for key in ("accuracy", "sensitivity", "too_sure")} | {
        "covered": covered
    }


def routes(studies, rng):
    cases = {
        "logistic": ("logistic", {}),
        "forest": ("forest", {}),
        "svm, panel 5": ("svm", {"panel": 5}),
        "svm, sensitivity 0.9": ("svm", {"sensitivity": 0.9}),
        "svm, unseen days": ("svm", {"days": True}),
    }
    for (name, (method, options)), shift in product(cases.items(), (0, 1.2)):
        count = studies // 10 if method == "forest" else studies
        rows = pd.DataFrame(route(method, dict(options), shift, rng) for _ in range(count))
        cells = (f"{k} {own.mean():.3f}±{own.sem():.3f}" for k, own in rows.dropna(axis=1).items())
        print(f"{name}, shift {shift}, {count} studies:", ", ".join(cells), flush=True)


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
    parser.add_argument("--part", choices=("coverage", "paired", "routes"), default="coverage")
    parser.add_argument("--design", default=",".join(DESIGNS))
    parser.add_argument("--method", default=",".join(METHODS))
    parser.add_argument("--studies", type=int, default=100, help="for each case")
    args, generator = parser.parse_args(), np.random.default_rng(0)
    logging.disable(logging.WARNING)
    if args.part == "paired":
        equal_pipelines(args.studies, generator)
    elif args.part == "routes":
        routes(args.studies, generator)
    else:
        coverage(args.design.split(","), args.method.split(","), args.studies, generator)
