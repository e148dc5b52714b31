"""The user's verdicts on single peaks, as the review page saves them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..files.tables import numbers, read_table
from ..model.errors import SeldiError, listed
from ..model.spectrum import Array

VERDICTS = ("confirmed", "rejected", "indeterminate")
_TOLERANCE = 0.003


class Labels:
    """A table with the columns `sample`, `mz` and `label`, which is checked when it is read.

    Args:
        path: The table's file, as the review page saves it.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = path = Path(path)
        table = read_table(path, ("sample", "mz", "label"))
        table = table.assign(mz=numbers(table, "mz", path), label=table["label"].str.casefold())
        for line, mz, label in zip(table.index, table["mz"], table["label"], strict=True):
            if label not in VERDICTS:
                raise SeldiError(
                    f"{path}, line {line}: the label must be {', '.join(VERDICTS[:2])} or "
                    f"{VERDICTS[2]}, not '{label}'"
                )
            if not mz > 0:
                raise SeldiError(f"{path}, line {line}: mz must be a positive number")
        self.table = table[["sample", "mz", "label"]].drop_duplicates()
        if (twice := self.table.duplicated(["sample", "mz"])).any():
            raise self._conflict(twice.idxmax())

    def _conflict(self, line: object) -> SeldiError:
        return SeldiError(
            f"{self.path}, line {line}: this peak has another label further up. Keep one of them"
        )

    def check_samples(self, samples: Sequence[str]) -> None:
        """Refuse labels of samples that the study does not have.

        Args:
            samples: The names of the study's samples.
        """
        if strangers := sorted(set(self.table["sample"]) - set(samples)):
            raise SeldiError(
                f"{self.path}: the study has no sample {listed(strangers)}. "
                f"Its samples are {listed(list(samples))}"
            )

    def of_peaks(self, sample: str, mz: Array) -> tuple[NDArray[np.object_], int]:
        """Each peak's label or empty text, and how many labels have no peak within 0.3%.

        Args:
            sample: The sample's name.
            mz: The positions of its peaks.
        """
        own = self.table[self.table["sample"] == sample]
        labels, unused = np.full(len(mz), "", object), 0
        for line, place, label in zip(own.index, own["mz"], own["label"], strict=True):
            distance = np.nan_to_num(np.abs(mz / place - 1), nan=np.inf)
            if distance.min(initial=np.inf) > _TOLERANCE:
                unused += 1
            elif labels[distance.argmin()] in ("", label):
                labels[distance.argmin()] = label
            else:
                raise self._conflict(line)
        return labels, unused
