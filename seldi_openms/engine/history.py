"""What each step of a run learned, kept in `learned` so that the run can be applied again.

A later step may overwrite an earlier one's key, so the final state alone is not enough. The key
`_run` adds each step's parameters, the keys that it gave, and those of its values that were
overwritten. No value is stored twice.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..files.documents import plain
from ..model import registry
from ..model.errors import SeldiError
from ..model.parameters import declared
from ..model.polarity import polarity
from ..model.recipe import Recipe
from ..model.step import Step
from ..model.study import Learned

KEY = "_run"
#: 2 has a shape for each peak and named features. 3 has an owner for each key.
FORMAT = 3


@dataclass(frozen=True)
class History:
    """A recipe, the m/z range that all spectra shared, and what each step's `fit` returned."""

    recipe: Recipe
    span: tuple[float, float]
    fitted: Mapping[str, Learned]
    #: The sample, name and checksum of each spectrum that a step left out.
    dropped: Sequence[tuple[str, ...]]
    polarity: str = ""


def record(history: History) -> dict[str, Any]:
    """The entry to add to the final state."""
    recipe = history.recipe
    last_giver = {key: label for label, keys in history.fitted.items() for key in keys}
    steps = [
        {
            "id": label,
            "step": step.name,
            "parameters": {k: p.plain(getattr(step, k)) for k, p in declared(type(step)).items()},
            "gave": list(history.fitted[label]),
            "overwritten": {
                key: value
                for key, value in history.fitted[label].items()
                if last_giver[key] != label
            },
        }
        for label, step in recipe.steps.items()
    ]
    head = {"format": FORMAT, "recipe": recipe.name, "limits": (recipe.min_mz, recipe.max_mz)}
    return plain({KEY: head | {"span": history.span, "dropped": history.dropped, "steps": steps}})


def restore(learned: Learned) -> History:
    """The inverse of `record`. Files that the recipe names are not needed: `fit` has read them."""
    try:
        saved = learned[KEY]
        if saved["format"] not in range(1, FORMAT + 1):
            raise SeldiError(
                f"the saved run has format {saved['format']}, but this version reads 1 to "
                f"{FORMAT}. "
                "Upgrade seldi-openms"
            )
        steps = {entry["id"]: _step(entry["step"], entry["parameters"]) for entry in saved["steps"]}
        fitted = {
            entry["id"]: {key: entry["overwritten"].get(key, learned[key]) for key in entry["gave"]}
            for entry in saved["steps"]
        }
        if (saved_format := saved["format"]) < FORMAT:
            fitted = {k: plain(steps[k].upgrade(own, saved_format)) for k, own in fitted.items()}
        low, high = saved["span"]
        recipe = Recipe(saved["recipe"], steps, "", *saved["limits"])
        dropped = [*map(tuple, saved["dropped"])]
        return History(recipe, (float(low), float(high)), fitted, dropped, polarity(learned))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise SeldiError(
            f"the saved run is incomplete or damaged ({error!r}). Run the study again"
        ) from None


def _step(name: str, parameters: Mapping[str, Any]) -> Step:
    if name not in registry.steps():
        raise SeldiError(f"the saved run has the step '{name}'. Install the plugin that offers it")
    return registry.steps()[name](**parameters)
