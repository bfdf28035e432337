"""The names that a model gives to its states, inputs, signals and parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import casadi as ca

from drmpc_ros.model.arrays import scalar
from drmpc_ros.model.errors import InputError, Mistakes, SizeError
from drmpc_ros.model.system import MAX_DIMENSION

MAX_PARAMETERS = 500


class Names(NamedTuple):
    """The names in each argument of f. Each field is called as its key under `model`."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    measured: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    loads: tuple[str, ...] = ()

    def symbols(self) -> list[ca.SX]:
        """Return a column of new symbols for each argument."""
        return [column(group) for group in self]

    def by_name(self, symbols: Sequence[ca.SX]) -> dict[str, ca.SX]:
        names = [name for group in self for name in group]
        return dict(zip(names, ca.vertsplit(ca.vertcat(*symbols)), strict=True))

    def check(self, **others: Sequence[str]) -> None:
        """Raise InputError unless there are states and inputs, and each name means one thing."""
        seen: dict[str, str] = {}
        for key, group in (self._asdict() | others).items():
            most = MAX_PARAMETERS if key in ("parameters", "terms") else MAX_DIMENSION
            if len(group) > most:
                raise SizeError(f"model.{key} has {len(group)} names, past the limit of {most}.")
            if not group and key in ("states", "inputs"):
                raise InputError(f"model.{key} is missing, but equations need their names.")
            for name in group:
                if not isinstance(name, str):
                    raise InputError(f"model.{key} has {name!r:.60}, which is not a name.")
                if name in seen:
                    raise InputError(
                        f"model.{key} has {name}, which is already in model.{seen[name]}. "
                        "Rename one of them."
                    )
                seen[name] = key


def column(names: Sequence[str]) -> ca.SX:
    """Return a column with a new symbol for each name."""
    return ca.vertcat(ca.SX(0, 1), *map(ca.SX.sym, names))


def parameter_values(given: Mapping[str, Any] | None, key: str = "model") -> dict[str, float]:
    """Return the parameters as numbers, in the order of their names. Raises InputError."""
    values = {}
    mistakes = Mistakes()
    for name in sorted(given or {}, key=str):
        with mistakes:
            values[name] = scalar((given or {})[name], f"{key}.parameters.{name}")
    mistakes.raise_any()
    return values
