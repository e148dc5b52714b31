"""Peak finding in units of the measured width and noise, as the recipe `auto` does it."""

from seldi_openms import Step

from .locate import Locate
from .normalise import Normalise
from .scoring.describe import Describe
from .scoring.fdr import CutByFdr

STEPS: list[type[Step]] = [Locate, Describe, CutByFdr, Normalise]
