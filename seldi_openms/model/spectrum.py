"""One spectrum on its way through a recipe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import NotProfile

Array: TypeAlias = NDArray[np.float64]
MetaValue: TypeAlias = str | int | float


class Notice(str):
    """A spectrum's warning, which keeps the `parts` that it was made from."""

    __slots__ = ("parts",)
    parts: tuple[str, str, bool]

    def __new__(cls, cause: str, remedy: str = "", misfit: bool = False) -> Notice:
        notice = super().__new__(cls, f"{cause}. {remedy}" if remedy else cause)
        notice.parts = cause, remedy, misfit
        return notice

    def __reduce__(self) -> tuple[object, ...]:
        return Notice, self.parts


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum:
    """Named float64 traces on one rising m/z axis. Steps return changed copies.

    Args:
        name: The name of the spectrum, or after a run that of its sample.
        mz: The m/z of each point, rising.
        intensity: The working trace, which each filter hands to the next.
        meta: Facts about it, such as `array` and `polarity`.
        traces: Traces kept beside the working one, in the instrument's unit, such as `raw`,
            `denoised` and `baseline`.
        scale: The factor that makes `traces` comparable between samples.
        calls: Columns with one value per cluster. They become `peaks.csv`, except those whose name
            starts with an underscore.
        warnings: What the run is to report about it.
    """

    name: str
    mz: Array
    intensity: Array
    meta: Mapping[str, MetaValue] = field(default_factory=dict)
    traces: Mapping[str, Array] = field(default_factory=dict)
    scale: float = 1.0
    calls: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        parts = [f"{len(self.mz)} points"]
        if len(self.mz):
            parts[0] += f" from m/z {self.mz[0]:.0f} to {self.mz[-1]:.0f}"
        if self.traces:
            parts.append(f"traces {', '.join(self.traces)}")
        return f"<Spectrum {self.name!r}: {'; '.join(parts)}>"

    @property
    def centroided(self) -> bool:
        """Whether a picker has left one point for each peak."""
        return self.meta.get("spectrum_type") == "centroid"

    def with_intensity(self, intensity: Array) -> Spectrum:
        """A copy with another working trace.

        Args:
            intensity: A value for each point.
        """
        return replace(self, intensity=intensity)

    def with_traces(self, **traces: Array) -> Spectrum:
        """A copy with traces added or replaced.

        Args:
            **traces: Arrays with a value for each point, by their names.
        """
        return replace(self, traces={**self.traces, **traces})

    def with_meta(self, **meta: MetaValue) -> Spectrum:
        """A copy with meta values added or replaced.

        Args:
            **meta: Texts or numbers, by their names.
        """
        return replace(self, meta={**self.meta, **meta})

    def with_calls(self, **calls: NDArray[Any]) -> Spectrum:
        """A copy with columns of calls added or replaced.

        Args:
            **calls: Arrays with one value for each cluster, by the column's name.
        """
        return replace(self, calls={**self.calls, **calls})

    def with_warning(self, message: str, remedy: str = "", *, misfit: bool = False) -> Spectrum:
        """A copy with one more warning.

        Args:
            message: What is wrong. The run reports it once, with the names of the spectra that
                carry it, and qc.csv gives it as a reason.
            remedy: What to do about it, as a sentence without its full stop.
            misfit: Whether all that is wrong is that the spectrum does not match the others. If a
                whole day or plate does not, the run names that in place of the remedy.
        """
        return replace(self, warnings=(*self.warnings, Notice(message, remedy, misfit)))

    def corrected(self, trace: str) -> Array:
        """A trace less the baseline and times the scale, as far as those are known yet.

        Args:
            trace: The name of one of the `traces`.
        """
        return (self.traces[trace] - self.traces.get("baseline", 0.0)) * self.scale

    def uncorrected(self, values: Array) -> Array:
        """The inverse of `corrected`, which gives what to keep as a trace.

        Args:
            values: A value for each point, on the scale of `intensity`.
        """
        if self.scale == 1 and "baseline" not in self.traces:
            return values  # the same array, which the store writes once
        return values / self.scale + self.traces.get("baseline", 0.0)

    def crop(self, low: float, high: float) -> Spectrum:
        """A copy with only the points of an m/z range, in every trace.

        Args:
            low: The lowest m/z to keep.
            high: The highest m/z to keep.
        """
        part = slice(np.searchsorted(self.mz, low), np.searchsorted(self.mz, high, "right"))
        if part.stop - part.start == len(self.mz):
            return self
        # Traces that are one array stay one array, which the store then writes once.
        cut = {id(trace): trace[part] for trace in (self.intensity, *self.traces.values())}
        traces = {name: cut[id(trace)] for name, trace in self.traces.items()}
        return replace(self, mz=self.mz[part], intensity=cut[id(self.intensity)], traces=traces)


def processed(spectrum: Spectrum) -> Array:
    """After a denoiser, the trace that heights were measured on; else the working trace."""
    if spectrum.centroided or not {"noisy", "smoothed"} <= set(spectrum.traces):
        return spectrum.intensity
    return spectrum.corrected("smoothed")


def despite_centroid_mark(spectrum: Spectrum, place: str) -> Spectrum:
    """Some converters mark a profile as centroided. Its even spacing gives it away."""
    steps = np.diff(spectrum.mz)
    if len(steps) < 256 or np.mean(np.abs(np.diff(steps)) < 0.2 * np.abs(steps[1:])) < 0.95:
        raise NotProfile(f"{place}: it is centroided. Export the profile, without peak picking")
    warning = (
        "it is marked as centroided, but read as a profile, since its points are evenly spaced"
    )
    return spectrum if warning in spectrum.warnings else spectrum.with_warning(warning)


def check_level(level: str, place: str) -> None:
    if level.strip() not in ("", "0", "1"):
        raise NotProfile(f"{place}: it is an MS{level:.5} spectrum. Export the MS1 profiles alone")
