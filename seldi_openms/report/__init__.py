"""report.html and its figures: for scripts that save them, and for plugins that add to them."""

from ..charts.colouring import classes
from ..model.charts import Chart, Image, Section, Series, Table, colour
from .drawing import figures
from .page import write_report

__all__ = [
    "Chart",
    "Image",
    "Section",
    "Series",
    "Table",
    "classes",
    "colour",
    "figures",
    "write_report",
]
