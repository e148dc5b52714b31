"""Writes the self-contained pages. A report holds its own data, so that it can be added to."""

import html
import json
import re
from collections.abc import Iterator, Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..files.documents import check_format
from ..files.staging import staged
from ..model.charts import Section
from ..model.errors import SeldiError
from ..model.version import __version__
from .packing import section_data

#: Format 1 has no whole spectra, but the traces of a few samples around each cluster.
FORMAT = 2
NAME = "report.html"
_DATA = b'<script type="application/json" id="data">'


def _plotly() -> str:
    # Found without importing the package, of which only this file is used.
    spec = find_spec("plotly")
    if not spec or not spec.origin:
        raise SeldiError("the package plotly is missing. Install seldi-openms again")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _asset(name: str) -> Markup:
    text = (
        _plotly() if name == "plotly" else (files(__package__) / "assets" / name).read_text("utf-8")
    )
    return Markup(text)


def _embedded(data: dict[str, Any]) -> Iterator[Markup]:
    """JSON in parts. Bytes are Base64, which is most of a page and can skip the slow encoder."""
    skipped: list[bytes] = []

    def gap(value: bytes) -> dict[str, int]:
        skipped.append(value)
        return {"": 0}  # which no text can imitate, since its quotes would be escaped

    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, default=gap)
    # Without "<", no name can end the script element.
    *parts, last = text.replace("<", "\\u003c").split('{"":0}')
    for part, value in zip(parts, skipped, strict=True):
        yield Markup(f'{part}"{value.decode()}"')
    yield Markup(last)


def write_page(path: Path, template: str, data: dict[str, Any], **values: object) -> None:
    loader = PackageLoader(__package__, "assets")
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, optimized=False
    )
    page = templates.get_template(template).generate(
        data=data, embedded=_embedded(data), asset=_asset, version=__version__, **values
    )
    with staged(path) as draft, draft.open("wb") as file:
        file.writelines(part.encode(errors="replace") for part in page)


def read_report(source: Path) -> dict[str, Any]:
    """The data of a report, or of the one in a folder."""
    path = source / NAME if source.is_dir() else source
    try:
        page = path.read_bytes()
        text, end, _ = page.partition(_DATA)[2].partition(b"</script>")
        data = json.loads(text) if end else None
    except OSError as error:
        raise SeldiError(f"{path}: {error.strerror}") from None
    except ValueError:
        data = None
    if not isinstance(data, dict) or data.get("kind") != "seldi-openms report":
        raise SeldiError(f"{path}: this is no seldi-openms report, or it is cut. Write it again")
    check_format(data.get("format"), FORMAT, path)
    if any("references" not in section for section in data["sections"]):
        # Versions 0.1.0 and 0.2.0 listed their papers only in the page itself.
        listed = page.partition(b"<h3>Papers to cite</h3>")[2].partition(b"</ul>")[0]
        papers = re.findall("<li>(.*)</li>", listed.decode(errors="replace"))
        data["earlier_papers"] = [*map(html.unescape, papers)]
        data["sections"] = [{"references": {}} | section for section in data["sections"]]
    return data


def report_data(title: str, sections: Sequence[Section]) -> dict[str, Any]:
    head = {"kind": "seldi-openms report", "format": FORMAT, "title": title}
    return head | {"warnings": [], "clusters": None, "sections": [*map(section_data, sections)]}


def write_data(path: Path, data: dict[str, Any]) -> None:
    methods = " ".join(filter(None, (section["methods"] for section in data["sections"])))
    known = {k: paper for section in data["sections"] for k, paper in section["references"].items()}
    cited = {paper for words, paper in known.items() if words in methods}
    references = sorted(cited.union(data.get("earlier_papers", ())))
    write_page(path, "report.html", data, methods=methods, references=references)


def write_report(path: str | Path, section: Section, run: str | Path | None = None) -> None:
    """Write a page with this section, after all that the report of the `run` folder shows.

    The run's own report stays as it is. If it has none, the section stands alone.

    Args:
        path: The HTML file to write.
        section: What to add.
        run: A run folder, if any.
    """
    data = report_data(section.title, [section])
    if run is not None and (Path(run) / NAME).is_file():
        earlier = read_report(Path(run))
        data = earlier | {"sections": earlier["sections"] + data["sections"]}
    write_data(Path(path), data)
