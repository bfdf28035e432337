"""The units in which reports and plots give their numbers."""

import numpy as np

from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import Constraint, HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import natural_units


def bounded_state(constraint: Constraint) -> int | None:
    """Return the state that a constraint bounds, or None if it is not a bound on one state."""
    if isinstance(constraint, HalfSpace) and np.count_nonzero(constraint.a) == 1:
        return int(np.flatnonzero(constraint.a)[0])
    return None


def back_off_unit(config: Config, wall: Constraint) -> str:
    """Return the unit of a half-space's b: that of its state, where it plainly bounds one."""
    if not isinstance(wall, HalfSpace):
        return "per unit of its gradient"
    if (state := bounded_state(wall)) is not None and abs(wall.a[state]) == 1:
        return config.state_units[state]
    return "units of b"


def without_rounding(problem: Problem, values: Array, kind: str = "state") -> Array:
    """Return states, or with that `kind` inputs, with 0 for what is only a solver's rounding."""
    if problem.method == "adaptive":  # It has no radius to measure by.
        unit = 1e-2 * np.fmax.reduce(np.abs(values), axis=None, initial=1e-2)
    else:
        unit = getattr(natural_units(problem), kind)
    return np.where(np.abs(values) < 1e-8 * unit, 0.0, values)


def duration(seconds: float) -> str:
    """Return a time in the unit that a person would choose."""
    for unit, size in ("days", 86_400), ("h", 3600), ("min", 60), ("s", 1):
        if seconds >= (2 * size if size > 1 else 1):
            return f"{float(f'{seconds / size:.3g}'):,g} {unit}"
    return f"{1e3 * seconds:.3g} ms"
