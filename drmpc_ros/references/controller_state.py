"""Where things stand at the start of a period, as far as a reference needs to know."""

from dataclasses import dataclass

from drmpc_ros.model.actuator import Actuators
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem


@dataclass(eq=False, slots=True)
class ControllerState:
    """`state` is None until one is known, and only predicted unless it was `measured` now.

    `sent` has the latest commands, newest first, and `back_offs` those of the plan in force. The
    last step was `certified` or not. `error` is what is left of past surprises, for the
    adaptive method. The measured `signals` are 0 by default. The lag of each of the `actuators` has
    been shown to be at most its `lag_bound`, in seconds, which is inf until then. The caller
    `skipped` so many periods before this one, and the last command acted all through them.
    """

    state: Array | None
    measured: bool
    sent: Array
    problem: Problem
    back_offs: dict[str, float]
    certified: bool
    error: Array | None
    disturbance_estimate: Array
    signals: Array | None = None
    actuators: Actuators | None = None
    lag_bound: Array | None = None
    skipped: int = 0


@dataclass(eq=False, slots=True)
class PlanInHand:
    """The plan that gives this period's command was asked for `age` periods ago.

    Unless it is of this period, it has the `states` that it expects from now on.
    """

    age: int
    has_run_out: bool
    states: Array | None
