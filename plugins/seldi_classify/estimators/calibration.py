"""From a classifier's scores to probabilities, and to a decision at a chosen threshold."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from seldi_openms import Array

from ..splits import Index
from .model import margins


@dataclass(frozen=True)
class Calibration:
    """Temperature scaling (Guo et al. 2017, ICML 70: 1321), which keeps the order of the classes.

    Leads far beyond `scale` count by their logarithm. Of two classes, the second is predicted if
    its lead exceeds `threshold`.
    """

    scale: float
    slope: float
    threshold: float = 0.0

    @classmethod
    def fit(
        cls, scores: Array, y: Index, sensitivity: float = 0.0, specificity: float = 0.0
    ) -> "Calibration":
        """From the `scores` of held-out rows. All classes weigh the same, as in training."""
        leads, counts = margins(scores), np.bincount(y, minlength=scores.shape[1])
        scale = float(np.median(np.abs(leads))) or 1.0
        squashed, weights = np.arcsinh(leads / scale), 1 / counts[y]
        # Platt's (1999) soft targets, or a few rows without an error would give certainty.
        doubt = (1 / (counts[y] + 2))[:, None]
        own = y[:, None] == np.arange(len(counts))
        targets = np.where(own, 1 - doubt, doubt / (len(counts) - 1))

        def loss(slope: float) -> float:
            return float(-weights @ (targets * special.log_softmax(slope * squashed, 1)).sum(1))

        slope = optimize.minimize_scalar(loss, bounds=(0, 30), options={"xatol": 1e-4}).x
        threshold = 0.0
        if sensitivity or specificity:
            sign, wanted = (1, sensitivity) if sensitivity else (-1, specificity)
            own_leads = sign * leads[y == (sign > 0), 1]
            # The quantile below which a new row falls with just that chance.
            cut = np.quantile(own_leads, 1 - wanted, method="weibull")
            threshold = sign * float(cut - 1e-9 * scale)
        return cls(scale, float(slope), threshold)

    def probabilities(self, scores: Array) -> Array:
        return np.asarray(special.softmax(self.slope * np.arcsinh(margins(scores) / self.scale), 1))

    def decisive(self, scores: Array) -> Array:
        """The scores with the threshold moved to zero."""
        return scores - [0, self.threshold] if self.threshold else scores
