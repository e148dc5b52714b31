"""What a TOPP tool is made of: options, a section of step parameters, and exit codes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar

import pyopenms as oms

from ..algorithms.param import ParamHandler
from ..engine.workers import Progress
from ..model.errors import SeldiError
from ..openms.bindings import set_entry

ALGORITHM = "algorithm:"


class Exit(IntEnum):
    """The codes of OpenMS's TOPPBase."""

    OK = 0
    INPUT_NOT_FOUND = 1
    INPUT_NOT_READABLE = 2
    INPUT_CORRUPT = 3
    INPUT_EMPTY = 4
    CANNOT_WRITE = 5
    ILLEGAL_PARAMETERS = 6
    MISSING_PARAMETERS = 7
    UNKNOWN_ERROR = 8
    INCOMPATIBLE_INPUT = 11


class Failure(Exception):
    def __init__(self, code: Exit, message: object) -> None:
        super().__init__(message)
        self.code = code


@contextmanager
def failing_with(code: Exit) -> Iterator[None]:
    """Give bad input within the block this exit code."""
    try:
        yield
    except SeldiError as error:
        raise Failure(code, error) from None


@dataclass(frozen=True)
class Option:
    """An option beside the steps' parameters. Its type is that of its default.

    `valid` are its choices, or for a file its extensions.
    """

    name: str
    default: Any
    help: str
    tags: tuple[str, ...] = ()
    valid: tuple[str, ...] = ()


_COMMON = (
    Option("log", "", "A file to append the messages to.", ("advanced",)),
    Option("debug", 0, "Above 0, an unexpected error shows its traceback.", ("advanced",)),
    Option("threads", 1, "Worker processes. 0 is one for each core."),
    Option("no_progress", False, "Show no progress bar.", ("advanced",)),
    Option("force", False, "Has no effect: no check can be overridden.", ("advanced",)),
    Option("test", False, "Has no effect: the output is always reproducible.", ("advanced",)),
)


class Tool:
    """A subclass's name is the program's, and the first line of its docstring the summary."""

    category: ClassVar[str]
    options: ClassVar[Sequence[Option]]

    @property
    def name(self) -> str:
        return type(self).__name__

    def algorithm(self, values: Mapping[str, Any]) -> ParamHandler | None:
        """The owner of the section `algorithm`, given the other options so far."""
        return None

    def from_ini(self, ini: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
        """The values of an INI file that apply, given those of the command line."""
        return dict(ini)

    def run(self, values: Mapping[str, Any], algorithm: Any, progress: Progress | None) -> None:
        raise NotImplementedError

    def defaults(self, values: Mapping[str, Any]) -> oms.Param:
        """All that an INI file holds. Help, checks, CTD and CWL derive from this."""
        param = oms.Param()
        for option in (*self.options, *_COMMON):
            star = "*." if any(tag.endswith(" file") for tag in option.tags) else ""
            choices = [star + choice for choice in option.valid]
            set_entry(param, option.name, option.default, option.help, option.tags, choices)
        param.setMinInt("threads", 0)
        if algorithm := self.algorithm(values):
            param.insert(ALGORITHM, algorithm.getDefaults())
            param.setSectionDescription(ALGORITHM[:-1], "The parameters of the steps.")
        return param
