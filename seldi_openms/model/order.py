"""Which steps may follow which."""

from collections.abc import Mapping

from . import registry
from .errors import SeldiError, listed
from .step import Step


def check_order(steps: Mapping[str, Step]) -> None:
    """Refuse a chain in which a step would not get what it works on."""
    given: dict[str, str] = {}
    for label, step in steps.items():
        if "centroids" in given and not step.takes_centroids:
            followers = [name for name, kind in registry.steps().items() if kind.takes_centroids]
            raise SeldiError(
                f"step '{label}' needs a profile, but '{given['centroids']}' before it leaves only "
                f"centroids. Put it before that step. These can follow: {listed(followers, 30)}"
            )
        for need in step.needs:
            if need not in given:
                raise SeldiError(
                    f"step '{label}' needs '{need}', which no step before it gives. "
                    f"Put one of these before it: {listed(_givers(need))}"
                )
        given |= dict.fromkeys(step.gives, label)


def _givers(need: str) -> list[str]:
    return [name for name, kind in registry.steps().items() if need in kind.gives]


def with_needs(step: Step) -> dict[str, Step]:
    """The step, after the first known giver of each thing that it needs, with its defaults."""
    chain: dict[str, Step] = {}

    def add(step: Step, waiting: tuple[str, ...]) -> None:
        for need in step.needs:
            if not any(need in earlier.gives for earlier in chain.values()):
                givers = [name for name in _givers(need) if name not in waiting]
                if not givers:
                    raise SeldiError(f"step '{step.name}' needs '{need}', which no step gives")
                add(registry.steps()[givers[0]](), (*waiting, givers[0]))
        chain[step.name] = step

    add(step, (step.name,))
    return chain
