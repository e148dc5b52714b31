"""report.html and its figures: for scripts that save them, and for plugins that add to them."""

from ..model.charts import Chart, Image, Series, colour
from .drawing import figures
from .page import write_report
from .parts import Section, Table

__all__ = ["Chart", "Image", "Section", "Series", "Table", "colour", "figures", "write_report"]
