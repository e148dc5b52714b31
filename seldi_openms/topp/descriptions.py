"""A tool's options as INI, CTD, CWL and help text."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyopenms as oms
from lxml import etree

from ..algorithms.param import INPUT_FILE, OUTPUT_FILE
from ..model.parameters import summary
from ..model.version import __version__
from ..openms.bindings import Entry, entries, set_entry
from ..openms.xml_files import store
from .options import CONTROLS
from .tool import Tool

_CWL_TYPES = {bool: "boolean", int: "int", float: "double", str: "string", list: "string"}


def ini(tool: Tool, options: oms.Param) -> bytes:
    param = oms.Param()
    set_entry(param, f"{tool.name}:version", __version__, "The tool's version.", ["advanced"])
    param.insert(f"{tool.name}:1:", options)
    param.setSectionDescription(tool.name, summary(type(tool)))
    param.setSectionDescription(f"{tool.name}:1", f"Instance '1' section for '{tool.name}'")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "tool.ini"
        store(oms.ParamXMLFile(), param, path)
        return path.read_bytes()


def ctd(tool: Tool, options: oms.Param) -> bytes:
    root = etree.Element(
        "tool", ctdVersion="1.7", version=__version__, name=tool.name, category=tool.category
    )
    for tag in ("description", "manual"):
        etree.SubElement(root, tag).text = summary(type(tool))
    root.append(etree.fromstring(ini(tool, options)))
    etree.indent(root)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8") + b"\n"


def cwl(tool: Tool, options: oms.Param) -> bytes:
    """As JSON, which is YAML too. An option that is left out keeps the tool's own default."""
    inputs: dict[str, Any] = {}
    outputs: dict[str, Any] = {}
    for key, entry in entries(options).items():
        if key in ("log", "ini_recipe"):
            continue
        name = key.replace(":", "__")
        shape = "[]" * isinstance(entry.value, list) + "?" * ("required" not in entry.tags)
        kind = "File" if INPUT_FILE in entry.tags else _CWL_TYPES[type(entry.value)]
        binding: dict[str, Any] = {"prefix": f"-{key}"}
        if isinstance(entry.value, bool) and ":" in key:
            # CWL would drop a flag that is false. Within a text, it becomes a word.
            binding |= {"valueFrom": "=$(self)", "separate": False}
        inputs[name] = {"type": kind + shape, "doc": _about(entry), "inputBinding": binding}
        if OUTPUT_FILE in entry.tags:
            glob = f"$(inputs.{name})"
            outputs[f"{name}_file"] = {"type": f"File{shape}", "outputBinding": {"glob": glob}}
    document = {
        "cwlVersion": "v1.2",
        "class": "CommandLineTool",
        "label": tool.name,
        "doc": summary(type(tool)),
        "baseCommand": tool.name,
        "inputs": inputs,
        "outputs": outputs,
    }
    return (json.dumps(document, indent=2) + "\n").encode()


def _about(entry: Entry) -> str:
    default = str(entry.value).lower() if isinstance(entry.value, bool) else entry.value
    facts = [f"default: {default}"] if default not in ("", []) else []
    facts += [f"valid: {', '.join(entry.choices)}"] if entry.choices else []
    limits = zip(("min", "max"), entry.limits, strict=True)
    facts += [f"{name}: {end:g}" for name, end in limits if end is not None]
    return f"{entry.description} ({'; '.join(facts)})" if facts else entry.description


def usage(tool: Tool, options: oms.Param, everything: bool) -> Iterator[str]:
    yield f"{tool.name} -- {summary(type(tool))}\nVersion: {__version__}\n"
    yield f"Usage:\n  {tool.name} <options>\n\nOptions (mandatory options marked with '*'):"
    rows = {
        f"-{key}{'*' * ('required' in entry.tags)}": _about(entry)
        for key, entry in entries(options).items()
        if everything or ("advanced" not in entry.tags and ":" not in key)
    }
    rows |= {f"-{key}": about for key, about in CONTROLS.items()}
    rows["--helphelp"] = "Show all options, with the parameters of the steps."
    width = max(map(len, rows)) + 4
    for option, about in rows.items():
        yield textwrap.fill(f"  {option}".ljust(width) + about, 100, subsequent_indent=" " * width)
