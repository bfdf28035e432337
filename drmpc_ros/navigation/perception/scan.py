"""A planar lidar's sweep, and what each of its ranges means."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from drmpc_ros.model.arrays import Array, vector
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.frames import Pose
from drmpc_ros.navigation.base.avoidance import SourceSettings
from drmpc_ros.navigation.perception.beams import ECHO, FAILED, FREE, UNKNOWN, Beams
from drmpc_ros.navigation.perception.checks import (
    FAR,
    MAX_BEAMS,
    checked_array,
    checked_pose,
    checked_seconds,
)
from drmpc_ros.navigation.perception.identity import SensorIdentity

# The longest sweep, in seconds.
MAX_SWEEP = 2.0
# A range is `range_max` if it differs by less than this share, as a float32 may.
_ROUNDING = 1e-6
# A scan whose plane slopes by less than this is level.
_LEVEL = 0.01
# A scan that spans this angle or more has no middle to speak of.
_ALL_ROUND = 5.5
_READINGS = {"inf": "inf", "nan": "NaN", "zero": "0", "above_max": "more than range_max"}


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep of a planar lidar, with the fields of a `LaserScan`. Raises InputError.

    As in REP 117, a range of +inf met nothing, −inf met something too near to measure, and NaN
    says nothing. `mount` is the sensor's x, y and yaw on the base, or its x, y, z, roll, pitch and
    yaw, and by default its source's pose. `pose`, if given, is its x, y and yaw in the fixed frame
    instead. The first beam is `age` seconds older than the state of the next step, and each of the
    others follows `time_increment` seconds later. `frame` and `mount` tell two lidars apart.
    """

    ranges: Any
    angle_min: float
    angle_increment: float
    range_min: float = 0.0
    range_max: float = math.inf
    mount: Any = None
    age: float = 0.0
    pose: Any = None
    time_increment: float = 0.0
    frame: str = ""

    def __post_init__(self) -> None:
        ranges = checked_array(self.ranges, "The scan", "beams", MAX_BEAMS)
        if ranges.ndim != 1:
            raise InputError(f"The scan has the shape {ranges.shape}, but should be one row.")
        object.__setattr__(self, "ranges", ranges)
        if self.mount is not None:
            checked_pose(self.mount, "The scan's mount")
        if self.pose is not None:
            object.__setattr__(self, "pose", vector(self.pose, "The scan's pose", 3, "x, y, yaw"))
        for name in "angle_min", "angle_increment", "range_min", "range_max":
            if not isinstance(value := getattr(self, name), Real):
                raise InputError(f"The scan's {name} is {value!r:.40}, but should be a number.")
        checked_seconds(self.age, "The scan's age")
        checked_seconds(self.time_increment, "The scan's time_increment")
        if len(ranges):
            self._check_sweep()

    @property
    def sweep(self) -> float:
        """The seconds from the first beam to the last."""
        return self.time_increment * max(len(self.ranges) - 1, 0)

    @cached_property
    def identity(self) -> SensorIdentity:
        """What tells the lidar that took it from another."""
        mount = None if self.mount is None else checked_pose(self.mount, "The scan's mount")
        span = self.angle_increment * (len(self.ranges) - 1)
        is_sector = len(self.ranges) and abs(span) < _ALL_ROUND
        return SensorIdentity(self.frame, mount, self.angle_min + span / 2 if is_sector else None)

    def _check_sweep(self) -> None:
        count = len(self.ranges)
        span = abs(self.angle_increment) * (count - 1)
        if not (abs(self.angle_min) < 1e3 and span < 2 * math.tau and (span or count == 1)):
            raise InputError(
                f"The scan has {count:,} beams from {self.angle_min:g}, "
                f"{self.angle_increment:g} apart, but should span up to one turn, in radians."
            )
        if not 0 <= self.range_min < self.range_max:
            raise InputError(
                f"The scan's range_min is {self.range_min:g} and its range_max "
                f"{self.range_max:g}, but they should be the nearest and farthest that it measures."
            )
        if abs(self.sweep) > MAX_SWEEP:
            raise InputError(
                f"The scan's time_increment is {self.time_increment:g}, so its sweep takes "
                f"{self.sweep:g} s, past the limit of {MAX_SWEEP:g} s. It should be the seconds "
                "between two beams, or 0."
            )


def beams_of_scan(scan: Scan, mount: Pose, source: SourceSettings) -> Beams:
    """Return the scan's beams as seen from above, for a lidar at `mount` on the base."""
    lengths, outcomes, hint = _read_ranges(scan, source)
    angles = scan.angle_min + scan.angle_increment * np.arange(len(lengths))
    x, y, z = mount.rotation[:, :2] @ [np.cos(angles), np.sin(angles)]
    has_heights = (source.min_height, source.max_height) != (None, None)
    if has_heights and np.abs(z).max(initial=0.0) > _LEVEL:
        lowest, highest = source.heights
        heights = mount.position[2] + lengths * z
        outcomes[(outcomes == ECHO) & ((heights < lowest) | (heights > highest))] = FREE
    return Beams(
        origin=complex(*mount.position[:2]),
        angles=np.arctan2(y, x),
        lengths=lengths * np.hypot(x, y),
        outcomes=outcomes,
        spacing=abs(scan.angle_increment),
        near=scan.range_min,
        age=scan.age,
        sweep=scan.sweep,
        hint=hint,
    )


def _read_ranges(scan: Scan, source: SourceSettings) -> tuple[Array, Array, str]:
    """Return each beam's length and outcome, and a hint on the commonest unknown reading."""
    ranges = scan.ranges
    reach = min(scan.range_max, FAR)
    above = ranges > reach * (1 + _ROUNDING)
    readings = {
        "inf": ranges == np.inf,
        "nan": np.isnan(ranges),
        "zero": ranges == 0,
        "above_max": above,
    }
    free = readings.pop(source.no_echo or "inf") | (ranges >= reach * (1 - _ROUNDING)) & ~above
    too_near = ranges == -np.inf
    echo = (ranges >= scan.range_min) & (ranges > 0) & ~above & ~free
    outcomes = np.where(np.isnan(ranges), FAILED, UNKNOWN)
    outcomes[free] = FREE
    outcomes[echo | too_near] = ECHO
    lengths = np.where(echo, ranges, np.where(too_near, scan.range_min, reach))

    counts = {name: np.count_nonzero(beams & ~free) for name, beams in readings.items()}
    commonest = max(counts, key=counts.__getitem__)
    if not counts[commonest]:
        return lengths, outcomes, ""
    hint = (
        f"{counts[commonest]} of {len(ranges)} beams read {_READINGS[commonest]} (if the driver "
        f"means free space by that, set {source.key('no_echo')}: {commonest})"
    )
    return lengths, outcomes, hint
