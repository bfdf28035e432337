"""A whole set of parameters, each parsed by its kind, with every mistake kept for one report."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from drmpc_ros.config.reading.values import checked_value, is_unset, parse_value
from drmpc_ros.config.schema import belongs_to_ros, find_key, own_name, suggestion
from drmpc_ros.model.errors import InputError, Mistakes, SizeError

MAX_KEYS = 1000
# Suggestions are slow, and a longer list of unknown keys means that it is the wrong file.
_MAX_SUGGESTIONS = 20


class Parsed(Mistakes):
    """Typed values by key. Use it in `with` blocks to collect the mistakes made with them.

    Reading a key that could not be parsed ends the block without a second report.
    """

    def __init__(self, values: Mapping[str, object], strict: bool = True) -> None:
        super().__init__()
        check_count(len(values))
        self.kind: type[InputError] = InputError
        self.warnings: list[str] = []
        self.given: list[str] = []
        self.typed: dict[str, Any] = {}
        unknown = []
        for name, value in values.items():
            if belongs_to_ros(name) or is_unset(value):
                continue
            if (key := find_key(name)) is None:
                unknown.append(name)
                continue
            self.given.append(name)
            with self:
                self.typed[name] = checked_value(value, name, key)
        report = self.found if strict else self.warnings
        for name in unknown[:_MAX_SUGGESTIONS]:
            report.append(f"{name:.100} is not a parameter. {suggestion(name)}")
        if len(unknown) > _MAX_SUGGESTIONS:
            report.append(f"{len(unknown) - _MAX_SUGGESTIONS} more keys are not parameters either.")

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, SizeError):
            self.kind = SizeError
        return super().__exit__(kind, error, traceback)

    def __getitem__(self, name: str) -> Any:
        return self.get(name)

    def get(self, name: str, otherwise: Any = None) -> Any:
        """Return the value, or else the schema's default, or else `otherwise`."""
        if name in self.typed:
            return self.typed[name]
        if name in self.given:
            raise InputError()
        key = find_key(name)
        assert key is not None, name
        return otherwise if key.default is None else key.default

    def group(self, name: str) -> dict[str, Any]:
        """Return the values in a group such as `model.parameters`, by their own names."""
        members = sorted(own for own in self.given if own.startswith(f"{name}."))
        return {own.removeprefix(f"{name}."): self[own] for own in members}

    def members(self, group: str) -> list[str]:
        """Return the user's names in a group such as `constraints`, in alphabetical order."""
        return sorted({own for name in self.given if (own := own_name(name, group))})

    def usable(self, name: str, stand_in: Any) -> Any:
        """Return what `get` does, or `stand_in` for a key in error, to check those beside it."""
        return stand_in if self.in_error(name) else self.get(name, stand_in)

    def in_error(self, name: str) -> bool:
        """Whether the key has no value to go on with, because of a mistake already found."""
        return name in self.given and name not in self.typed

    def withhold_arrays(self) -> None:
        """Put every array in error, for when its size cannot be judged. One number fits any."""
        self.typed = {
            name: value
            for name, value in self.typed.items()
            if not (isinstance(value, np.ndarray) and value.ndim)
        }

    def require(self, *names: str, reason: str = "") -> None:
        """Report each of `names` that is missing, and end the block if there is one."""
        missing = [name for name in names if name not in self.given]
        self.given += missing
        if missing:
            raise InputError(*(_missing(name, reason) for name in missing))

    def raise_found(self) -> None:
        """Raise every mistake found, as a SizeError if a limit was among them."""
        self.raise_any(self.kind)


def same_value(name: str, first: object, second: object) -> bool:
    """Whether two spellings give a parameter the same value. An unset one has its default."""
    if first is second:
        return True
    key = find_key(name)
    default = key.default if key else None
    values = [default if is_unset(value) else value for value in (first, second)]
    if key is not None and all(value is not None for value in values):
        with suppress(InputError):
            one, other = (parse_value(value, name, key.kind) for value in values)
            # A matrix may be given row by row, but two shapes of the same entries differ.
            if min(np.ndim(one), np.ndim(other)) < 2:
                one = np.ravel(one)
                other = np.ravel(other)
            return np.array_equal(one, other)
    return repr(values[0]) == repr(values[1])


def check_count(count: int) -> None:
    """Raise a SizeError for more than MAX_KEYS parameters."""
    if count > MAX_KEYS:
        raise SizeError(
            f"There are {count:,} parameters, past the limit of {MAX_KEYS:,}. "
            "Use fewer constraints."
        )


def _missing(name: str, reason: str) -> str:
    key = find_key(name)
    assert key is not None, name
    return f"{name} is missing ({key.description}). {reason or 'Add it: it has no default.'}"
