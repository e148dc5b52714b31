"""Draws the tutorial's pictures by running its notebook: `python docs/tools/pictures.py`.

A cell with the tag `picture:NAME` gives `docs/pictures/NAME.png`.
"""

import json
from contextlib import chdir
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]


def _save(figure, path):
    drawn = BytesIO()
    figure.savefig(drawn, format="png", dpi=90)
    # A palette makes the file a third as large.
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path)


def run_notebook(pictures):
    """Run the cells in the working folder, save into `pictures`, and return the variables."""
    plt.switch_backend("agg")
    notebook, names = json.loads((ROOT / "examples" / "tutorial.ipynb").read_bytes()), {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
            for tag in cell["metadata"].get("tags", ()):
                figure = plt.gcf() if plt.get_fignums() else names["figure"]
                _save(figure, pictures / f"{tag.removeprefix('picture:')}.png")
            plt.close("all")
    return names


if __name__ == "__main__":
    with TemporaryDirectory() as work, chdir(work):
        run_notebook(ROOT / "docs" / "pictures")
