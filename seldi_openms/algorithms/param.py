"""The declared parameters of steps as an OpenMS Param, and back."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyopenms as oms

from ..model.errors import SeldiError, unknown
from ..model.parameters import Parameter, declared, summary
from ..model.recipe import Recipe
from ..model.step import Step
from ..openms import bindings

INPUT_FILE, OUTPUT_FILE = "input file", "output file"


def put(param: oms.Param, key: str, declaration: Parameter, value: Any) -> None:
    """Add a value with its help and its limits. Param has no type for "a number, or auto"."""
    kind, help = declaration.kind, declaration.help
    numeric = kind in (int, float) and not declaration.optional
    if declaration.unit or declaration.optional or kind not in (bool, int, float, str):
        help += f" Takes {declaration.allowed}."
    flag = kind is bool and not declaration.optional
    tags = [INPUT_FILE] if kind is Path else []
    choices = declaration.choices and (*declaration.choices, *["auto"] * declaration.optional)
    stored = value if numeric or flag else declaration.text(value)
    bindings.set_entry(param, key, stored, help, tags, choices or ())
    if numeric and declaration.minimum is not None:
        (param.setMinInt if kind is int else param.setMinFloat)(key, kind(declaration.minimum))
    if numeric and declaration.maximum is not None:
        (param.setMaxInt if kind is int else param.setMaxFloat)(key, kind(declaration.maximum))


class ParamHandler:
    """A recipe behind the methods of OpenMS's DefaultParamHandler.

    The parameters of the step `main` have plain keys, and those of the others STEP:PARAMETER.
    `recipe` holds them as they are set.
    """

    def __init__(self, recipe: Recipe, main: str = "") -> None:
        self._defaults = self.recipe = recipe
        self._main = main

    def getName(self) -> str:
        """The name of the class."""
        return type(self).__name__

    def getDefaults(self) -> oms.Param:
        """Every parameter with its default, its description and its limits."""
        return self._param(self._defaults)

    def getParameters(self) -> oms.Param:
        """A copy: changes take effect through `setParameters`."""
        return self._param(self.recipe)

    def setParameters(self, param: oms.Param | Mapping[str, Any]) -> None:
        """Change the parameters.

        Args:
            param: A `Param` or a dict. Keys that are left out get their defaults. An unknown key is
                an error.
        """
        values = bindings.values(param) if isinstance(param, oms.Param) else dict(param)
        known = bindings.values(self.getDefaults())
        for key in values:
            if key not in known:
                raise SeldiError(f"{self.getName()}: {unknown('parameter', key, known)}")
        self.recipe = self._changed(values)

    def _keys(self, label: str, step: Step) -> dict[str, str]:
        return {
            key if label == self._main else f"{label}:{key}": key for key in declared(type(step))
        }

    def _changed(self, values: Mapping[str, Any]) -> Recipe:
        settings = {
            f"{label}.{name}": values[key]
            for label, step in self._defaults.steps.items()
            for key, name in self._keys(label, step).items()
            if key in values
        }
        return self._defaults.with_settings(settings)

    def _param(self, recipe: Recipe) -> oms.Param:
        param = oms.Param()
        for label, step in recipe.steps.items():
            declarations = declared(type(step))
            for key, name in self._keys(label, step).items():
                put(param, key, declarations[name], getattr(step, name))
            if declarations and label != self._main:
                param.setSectionDescription(label, summary(type(step)))
        return param
