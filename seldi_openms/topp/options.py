"""Options from the command line and from an INI file, typed and checked as TOPP tools do it."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyopenms as oms

from ..algorithms.param import INPUT_FILE, OUTPUT_FILE
from ..files.staging import check_writable
from ..model.errors import SeldiError, unknown
from ..openms.bindings import Entry, entries, values as values_of
from ..openms.xml_files import load
from .tool import Exit, Failure, failing_with

_MOST = 2**31 - 1  # of OpenMS's whole numbers
#: Options that only the command line has.
CONTROLS = {
    "ini": "Take the options from this INI file. Those of the command line come first.",
    "instance": "The section of the INI file to use. (default: 1)",
    "write_ini": "Write an INI file with every option, and stop.",
    "write_ctd": "Write the Common Tool Description into this folder, and stop.",
    "write_cwl": "Write the Common Workflow Language description into this folder, and stop.",
}


def split(arguments: Sequence[str]) -> dict[str, list[str]]:
    """Each option with the words that follow it, or its "=". A negative number is a word."""
    given: dict[str, list[str]] = {}
    words = None
    for argument in arguments:
        if re.match(r"--?[A-Za-z]", argument):
            key, *joined = argument[1:].split("=", 1)
            words = given[key] = joined
        elif words is None:
            raise SeldiError(f"'{argument}' follows no option, such as -in")
        else:
            words.append(argument)
    return given


def single(key: str, words: Sequence[str]) -> str:
    if len(words) != 1:
        raise SeldiError(f"-{key} takes one value, not {len(words)}")
    return words[0]


def read_ini(path: Path, tool: str, instance: str) -> tuple[dict[str, Any], set[str]]:
    """The tool's values, and which of them are common to all tools, and so need not be its own."""
    check_input(path)
    param = oms.Param()
    try:
        load(oms.ParamXMLFile(), path, param)
    except RuntimeError:
        raise Failure(Exit.INPUT_CORRUPT, f"{path}: not an INI file. See -write_ini") from None
    stored = values_of(param)
    common, of_tool, of_instance = (
        {k.removeprefix(section): v for k, v in stored.items() if k.startswith(section)}
        for section in ("common:", f"common:{tool}:", f"{tool}:{instance}:")
    )
    own = of_tool | of_instance
    if not common and not own:
        raise SeldiError(f"{path}: it has no section {tool}:{instance}. See -write_ini")
    return common | own, set(common) - set(own)


def resolve(
    defaults: oms.Param, ini: Mapping[str, Any], given: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """Every option's value, in the type of its default."""
    known = entries(defaults)
    values = {key: entry.value for key, entry in known.items()}
    stored = {key: value if isinstance(value, list) else [value] for key, value in ini.items()}
    for key, words in {**stored, **given}.items():
        if key not in known:
            raise SeldiError(unknown("option", f"-{key}", (f"-{k}" for k in (*known, *CONTROLS))))
        values[key] = _typed(key, known[key], [str(word) for word in words])
    return values


def _typed(key: str, entry: Entry, words: list[str]) -> Any:
    kind = type(entry.value)
    if kind is list:
        return [word for word in words if word]
    if kind is bool:
        word = single(key, words or ["true"]).lower()
        if word not in ("true", "false"):
            raise SeldiError(f"-{key} takes true, false or nothing, not '{words[0]}'")
        return word == "true"
    word = single(key, words)
    try:
        value = kind(word)
    except ValueError:
        number = "a whole number" if kind is int else "a number"
        raise SeldiError(f"-{key} takes {number}, not '{word}'") from None
    low, high = entry.limits
    if kind is int and not (-_MOST if low is None else low) <= value <= (
        _MOST if high is None else high
    ):
        raise SeldiError(f"-{key}: {value} is out of range. See --helphelp")
    valid = [] if {INPUT_FILE, OUTPUT_FILE} & set(entry.tags) else entry.choices
    if valid and value not in (*valid, entry.value):
        raise SeldiError(f"-{key} takes one of {', '.join(valid)}, not '{word}'")
    return value


def check_files(defaults: oms.Param, values: Mapping[str, Any]) -> None:
    """Fail before any work if a file is missing, or could not be written."""
    files: dict[str, list[Path]] = {INPUT_FILE: [], OUTPUT_FILE: []}
    for key, entry in entries(defaults).items():
        if "required" in entry.tags and not values[key]:
            raise Failure(Exit.MISSING_PARAMETERS, f"the option -{key} is required")
        for role in files.keys() & set(entry.tags):
            names = values[key] if isinstance(values[key], list) else [values[key]]
            files[role] += [_of_format(key, name, entry.choices) for name in names if name]
    for path in files[INPUT_FILE]:
        check_input(path)
    taken = {path.resolve() for path in files[INPUT_FILE]}
    for path in files[OUTPUT_FILE]:
        # `samefile` is for disks that ignore letter case, as those of a Mac do.
        if path.resolve() in taken or (
            path.exists() and any(map(path.samefile, files[INPUT_FILE]))
        ):
            raise SeldiError(f"{path}: it is also an input or another output. Choose another name")
        taken.add(path.resolve())
        if path.is_dir() or not path.parent.is_dir():
            raise Failure(Exit.CANNOT_WRITE, f"{path}: cannot be written. Check its folder")
        with failing_with(Exit.CANNOT_WRITE):
            check_writable(path)


def _of_format(key: str, name: str, patterns: Sequence[str]) -> Path:
    """As in OpenMS, an unknown extension passes: workflow systems use .tmp, .dat and .unknown."""
    suffix = Path(name.lower().removesuffix(".gz")).suffix
    known = oms.FileTypes().nameToType(suffix[1:]) != oms.FileTypes().nameToType("unknown")
    if (
        patterns
        and known
        and not Path(name).is_dir()
        and f"*{suffix}" not in map(str.lower, patterns)
    ):
        raise SeldiError(f"{name}: -{key} takes {', '.join(patterns)}")
    return Path(name)


def check_input(path: Path) -> None:
    if not path.exists():
        raise Failure(Exit.INPUT_NOT_FOUND, f"{path}: no such file")
    if not os.access(path, os.R_OK):
        raise Failure(Exit.INPUT_NOT_READABLE, f"{path}: no permission to read it")
    if path.is_file() and not path.stat().st_size:
        raise Failure(Exit.INPUT_EMPTY, f"{path}: the file is empty")
