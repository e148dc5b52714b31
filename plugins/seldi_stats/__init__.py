"""Group statistics of peak clusters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seldi_openms import hookimpl

if TYPE_CHECKING:
    from seldi_openms import Step


@hookimpl
def seldi_steps() -> list[type[Step]]:
    from .logarithm import Logarithm
    from .step import Statistics
    from .total_ion import TotalIon

    return [TotalIon, Logarithm, Statistics]
