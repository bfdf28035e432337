"""What the schema says of one parameter."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from drmpc_ros.config.keys.ranges import Range

Kind = Literal["flag", "integer", "number", "vector", "matrix", "text", "names", "path"]
NUMERIC = ("integer", "number", "vector", "matrix")
ARRAY_TYPE = "std_msgs/msg/Float64MultiArray"
REQUIRED = "required"


@dataclass(frozen=True)
class Key:
    """A parameter. Where `default` is None, `absent` says in words what holds without it.

    A part NAME or STATE in `name` stands for a name that the user chooses. Reading refuses a
    value that is not `within` its range, so nothing that is built from it need check again.
    """

    name: str
    kind: Kind
    description: str
    default: bool | int | float | str | None = None
    absent: str = "none"
    live: bool = False
    within: Range | None = None

    @property
    def plant_only(self) -> bool:
        """Whether only the simulated plant reads it."""
        return self.name.startswith("plant.")


def live(
    name: str,
    kind: Kind,
    text: str,
    default: float | str | None = None,
    absent: str = "none",
    within: Range | None = None,
) -> Key:
    """Return a key that may change while the controller runs."""
    return Key(name, kind, text, default, absent, live=True, within=within)


class Given(Protocol):
    """The keys that the user has set, for the defaults that depend on them."""

    def __contains__(self, name: str) -> bool:
        """Whether the key is set, or any key in the group of that name."""

    def get(self, name: str) -> Any:
        """Return the parsed value, or None if it is unset or malformed."""
