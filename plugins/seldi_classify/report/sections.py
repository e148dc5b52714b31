"""What `classify` adds to a run's report, and what the other commands share with it."""

from collections.abc import Mapping, Sequence

import pandas as pd

from seldi_openms import listed
from seldi_openms.report import Section, Table

from ..data.cohort import Source
from ..options import WEGDAM, Options, full_name
from ..output import Tables
from . import charts

_SCALINGS = {
    "reliability": "transformed by a generalised logarithm, standardised, and weighted by their "
    "signal-to-noise ratio in the training set (or, where the recipe gives no standard errors, "
    "standardised with moderated variances)",
    "glog": "transformed by a generalised logarithm and standardised with moderated variances",
    "log": "log-transformed and standardised",
    "sqrt": "square-rooted and standardised",
    "none": "standardised",
}
ACCURACY = {
    "method": ("Method", "{}"),
    "accuracy": ("Accuracy", "{:.0%}"),
    "low": ("95% from", "{:.0%}"),
    "high": ("to", "{:.0%}"),
    "sensitivity": ("Sensitivity", "{:.0%}"),
    "specificity": ("Specificity", "{:.0%}"),
    "auc": ("ROC AUC", "{:.2f}"),
    "permuted_accuracy": ("Permuted labels", "{:.0%}"),
    "p": ("p", "{:.2g}"),
}
#: Narrow enough for a terminal.
BRIEF_ACCURACY = ACCURACY | {
    "sensitivity": ("Sens.", "{:.0%}"),
    "specificity": ("Spec.", "{:.0%}"),
    "auc": ("AUC", "{:.2f}"),
    "permuted_accuracy": ("Shuffled", "{:.0%}"),
}
_INTERVALS = {"method": ("Method", "{}")} | {
    f"{name}_{end}": (f"{title}, 95% from" if end == "low" else "to", form)
    for name in ("sensitivity", "specificity", "auc")
    for title, form in [ACCURACY[name]]
    for end in ("low", "high")
}
_CONFUSION = {
    "method": ("Method", "{}"),
    "group": ("True group", "{}"),
    "predicted": ("Predicted as", "{}"),
    "share": ("Share of the group", "{:.0%}"),
}
_COVERED = {
    "mz": ("Peak (m/z)", "{:.0f}"),
    "difference": ("Difference of the mean spectra", "{:.3g}"),
    "rank": ("Rank of its best coefficient", "{}"),
    "level": ("Level", "{}"),
    "p": ("p before adjustment", "{:.2g}"),
}
_MOST_ROWS, _MOST_COVERED = 200, 10


