"""Recipes: ordered steps with their parameters."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import tomli_w

from .errors import SeldiError, listed, unknown
from .order import check_order
from .parameters import declared
from .step import Step

FORMAT = 1
DEFAULT = "auto"
KEYS = ("format", "name", "description", "min_mz", "max_mz", "steps")


@dataclass(frozen=True)
class Recipe:
    """Steps in order, and the m/z range to use. `load_recipe` makes one from a name or a file.

    Args:
        name: What the report calls it.
        steps: The steps, by the names that settings address them with.
        description: What it is for, in one line.
        min_mz: The lowest m/z to analyse, if there is a limit.
        max_mz: The highest m/z to analyse, if there is a limit.
    """

    name: str
    steps: Mapping[str, Step]
    description: str = ""
    min_mz: float | None = None
    max_mz: float | None = None

    def __post_init__(self) -> None:
        for key in ("min_mz", "max_mz"):
            limit = getattr(self, key)
            is_number = isinstance(limit, Real) and not isinstance(limit, bool)
            if limit is not None and not (is_number and 0 <= limit < 1e30):
                raise SeldiError(f"{key} must be a number from 0, not '{limit}'")
            object.__setattr__(self, key, None if limit is None else float(limit))
        if self.max_mz is not None and self.max_mz <= (self.min_mz or 0):
            raise SeldiError(f"max_mz ({self.max_mz:g}) must be above min_mz")
        check_order(self.steps)
        called = False
        for label, step in self.steps.items():
            if called and step.name == "replicates":
                raise SeldiError(f"step '{label}' must come before peaks are searched in spectra")
            called = called or "calls" in step.gives

    def with_settings(self, settings: Mapping[str, object]) -> Recipe:
        """A copy with some parameters changed.

        Args:
            settings: The new values by step and parameter, as in `{"mas.threshold": 16}`.
        """
        changed = self._changed(settings)
        steps = {label: build_step(type(s), dict(vars(s)), Path()) for label, s in changed.items()}
        return replace(self, steps=steps)

    def _changed(self, settings: Mapping[str, object]) -> dict[str, Step]:
        """The steps. The files of those that stay as they are need no longer exist."""
        changes: dict[str, dict[str, Any]] = {}
        for address, value in settings.items():
            label, dot, key = address.partition(".")
            if not dot:
                raise SeldiError(f"setting '{address}' must have the form STEP.PARAMETER")
            if label not in self.steps:
                raise SeldiError(f"recipe '{self.name}': {unknown('step', label, self.steps)}")
            changes.setdefault(label, {})[spelling(key, declared(type(self.steps[label])))] = value
        return dict(self.steps) | {
            label: build_step(type(self.steps[label]), vars(self.steps[label]) | own, Path())
            for label, own in changes.items()
        }

    def to_toml(self) -> str:
        """The recipe with every default filled in."""
        head = {"format": FORMAT} | {key: getattr(self, key) for key in KEYS[1:-1]}
        parts = [tomli_w.dumps({key: value for key, value in head.items() if value is not None})]
        for label, step in self.steps.items():
            table: dict[str, Any] = {"step": step.name}
            if label != step.name:
                table["id"] = label
            for key, declaration in declared(type(step)).items():
                table[key] = declaration.plain(getattr(step, key))
            parts.append("[[steps]]\n" + tomli_w.dumps(table))
        return "\n".join(parts)


def with_changes(recipe: Recipe, settings: Mapping[str, object]) -> Recipe:
    """As `with_settings`, for a recipe whose other steps will not be fitted again."""
    return replace(recipe, steps=recipe._changed(settings))  # noqa: SLF001


def respelled(table: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """The table with its keys in the letter case of the known ones."""
    spelled = {spelling(key, known): value for key, value in table.items()}
    if len(spelled) < len(table):
        raise SeldiError(f"a key comes twice, in different letter case, among {listed([*table])}")
    return spelled


def spelling(name: str, known: Iterable[str]) -> str:
    return min(
        (k for k in known if k.lower() == name.strip().lower()), key=name.__ne__, default=name
    )


def build_step(kind: type[Step], values: dict[str, Any], folder: Path) -> Step:
    """Make a step. Its files get absolute paths, so that a saved recipe works from any folder."""
    known = declared(kind)
    values = respelled(values, known)
    for key, value in values.items():
        if key not in known:
            raise SeldiError(f"step '{kind.name}': {unknown('parameter', key, known)}")
        if known[key].kind is Path and value and isinstance(value, str | Path):
            path = os.path.expanduser(str(value).replace("\\", "/"))  # noqa: PTH111  (never raises)
            values[key] = (folder / path).absolute()
            if not os.path.exists(values[key]):  # noqa: PTH110
                raise SeldiError(f"{kind.name}.{key}: {values[key]}: no such file")
    return kind(**values)


def named_files(recipe: Recipe) -> list[Path]:
    """The files and folders that its steps' parameters name."""
    values = (value for step in recipe.steps.values() for value in vars(step).values())
    return [value for value in values if isinstance(value, Path)]
