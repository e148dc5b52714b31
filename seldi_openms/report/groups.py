"""The samples as the figures group, colour and thin them out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain, cycle, zip_longest

import numpy as np

from ..model.charts import GREY, PALETTE
from ..model.result import Result

_MOST_NAMED = 40


@dataclass(frozen=True)
class Groups:
    """The compared groups, as far as there are colours; then all other samples as one."""

    of: dict[str, str]
    colours: dict[str, str]

    @classmethod
    def in_run(cls, result: Result, every: bool = False) -> Groups:
        """With `every`, colours are used again, for figures that name each group on an axis."""
        named = result.groups[:_MOST_NAMED]
        again = cycle(PALETTE[1:] if every else ())  # the reference's colour stays its own
        colours = dict(zip(named, chain(PALETTE, again), strict=False))
        rest = "not compared" if len(colours) == len(result.groups) else "other samples"
        rest = rest if colours else "all samples"
        rest = rest if rest not in colours else f"({rest})"
        pairs = zip(result.samples["sample"], result.samples["group"], strict=True)
        of = {sample: group if group in colours else rest for sample, group in pairs}
        if rest in of.values():
            colours[rest] = GREY if colours else PALETTE[0]
        return cls(of, colours)

    def members(self, group: str) -> list[str]:
        return [sample for sample, own in self.of.items() if own == group]

    def chosen(self, most: int, first: Collection[str] = ()) -> list[str]:
        """By group. Of too many: the `first`, and equally many of each, spread over the sheet."""
        kept = set(first)
        members = {g: [s for s in self.members(g) if s not in kept] for g in self.colours}
        turns = chain.from_iterable(zip_longest(*([g] * len(m) for g, m in members.items())))
        counts = Counter([group for group in turns if group is not None][: most - len(kept)])
        for group, own in members.items():
            kept.update(own[round(index)] for index in np.linspace(0, len(own) - 1, counts[group]))
        return [name for group in self.colours for name in self.members(group) if name in kept]

    def note(self, shown: int) -> str:
        """For a caption, if not all samples are shown."""
        return f" It shows {shown} of the {len(self.of)} samples." * (shown < len(self.of))
