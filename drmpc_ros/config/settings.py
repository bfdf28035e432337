"""A checked configuration: the control problem, and the settings around it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from drmpc_ros.config.messages.actions import ActionSettings
from drmpc_ros.config.messages.frames import FrameSettings
from drmpc_ros.config.messages.settings import MessageSettings
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.look_ahead import DifferentialDrive

if TYPE_CHECKING:  # The builders import this module.
    from drmpc_ros.config.building.obstacles import WorldSettings


@dataclass(frozen=True)
class LearningSettings:
    """The `ambiguity` keys and `disturbance.source`. Paths are absolute."""

    bound: str
    delta: float
    learn: bool
    source: str
    samples_file: Path | None
    samples_columns: tuple[str, ...]
    state_file: Path | None


@dataclass(frozen=True, eq=False)
class PlantSettings:
    """The `plant` keys. `references` has one set-point per row, or is None.

    `path` is None, or the times and states of `plant.path`, with NaN for the states it leaves open.
    """

    initial_state: Array
    seed: int
    lockstep: bool
    wait_for_command: bool
    clock_speed: float
    noise_mean: Array
    noise_std: Array
    noise_file: Path | None
    noise_columns: tuple[str, ...]
    references: Array | None
    reference_steps: int
    sensor_noise: Array
    heading: float = 0.0
    path: tuple[Array, Array] | None = None
    degrees_of_freedom: float = math.inf
    parameters: dict[str, float] = field(default_factory=dict)
    signals_file: Path | None = None
    world: "WorldSettings | None" = None


@dataclass(frozen=True, eq=False)
class Config:
    """Everything that one parameter file says.

    `values` holds the flat parameters as they were given, with the defaults that they changed, and
    `base` is where their relative paths start. `position` holds state indices. There is one unit
    per state and per input, empty where none was given, as `fixed_frame` is.
    """

    problem: Problem
    reference: Array
    values: dict[str, object]
    base: Path | None
    warnings: tuple[str, ...]
    learning: LearningSettings
    plant: PlantSettings
    state: MessageSettings
    command: MessageSettings
    reference_message: MessageSettings
    state_timeout: float
    solver_timeout: float
    autostart: bool
    command_frame: str
    position: tuple[int, ...]
    frame: str
    state_units: tuple[str, ...]
    input_units: tuple[str, ...]
    reference_file: Path | None = None
    reference_hold: bool = False
    reference_speed: float | None = None
    fixed_frame: str = ""
    drive: DifferentialDrive | None = None
    forecast_file: Path | None = None
    frames: FrameSettings = field(default_factory=FrameSettings)
    actions: ActionSettings = field(default_factory=ActionSettings)

    @property
    def top_speed(self) -> float:
        """The most that a Path may ask for: what a drive's limits leave in any direction."""
        faces = self.problem.limits.faces
        return math.inf if faces is None else 1 / math.hypot(*faces[0])
