"""`help` describes every argument of every public function, class and method."""

import inspect
import re
from dataclasses import fields
from importlib import import_module

import pytest

import seldi_classify
from seldi_classify.options import Options
from surface import HANDED_OUT, MODULES, members


def described(text, heading="Args"):
    """The names under a heading, of the entries with some words after them."""
    section = re.search(rf"^{heading}:\n((?:    .*\n?)+)", text or "", re.MULTILINE)
    return re.findall(r"^    \**(\w+): +\S", section[1], re.MULTILINE) if section else []


def arguments(function):
    return [name for name in inspect.signature(function).parameters if not name.startswith("_")]


def public():
    """Each callable by its name, with the arguments that a user can give it."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield name, value, arguments(value)
            elif inspect.isclass(value) and value.__module__.startswith("seldi_"):
                made_by_users = name not in HANDED_OUT and not issubclass(value, Exception)
                yield name, value, arguments(value) if made_by_users else []
                for member in sorted(members(value)):
                    method = getattr(value, member, None)
                    if inspect.isfunction(method) and not member.startswith("_"):
                        yield f"{name}.{member}", method, arguments(method)[1:]


def test_every_argument_is_described_and_no_other():
    everything = [*public()]
    assert {"run", "Result.plot", "PeakTransformer.fit", "classify"} <= {n for n, *_ in everything}
    faults = {
        name: set(own) ^ set(described(inspect.getdoc(value)))
        for name, value, own in everything
        if sorted(own) != sorted(described(inspect.getdoc(value)))
    }
    assert faults == {}
    assert [name for name, value, _ in everything if not inspect.getdoc(value)] == []


def test_the_options_of_classify_are_described():
    text = inspect.getdoc(seldi_classify.classify)
    assert described(text, "Keyword Args") == [option.name for option in fields(Options)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Sum.\n\nArgs:\n    a: One.\n        b: goes on.\n    **c: More.", ["a", "c"]),
        ("Sum.\n\nArgs:\n    a:\n\nReturns:\n    b: It.", []),
        ("Adds `a`.", []),
    ],
)
def test_only_an_entry_with_words_counts(text, names):
    assert described(text) == names
