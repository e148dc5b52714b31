"""The samples as the figures group, colour and thin them out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain, cycle, zip_longest

import numpy as np
from numpy.typing import NDArray

from ..model.charts import GREY, PALETTE, Series, colour
from ..model.result import Run

_MOST_NAMED = 40
SUSPECT = Series(x=(), y=(), name="has a suspect spectrum", style="circles", colour="#b00020")


@dataclass(frozen=True)
class Groups:
    """The group `of` each sample, and the groups in their order with their `colours`."""

    of: dict[str, str]
    colours: dict[str, str]

    @classmethod
    def in_run(cls, result: Run, every: bool = False) -> Groups:
        """The compared groups, as far as there are colours; then all other samples as one.

        With `every`, colours are used again, for figures that name each group on an axis.
        """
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

    @classmethod
    def apart(cls, run: Run) -> Groups:
        """Every group of the sheet. Those that are not compared come last, and are grey."""
        unknown = "no group" if (run.samples["group"] != "").any() else "all samples"
        of = {name: group or unknown for name, group in run.samples[["sample", "group"]].to_numpy()}
        named = run.groups or dict.fromkeys(of.values())
        colours = {group: colour(index) for index, group in enumerate(named)}
        return cls(of, colours | {group: GREY for group in of.values() if group not in colours})

    def places(self, samples: Iterable[str]) -> NDArray[np.intp]:
        """The place of each sample's group among the groups."""
        place = {group: index for index, group in enumerate(self.colours)}
        return np.array([place[self.of[sample]] for sample in samples])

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
        return f" It shows {shown} of the {len(self.of)} samples." if shown < len(self.of) else ""
