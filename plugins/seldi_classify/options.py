"""The choices of `classify`, declared once for the command line and for Python."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

import click

from seldi_openms import SeldiError

F = TypeVar("F", bound=Callable[..., Any])

WEGDAM = ("dlda", "dqda", "pcda", "svm", "tree")
METHODS = (*WEGDAM, "stepwise", "wavelet-svm")
TRANSFORMS = ("glog", "log", "sqrt", "none")
SCALINGS = ("reliability", *TRANSFORMS)
FILTERS = ("training-set", "resample")


def _option(default: Any, help: str, allowed: Sequence[Any]) -> Any:
    """`allowed` holds the words to choose from, or the least and the greatest number."""
    return field(default=default, metadata={"help": help, "allowed": allowed})


@dataclass(frozen=True, kw_only=True)
class Options:
    repeats: int = _option(100, "Random splits.", (1, math.inf))
    train_share: float = _option(0.7, "Share of the smallest group to train on.", (0.05, 0.95))
    validation: str = _option(
        "auto",
        "The outer loop. auto is leave-one-out for wavelet-svm, else splits.",
        ("auto", "splits", "leave-one-out"),
    )
    seed: int = _option(0, "Seed of all random choices.", (0, 2**32 - 1))
    measure: str = _option("height", "What is read of each peak or window.", ("height", "area"))
    scaling: str = _option("reliability", "How peaks are transformed and weighted.", SCALINGS)
    peaks: str = _option("all", "All peaks, or the top 10 to 50 by t statistic.", ("all", "top"))
    alpha: float = _option(0.05, "stepwise, wavelet-svm: level of the filter.", (1e-12, 1))
    resamples: int = _option(200, "stepwise: resamples of each training set.", (1, math.inf))
    filter_in: str = _option("training-set", "stepwise: where the filter runs.", FILTERS)
    permutations: int = _option(99, "Permutations of the labels; 0 for none.", (0, math.inf))
    curve_points: int = _option(5, "Sizes on the learning curve; 0 for none.", (0, math.inf))
    wavelets: str = _option("appdwt", "wavelet-svm: the coefficients.", ("appdwt", "convdwt"))
    test: str = _option("mw", "wavelet-svm: Mann-Whitney or Kolmogorov-Smirnov.", ("mw", "ks"))
    adjustment: str = _option("bonferroni", "wavelet-svm: of p-values.", ("bonferroni", "bh", "by"))
    best: int = _option(
        0, "wavelet-svm: coefficients to keep; 0 for the significant.", (0, math.inf)
    )
    level: int = _option(0, "wavelet-svm: the only level to use; 0 for all.", (0, 10))
    min_difference: float = _option(
        0.0, "wavelet-svm: use only where mean spectra differ by this share of the most.", (0, 1)
    )
    noise: float = _option(2.0, "wavelet-svm: noise to add, in measured SDs.", (0, 1e6))

    def __post_init__(self) -> None:
        for option in fields(self):
            value, allowed = getattr(self, option.name), option.metadata["allowed"]
            if isinstance(option.default, str):
                valid, words = value in allowed, f"one of {', '.join(allowed)}"
            else:
                whole = isinstance(option.default, int)
                kind = Integral if whole else Real
                valid = isinstance(value, kind) and allowed[0] <= value <= allowed[1]
                words = f"a {'whole ' * whole}number from {allowed[0]}"
                words += f" up to {allowed[1]}" * math.isfinite(allowed[1])
            if not valid:
                raise SeldiError(f"{option.name} must be {words}, not '{value}'")


def variable_options(method: str) -> tuple[str, ...]:
    """The options that change what a method does, and leave the splits as they are."""
    if method == "wavelet-svm":
        return "wavelets", "test", "adjustment", "alpha", "best", "level", "min_difference", "noise"
    own = ("alpha", "resamples", "filter_in") if method == "stepwise" else ("peaks",)
    return "measure", "scaling", *own


def flags(*, without: Sequence[str] = ()) -> Callable[[F], F]:
    """A decorator that gives a command a flag for each option."""

    def decorate(command: F) -> F:
        for option in reversed(fields(Options)):
            if option.name not in without:
                words = isinstance(option.default, str)
                command = click.option(
                    "--" + option.name.replace("_", "-"),
                    default=option.default,
                    show_default=True,
                    type=click.Choice(option.metadata["allowed"], False) if words else None,
                    metavar=None if words else "N" if isinstance(option.default, int) else "X",
                    help=option.metadata["help"],
                )(command)
        return command

    return decorate


def names(given: str | Sequence[str]) -> list[str]:
    """A list as it is, or text split at its commas."""
    parts = given.split(",") if isinstance(given, str) else given
    return [part.strip() for part in parts if part.strip()]


def chosen_methods(given: str | Sequence[str], known: Sequence[str] = METHODS) -> list[str]:
    methods = list(dict.fromkeys(name.lower() for name in names(given)))
    for method in methods or [""]:
        if method not in known:
            raise SeldiError(f"no method '{method}'. Choose from {', '.join(known)}")
    return methods