def formatted(table: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> Table:
    if "method" in table:
        table = table.assign(method=table["method"].map(lambda m: f"{full_name(m)} ({m})"))
    shown = [name for name in columns if name in table and table[name].notna().any()]
    rows = [
        ["" if pd.isna(row[name]) else columns[name][1].format(row[name]) for name in shown]
        for row in table[:_MOST_ROWS].to_dict("records")
    ]
    return Table([columns[name][0] for name in shown], rows)


def _in_words(method: str) -> str:
    if method == "wavelet-svm":
        return "a Gaussian support vector machine on wavelet coefficients"
    name = full_name(method)
    return name if name.endswith("analysis") else f"a {name}"


def protocol(
    accuracy: pd.DataFrame, options: Options, permutations: int, hold_out: str | None
) -> str:
    """The methods text of a cross-validation."""
    methods = list(accuracy["method"].unique())
    splits = (
        f"{options.repeats} random splits that trained on {100 * options.train_share:g}% of the "
        "smallest group and as many subjects of each other group"
    )
    text = []
    for outer, rows in accuracy.groupby("validation", sort=False):
        named = ", ".join(map(_in_words, rows["method"].unique()))
        loop = splits if outer == "splits" else "leaving out one subject at a time"
        text.append(f"Samples were classified with {named}, and accuracy was estimated by {loop}.")
    if hold_out:
        text.append(f"Samples that share their {hold_out} were held out together, as one subject.")
    if set(methods) - {"wavelet-svm"}:
        text.append(f"Peak {options.measure}s were {_SCALINGS[options.scaling]}.")
    if options.scaling == "reliability" and "svm" in methods:
        text.append(
            "For the SVM, each was also weighted by the square root of 1 + F, where F is its "
            "F statistic between the groups of the training set."
        )
    if set(methods) & set(WEGDAM):
        top = "the top 10 to 50 peaks by t statistic" if options.peaks == "top" else "all peaks"
        text.append(f"As in Wegdam et al. 2009, {top} were used.")
    if "stepwise" in methods:
        text.append(
            f"Stepwise selection followed a Wilcoxon filter at p < {options.alpha:g}, over "
            f"{options.resamples} resamples (after Meleth et al.)."
        )
        if options.filter_in == "resample":
            text.append("The filter ran anew in each resample.")
    if "wavelet-svm" in methods:
        test = {"mw": "Mann-Whitney", "ks": "Kolmogorov-Smirnov"}[options.test]
        levels = f"level {options.level}" if options.level else "10 levels"
        rule = f"at an adjusted p < {options.alpha:g} ({options.adjustment}; "
        if options.best:
            rule = f"as the {options.best} of the smallest p-values ("
        text.append(
            f"Wavelet coefficients (bior3.7, {levels}, {options.wavelets.upper()}) were selected "
            f"by the {test} test {rule}Alexandrov et al. 2009)."
        )
        if options.min_difference:
            text.append(
                "They were tested only where the training set's mean spectra differed by at least "
                f"{100 * options.min_difference:g}% of their largest difference."
            )
    text.append("Scaling, selection and tuning by inner cross-validation saw only training sets.")
    if permutations:
        text.append(f"P-values came from {permutations} permutations of the labels.")
    return " ".join(text)


def _verdict(accuracy: pd.DataFrame, groups: Sequence[str]) -> str:
    low, high = (f"{value:.0%}" for value in accuracy["accuracy"].agg(["min", "max"]))
    who = "A classifier" if len(accuracy) == 1 else f"{len(accuracy)} classifiers"
    words = (
        f"{who} told {listed(groups)} apart in {low if low == high else f'{low} to {high}'} of "
        f"unseen samples; guessing gives {1 / len(groups):.0%}."
    )
    if accuracy["p"].notna().any():
        better = list(accuracy["method"][accuracy["p"] < 0.05].map(full_name))
        words += f" Better than shuffled labels at p < 0.05: {listed(better)}."
    return words


def suspicion(confounders: Sequence[str]) -> list[str]:
    if not confounders:
        return []
    return [f"The classifiers may recognise {listed(confounders)} instead of the group."]


def classification(
    tables: Tables,
    groups: Sequence[str],
    options: Options,
    runs: Sequence[Source],
    hold_out: str | None,
    confounders: Sequence[str],
) -> Section:
    accuracy = tables["accuracy"]
    drawn = [charts.accuracy(tables, len(groups)), charts.roc(tables["roc"])]
    if len(tables["learning_curve"]):
        drawn.append(charts.learning_curve(tables["learning_curve"]))
    if "frequencies" in tables:
        drawn += charts.frequencies(tables["frequencies"])
    covered = []
    if "patterns" in tables:
        drawn += charts.wavelets(tables)
        if len(peaks := tables["covered_peaks"].dropna(subset="rank")[:_MOST_COVERED]):
            covered.append(formatted(peaks, _COVERED))
    paragraphs = [
        f"Sensitivity is for {listed(groups[1:])} and specificity for {groups[0]}. Anything else "
        "that goes with the group, such as the array or the day, also raises the accuracy."
    ]
    if len(accuracy) > 1:
        paragraphs[0] += " Report all methods: the best of several looks better than it is."
    if 0 < options.permutations < 20:
        paragraphs.append(f"With {options.permutations} permutations, p cannot fall below 0.05.")
    if len(runs) > 1:
        paragraphs.append(
            f"It uses {len(runs)} runs. The sections above are of {runs[0].path.name}."
        )
    return Section(
        title="Classification",
        summary=[_verdict(accuracy, groups), *suspicion(confounders)],
        paragraphs=paragraphs,
        tables=[
            formatted(accuracy, ACCURACY),
            formatted(accuracy, _INTERVALS),
            formatted(tables["confusion"][tables["confusion"]["share"] > 0], _CONFUSION),
            *covered,
        ],
        charts=drawn,
        methods=protocol(accuracy, options, options.permutations, hold_out),
    )
