"""What a run says about its design: one sentence, and a warning for each thing that is amiss."""

from collections.abc import Iterator

import numpy as np

from seldi_openms import Association, listed

from .design import Design, in_words


def sentence(design: Design) -> str:
    verb = "is" if len(design.groups) == 2 else "are each"
    reference, *cases = design.groups
    words = f"{listed(cases)} {verb} compared with the reference {reference}, in {_units(design)}"
    if design.terms:
        words += f", adjusted for {in_words([term.words for term in design.terms])}"
    if pools := design.pooled.sum():
        words += f", with the help of {pools} pooled controls"
    return words


def _units(design: Design) -> str:
    visits = design.visits
    if not design.repeated:
        return f"{visits.sum()} independent samples"
    how = "nested in the groups"
    if paired := int((np.count_nonzero(visits, axis=1) > 1).sum()):
        some = f"{paired} of them " if paired < len(visits) else ""
        repeats = " and sampled repeatedly" if visits.max() > 1 else ""
        how = f"{some}paired across the groups{repeats}"
    return f"{visits.sum()} samples of {len(visits)} subjects, {how}"


def cannot_be_told_apart(design: Design, case: str | None) -> str:
    """The note for the rows of a comparison, or for `None` of all. Empty if there is no need."""
    batches = design.inseparable_from(case)
    return f"group and {batches[0]} cannot be told apart" if batches else ""


def warnings(design: Design) -> Iterator[str]:
    for name, samples in design.lacking.items():
        if samples:
            yield (
                f"{listed(samples)}: no {name}, so left out of markers.csv. Fill in the sheet "
                "to include them"
            )
    untested: dict[str, list[str]] = {}
    for case in design.groups[1:]:
        untested.setdefault(design.reason_untested(case), []).append(case)
    for reason, cases in untested.items():
        if reason:
            yield f"{listed(cases)} against {design.groups[0]} in markers.csv is {reason}"
    if design.visits.max(initial=0) > 1:
        yield (
            "the tests in stats.csv and anova.csv count every sample as a subject of its own, "
            "so their p-values are not valid here. Use markers.csv"
        )
    elif design.repeated:
        yield "the tests in stats.csv ignore that samples are paired. Use markers.csv"
    for column in design.columns.values():
        if column.ambiguous and (column.technical or design.adjusts_for(column.name)):
            yield (
                f"the dates in '{column.name}' were read with the day first, but the month could "
                "be first. Write them as YYYY-MM-DD"
            )
    notable = [found for found in design.associations.values() if found.notable]
    yield from _of_measurement(design, [found for found in notable if found.column.technical])
    yield from (_of_trait(design, found) for found in notable if not found.column.technical)


def _of_measurement(design: Design, notable: list[Association]) -> Iterator[str]:
    """Day, plate and run order mostly tell one story, which is told once."""
    if design.inseparable_from(None) or not notable:  # the caveat has said all
        return
    names = [found.column.name for found in notable]
    batches = [found.column.name for found in notable if found.column.is_batch]
    if batches:
        what = f"group and {listed(batches)} are partly confounded"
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
