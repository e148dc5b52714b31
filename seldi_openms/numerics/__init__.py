"""Functions on arrays that several plugins need."""

from .statistics import adjust_p

__all__ = ["adjust_p"]
