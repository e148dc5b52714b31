"""What `classify` adds to a run's report, and what the other commands share with it."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from seldi_openms import listed
from seldi_openms.report import Section, Table

from ..data.cohort import Source
from ..options import WEGDAM, Options, full_name
from ..output import Tables
from ..validation.inputs import Inputs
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
_UNSEEN = {
    "method": ("Method", "{}"),
    "accuracy": ("On random splits", "{:.0%}"),
    "unseen_accuracy": ("On unseen ones", "{:.0%}"),
    "unseen_low": ("95% from", "{:.0%}"),
    "unseen_high": ("to", "{:.0%}"),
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
_COVERED = {
    "mz": ("Peak (m/z)", "{:.0f}"),
    "difference": ("Difference of the mean spectra", "{:.3g}"),
    "rank": ("Rank of its best coefficient", "{}"),
    "level": ("Level", "{}"),
    "p": ("p before adjustment", "{:.2g}"),
}
_MOST_ROWS, _MOST_COVERED = 200, 10
#: An accuracy that falls by this much on unseen batches is worth an explanation.
_LARGE_GAP = 0.1


def formatted(table: pd.DataFrame, columns: Mapping[str, tuple[str, str]], title: str) -> Table:
    if "method" in table:
        table = table.assign(method=table["method"].map(lambda m: f"{full_name(m)} ({m})"))
    shown = [name for name in columns if name in table and table[name].notna().any()]
    rows = [
        ["" if pd.isna(row[name]) else columns[name][1].format(row[name]) for name in shown]
        for row in table[:_MOST_ROWS].to_dict("records")
    ]
    return Table([columns[name][0] for name in shown], rows, title)


def _in_words(method: str) -> str:
    if method == "wavelet-svm":
        return "a Gaussian support vector machine on wavelet coefficients"
    name = full_name(method)
    return name if name.endswith("analysis") else f"a {name}"


def protocol(
    accuracy: pd.DataFrame, options: Options, permutations: int, hold_out: str | None
) -> str:
    """The methods text of a cross-validation."""
    methods, text = list(accuracy["method"].unique()), []
    for outer, rows in accuracy.groupby("validation", sort=False):
        named = ", ".join(map(_in_words, rows["method"].unique()))
        loop = "leaving out one subject at a time"
        if outer == "splits":
            loop = (
                f"{rows['splits'].max():.0f} random splits that trained on "
                f"{100 * options.train_share:g}% of the smallest group and as many subjects of "
                "each other group"
            )
        text.append(f"Samples were classified with {named}, and accuracy was estimated by {loop}.")
    if hold_out:
        text.append(f"Samples that share their {hold_out} were held out together, as one subject.")
    if set(methods) - {"wavelet-svm"}:
        text.append(f"Peak {options.measure}s were {_SCALINGS[options.scaling]}.")
    if options.scaling == "reliability" and {"svm", "logistic"} & {*methods}:
        text.append(
            "For the SVM and for logistic regression, each was also weighted by the square root "
            "of 1 + F, where F is its F statistic between the groups of the training set."
        )
    if options.panel:
        text.append(f"A panel of {options.panel} peaks was used, one for each ion family.")
    elif set(methods) & set(WEGDAM):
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
    for row in accuracy.to_dict("records"):
        if row.get("fallback", 0) > 0 or row.get("saved_fallback", 0) > 0:
            saved = ", and in the saved classifier" if row.get("saved_fallback", 0) > 0 else ""
            text.append(
                f"For {_in_words(row['method'])}, however, no variable passed that test in "
                f"{row['fallback']:.0%} of the training sets{saved}. The 10 of the smallest "
                "p-values were used there instead."
            )
    for name in ("sensitivity", "specificity"):
        if wanted := getattr(options, name):
            text.append(f"The threshold was set for a {name} of {wanted:.0%} in each training set.")
    if "unseen_accuracy" in accuracy and accuracy["unseen_accuracy"].notna().any():
        text.append(f"Each {accuracy['unseen_column'].iloc[0]} was also held out in turn.")
    text.append("Scaling, selection and tuning by inner cross-validation saw only training sets.")
    if permutations:
        text.append(f"P-values came from {permutations} permutations of the labels.")
    return " ".join(text)


def verdict(accuracy: pd.DataFrame, groups: Sequence[str]) -> list[str]:
    """Of several methods the middle one speaks, since the best looks better than it is."""
    if accuracy["accuracy"].isna().all():
        return ["The classifier is saved, but there are too few subjects to tell its accuracy."]
    row, chance = accuracy.sort_values("accuracy").iloc[(len(accuracy) - 1) // 2], 1 / len(groups)
    if row["low"] > chance:
        words = f"The groups {listed(groups)} can be told apart"
    else:
        words = f"It is not shown that the groups {listed(groups)} can be told apart"
    words += (
        f": {row['accuracy']:.0%} of held-out samples are right (95% interval {row['low']:.0%} to "
        f"{row['high']:.0%}), and guessing gives {chance:.0%}."
    )
    if len(accuracy) > 1:
        low, high = accuracy["accuracy"].agg(["min", "max"])
        words += f" It is the middle of {len(accuracy)} methods, from {low:.0%} to {high:.0%}."
    if accuracy["p"].notna().any():
        better = list(accuracy["method"][accuracy["p"] < 0.05].map(full_name))
        words += f" Better than shuffled labels at p < 0.05: {listed(better)}."
    return [words, *([_on_unseen(row)] if "unseen_column" in row else [])]


def _on_unseen(row: pd.Series) -> str:
    batch = row["unseen_column"]
    if pd.isna(row["unseen_accuracy"]):
        return (
            f"The accuracy on another {batch} cannot be told: without any one {batch}, too few of "
            "some group are left to train on."
        )
    words = (
        f"On a {batch} that was not seen, {row['unseen_accuracy']:.0%} are right (95% interval "
        f"{row['unseen_low']:.0%} to {row['unseen_high']:.0%})."
    )
    if row["accuracy"] - row["unseen_accuracy"] < _LARGE_GAP:
        return words
    return (
        f"{words} Expect that figure for new samples. The first is higher because each {batch} "
        f"shifts the peaks, and a classifier that has seen a {batch} profits from that. Mix the "
        f"groups over each {batch}, and measure a pooled control with them."
    )


def corrections(inputs: Inputs, masses: Sequence[float]) -> list[str]:
    """What was done to the peaks before training, beyond the options."""
    said = [f"The panel was named beforehand: m/z {listed([f'{m:g}' for m in masses], 50)}."]
    said = said if masses else []
    if inputs.pools:
        said.append(
            f"The peaks were divided by those of each {inputs.pools.column}'s pooled controls."
        )
    if inputs.cohort.days and inputs.options.scaling == "reliability":
        said.append(
            f"The effects of the {inputs.cohort.days.name} were taken out of each training set."
        )
    return said


def _confusion(table: pd.DataFrame) -> Iterator[Table]:
    for method, rows in table.groupby("method", sort=False):
        groups = [*rows["group"].unique()]
        shares = rows["share"].to_numpy().reshape(len(groups), -1)
        cells = [[g, *(f"{s:.0%}" for s in row)] for g, row in zip(groups, shares, strict=True)]
        header = ["True group", *(f"Predicted as {group}" for group in groups)]
        yield Table(header, cells, f"How the groups are confused: {full_name(str(method))}")


def _panel(table: pd.DataFrame) -> Table:
    columns = {"method": ("Method", "{}"), "mz": ("Peak (m/z)", "{:.1f}")}
    columns["candidate"] = "Perhaps", "{}"
    for name in map(str, table.filter(regex="^weight")):
        columns[name] = name.replace("weight", "Weight", 1).replace("_", " for ", 1), "{:+.2f}"
    columns["frequency"] = "Training sets that chose it", "{:.0%}"
    return formatted(table, columns, "The panel of the saved classifier")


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
    done: Sequence[str],
) -> Section:
    """`done` is what `corrections` gave."""
    accuracy, panel = tables["accuracy"], [_panel(tables["panel"])] if "panel" in tables else []
    summary = [*verdict(accuracy, groups), *suspicion(confounders)]
    if "roc" not in tables:
        named = ", ".join(map(_in_words, accuracy["method"]))
        methods = " ".join(
            [f"All samples were used to train {named}. No accuracy was estimated.", *done]
        )
        return Section(
            title="Classification",
            summary=summary,
            paragraphs=summary,
            tables=panel,
            methods=methods,
        )
    drawn = [charts.accuracy(tables, len(groups)), *charts.roc(tables["roc"])]
    if len(tables["calibration"]):
        drawn.append(charts.calibration(tables["calibration"]))
    if len(tables["learning_curve"]):
        drawn.append(charts.learning_curve(tables["learning_curve"]))
    if "panel_curve" in tables:
        drawn.append(charts.panel_curve(tables["panel_curve"]))
    if "frequencies" in tables:
        drawn += charts.frequencies(tables["frequencies"])
    covered, unseen = [], []
    if "unseen_accuracy" in accuracy and accuracy["unseen_accuracy"].notna().any():
        title = f"Accuracy on a {accuracy['unseen_column'].iloc[0]} that was not seen"
        unseen.append(formatted(accuracy, _UNSEEN, title))
    if "patterns" in tables:
        drawn += charts.wavelets(tables)
        if len(peaks := tables["covered_peaks"].dropna(subset="rank")[:_MOST_COVERED]):
            covered.append(formatted(peaks, _COVERED, "The peaks that the best coefficients cover"))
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
        summary=summary,
        paragraphs=paragraphs,
        tables=[
            formatted(accuracy, ACCURACY, "Accuracy on held-out samples"),
            *unseen,
            *panel,
            formatted(accuracy, _INTERVALS, "The other intervals"),
            *_confusion(tables["confusion"]),
            *covered,
        ],
        charts=drawn,
        methods=" ".join([protocol(accuracy, options, options.permutations, hold_out), *done]),
    )
