"""The proteins of a simulated study: their masses, widths, heights and prevalences."""

import numpy as np
import pandas as pd

from ..model.errors import SeldiError
from ..model.spectrum import Array
from .settings import Settings


def scattered(
    rng: np.random.Generator, settings: Settings, mz: Array, fwhm: Array, position: Array
) -> pd.DataFrame:
    count = settings.proteins
    places: list[float] = []
    for mass in np.exp(rng.uniform(np.log(mz[0]), np.log(mz[-1]), 200 * count)):
        place = float(np.interp(mass, mz, position))
        apart = all(abs(place - other) >= settings.min_gap for other in places)
        if apart and settings.margin < place < position[-1] - settings.margin:
            places.append(place)
        if len(places) == count:
            break
    if len(places) < count:
        raise SeldiError(
            f"only {len(places)} proteins fit at this peak width. Lower simulate.proteins, "
            "simulate.fwhm or simulate.min_gap"
        )
    masses = np.interp(np.sort(places), position, mz)
    prevalence = rng.uniform(settings.min_prevalence, 1, count)
    prevalence[rng.random(count) < settings.common] = 1
    if settings.rare:
        rare = rng.random(count) < settings.rare
        prevalence[rare] = 0.005 * 20 ** rng.random(rare.sum())
    markers = rng.choice(count, settings.markers, replace=False)
    prevalence[markers] = 1
    fold_change = np.ones(count)
    directions = 1.0 if settings.one_way else (-1.0) ** np.arange(settings.markers)
    fold_change[markers] = settings.fold_change**directions
    widths = np.interp(masses, mz, fwhm) * rng.lognormal(0, settings.width_spread, count)
    wide = rng.random(count) < settings.wide
    widening = np.where(wide, 1.3 * (settings.widest / 1.3) ** rng.random(count), 1)
    heights = settings.height * rng.lognormal(0, settings.height_spread, count)
    return pd.DataFrame(
        {
            "protein": np.arange(1, count + 1),
            "mz": masses,
            "fwhm": widths * widening,
            "prevalence": prevalence,
            "snr": heights / widening**settings.wide_fall,
            "fold_change": fold_change,
        }
    )


def with_crowding(
    rng: np.random.Generator,
    proteins: pd.DataFrame,
    settings: Settings,
    mz: Array,
    fwhm: Array,
    position: Array,
) -> pd.DataFrame:
    """With the bands, the ladder and the peaks on flanks that the settings ask for."""

    def between(low: float, high: float, count: int) -> Array:
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    def table(place: Array, snr: Array, widening: Array | float, prevalence: Array) -> pd.DataFrame:
        width = np.interp(place, position, fwhm) * widening
        columns = {"mz": np.interp(place, position, mz), "fwhm": width, "prevalence": prevalence}
        return pd.DataFrame(columns | {"snr": snr, "fold_change": 1.0})

    count, end = settings.bands, position[-1]
    at, widening = rng.uniform(0.1, 0.9, count) * end, between(5, 16, count)
    snr = settings.height * between(1, 30, count)
    bands = table(at, snr, widening, np.ones(count))
    on_top = at + widening * rng.normal(0, 0.4, count)
    narrow = [table(on_top, snr * between(0.1, 1.5, count), 1, np.ones(count))]

    count = settings.ladder
    rungs = rng.uniform(0, 0.5) * end + between(1.8, 5, 1) * np.arange(count)
    snr = settings.height * between(0.3, 3, 1) * rng.lognormal(0, 0.25, count)
    narrow.append(table(rungs, snr, between(1, 1.7, 1), np.ones(count)))

    tall = proteins.nlargest(settings.flanks, "snr")
    count = len(tall)
    beside = np.interp(tall["mz"], mz, position)
    beside += rng.choice([-1, 1], count) * between(0.75, 2.5, count)
    snr = tall["snr"].to_numpy() * between(0.04, 0.5, count)
    narrow.append(table(beside, snr, 1, rng.uniform(0.3, 1.5, count).clip(max=1)))

    added = pd.concat(narrow, ignore_index=True)
    places = np.interp([*proteins["mz"], *added["mz"]], mz, position)
    gaps = np.abs(places[:, None] - places)
    clashes = np.tril(gaps < 0.7, -1).any(axis=1) | (np.abs(places - end / 2) > end / 2 - 1)
    parts = [part for part in (proteins, bands, added[~clashes[len(proteins) :]]) if len(part)]
    if len(parts) < 2:
        return proteins
    found = pd.concat(parts).sort_values("mz", ignore_index=True)
    return found.assign(protein=np.arange(1, len(found) + 1))


def pooled(proteins: pd.DataFrame, variation: float, share_of_cases: float) -> pd.DataFrame:
    """The proteins of a mixture of all samples: each is there, at its mean height."""
    amount = proteins["prevalence"] * (1 + share_of_cases * (proteins["fold_change"] - 1))
    return proteins.assign(snr=proteins["snr"] * amount * np.exp(variation**2 / 2), prevalence=1)
