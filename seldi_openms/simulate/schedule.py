"""When and on which plate each spectrum is measured, and what that does to it."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..model.spectrum import Array
from . import noise
from .settings import Settings

_FIRST_MORNING = datetime(2020, 1, 6, 9)
_WORKING_DAY, _PER_SPECTRUM = timedelta(hours=12), timedelta(minutes=5)
_ROWS = "ABCDEFGH"
#: The width of a bump in a day's smooth curve, in log m/z.
_BUMP = 0.5


@dataclass(frozen=True)
class Conditions:
    """How one spectrum is measured. The defaults change nothing.

    `response` multiplies each protein's height, and `mass_error` is relative, at each point.
    """

    meta: dict[str, str] = field(default_factory=dict)
    gain: float = 1.0
    noise: float = 1.0
    response: Array | float = 1.0
    mass_error: Array | None = None


def conditions(
    rng: np.random.Generator, settings: Settings, is_case: Array, masses: Array, mz: Array
) -> list[Conditions]:
    """For each sample and then each pool. `masses` are the proteins', and `mz` is the axis."""
    if not settings.days:
        return [Conditions()] * len(is_case)
    table = _timetable(rng, settings, is_case)
    days, plates = settings.days, settings.days * settings.plates
    day, plate = table["day"].to_numpy(), table["plate"].to_numpy()

    axis = np.log(mz)
    smooth = [
        np.interp(np.log(masses), axis, noise.smooth_field(rng, axis, _BUMP)) for _ in range(days)
    ]
    by_day = np.sqrt(settings.day_smooth) * np.array(smooth)
    by_day += np.sqrt(1 - settings.day_smooth) * rng.standard_normal((days, len(masses)))
    by_plate = rng.standard_normal((plates, len(masses)))
    # Some peaks change early and some late, so that no straight line fits them all.
    elapsed = table["order"].to_numpy()[:, None] / max(len(table) - 1, 1)
    course = elapsed ** (2 ** rng.uniform(-1, 1, len(masses))) - 0.5
    log2_response = (
        settings.day_effect * by_day[day]
        + settings.plate_effect * by_plate[plate]
        + settings.order_effect * rng.standard_normal(len(masses)) * course
    )
    gains = rng.lognormal(0, settings.day_gain, days)[day]
    noises = rng.lognormal(0, settings.day_noise, days)[day]

    count, used = (days, day) if settings.calibrated_by == "day" else (plates, plate)
    offsets = np.linspace(0, settings.calibration / 100, count)
    rng.shuffle(offsets[1:])
    fading = 1 - settings.calibration_curve * (axis - axis[0]) / np.ptp(axis)
    errors = [offset * fading if offset else None for offset in offsets]
    return [
        Conditions(meta, gains[i], noises[i], 2 ** log2_response[i], errors[used[i]])
        for i, meta in enumerate(_headers(table))
    ]


def _timetable(rng: np.random.Generator, settings: Settings, is_case: Array) -> pd.DataFrame:
    """`order`, `day` and `plate`, each counted from 0, of the samples and then the pools."""
    count = len(is_case)
    turn = (rng.random(count) + settings.confounding * is_case).argsort().argsort()
    mornings = np.arange(1, settings.days) * count // settings.days
    if settings.confounding == 1 and len(mornings):  # no day may hold both groups
        controls = count - is_case.sum()
        mornings[np.abs(mornings - controls).argmin()] = controls
    turns = np.append(turn, np.linspace(-0.4, count - 0.6, settings.pools))
    day = np.searchsorted(mornings, turns.round(), "right")
    table = pd.DataFrame({"order": turns.argsort(kind="stable").argsort(), "day": day})
    daily = table.groupby("day")["order"]
    earlier = daily.rank().astype(int) - 1
    within_day = earlier * settings.plates // daily.transform("size")
    return table.assign(plate=day * settings.plates + within_day)


def _headers(table: pd.DataFrame) -> list[dict[str, str]]:
    """What the instrument records. Days are a week apart, and plates fill column by column."""
    slots, spots = (
        table.groupby(name)["order"].rank().astype(int) - 1 for name in ("day", "plate")
    )
    pause = min(_PER_SPECTRUM, _WORKING_DAY / int(slots.max() + 1))
    headers = []
    for day, plate, slot, spot in zip(table["day"], table["plate"], slots, spots, strict=True):
        moment = _FIRST_MORNING + timedelta(weeks=day) + slot * pause
        column, row = divmod(spot, len(_ROWS))
        headers.append(
            {
                "date": moment.date().isoformat(),
                "acquired": moment.isoformat(timespec="seconds"),
                "plate": f"P{plate + 1}",
                "spot": f"{_ROWS[row]}{column + 1}",
            }
        )
    return headers
