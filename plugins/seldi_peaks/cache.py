"""What steps learn is plain lists. Making arrays of those for each spectrum would be slow."""

from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def last_built(build: Callable[..., T]) -> Callable[..., T]:
    """`build`, called again only when its arguments are other objects than the last time."""
    last: list[tuple[tuple[Any, ...], T]] = []

    def built(*arguments: Any) -> T:
        for known, value in last:
            if all(old is new for old, new in zip(known, arguments, strict=True)):
                return value
        value = build(*arguments)
        last[:] = [(arguments, value)]
        return value

    return built
