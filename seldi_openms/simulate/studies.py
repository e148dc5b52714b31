"""Draws a study: its proteins, who has them, and the spectra."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.integrate import cumulative_trapezoid

from ..files.documents import write_document
from ..files.staging import staged
from ..model.errors import SeldiError
from ..model.parameters import declared
from ..model.spectrum import Array, Spectrum
from ..writers import ciphergen, text
from . import artefacts, flight, noise, schedule
from .proteins import pooled, scattered, with_crowding
from .settings import Settings

#: Detector counts per SD of the electronic noise, and the counts with no ions at all.
COUNTS_PER_SD, OFFSET = 20.0, 500.0
_REFERENCE_MZ = 10_000.0
#: The part of `variation` that a pool has too, since it arises on the spot.
_TECHNICAL = 1 / 3


@dataclass(frozen=True, repr=False)
class Simulation:
    """A study and the truth about it.

    Args:
        settings: What it was drawn with.
        seed: The seed that it was drawn with.
        spectra: A spectrum for each sample, and then those of the group `pool`. With `days`, each
            has the meta values `date`, `acquired`, `plate` and `spot`.
        samples: A sample sheet (`file`, `sample`, `group`) with each spectrum's `gain`.
        proteins: `protein`, `mz`, `fwhm`, `prevalence`, `snr` (typical height in noise SDs),
            `fold_change`.
        peaks: One row per peak that is there: `sample`, `protein`, `mz`, `observed_mz` (after
            drift and calibration), `height` (in counts, gain and day included) and `snr`.
    """

    settings: Settings
    seed: int
    spectra: list[Spectrum]
    samples: pd.DataFrame
    proteins: pd.DataFrame
    peaks: pd.DataFrame

    def write(self, out: str | Path, format: str = "csv") -> None:
        """Write `spectra/`, with `samples.csv` and the truth beside it.

        Args:
            out: The folder.
            format: The format of the spectra: `csv`, `xml` or `mzML`. Since `csv` has no header,
                its dates and plates go into the sheet.
        """
        out = Path(out)
        if format not in ("csv", "xml", "mzML"):
            raise SeldiError(f"the format must be csv, xml or mzML, not '{format}'")
        if out.exists() and (out.is_file() or any(out.iterdir())):
            raise SeldiError(f"{out}: exists already. Choose a new or empty folder")
        files = [
            f"spectra/{row['group']}/day{row['day']}/{row['subject']}.{format}"
            if row.get("day")
            else f"spectra/{row['sample']}.{format}"
            for row in self.samples.to_dict("records")
        ]
        sheet = self.samples.assign(file=files)
        if format == "csv":
            sheet = sheet.join(pd.DataFrame([spectrum.meta for spectrum in self.spectra]))
        with staged(out.absolute()) as draft:
            for spectrum, file in zip(self.spectra, files, strict=True):
                _write_spectrum(spectrum, draft / file, self.settings)
            tables = {
                "samples": sheet,
                "true_proteins": self.proteins,
                "true_peaks": self.peaks,
            }
            for name, table in tables.items():
                table.to_csv(draft / f"{name}.csv", index=False, float_format="%.8g")
            values = {k: p.plain(getattr(self.settings, k)) for k, p in declared(Settings).items()}
            write_document(draft / "simulation.json", "simulation", 1, {"seed": self.seed} | values)


def _write_spectrum(spectrum: Spectrum, path: Path, settings: Settings) -> None:
    if path.suffix == ".csv":
        text.write(spectrum, path)
    elif path.suffix == ".xml":
        start, tick = float(_times(settings)[0]), settings.tick * 1e-9
        law = flight.calibration()
        ciphergen.write(path, spectrum.name, spectrum.intensity, law, start, tick, spectrum.meta)
    else:
        from ..openms import experiment
        from ..writers import mzml

        mzml.write(experiment.to_experiment([spectrum]), path)


def _times(settings: Settings) -> Array:
    law, tick = flight.calibration(), settings.tick * 1e-9
    ends = law.t0 + np.sqrt((np.array([settings.min_mz, settings.max_mz]) / law.u - law.b) / law.a)
    return np.asarray(np.arange(np.ceil(ends[0] / tick), ends[1] / tick) * tick)


def simulate(settings: Settings | None = None, *, seed: int = 0) -> Simulation:
    """Draw a study. The same settings and seed give the same study.

    Args:
        settings: The design of the study and its instrument.
        seed: The seed of the random choices.
    """
    settings = settings or Settings()
    rng = np.random.default_rng(seed)
    mz = flight.calibration().mz(_times(settings))
    law = flight.relative_fwhm(mz) / flight.relative_fwhm(np.array([_REFERENCE_MZ]))
    fwhm = mz * settings.fwhm.at(_REFERENCE_MZ) / _REFERENCE_MZ * law**settings.broadening
    position = cumulative_trapezoid(1 / fwhm, mz, initial=0)  # in FWHMs from the start
    proteins = scattered(rng, settings, mz, fwhm, position)
    crowding = np.random.default_rng([seed, 4])
    proteins = with_crowding(crowding, proteins, settings, mz, fwhm, position)
    humps = settings.hump_width
    instrument = _Instrument(
        settings,
        mz,
        position,
        # A stream of its own, so that a study is the same with and without its artefacts.
        np.random.default_rng([seed, 1]),
        decay=np.exp(-(mz - mz[0]) / (mz[0] * rng.uniform(0.5, 2))),
        humps=np.logaddexp(
            0, 2 * noise.smooth_field(rng, position, rng.uniform(humps, 2.5 * humps))
        )
        / 2,
        ripple=noise.ripples(rng, position, settings.ripple_period),
        adducts=settings.adducts * rng.exponential(1, len(proteins)).clip(0, 2.5),
        trails=rng.uniform(1, 5, len(proteins)),
    )

    digits = len(str(settings.samples))
    groups = [("control", "case")[index % 2] for index in range(settings.samples)]
    names = [f"{group}_{index + 1:0{digits}}" for index, group in enumerate(groups)]
    gains = rng.lognormal(0, settings.gain, settings.samples)
    is_case = np.array(groups) == "case"
    # Streams of their own again, so that the samples are the same however they are measured.
    days, pools = np.random.default_rng([seed, 2]), np.random.default_rng([seed, 3])
    conditions = schedule.conditions(days, settings, is_case, proteins["mz"].to_numpy(), mz)
    groups += ["pool"] * settings.pools
    names += [f"pool_{index + 1:0{len(str(settings.pools))}}" for index in range(settings.pools)]
    gains = np.append(gains, pools.lognormal(0, settings.gain, settings.pools))
    gains *= [condition.gain for condition in conditions]
    mixture = pooled(proteins, settings.variation, is_case.mean())
    visits = _visits(np.random.default_rng([seed, 5]), settings, proteins, names)
    spectra, peaks = [], []
    for name, group, gain, condition in zip(names, groups, gains, conditions, strict=True):
        content = mixture if group == "pool" else visits["content"].get(name, proteins)
        intensity, truth = instrument.measure(rng, content, group, gain, condition)
        spectra.append(Spectrum(name, mz, intensity, condition.meta))
        truth.insert(0, "sample", name)
        peaks.append(truth)
    samples = pd.DataFrame({"file": names, "sample": names, "group": groups, "gain": gains})
    if settings.visits > 1:
        samples = samples.join(pd.DataFrame(visits).drop(columns="content"), on="sample").fillna("")
    return Simulation(
        settings, seed, spectra, samples, proteins, pd.concat(peaks, ignore_index=True)
    )


def _visits(
    rng: np.random.Generator, settings: Settings, proteins: pd.DataFrame, names: list[str]
) -> dict[str, dict[str, Any]]:
    """By sample: its `subject`, its `day` and its `content` of proteins. Empty for one visit."""
    count = settings.samples // settings.visits
    own = rng.lognormal(0, settings.variation, (count, len(proteins)))
    found: dict[str, dict[str, Any]] = {"subject": {}, "day": {}, "content": {}}
    for index, name in enumerate(names[: settings.samples] if settings.visits > 1 else ()):
        visit, subject = divmod(index, count)
        change = proteins["fold_change"] ** (visit / (settings.visits - 1))
        found["subject"][name], found["day"][name] = f"S{subject + 1:02}", str(7 * visit)
        found["content"][name] = proteins.assign(
            snr=proteins["snr"] * own[subject], fold_change=change
        )
    return found


@dataclass(frozen=True)
class _Instrument:
    """What all spectra of a study share. Intensities are in SDs of the electronic noise."""

    settings: Settings
    mz: Array
    position: Array
    faults: np.random.Generator
    decay: Array
    humps: Array
    ripple: Array
    adducts: Array  # for each protein, the height of its trail and its decay length in FWHMs
    trails: Array

    def measure(
        self,
        rng: np.random.Generator,
        proteins: pd.DataFrame,
        group: str,
        gain: float,
        conditions: schedule.Conditions,
    ) -> tuple[Array, pd.DataFrame]:
        settings, mz = self.settings, self.mz
        there = proteins[rng.random(len(proteins)) < proteins["prevalence"]]
        mass, width = there["mz"].to_numpy(), there["fwhm"].to_numpy()
        usual_sd = np.sqrt(1 + settings.shot_noise * settings.baseline * self.decay)
        height = gain * there["snr"].to_numpy() * np.interp(mass, mz, usual_sd)
        variation = settings.variation * _TECHNICAL if group == "pool" else settings.variation
        height *= rng.lognormal(0, variation, len(there))
        height *= there["fold_change"].to_numpy() ** (group == "case")
        height *= np.broadcast_to(conditions.response, len(proteins))[there.index]

        # An error in the flight length scales all masses; one in the start time fades with mass.
        stretch, offset = rng.normal(0, settings.drift.at(_REFERENCE_MZ) / _REFERENCE_MZ, 2)
        observed = mass * (1 + 0.9 * stretch + 0.44 * offset * np.sqrt(_REFERENCE_MZ / mass))
        observed += width * rng.normal(0, settings.jitter, len(there))
        humps, shared_ripple = self.humps, self.ripple
        if conditions.mass_error is not None:
            shown_at = mz * (1 + conditions.mass_error)
            observed *= 1 + np.interp(mass, mz, conditions.mass_error)
            humps, shared_ripple = (np.interp(mz, shown_at, y) for y in (humps, shared_ripple))
        ions = self._peaks(observed, width * rng.lognormal(0, settings.width_spread / 2), height)
        if settings.adducts:
            trailing = height * self.adducts[there.index] * rng.lognormal(0, 0.25, len(there))
            ions += self._trails(observed, width * self.trails[there.index], trailing)

        matrix = gain * settings.baseline * rng.lognormal(0, 0.15) * self.decay
        ions += gain * settings.background * usual_sd * humps * rng.lognormal(0, 0.3)
        sd = conditions.noise * np.sqrt(1 + settings.shot_noise * (matrix + ions))
        total = matrix + ions
        total += sd * noise.correlated_noise(rng, len(mz), settings.correlation, settings.smoothing)
        if settings.ripple:
            own = noise.ripples(rng, self.position, settings.ripple_period)
            shared = settings.ripple_shared
            ripple = np.sqrt(shared) * shared_ripple + np.sqrt(1 - shared) * own
            total += gain * settings.ripple * usual_sd * (0.3 + 0.7 * self.decay) * ripple
        total += usual_sd * artefacts.spikes(self.faults, len(mz), settings.spikes)
        total += usual_sd * settings.ringing * artefacts.ringing(len(mz))
        if settings.ceiling:
            total = np.minimum(total, settings.ceiling)
        counts = OFFSET + COUNTS_PER_SD * total
        if settings.baseline_removed:
            counts -= noise.lower_envelope(counts, self.position, 20)
        floor = conditions.noise * np.sqrt(1 + settings.shot_noise * matrix)
        truth = {
            "protein": there["protein"].to_numpy(),
            "mz": mass,
            "observed_mz": observed,
            "height": COUNTS_PER_SD * height,
            "snr": height / np.interp(mass, mz, floor),
        }
        shown = artefacts.held(self.faults, len(mz), settings.padding, settings.dropout)
        hidden = np.interp(observed, mz, shown != np.arange(len(mz))) > 0
        return counts[shown], pd.DataFrame(truth)[~hidden]

    def _trails(self, starts: Array, lengths: Array, heights: Array) -> Array:
        total = np.zeros(len(self.mz))
        for start, length, height in zip(starts, lengths, heights, strict=True):
            part = slice(*np.searchsorted(self.mz, [start - length, start + 12 * length]))
            x = (self.mz[part] - start) / length
            total[part] += height * special.expit(8 * x) * np.exp(-x)
        return total

    def _peaks(self, centres: Array, widths: Array, heights: Array) -> Array:
        tail = self.settings.tail * self.faults.lognormal(0, self.settings.tail_variation)
        offsets, profile = flight.peak_shape(tail, self.settings.wings)
        reach = offsets[profile > 1e-5][[0, -1]]
        total = np.zeros(len(self.mz))
        for centre, width, height in zip(centres, widths, heights, strict=True):
            part = slice(*np.searchsorted(self.mz, centre + width * reach))
            total[part] += height * np.interp((self.mz[part] - centre) / width, offsets, profile)
        return total
