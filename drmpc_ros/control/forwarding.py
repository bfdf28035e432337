"""Offer a part's methods and attributes as those of the object that holds the part."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, Concatenate, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def method_of(
    path: str, method: Callable[Concatenate[Any, Arguments], Result]
) -> Callable[Concatenate[Any, Arguments], Result]:
    """Return a method that calls `method` on the part at `path`, with its signature and help."""
    part = attrgetter(path)

    @wraps(method)
    def forwarded(self: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return method(part(self), *args, **kwargs)

    return forwarded


def attribute_at(path: str) -> Any:
    """Return a property that reads what is at `path`."""
    return property(attrgetter(path))
