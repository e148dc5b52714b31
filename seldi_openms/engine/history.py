"""A run's recipe and what its steps learned, as `learned` keeps them to be applied again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..files.documents import plain
from ..model import registry
from ..model.errors import SeldiError
from ..model.learned import RUN, Lessons
from ..model.polarity import polarity
from ..model.recipe import Recipe
from ..model.step import Step
from ..model.study import Learned

#: 2 has a shape for each peak and named features. 3 has an owner for each key.
FORMAT = 3


@dataclass(frozen=True)
class History:
    """A recipe, the m/z range that all spectra shared, and what each step's `fit` returned."""

    recipe: Recipe
    span: tuple[float, float]
    lessons: Lessons
    #: The sample, name and checksum of each spectrum that a step left out.
    dropped: Sequence[tuple[str, ...]]
    #: Up to version 0.2.0, replicates were averaged on the axis of the one with the first name.
    by_content: bool = True

    @property
    def polarity(self) -> str:
        return polarity(self.lessons.given)


def record(history: History) -> dict[str, Any]:
    """The run's `learned`."""
    recipe, lessons = history.recipe, history.lessons
    head = {"format": FORMAT, "recipe": recipe.name, "limits": (recipe.min_mz, recipe.max_mz)}
    head = plain(
        head | {"span": history.span, "dropped": history.dropped, "by_content": history.by_content}
    )
    return replace(lessons, given={**lessons.given, RUN: head}).record()


def restore(learned: Learned) -> History:
    """The inverse of `record`, and the one place where what earlier versions saved is upgraded.

    Files that the recipe names are not needed: `fit` has read them.
    """
    try:
        saved = learned[RUN]
        if saved["format"] not in range(1, FORMAT + 1):
            raise SeldiError(
                f"the saved run has format {saved['format']}, but this version reads 1 to "
                f"{FORMAT}. "
                "Upgrade seldi-openms"
            )
        steps = {entry["id"]: _step(entry["step"], entry["parameters"]) for entry in saved["steps"]}
        lessons = Lessons.restored(learned, steps)
        if saved["format"] < FORMAT:
            upgraded = {
                label: replace(own, values=plain(steps[label].upgrade(own.values, saved["format"])))
                for label, own in lessons.of.items()
            }
            lessons = replace(lessons, of=upgraded)
        low, high = saved["span"]
        recipe = Recipe(saved["recipe"], steps, "", *saved["limits"])
        dropped, by_content = [*map(tuple, saved["dropped"])], saved.get("by_content", False)
        return History(recipe, (float(low), float(high)), lessons, dropped, by_content)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise SeldiError(
            f"the saved run is incomplete or damaged ({error!r}). Run the study again"
        ) from None


def _step(name: str, parameters: Mapping[str, Any]) -> Step:
    if name not in registry.steps():
        raise SeldiError(f"the saved run has the step '{name}'. Install the plugin that offers it")
    return registry.steps()[name](**parameters)
