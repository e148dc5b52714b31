"""The run's warnings about single spectra, made from the verdicts so that all counts agree."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from seldi_openms import listed

from .batches import OddBatch

_LEAVE_OUT = "take them out of the sheet and the inputs"


class Fault(NamedTuple):
    """A spectrum's warning. A `misfit` says no more than that it is unlike other spectra."""

    cause: str
    remedy: str = ""
    misfit: bool = False

    @classmethod
    def of(cls, warning: str) -> "Fault":
        return cls(*getattr(warning, "parts", [warning]))


UNLIKE_REPLICATES = Fault(
    "unlike the other replicates of their sample", "Check their labels and their spots", True
)


def warnings(
    table: pd.DataFrame,
    faults: Sequence[Sequence[Fault]],
    odd: Sequence[OddBatch],
) -> Iterator[str]:
    """`table` is qc.csv with each row's `name`, why it is poor, and whether it is `removable`."""
    # That a poor spectrum is unlike the others is no news.
    rows_of = zip(faults, table["verdict"] == "poor", strict=True)
    left = [[fault for fault in own if not (poor and fault.misfit)] for own, poor in rows_of]
    in_batch = np.zeros(len(table), bool)
    for batch in odd:
        rows = np.flatnonzero(batch.rows)
        counts = Counter(fault for row in rows for fault in left[row])
        commonest = counts.most_common(1)[0] if counts else None
        yield _of_batch(table, batch, commonest)
        # The remedy for one misfit is none for a batch. Any other fault keeps its own.
        for row in rows:
            left[row] = [f for f in left[row] if not f.misfit and (f, counts[f]) != commonest]
        in_batch |= batch.rows
    if len(poor := table[(table["verdict"] == "poor") & ~in_batch]):
        yield _of_poor(poor)
    names: dict[Fault, list[str]] = {}
    for name, own in zip(table["name"], left, strict=True):
        for fault in own:
            names.setdefault(fault, []).append(name)
    for fault, carriers in names.items():
        yield _sentences(f"{listed(carriers)}: {fault.cause}", fault.remedy)


def _sentences(*parts: str) -> str:
    return ". ".join(filter(None, parts))


def _of_poor(poor: pd.DataFrame) -> str:
    removable, late = int(poor["removable"].sum()), int((~poor["removable"]).sum())
    why = "too weak or too noisy, or with too few peaks" if late else "too weak or too noisy"
    if poor["why_poor"].nunique() == 1:
        why = poor["why_poor"].iloc[0]
    removed = poor["removed"].any()
    if not removable:
        fate = f"Kept; if they look faulty in the report, {_LEAVE_OUT}"
    elif removed:
        fate = "Removed; measure them again if you can"
    else:
        fate = "Kept; if they look faulty in the report, set qc.remove=true"
    if removable and late:
        fate += (
            f". That {'spared' if removed else 'spares'} those with too few peaks as their only "
            f"fault ({late} of the {len(poor)}): {_LEAVE_OUT}"
        )
    return f"{listed(list(poor['name']))}: {why}. {fate}"


def _of_batch(table: pd.DataFrame, batch: OddBatch, commonest: tuple[Fault, int] | None) -> str:
    own, others = table[batch.rows], table[~batch.rows]
    suspects = own[own["verdict"] != "good"]
    counts = suspects["verdict"].value_counts()
    verdicts = [f"{counts[word]} {word}" for word in ("poor", "doubtful") if word in counts]
    parts = [
        f"{listed(list(suspects['name']))}: these spectra of {batch.name} differ from the rest",
        f"Its {len(own)} spectra include {' and '.join(verdicts)}, against "
        f"{(others['verdict'] != 'good').sum() or 'none'} of the {len(others)} others",
    ]
    if removed := int(own["removed"].sum()):
        parts.append(f"The outliers among them were removed (n = {removed})")
    if commonest and not commonest[0].misfit:
        fault, count = commonest
        return _sentences(*parts, f"For {count} of them: {fault.cause}", fault.remedy)
    remedy = f"Check how they were prepared and measured. Measure them again, or {_LEAVE_OUT}"
    return _sentences(*parts, remedy)
