"""Runs a tool as a program. The names at the end are the console scripts."""

import logging
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pyopenms as oms

from ..algorithms.param import INPUT_FILE
from ..api.console import Messages, allow_any_letter, ending_like_ctrl_c, progress_bar
from ..files.staging import staged
from ..files.windows import expanded
from ..model.errors import SeldiError, log
from ..openms import bindings
from . import descriptions, options
from .tool import ALGORITHM, Exit, Failure, Tool, failing_with
from .tools import TOOLS


def main(tool: Tool, arguments: Sequence[str] | None = None) -> int:
    """Returns the exit code. Messages go to stderr, and to the file of -log."""
    allow_any_letter()
    values: dict[str, Any] = {}
    with ExitStack() as stack:
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.INFO)
        _listen(Messages(), stack)
        stack.enter_context(ending_like_ctrl_c())
        try:
            with failing_with(Exit.ILLEGAL_PARAMETERS):
                _execute(tool, sys.argv[1:] if arguments is None else arguments, values, stack)
        except Failure as failure:
            log.error("%s", failure)
            return int(failure.code)
        except Exception as error:
            log.error("unexpected %r. -debug 1 shows where", error, exc_info=values.get("debug"))
            return int(Exit.UNKNOWN_ERROR)
    return int(Exit.OK)


def _listen(handler: logging.Handler, stack: ExitStack) -> None:
    log.addHandler(handler)
    stack.callback(handler.close)
    stack.callback(log.removeHandler, handler)


def _execute(
    tool: Tool, arguments: Sequence[str], values: dict[str, Any], stack: ExitStack
) -> None:
    """Fills `values` as soon as they are known."""
    given = options.split(arguments)
    asked = {key for key in ("h", "-help", "-helphelp") if given.pop(key, None) is not None}
    controls = {k: options.single(k, given.pop(k)) for k in options.CONTROLS if k in given}
    words = {key: " ".join(words) for key, words in given.items()}
    ini: dict[str, Any] = {}
    common: set[str] = set()
    if "ini" in controls:
        instance = controls.get("instance", "1")
        ini, common = options.read_ini(Path(controls["ini"]), tool.name, instance)
        ini = tool.from_ini(ini, words)
    algorithm = tool.algorithm(ini | words)
    defaults = tool.defaults(ini | words)
    known = bindings.entries(defaults)
    foreign = common - set(known)
    ini = {key: value for key, value in ini.items() if key not in foreign}
    if asked or not arguments:
        print("\n".join(descriptions.usage(tool, defaults, "-helphelp" in asked)))
        if asked:
            return
        raise SeldiError("no options given")

    for key in given.keys() & known.keys():
        if INPUT_FILE in known[key].tags:
            given[key] = expanded(given[key])
    values |= options.resolve(defaults, ini, given)
    if algorithm:
        section = {k.removeprefix(ALGORITHM): v for k, v in values.items() if ":" in k}
        algorithm.setParameters(section)
    if any(key.startswith("write_") for key in controls):
        _describe(tool, defaults, values, controls)
        return
    if values["log"]:
        try:
            _listen(logging.FileHandler(values["log"], encoding="utf-8"), stack)
        except OSError as error:
            raise Failure(Exit.CANNOT_WRITE, f"{values['log']}: {error.strerror}") from None
    options.check_files(defaults, values)
    progress = None if values["no_progress"] else stack.enter_context(progress_bar())
    tool.run(values, algorithm, progress)
    log.info("%s finished.", tool.name)


def _describe(
    tool: Tool, defaults: oms.Param, values: Mapping[str, Any], controls: Mapping[str, str]
) -> None:
    current = oms.Param(defaults)
    for key, value in values.items():
        bindings.change(current, key, value)
    for describe in (descriptions.ini, descriptions.ctd, descriptions.cwl):
        kind = describe.__name__
        if target := controls.get(f"write_{kind}"):
            path = Path(target) if kind == "ini" else Path(target) / f"{tool.name}.{kind}"
            with failing_with(Exit.CANNOT_WRITE), staged(path) as draft:
                draft.write_bytes(describe(tool, current if kind == "ini" else defaults))


converter, denoiser, smoother, peak_finder, cluster_stats, annotator = (
    partial(main, t) for t in TOOLS
)
