"""The choices of `classify`, declared once for the command line and for Python."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

import click

from seldi_openms import SeldiError

log = logging.getLogger("seldi_openms")

F = TypeVar("F", bound=Callable[..., Any])

WEGDAM = ("dlda", "dqda", "pcda", "svm", "tree")
FULL_NAMES = {
    "dlda": "diagonal linear discriminant analysis",
    "dqda": "diagonal quadratic discriminant analysis",
    "pcda": "principal component discriminant analysis",
    "svm": "linear support vector machine",
    "tree": "classification tree",
    "logistic": "logistic regression",
    "forest": "random forest",
    "stepwise": "stepwise discriminant analysis",
    "wavelet-svm": "support vector machine on wavelets",
}
METHODS = tuple(FULL_NAMES)
#: Those of `PeakClassifier`.
OF_PEAKS = (*WEGDAM, "logistic", "forest")
TRANSFORMS = ("glog", "log", "sqrt", "none")
SCALINGS = ("reliability", *TRANSFORMS)
FILTERS = ("training-set", "resample")


def full_name(method: str) -> str:
    """A remark after the method, such as "(top)", stays."""
    key, space, remark = method.partition(" ")
    return FULL_NAMES.get(key, key) + space + remark


def _option(default: Any, help: str, allowed: Sequence[Any]) -> Any:
    """`allowed` holds the words to choose from, or the least and the greatest number."""
    return field(default=default, metadata={"help": help, "allowed": allowed})


@dataclass(frozen=True, kw_only=True)
class Options:
    repeats: int = _option(
        0,
        "How many random splits to test on; 0 is 100, or fewer above 200 subjects.",
        (0, math.inf),
    )
    train_share: float = _option(0.7, "The share of the smallest group to train on.", (0.05, 0.95))
    validation: str = _option(
        "auto",
        "How samples are held out. auto is leave-one-out for wavelet-svm, and else random splits.",
        ("auto", "splits", "leave-one-out"),
    )
    seed: int = _option(0, "The seed of all random choices.", (0, 2**32 - 1))
    measure: str = _option("height", "What is read of each peak or window.", ("height", "area"))
    scaling: str = _option("reliability", "How peaks are transformed and weighted.", SCALINGS)
    peaks: str = _option(
        "all", "Use all peaks, or the top 10 to 50 by t statistic.", ("all", "top")
    )
    panel: int = _option(
        0, "Use only so many peaks, one of each ion family; 0 for no limit.", (0, math.inf)
    )
    sensitivity: float = _option(
        0.0, "Set the threshold so that this share of the cases is found; 0 for none.", (0, 0.999)
    )
    specificity: float = _option(
        0.0, "Set it so that this share of the reference group is recognised instead.", (0, 0.999)
    )
    alpha: float = _option(0.05, "The p-value below which a variable is used.", (1e-12, 1))
    resamples: int = _option(200, "For stepwise: resamples of each training set.", (1, math.inf))
    filter_in: str = _option(
        "training-set", "For stepwise: where the p-values are computed.", FILTERS
    )
    permutations: int = _option(
        99, "How often to shuffle the groups, for a p-value; 0 for never.", (0, math.inf)
    )
    curve_points: int = _option(5, "Points on the learning curve; 0 for none.", (0, math.inf))
    wavelets: str = _option(
        "appdwt",
        "The coefficients: the approximations of every level (appdwt), or the details (convdwt).",
        ("appdwt", "convdwt"),
    )
    test: str = _option("mw", "The test: Mann-Whitney or Kolmogorov-Smirnov.", ("mw", "ks"))
    adjustment: str = _option(
        "bonferroni",
        "How p-values are adjusted: Bonferroni, Benjamini-Hochberg or Benjamini-Yekutieli.",
        ("bonferroni", "bh", "by"),
    )
    best: int = _option(
        0, "How many coefficients to keep; 0 keeps the significant ones.", (0, math.inf)
    )
    level: int = _option(0, "The only wavelet level to use; 0 for all.", (0, 10))
    min_difference: float = _option(
        0.0,
        "Use only where the mean spectra differ by this share of their largest difference.",
        (0, 1),
    )
    noise: float = _option(2.0, "How much noise to add, in measured SDs.", (0, 1e6))

    def __post_init__(self) -> None:
        for option in fields(self):
            value, allowed = getattr(self, option.name), option.metadata["allowed"]
            if isinstance(option.default, str):
                valid, words = value in allowed, f"one of {', '.join(allowed)}"
            else:
                whole = isinstance(option.default, int)
                kind = Integral if whole else Real
                valid = isinstance(value, kind) and allowed[0] <= value <= allowed[1]
                words = f"a {'whole number' if whole else 'number'} from {allowed[0]}"
                if math.isfinite(allowed[1]):
                    words += f" up to {allowed[1]}"
            if not valid:
                raise SeldiError(f"{option.name} must be {words}, not '{value}'")
        if self.sensitivity and self.specificity:
            raise SeldiError("one threshold can give a sensitivity or a specificity. Choose one")
        if self.panel and self.peaks == "top":
            raise SeldiError("a panel takes the place of --peaks top. Choose one")

    def splits(self, subjects: int) -> int:
        """The more subjects a split tests, the less luck there is to average out."""
        return self.repeats or min(max(20_000 // subjects, 20), 100)


def variable_options(method: str) -> tuple[str, ...]:
    """The options that change what a method does, and leave the splits as they are."""
    if method == "wavelet-svm":
        return "wavelets", "test", "adjustment", "alpha", "best", "level", "min_difference", "noise"
    own = ("alpha", "resamples", "filter_in") if method == "stepwise" else ("peaks", "panel")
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
