"""Puts one method through the protocol, and gives its results as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from seldi_openms import Array, SeldiError, Workers, listed

from .. import splits
from ..data.cohort import Cohort
from ..estimators.base import Classifier, balanced_accuracy
from ..estimators.model import margins
from ..estimators.peaks import PeakClassifier
from ..estimators.stepwise import StepwiseClassifier
from ..estimators.wavelet_svm import WaveletSVM
from ..estimators.wavelets import Preselection, WaveletTransform
from ..options import OF_PEAKS, Options, log
from ..output import Progress
from . import measures, unseen
from .validator import FALSE_POSITIVE_RATES, Outcome, Round, Validator, permutation_p_value

_MOST_CURVE_REPEATS = 25
_LEADING = ("accuracy", "low", "high", "sensitivity", "specificity", "auc", "recognition_rate")
# Each purpose draws from a stream of its own, so that one option does not change other results.
_PERMUTATIONS, _CURVE, NOISE, _LEVELLING, _UNSEEN = 1, 2, 3, 4, 5
_PANEL_SIZES = (1, 2, 3, 5, 8, 12, 20)


def classifier(
    method: str,
    options: Options,
    transforms: Sequence[WaveletTransform] = (),
    families: Sequence[int] | None = None,
) -> Classifier:
    """`transforms` made the columns of `wavelet-svm`; `level` and `min_difference` need them."""
    seed = options.seed
    if options.panel and method not in OF_PEAKS:
        raise SeldiError(f"{method} chooses its own variables. For a panel, use {listed(OF_PEAKS)}")
    if method == "wavelet-svm":
        limits = options.level, options.min_difference
        return WaveletSVM(
            test=options.test,
            adjustment=options.adjustment,
            alpha=options.alpha,
            best=options.best,
            preselect=Preselection(transforms, *limits) if any(limits) else None,
            random_state=seed,
        )
    if method == "stepwise":
        return StepwiseClassifier(
            alpha=options.alpha,
            resamples=options.resamples,
            filter_in=options.filter_in,
            scaling=options.scaling,
            random_state=seed,
        )
    top = options.peaks == "top"
    return PeakClassifier(
        method,
        top=top,
        scaling=options.scaling,
        panel=options.panel,
        families=families,
        random_state=seed,
    )


@dataclass(frozen=True)
class Evaluation:
    """A method's outer loop. The splits depend only on the labels, the subjects and the options."""

    method: str
    cohort: Cohort
    validator: Validator
    options: Options
    jobs: int = 1
    progress: Progress | None = None

    @property
    def validation(self) -> str:
        if self.options.validation != "auto":
            return self.options.validation
        return "leave-one-out" if self.method == "wavelet-svm" else "splits"

    @property
    def _repeats(self) -> int:
        return self.options.splits(len(set(self.cohort.units)))

    @property
    def _curve_repeats(self) -> int:
        return min(self.options.repeats or self._repeats // 4, _MOST_CURVE_REPEATS)

    def _run(self, rounds: Sequence[Round], stage: str) -> list[Outcome]:
        """Only the main figure needs probabilities. Where it has a threshold, so has `unseen`."""
        validator = replace(self.validator, noisy=None) if stage else self.validator
        if stage and not (stage == "unseen" and any(validator.wanted or ())):
            validator = replace(validator, wanted=None)
        return validator.run(rounds, f"{self.method} {stage}".strip(), self.jobs, self.progress)

    def held_out(self) -> list[Outcome]:
        y, subjects, options = self.cohort.y, self.cohort.units, self.options
        if self.validation == "leave-one-out":
            rng = np.random.default_rng([options.seed, _LEVELLING])
            return self._run([(y, splits.leave_one_out(y, subjects, rng))], "")
        return self._run(self._random_splits(self._repeats), "")

    def _random_splits(self, count: int) -> list[Round]:
        y, options = self.cohort.y, self.options
        splitter = splits.BalancedSplits(
            count, train_share=options.train_share, random_state=options.seed
        )
        return [(y, [split]) for split in splitter.split(None, y, self.cohort.units)]

    def unseen(self) -> dict[str, Any]:
        """The columns of accuracy.csv for batches that were held out; NaN if they cannot be."""
        cohort, options = self.cohort, self.options
        if not cohort.days or cohort.batches is not None:
            return {}
        rng, fits = np.random.default_rng([options.seed, _UNSEEN]), -(-self._repeats // 2)
        rounds = unseen.rounds(
            cohort.y, cohort.subjects, cohort.days, options.train_share, fits, rng
        )
        found = dict.fromkeys(("unseen_accuracy", "unseen_low", "unseen_high"), np.nan)
        if rounds:
            batches = splits.codes(cohort.days.labels)
            found = unseen.estimates(self._run(rounds, "unseen"), cohort.subjects, batches)
        return {"unseen_column": cohort.days.name, **found}

    def panel_curve(self, most: int) -> pd.DataFrame:
        """The accuracy with panels of up to so many peaks, on the first splits."""
        rounds, rows = self._random_splits(self._curve_repeats), []
        for size in sorted({min(size, most) for size in (*_PANEL_SIZES, self.options.panel)}):
            smaller = clone(self.validator.classifier).set_params(panel=size)
            own = replace(self, validator=replace(self.validator, classifier=smaller))
            rows.append({"peaks": size} | self._estimates(own._run(rounds, f"panel {size}")))
        return pd.DataFrame(rows, columns=["peaks", "accuracy", "low", "high"])

    def _estimates(self, outcomes: Sequence[Outcome]) -> dict[str, float]:
        sizes = measures.effective_sizes(outcomes, self.cohort.y, self.cohort.units)
        return measures.estimates(outcomes, sizes)

    def summary(self, outcomes: Sequence[Outcome], **test: float) -> dict[str, Any]:
        """The method's row of accuracy.csv. `test` has the permutation test's columns."""
        estimates = self._estimates(outcomes)
        spread = np.percentile([outcome.accuracy for outcome in outcomes], [2.5, 97.5])
        lowest, highest = spread if len(outcomes) > 1 else (np.nan, np.nan)
        fits = [fit for outcome in outcomes for fit in outcome.fits]
        facts = pd.DataFrame([fit.facts for fit in fits]).mean()
        if facts.get("fallback", 0) > 0:
            log.warning(
                "%s: in %.0f%% of the training sets no variable passed the filter, so the 10 of "
                "the smallest p-values stood in",
                self.method,
                100 * facts["fallback"],
            )
        return {
            **{name: estimates[name] for name in _LEADING},
            "validation": self.validation,
            "splits": len(fits),
            "variables": np.mean([len(fit.selected) for fit in fits]),
            "support_vectors": facts.get("support_vectors", np.nan),
            "fallback": facts.get("fallback", np.nan),
            "accuracy_with_noise": np.mean([_noisy_accuracy(outcome) for outcome in outcomes]),
            **test,
            **estimates,
            "split_percentile_low": lowest,
            "split_percentile_high": highest,
            **measures.roles(self.cohort.groups),
        }

    def split_table(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        rows = []
        for outcome in outcomes:
            ends = np.cumsum([len(fit.scores) for fit in outcome.fits])
            for fit, truth in zip(outcome.fits, np.split(outcome.truth, ends[:-1]), strict=True):
                accuracy = balanced_accuracy(truth, fit.scores.argmax(axis=1))
                sizes = {"n_train": fit.n_train, "n_test": len(truth)}
                rows.append({"accuracy": accuracy, **sizes, "variables": len(fit.selected)})
                rows[-1].update(fit.facts)
        return pd.DataFrame(rows).rename(index=lambda i: i + 1).rename_axis("split").reset_index()

    def predictions(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        cohort, groups = self.cohort, np.array(self.cohort.groups, object)
        rows = np.concatenate([outcome.rows for outcome in outcomes])
        sizes = [len(fit.scores) for outcome in outcomes for fit in outcome.fits]
        table = pd.DataFrame(
            {
                "split": np.repeat(np.arange(1, len(sizes) + 1), sizes),
                "sample": np.array(cohort.samples, object)[rows],
                "group": groups[cohort.y[rows]],
            }
        )
        fits = [fit for outcome in outcomes for fit in outcome.fits]
        chances = [f.scores * np.nan if f.probabilities is None else f.probabilities for f in fits]
        scores = np.vstack([fit.scores for fit in fits])
        return table.join(verdicts(scores, cohort.groups, np.vstack(chances)))

    def roc(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        curves = [
            {
                "group": self.cohort.groups[k],
                "false_positive_rate": FALSE_POSITIVE_RATES,
                "true_positive_rate": np.mean([outcome.roc(k) for outcome in outcomes], axis=0),
            }
            for k in measures.cases(len(self.cohort.groups))
        ]
        return pd.concat(map(pd.DataFrame, curves))

    def final(self, outcomes: Sequence[Outcome]) -> tuple[Classifier, pd.DataFrame]:
        """The classifier of all samples, and each column's `frequency` and `selected`.

        The first is the share of the training sets that chose it, and the second is the final say.
        """
        final = self.validator.fit(self.cohort.y, np.arange(len(self.cohort.y)))
        chosen = [fit.selected for outcome in outcomes for fit in outcome.fits]
        counts = np.bincount(
            np.concatenate([np.zeros(0, int), *chosen]), minlength=self.validator.X.shape[1]
        )
        selected = np.bincount(final.selected_, minlength=len(counts))
        return final, pd.DataFrame(
            {"frequency": counts / (len(chosen) or np.nan), "selected": selected}
        )

    def permutations(self) -> tuple[dict[str, float], pd.DataFrame]:
        """The test's columns of accuracy.csv, and its accuracies, the true labels' first.

        The statistic is the same for true and permuted labels, which makes the test exact.
        """
        count, cohort = self.options.permutations, self.cohort
        rng = np.random.default_rng([self.options.seed, _PERMUTATIONS])
        rounds = []
        for index in range(count + 1 if count else 0):
            labels = cohort.y
            if index:
                labels = splits.permuted(labels, cohort.subjects, rng, cohort.arrays)
            rounds.append((labels, splits.folds(labels, cohort.units, rng)))
        # A labelling that only renames the groups is the true one again.
        alike = sum(len({*zip(y, cohort.y, strict=True)}) == len(cohort.groups) for y, _ in rounds)
        if count and alike / len(rounds) >= 0.05:
            log.warning(
                "%s: the permutation test cannot show p < 0.05, since %s",
                self.method,
                f"{count} permutations are too few. Use --permutations 99"
                if count < 20
                else "the subjects and arrays allow too few different labellings",
            )
        workers = Workers(self.jobs, self.progress)
        values = [*workers.map(self.validator.statistic, rounds, f"{self.method} permuted")]
        columns = {
            "permuted_accuracy": float(np.mean(values[1:])) if count else np.nan,
            "p": permutation_p_value(values[0], values[1:]) if count else np.nan,
        }
        return columns, pd.DataFrame({"permutation": range(len(values)), "accuracy": values})

    def learning_curve(self) -> pd.DataFrame:
        y, subjects = self.cohort.y, self.cohort.units
        rng = np.random.default_rng([self.options.seed, _CURVE])
        largest = splits.training_size(y, subjects, 0.9)
        repeats = self._curve_repeats
        rows = []
        for size in np.unique(np.linspace(largest, 3, self.options.curve_points).round()):
            drawn = [splits.balanced_split(y, subjects, int(size), rng) for _ in range(repeats)]
            outcomes = self._run([(y, [split]) for split in drawn], f"curve {size:.0f}")
            rows.append({"subjects_per_group": int(size)} | self._estimates(outcomes))
        return pd.DataFrame(rows, columns=["subjects_per_group", "accuracy", "low", "high"])


def _noisy_accuracy(outcome: Outcome) -> float:
    noisy = [fit.noisy for fit in outcome.fits if fit.noisy is not None]
    return balanced_accuracy(outcome.truth, np.concatenate(noisy)) if noisy else np.nan


def verdicts(scores: Array, groups: Sequence[str], probabilities: Array) -> pd.DataFrame:
    """`predicted` and `score`: the lead of the second of two groups, or else of the winner.

    `probability` is that of the predicted group.
    """
    leads = margins(scores)
    return pd.DataFrame(
        {
            "predicted": np.array(groups, object)[scores.argmax(axis=1)],
            "score": leads[:, 1] if len(groups) == 2 else leads.max(axis=1),
            "probability": probabilities[np.arange(len(scores)), scores.argmax(axis=1)],
        }
    )
