"""What lies ahead of a plan: references, forecasts and obstacles, stage by stage."""

from dataclasses import dataclass
from typing import Protocol

from drmpc_ros.model.arrays import Array

# Steps of the trajectory that are read before a plan's first stage, and after its last.
PADDING = 20


@dataclass(frozen=True, eq=False)
class Preview:
    """`rows` holds the `given` states at each period, from PADDING periods ago on.

    An open state that the model does not tie to a given one stays at its entry of `rest`.
    """

    given: tuple[int, ...]
    rows: Array
    rest: Array


@dataclass(frozen=True, eq=False)
class StageRows:
    """Row i asks for normals[i]·(x − e) + margins[i] ≤ bounds[i] at stages[i], from 1 to N."""

    stages: Array
    normals: Array
    bounds: Array
    margins: Array


class Clearance(Protocol):
    """Constraints that depend on where a plan goes. It crosses a process boundary."""

    def rows(self, states: Array, lead: int) -> StageRows:
        """Return them about the `states` of the stages 0 to N, the first `lead` periods ahead."""


@dataclass(frozen=True, eq=False)
class ReferenceTrajectory:
    """A motion that the model can nearly follow, with a row for each period from now.

    It is both the target and a first guess. The inputs come within `input_min` and `input_max` as
    soon as their rate limits allow.
    """

    states: Array
    inputs: Array
    input_min: Array | None = None
    input_max: Array | None = None
    clearance: Clearance | None = None


@dataclass(frozen=True, eq=False)
class Outlook:
    """The measured `signals`, and the b of each half-space in `bounds`, at each period from now."""

    signals: Array
    bounds: dict[str, Array]


# A set-point, or a reference that moves.
Wanted = Array | Preview | ReferenceTrajectory
