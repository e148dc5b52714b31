"""A step's parameters: declared once, then checked, parsed and described from that."""

import dataclasses
import inspect
import math
import numbers
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, TypeVar, cast, get_args, get_type_hints

from .errors import SeldiError

T = TypeVar("T")

_TOLERANCE = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(%|ppm|da)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Tolerance:
    """A distance along m/z with its unit.

    Args:
        text: A number and its unit: `"0.3%"`, `"3000ppm"` or `"5Da"`.
    """

    text: str

    def __post_init__(self) -> None:
        self._parts()

    def _parts(self) -> tuple[float, str]:
        match = _TOLERANCE.fullmatch(str(self.text))
        if not match or not 0 < float(match[1]) < math.inf:
            raise SeldiError(
                f"'{self.text}' is not a positive number with a unit, like 0.3%, 3000ppm or 5Da"
            )
        return float(match[1]), match[2].lower()

    def at(self, mz: T) -> T:
        """The distance in Da.

        Args:
            mz: The m/z at which it is taken, or an array of them.
        """
        value, unit = self._parts()
        share = {"%": 1e-2, "ppm": 1e-6, "da": 0.0}[unit] * value
        return cast(T, cast(Any, mz) * share + (value if unit == "da" else 0.0))

    def __str__(self) -> str:
        return self.text


def parameter(
    default: T,
    help: str,
    *,
    unit: str = "",
    minimum: float | None = None,
    maximum: float | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """Declare a field of a `Step`.

    Annotate it as `bool`, `int`, `float`, `str`, `Tolerance` or `Path`. With `| None`, it may be
    left open: that is written `auto`, or as empty text for a path.

    Args:
        default: The value if the recipe gives none.
        help: What it means, in a sentence.
        unit: The unit of a number.
        minimum: The least value allowed.
        maximum: The greatest value allowed.
        choices: The words allowed, for text.
    """
    facts = {"help": help, "unit": unit, "minimum": minimum, "maximum": maximum, "choices": choices}
    return dataclasses.field(default=default, metadata=facts)


@dataclass(frozen=True)
class Parameter:
    """What is known of one declared parameter."""

    name: str
    kind: type
    optional: bool
    default: Any
    help: str = ""
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        words = {
            bool: "true or false",
            int: "a whole number",
            float: "a number",
            str: "text",
            Tolerance: "a distance with a unit (0.3%, 3000ppm, 5Da)",
            Path: "a file",
        }[self.kind]
        if self.minimum is not None:
            words += f" from {self.minimum:g}"
        if self.maximum is not None:
            words += f" up to {self.maximum:g}"
        if self.unit:
            words += f" ({self.unit})"
        return words + (", or auto" if self.optional and self.kind is not Path else "")

    def parse(self, value: object) -> Any:
        """Turn a value from Python, TOML or the command line into the declared type."""
        if self.optional and value in (None, "" if self.kind is Path else "auto"):
            return None
        try:
            parsed = _converted(value, self.kind)
            if (
                (self.choices and parsed not in self.choices)
                or (self.minimum is not None and parsed < self.minimum)
                or (self.maximum is not None and parsed > self.maximum)
            ):
                raise ValueError
        except (ValueError, OverflowError, SeldiError):
            raise SeldiError(f"{self.name} must be {self.allowed}, not '{value}'") from None
        return parsed

    def plain(self, value: Any) -> bool | int | float | str:
        """The value as TOML holds it. `parse` is the inverse."""
        if value is None:
            return "" if self.kind is Path else "auto"
        return value if isinstance(value, bool | int | float) else str(value)

    def text(self, value: Any) -> str:
        """The value as it would be typed."""
        return str(value).lower() if isinstance(value, bool) else str(self.plain(value))


def _converted(value: Any, kind: type) -> Any:
    if kind is bool and str(value).lower() in ("true", "false"):
        return str(value).lower() == "true"
    if (
        kind in (int, float)
        and isinstance(value, str | numbers.Real)
        and not isinstance(value, bool)
    ):
        number = float(value)
        if math.isfinite(number) and (kind is float or number.is_integer()):
            return kind(number)
    if kind in (str, Tolerance, Path) and isinstance(value, str | kind):
        return kind(str(value))
    raise ValueError


@cache
def _type_hints(owner: type) -> dict[str, Any]:
    return get_type_hints(owner)


def declared(owner: type) -> dict[str, Parameter]:
    """The parameters of a dataclass, in the order of their declaration.

    An adapter whose keys are no Python names maps them to `parameter(...)` in `declarations`.
    """
    if hasattr(owner, "declarations"):
        return {
            key: Parameter(key, type(field.default), False, field.default, **field.metadata)
            for key, field in owner.declarations.items()
        }
    hints = _type_hints(owner)
    found = {}
    for field in dataclasses.fields(owner):
        kinds = get_args(hints[field.name]) or (hints[field.name],)
        kind = next(kind for kind in kinds if kind is not NoneType)
        if kind not in (bool, int, float, str, Tolerance, Path):
            raise TypeError(f"{owner.__name__}.{field.name}: a parameter cannot be a {kind}")
        if field.default is dataclasses.MISSING:
            raise TypeError(f"{owner.__name__}.{field.name}: a parameter needs a default")
        optional = NoneType in kinds
        found[field.name] = Parameter(field.name, kind, optional, field.default, **field.metadata)
    return found


def check(instance: object, owner: str) -> None:
    """Parse the fields of a frozen dataclass in place. Errors name `owner`."""
    for name, declaration in declared(type(instance)).items():
        try:
            object.__setattr__(instance, name, declaration.parse(getattr(instance, name)))
        except SeldiError as error:
            raise SeldiError(f"{owner}.{error}") from None


def summary(documented: type) -> str:
    """The first line of the docstring."""
    return (inspect.getdoc(documented) or "").split("\n")[0]
