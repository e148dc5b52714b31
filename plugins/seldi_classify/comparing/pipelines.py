"""The pipelines that `compare` makes of recipes, varied settings and steps that are left out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from seldi_openms import Recipe, SeldiError, listed, load_recipe

from ..options import log, names


def varied_pipelines(
    recipes: Sequence[str | Path],
    settings: Mapping[str, object],
    vary: Mapping[str, Sequence[object]],
) -> dict[str, Recipe]:
    loaded = [load_recipe(source) for source in recipes]
    # A recipe file that was copied from another often keeps its name.
    distinct = len({recipe.name for recipe in loaded}) == len(loaded)
    for address in (*settings, *vary):
        if not any(_has(recipe, address) for recipe in loaded):
            steps = listed(sorted({label for recipe in loaded for label in recipe.steps}), 40)
            raise SeldiError(f"{address}: none of the recipes has that step. They have {steps}")
    pipelines = {}
    for source, recipe in zip(recipes, loaded, strict=True):
        fixed = {address: value for address, value in settings.items() if _has(recipe, address)}
        varied = {address: values for address, values in vary.items() if _has(recipe, address)}
        for values in product(*varied.values()):
            changes = dict(zip(varied, values, strict=True))
            words = [f"{address}={value}" for address, value in changes.items()]
            name = " ".join([recipe.name if distinct else str(source), *words])
            pipelines[name] = recipe.with_settings(fixed | changes)
    return pipelines


def shortened_pipelines(
    pipelines: Mapping[str, Recipe], without: Sequence[str]
) -> dict[str, Recipe]:
    """The pipelines that have all the steps of an entry of `without`, less those steps."""
    shortened: dict[str, Recipe] = {}
    for labels in map(names, without):
        words = ",".join(labels)
        having = {n: r for n, r in pipelines.items() if labels and set(labels) <= set(r.steps)}
        if not having:
            steps = listed(sorted({label for r in pipelines.values() for label in r.steps}), 40)
            raise SeldiError(f"--without {words}: no recipe has all of these. They have {steps}")
        refusals = []
        for name, recipe in having.items():
            rest = {label: step for label, step in recipe.steps.items() if label not in labels}
            try:
                shorter = replace(recipe, steps=rest)
            except SeldiError as error:
                refusals.append(f"{name} cannot run without {words}: {error}")
                continue
            if shorter not in shortened.values():  # as when only a step that is left out varies
                kept = [word for word in name.split(" ") if not _sets(word, labels)]
                shortened[" ".join([*kept, "without", words])] = shorter
        if len(refusals) == len(having):
            raise SeldiError(refusals[0])
        for refusal in refusals:
            log.warning("%s", refusal)
    return shortened


def _sets(word: str, labels: Sequence[str]) -> bool:
    return "=" in word and word.partition(".")[0] in labels


def _has(recipe: Recipe, address: str) -> bool:
    return address.partition(".")[0] in recipe.steps
