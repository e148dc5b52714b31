"""Recipes from TOML."""

import os
import tomllib
from pathlib import Path
from typing import Any

from ..files.contents import read_text
from ..files.documents import check_format
from ..model import registry
from ..model.errors import SeldiError, unknown
from ..model.recipe import DEFAULT, FORMAT, KEYS, Recipe, build_step, respelled, spelling
from ..model.step import Step


def load_recipe(source: str | Path = DEFAULT) -> Recipe:
    """Load a recipe and check it.

    Args:
        source: The name of a registered recipe, such as `auto`, or the path of a TOML file.
    """
    path = registry.recipes().get(source) if isinstance(source, str) else None
    path = path or Path(source)
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113  (it bears any name)
        raise SeldiError(unknown("recipe", str(source), registry.recipes()))
    text = read_text(path)
    try:
        document = tomllib.loads(text.replace("\u00a0", " "))
    except (ValueError, RecursionError) as error:
        raise SeldiError(
            f"{path}: this is not TOML: {error}. Text needs straight quotes, numbers a decimal "
            "point, and a path with backslashes 'single quotes'"
        ) from None
    check_format(next((v for k, v in document.items() if k.lower() == "format"), 1), FORMAT, path)
    try:
        return _from_document(document, path)
    except SeldiError as error:
        raise SeldiError(f"{path}: {error}") from None


def _from_document(document: dict[str, Any], path: Path) -> Recipe:
    document = respelled(document, KEYS)
    for key in document:
        if key not in KEYS:
            raise SeldiError(unknown("key", key, KEYS))
    tables = document.get("steps")
    if not isinstance(tables, list):
        tables = [None]
    steps: dict[str, Step] = {}
    for table in tables:
        table = respelled(table, ("step", "id")) if isinstance(table, dict) else {}
        if "step" not in table:
            raise SeldiError('each step must be a [[steps]] table with a line step = "NAME"')
        name = spelling(str(table.pop("step")), registry.steps())
        label = str(table.pop("id", name))
        if name not in registry.steps():
            raise SeldiError(unknown("step", name, registry.steps()))
        if label in steps:
            raise SeldiError(f"step '{label}' comes twice. Give one of them an id = \"NAME\"")
        steps[label] = build_step(registry.steps()[name], table, path.parent)
    return Recipe(
        str(document.get("name", path.stem)),
        steps,
        str(document.get("description", "")),
        document.get("min_mz"),
        document.get("max_mz"),
    )
