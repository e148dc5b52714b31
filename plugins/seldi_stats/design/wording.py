"""What a run says about its design: one sentence, and a warning for each thing that is amiss."""

from collections.abc import Iterator, Mapping

import numpy as np

from seldi_openms import Array, Association, inseparable, listed

from .design import Design, in_words
from .questions import OVERALL, Comparison

#: Shares of the sum of all heights, and of the variance of a covariate.
_MOST_NEGATIVE, _MOST_LEVERAGE = 0.1, 0.75


def sentence(design: Design) -> str:
    words = f"{design.question.words}, in {_units(design)}"
    if design.terms:
        words += f", adjusted for {in_words([term.words for term in design.terms])}"
    if pools := design.pooled.sum():
        words += f", with the help of {pools} pooled controls"
    return words


def _units(design: Design) -> str:
    visits = design.visits
    if not design.repeated:
        return f"{visits.sum()} independent samples"
    how = "nested in the groups" if design.plain else "which are random effects"
    if design.plain and (paired := int((np.count_nonzero(visits, axis=1) > 1).sum())):
        some = f"{paired} of them " if paired < len(visits) else ""
        repeats = " and sampled repeatedly" if visits.max() > 1 else ""
        how = f"{some}paired across the groups{repeats}"
    return f"{visits.sum()} samples of {len(visits)} subjects, {how}"


def cannot_be_told_apart(design: Design, comparison: Comparison) -> str:
    """The note for the rows of a comparison. Empty if there is no need."""
    batches = design.inseparable[comparison]
    return f"{comparison.term} and {batches[0]} cannot be told apart" if batches else ""


def of_inseparable(design: Design) -> str:
    """The caveat that a comparison is one of batches too, or empty text."""
    if caveat := inseparable(design.associations, design.groups):
        return caveat
    if not (apart := [one for one, batches in design.inseparable.items() if batches]):
        return ""
    batch = design.inseparable[apart[0]][0]
    return (
        f"{cannot_be_told_apart(design, apart[0])}: what is found for "
        f"{listed([one.words for one in apart])} may come from the {batch} alone. Measure again "
        "with the samples mixed"
    )


def of_negative_heights(heights: Array) -> str:
    """The warning that the heights are no amounts, or empty text. Noise makes only small ones."""
    if -heights.clip(max=0).sum() <= _MOST_NEGATIVE * np.abs(heights).sum():
        return ""
    return (
        f"{(heights < 0).mean():.0%} of the heights are negative, many of them far beyond the "
        "noise, so the spectra seem to have been centred or scaled m/z by m/z. Their peaks and "
        "ratios then mean nothing. Give the spectra as the instrument wrote them"
    )


def warnings(design: Design, asked: Mapping[str, str]) -> Iterator[str]:
    """`asked` has a question for each column that seems to name the subjects."""
    yield from asked.values()
    for term in design.terms:
        squares = (term.matrix[:, 0] - term.matrix[:, 0].mean()) ** 2
        is_line = term.matrix.shape[1] == 1 and not term.technical and len(squares) >= 10
        if is_line and squares.max() > _MOST_LEVERAGE * squares.sum():
            row = squares.argmax()
            yield (
                f"the {term.column} of {design.samples[row]}, "
                f"{design.columns[term.column].labels[row]}, lies so far from the others that it "
                "alone decides the adjustment. Check it, and empty the cell if it is not known"
            )
    for name, samples in design.lacking.items():
        if samples:
            yield (
                f"{listed(samples)}: no {name}, so left out of markers.csv. Fill in the sheet "
                "to include them"
            )
    untested: dict[str, list[str]] = {}
    for one in design.question.comparisons:
        if one.words != OVERALL and (reason := design.reason_untested(one)):
            untested.setdefault(reason, []).append(one.words)
    for reason, names in untested.items():
        yield f"{listed(names)} in markers.csv is {reason}"
    if design.plain and design.visits.max(initial=0) > 1:
        yield (
            "the plain tests, as in stats.csv, count every sample as a subject of its own, "
            "so their p-values are not valid here. Use markers.csv"
        )
    elif design.plain and design.repeated:
        yield "the tests in stats.csv ignore that samples are paired. Use markers.csv"
    for column in design.columns.values():
        if column.ambiguous and (column.technical or design.adjusts_for(column.name)):
            yield (
                f"the dates in '{column.name}' were read with the day first, but the month could "
                "be first. Write them as YYYY-MM-DD"
            )
    notable = [found for found in design.associations.values() if found.notable]
    known = {*asked, *design.question.columns}
    notable = [found for found in notable if found.column.name not in known]
    yield from _of_measurement(design, [found for found in notable if found.column.technical])
    yield from (_of_trait(design, found) for found in notable if not found.column.technical)


def _of_measurement(design: Design, notable: list[Association]) -> Iterator[str]:
    """Day, plate and run order mostly tell one story, which is told once."""
    if any(design.inseparable.values()) or not notable:  # the caveat has said all
        return
    names = [found.column.name for found in notable]
    days_first = sorted((found.column for found in notable), key=lambda column: column.kind)
    if batches := [column.name for column in days_first if column.is_batch]:
        what = f"group and {batches[0]} are partly confounded"
        what += f", and so are group and {in_words(batches[1:])}" if batches[1:] else ""
    else:
        what = f"the groups were measured in turn, as '{names[0]}' shows"
    if left := [name for name in batches or names if not design.adjusts_for(name)]:
        yield (
            f"{what}. The markers are not adjusted for {listed(left)}, and may reflect the "
            "measurement. Confirm them with the groups mixed"
        )
    else:
        yield f"{what}. markers.csv is adjusted for that, but stats.csv is not. Use markers.csv"


def _of_trait(design: Design, found: Association) -> str:
    name = found.column.name
    if design.adjusts_for(name):
        return (
            f"{name} goes with the group, and the tests in stats.csv are not adjusted for it. "
            "Use markers.csv"
        )
    if found.apart:
        return (
            f"{name} goes with the group: none of its values is found in both "
            f"{design.groups[0]} and {listed(found.apart)}. If it names the subjects, set "
            "stats.subject to it. If it names batches of measurement, give it to --batch"
        )
    return (
        f"{name} goes with the group and is not adjusted for, so a marker may reflect {name} "
        "instead. Unless it follows from the group, add it to --covariates"
    )
