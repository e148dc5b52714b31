"""The samples as the figures group, colour and thin them out."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np

from ..model.charts import GREY, PALETTE
from ..model.result import Result


@dataclass(frozen=True)
class Groups:
    """The compared groups, as far as there are colours; then all other samples as one."""

    of: dict[str, str]
    colours: dict[str, str]

    @classmethod
    def in_run(cls, result: Result) -> Groups:
        colours = dict(zip(result.groups, PALETTE, strict=False))
        rest = "other samples" if colours else "all samples"
        rest = rest if rest not in colours else f"({rest})"
        pairs = zip(result.samples["sample"], result.samples["group"], strict=True)
        of = {sample: group if group in colours else rest for sample, group in pairs}
        if rest in of.values():
            colours[rest] = GREY if colours else PALETTE[0]
        return cls(of, colours)

    def members(self, group: str) -> list[str]:
        return [sample for sample, own in self.of.items() if own == group]

    def chosen(self, most: int) -> list[str]:
        """By group. If there are too many, equally many of each, spread over the sheet's order."""
        members = {group: self.members(group) for group in self.colours}
        turns = chain.from_iterable(zip_longest(*([g] * len(m) for g, m in members.items())))
        counts = Counter([group for group in turns if group is not None][:most])
        return [
            own[round(index)]
            for group, own in members.items()
            for index in np.linspace(0, len(own) - 1, counts[group])
        ]

    def note(self, shown: int) -> str:
        """For a caption, if not all samples are shown."""
        return f" It shows {shown} of the {len(self.of)} samples." * (shown < len(self.of))
