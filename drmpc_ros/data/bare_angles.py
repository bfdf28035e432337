"""Angles whose column gives no unit. They should be radians, but a survey's are degrees."""

import math

import numpy as np

from drmpc_ros.model.errors import InputError

# Radians that wrap jump by at most a turn, and this allows for their rounding.
_TURN = 1.1 * math.tau
# A reading wins if it misses the path's direction by under this share of what the other does.
_CLEARLY = 0.3


def settle_angle(values: dict[str, np.ndarray], name: str, where: str) -> list[str]:
    """Bring `values[name]` to radians if the path shows degrees, and return warnings.

    Raises an InputError that starts with `where` if they are neither clearly degrees nor
    plausible as radians.
    """
    angle = values[name]
    known = angle[np.isfinite(angle)]
    fix = f"Name the column {name}_deg or {name}_rad."
    on_path = name == "yaw" and "x" in values and "y" in values
    if on_path:
        path = np.column_stack([values["x"], values["y"]])
        as_radians = _misalignment(path, angle)
        as_degrees = _misalignment(path, np.radians(angle))
        # Any few radians, read as degrees, fit a path that runs due east.
        due_east = _misalignment(path, 0 * angle) if _within_a_turn(known) else math.inf
        if as_degrees < _CLEARLY * min(as_radians, due_east):
            values[name] = np.radians(angle)
            return [f"{where} is read as degrees, since these follow the path. {fix}"]
        if as_radians < _CLEARLY * as_degrees:
            return []
    if _within_a_turn(known):
        return []
    found = f"{where} reaches {known[np.abs(known).argmax()]:g}, so it may be in degrees"
    if not _within_a_turn(np.diff(known)) or (on_path and not _within_a_turn(known[:1])):
        raise InputError(f"{found}. {fix}")
    return [f"{found}. It is read as radians. {fix}"]


def _within_a_turn(angles: np.ndarray) -> bool:
    return bool((np.abs(angles) <= _TURN).all())


def _misalignment(path: np.ndarray, headings: np.ndarray) -> float:
    """Return the mean over the path's length of |sin| of the angle between travel and heading.

    So reversing is aligned too. A segment counts by the better of its two ends. With no travel,
    the result is NaN, which no comparison passes.
    """
    dx, dy = np.diff(path, axis=0).T
    sideways = np.fmin(
        *(np.abs(dx * np.sin(end) - dy * np.cos(end)) for end in (headings[:-1], headings[1:]))
    )
    known = np.isfinite(sideways)
    length = np.hypot(dx, dy)[known].sum()
    return float(sideways[known].sum() / length) if length else math.nan
