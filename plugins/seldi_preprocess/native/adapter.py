"""The one adapter between a pyopenms filter and a step."""

from collections.abc import Mapping
from difflib import get_close_matches
from importlib.metadata import version
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pyopenms as oms

from seldi_openms import Array, Learned, Result, SeldiError, Spectrum, Step, parameter

Damage: TypeAlias = tuple[str, str] | None

#: OpenMS marks an open end of a range with the largest number of the type.
_OPEN = 2**31 - 1
#: Before 3.6, pyopenms lacks the first and cannot construct the second.
_RECENT = ("ModifiedSincSmoother", "LinearResamplerAlign")
_FAILURES = (RuntimeError, ValueError, TypeError, IndexError, MemoryError)


def _text(text: str | bytes) -> str:
    """pyopenms gives bytes before 3.6."""
    return text.decode() if isinstance(text, bytes) else text


def _declaration(entry: Any) -> Any:
    value, help = entry.value, " ".join(_text(entry.description).split())
    if isinstance(value, bool) or value in ("true", "false"):
        return parameter(value in (True, "true"), help)
    if isinstance(value, list):
        return parameter(",".join(map(str, value)), help)
    if isinstance(value, str):
        return parameter(value, help, choices=tuple(map(_text, entry.valid_strings)))
    whole = isinstance(value, int)
    ends = (entry.min_int, entry.max_int) if whole else (entry.min_float, entry.max_float)
    low, high = (end if abs(end) < _OPEN else None for end in ends)
    return parameter(value, help, minimum=low, maximum=high)


def _native_value(value: Any, default: object) -> Any:
    if isinstance(default, list):
        return [int(item) for item in value.split(",") if item.strip()]
    return str(value).lower() if isinstance(value, bool) and isinstance(default, str) else value


class Native(Step):
    """A pyopenms filter. A subclass with the filter's name gets the filter's parameters.

    Subclasses say how the filter is called, what becomes of the other traces, and how to tell
    that a setting has ruined a spectrum.
    """

    declarations: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        # No dataclass of its own: keys like SignalToNoise:win_len cannot be fields.
        if cls.__name__ in _RECENT or hasattr(oms, cls.__name__):
            cls.name = f"openms:{cls.__name__}"
        if hasattr(oms, cls.__name__) and not cls.is_missing():
            defaults = getattr(oms, cls.__name__)().getDefaults()
            keys = map(_text, defaults.keys())
            cls.declarations = {key: _declaration(defaults.getEntry(key)) for key in keys}

    @classmethod
    def is_missing(cls) -> bool:
        return cls.__name__ in _RECENT and not hasattr(oms, "ModifiedSincSmoother")

    def __init__(self, **values: Any) -> None:
        if self.is_missing():
            raise SeldiError(
                f"step '{self.name}' needs pyopenms 3.6, and this is {version('pyopenms')}. "
                "Upgrade it, or choose another step"
            )
        vars(self).update({key: field.default for key, field in self.declarations.items()})
        for key, value in values.items():
            if key not in self.declarations:
                nearest = get_close_matches(key, self.declarations, 1, 0)
                hint = f"Did you mean '{nearest[0]}'?" if nearest else "It has none."
                raise SeldiError(f"step '{self.name}': unknown parameter '{key}'. {hint}")
            vars(self)[key] = ",".join(map(str, value)) if isinstance(value, list) else value
        self.__post_init__()
        # Some values pass setParameters and fail only on a spectrum.
        self.filtered(np.linspace(1000, 1001, 64), 2 + np.sin(np.arange(64.0)))

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.name, *vars(self).items()))

    def __repr__(self) -> str:
        return f"<{self.name} {vars(self)}>"

    def filtered(self, mz: Array, intensity: Array) -> tuple[Array, Array]:
        """What pyopenms makes of these points, in the order of m/z."""
        native = oms.MSSpectrum()
        native.set_peaks((np.array(mz), intensity.astype(np.float32)))
        algorithm = getattr(oms, type(self).__name__)()
        param = algorithm.getDefaults()
        changed = {k: v for k, v in vars(self).items() if v != self.declarations[k].default}
        try:
            for key, value in changed.items():
                param.setValue(key, _native_value(value, param.getValue(key)))
            if changed:  # a filter without parameters complains of the call
                algorithm.setParameters(param)
            native = self.call(algorithm, native)
        except _FAILURES as error:
            what = ", ".join(f"{k} = {v}" for k, v in changed.items()) or "this spectrum"
            raise SeldiError(f"{self.name} cannot work with {what}: {error}") from None
        native.sortByPosition()
        new_mz, new_intensity = native.get_peaks()
        return np.array(new_mz, float), np.array(new_intensity, float)

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        if not len(spectrum.mz):
            return spectrum
        mz, intensity = self.filtered(spectrum.mz, spectrum.intensity)
        if not np.isfinite(intensity).all():
            return spectrum.with_warning(
                f"{self.name} gave NaN or infinite values, so is skipped", "Check its parameters"
            )
        done = self.merged(spectrum, mz, intensity)
        damage = np.ptp(spectrum.intensity) > 0 and self.damage(spectrum, mz, intensity)
        return done.with_warning(f"{self.name} {damage[0]}", damage[1]) if damage else done

    def call(self, algorithm: Any, native: oms.MSSpectrum) -> oms.MSSpectrum:
        # Classes with `filter` have a `filterSpectrum` too, which fails. The last is for 3.4.
        names = ("filter", "filterSpectrum", "filterPeakSpectrum")
        next(getattr(algorithm, name) for name in names if hasattr(algorithm, name))(native)
        return native

    def merged(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Spectrum:
        """The spectrum with the filter's result as its working trace, and the others to match."""
        raise NotImplementedError

    def damage(self, spectrum: Spectrum, mz: Array, intensity: Array) -> Damage:
        """If the result has lost the spectrum: what happened, and what to set."""
        return None

    def methods_text(self, result: Result) -> str:
        values = ", ".join(f"{key} = {value}" for key, value in vars(self).items())
        return (
            f"The OpenMS filter {type(self).__name__} was applied "
            f"({values or 'it has no parameters'})."
        )
