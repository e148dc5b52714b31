"""What the steps of a run learned, each value with its owner.

A value is *shared* if a built-in step gave it, if its step names it in `gives`, if it is the
`clusters`, or if it amends a shared table by keeping all its fields. Any other is *private*: it
hides no shared value from another package's steps, and no built-in step sees it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import distribution
from typing import TYPE_CHECKING, Any, Protocol

from .parameters import declared

if TYPE_CHECKING:
    from .study import Learned

CLUSTERS = "clusters"
#: The host's own entry. Its `steps` have the keys that each step gave, and those of its values
#: that are not the run's final ones. So no value is stored twice.
RUN = "_run"


class Owner(Protocol):
    """What counts of a step here."""

    @property
    def name(self) -> str: ...
    @property
    def gives(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class Lesson:
    """What one step learned, and which of its keys are private."""

    step: Owner
    values: Learned = field(default_factory=dict)
    private: Sequence[str] = ()

    @property
    def shared(self) -> Learned:
        return {key: value for key, value in self.values.items() if key not in self.private}


@dataclass(frozen=True)
class Lessons:
    """`given` is what no step gave, such as the polarity. `of` is by the steps' labels."""

    given: Learned
    of: Mapping[str, Lesson]

    @classmethod
    def restored(cls, learned: Learned, steps: Mapping[str, Owner]) -> Lessons:
        """The inverse of `record`. Steps that the run did not have know nothing yet."""
        lessons, final = {label: Lesson(step) for label, step in steps.items()}, set[str]()
        for entry in learned.get(RUN, {}).get("steps", []):
            if (label := entry["id"]) in steps:
                values = {k: entry["overwritten"].get(k, learned[k]) for k in entry["gave"]}
                lessons[label] = Lesson(steps[label], values, entry.get("private", []))
                final |= values.keys() - entry["overwritten"].keys()
        return cls({key: value for key, value in learned.items() if key not in final}, lessons)

    def record(self) -> dict[str, Any]:
        """The run's `learned`: plain data, from which it can be applied again."""
        final = self.seen_by(None)
        if RUN not in final:  # as for a consensus map
            return final
        steps = []
        for label, lesson in self.of.items():
            step, values = lesson.step, lesson.values
            parameters = {k: p.plain(getattr(step, k)) for k, p in declared(type(step)).items()}
            steps.append(
                {"id": label, "step": step.name, "parameters": parameters}
                | {"gave": [*values], "private": [*lesson.private]}
                | {"overwritten": {k: v for k, v in values.items() if v is not final[k]}}
            )
        return {key: final[key] for key in final if key != RUN} | {
            RUN: final[RUN] | {"steps": steps}
        }

    def with_step(self, label: str, step: Owner, values: Learned) -> Lessons:
        """With more that a step has learned."""
        before = self.of.get(label, Lesson(step))
        shared = _merged([self.given, *(lesson.shared for lesson in self.of.values())])
        private = [
            key
            for key, value in values.items()
            if not (_is_built_in(step) or key in (CLUSTERS, *step.gives))
            and not _amends(value, shared.get(key))
        ]
        lesson = Lesson(step, {**before.values, **values}, sorted({*before.private, *private}))
        return replace(self, of={**self.of, label: lesson})

    def with_columns(self, columns: Learned) -> Lessons:
        """With further columns of the final clusters, which a saved run then gives new spectra."""
        givers = [label for label, lesson in self.of.items() if CLUSTERS in lesson.values]
        if not (givers and columns):
            return self
        last = self.of[givers[-1]]
        values = {**last.values, CLUSTERS: {**last.values[CLUSTERS], **columns}}
        return replace(self, of={**self.of, givers[-1]: replace(last, values=values)})

    def seen_by(self, label: str | None) -> dict[str, Any]:
        """What a step gets as `learned`, or for `None` what a user does."""
        lessons, own = [*self.of.values()], None if label is None else self.of[label]
        layers = [] if own and _is_built_in(own.step) else [each.values for each in lessons]
        layers += [self.given, *(each.shared for each in lessons)]
        if own:
            kin = (each for each in lessons if _package(each.step) == _package(own.step))
            layers += [{key: each.values[key] for key in each.private} for each in kin]
            # Later steps drop clusters, and their final list is the only true one.
            layers.append({key: value for key, value in own.values.items() if key != CLUSTERS})
        return _merged(layers)


def _merged(layers: Iterable[Learned]) -> dict[str, Any]:
    return {key: value for layer in layers for key, value in layer.items()}


def _amends(new: object, old: object) -> bool:
    return isinstance(new, Mapping) and isinstance(old, Mapping) and old.keys() <= new.keys()


def _package(step: Owner) -> str:
    return type(step).__module__.partition(".")[0]


@cache
def _own_packages() -> frozenset[str]:
    points = distribution("seldi-openms").entry_points.select(group="seldi_openms")
    return frozenset(point.module.partition(".")[0] for point in points)


def _is_built_in(step: Owner) -> bool:
    """A subclass of a built-in step learns what that one does, and counts as built-in too."""
    named = (kind for kind in type(step).__mro__ if "name" in vars(kind))
    return any(kind.__module__.partition(".")[0] in _own_packages() for kind in named)
