"""Numerical functions that several plugins need."""

from .statistics import adjust_p, detection_limits, glog2, standardised_heights
from .traces import mean_spectrum, ricker_responses, saturated, tallest_near

__all__ = [
    "adjust_p",
    "detection_limits",
    "glog2",
    "mean_spectrum",
    "ricker_responses",
    "saturated",
    "standardised_heights",
    "tallest_near",
]
