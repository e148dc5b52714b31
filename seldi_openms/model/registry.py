"""Finds the plugins and pools what they offer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import entry_points
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

from . import hookspecs
from .errors import SeldiError, log, unknown
from .parameters import declared

if TYPE_CHECKING:
    import click

    from .step import Step


@cache
def manager() -> pluggy.PluginManager:
    plugins = pluggy.PluginManager("seldi_openms")
    plugins.add_hookspecs(hookspecs)
    # The host is one of them. Ours come first, so that no other package can take their names.
    points = sorted(
        entry_points(group="seldi_openms"),
        key=lambda point: (not point.dist or point.dist.name != "seldi-openms", point.name),
    )
    for point in points:
        plugin = None
        try:
            plugin = point.load()
            plugins.register(plugin, point.name)
            plugins.check_pending()
        except (Exception, SystemExit) as error:  # whatever it raises, the rest must work
            log.warning("plugin '%s' (%s) failed to load: %r", point.name, point.value, error)
            if plugin is not None and plugins.is_registered(plugin):
                plugins.unregister(plugin)
    return plugins


def _pooled(hook: str, name_of: Callable[[Any], str] = attrgetter("name")) -> dict[str, Any]:
    pool: dict[str, Any] = {}
    for offer in getattr(manager().hook, hook).get_hookimpls():
        try:
            named = {name_of(item): item for item in offer.function()}
        except Exception as error:
            log.warning("plugin '%s' failed in %s: %r", offer.plugin_name, hook, error)
            continue
        for name, item in named.items():
            if pool.setdefault(name, item) is not item:
                log.warning("plugin '%s': the name '%s' is taken", offer.plugin_name, name)
    return pool


def _step_name(step: Any) -> str:
    from .step import Step

    if not (isinstance(step, type) and issubclass(step, Step)):
        raise TypeError(f"{step!r} is no subclass of Step")
    declared(step)  # so that a faulty declaration fails here, and not in the list of all steps
    return step.name


@cache
def steps() -> dict[str, type[Step]]:
    return _pooled("seldi_steps", _step_name)


@cache
def readers() -> dict[str, hookspecs.Reader]:
    return _pooled("seldi_readers")


@cache
def writers() -> dict[str, hookspecs.Writer]:
    return _pooled("seldi_writers")


def chosen_writers(export: Sequence[str] = ()) -> list[hookspecs.Writer]:
    """The writers of every run, and those that `export` names."""
    optional = [name for name, writer in writers().items() if writer.on_request]
    for name in export:
        if name not in writers():
            raise SeldiError(unknown("export", name, optional))
    return [writer for name, writer in writers().items() if name in export or name not in optional]


@cache
def recipes() -> dict[str, Path]:
    return _pooled("seldi_recipes", attrgetter("stem"))


@cache
def commands() -> dict[str, click.Command]:
    return _pooled("seldi_commands")
