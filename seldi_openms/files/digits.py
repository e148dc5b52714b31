"""Many numbers as text. orjson prints them ten times as fast as Python's formats do."""

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

#: These powers of ten are exact in double precision.
POWERS = 10.0 ** np.arange(23)
#: Stands in for infinity, which JSON lacks.
_LARGEST = float(np.finfo(float).max)


def rounded(values: ArrayLike, digits: int) -> NDArray[np.float64]:
    """The nearest numbers whose shortest form has at most so many significant digits."""
    values = np.array(values, float, order="C")
    usual = np.isfinite(values) & (values != 0)
    places = digits - 1 - np.floor(np.log10(np.abs(np.where(usual, values, 1)))).astype(int)
    far = (places < 0) | (places >= len(POWERS))
    scale = POWERS[np.where(far, 0, places)]
    near = np.rint(values * scale) / scale
    near[far] = [float(f"{value:.{digits}g}") for value in values[far].tolist()]
    return np.asarray(near)


def as_text(values: ArrayLike, digits: int, missing: str = "") -> list[str]:
    """Each value of a vector, or each row of a matrix with commas. NaN becomes `missing`."""
    numbers = rounded(values, digits).clip(-_LARGEST, _LARGEST)
    if not numbers.size:
        return []
    dumped = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)
    text = dumped.decode().replace(".0,", ",").replace(".0]", "]").replace("null", missing)
    if (np.abs(numbers) == _LARGEST).any():
        text = text.replace(orjson.dumps(_LARGEST).decode(), "inf")
    return text[1:-1].split(",") if numbers.ndim == 1 else text[2:-2].split("],[")
