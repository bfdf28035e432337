"""The reference trajectory along a segment, from the base's own place and speed."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.kinematics import Slip, commanded_twist
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.segment import PathSegment

# A base that turns toward its segment does not move off while its heading is out by this many
# radians.
_FACING = 0.5
# The most radians by which the target points off its segment, to make up for slip or for an offset.
_SLANT = 0.3

# The speed along the segment, and how fast the heading error grows.
Rates = tuple[float, float]


@dataclass(eq=False)
class Rollout:
    """The base is at `place` on `segment`. It keeps below both caps, and stops at the place `stop`.

    If it `aligns`, its heading is brought round within the limits: otherwise the plan sees to that.
    `due` has the place at which it should be in each period, and `yaws` its heading, if any.
    """

    segment: PathSegment
    place: float
    limits: MotionLimits
    stop: float
    cap: float = math.inf
    aligns: bool = False
    turn_cap: float = math.inf
    due: Array | None = None
    yaws: Array | None = None

    def motion(self, pose: Array, sent: Array, slip: Slip, steps: int) -> tuple[Array, Array]:
        """Return the poses and the commands of the periods 0 to `steps`. `sent` is newest first."""
        segment = self.segment
        drive = self.limits.drive
        period = self.limits.period
        wanted = segment.value(segment.yaws, self.place) if self.yaws is None else self.yaws[0]
        error = math.remainder(pose[2] - wanted, math.tau)
        acting = [self._rates(pose, command, slip) for command in sent[::-1]]
        errors = np.zeros(steps + 2)
        heading_error = np.zeros(steps + 1)
        if self.aligns:
            errors = self._turning(error, acting, 1 + slip.turn, steps + 1)
            heading_error = heading_error if segment.crabs else (errors[1:] + errors[:-1]) / 2
        places, speeds = self._speeds(heading_error.tolist(), acting, 1 + slip.gain)
        poses = segment.poses(places)
        if self.yaws is not None:
            poses[:, 2] = self.yaws[: len(poses)]
        if drive.is_car:
            sides, errors, bends = self._convergence(pose - poses[0], error, places, speeds[0])
        elif self.aligns:
            sides = np.append(0.0, np.cumsum(speeds * period * np.sin(heading_error)))
        if self.aligns or drive.is_car:
            left = np.interp(places, segment.line.along, segment.headings) + math.pi / 2
            poses += np.array([sides * np.cos(left), sides * np.sin(left), errors]).T
        poses[:, 2] += pose[2] - error - wanted
        moves = (poses[1:] - poses[:-1]) / period
        poses = poses[:-1]
        if segment.crabs:
            middles = poses[:, 2] + moves[:, 2] * period / 2
            velocities = (moves[:, 0] + 1j * moves[:, 1]) * np.exp(-1j * middles)
            ahead, turning = slip.commanded(velocities.real, moves[:, 2])
            across = (velocities.imag - slip.crab * ahead) / (1 + slip.side)
            return poses, np.array([ahead, across, turning]).T
        speeds = segment.gear * speeds
        slow = 0.1 * self.limits.cruise
        ahead, turning = slip.commanded(speeds, moves[:, 2])
        # A base that slips sideways must point off its direction of travel by that angle.
        angles = slip.twist(drive.kind, ahead, 0.0, turning)[1] * speeds / (speeds**2 + slow**2)
        poses[:, 2] -= np.minimum(np.maximum(angles, -_SLANT), _SLANT)
        if drive.is_car:
            turning = self.steering(slip, (places[1:] + places[:-1]) / 2, bends[:-1])
        return poses, np.array([ahead, *[0 * ahead] * drive.is_holonomic, turning]).T

    def steering(self, slip: Slip, places: Array, bends: Array | float = 0.0) -> Array:
        """Return a car's steering at `places`, for `bends` more curvature than the segment has."""
        segment = self.segment
        most = self.limits.turn.top
        curvatures = np.interp(places, segment.line.along, segment.curvatures) + bends
        speed, turning = slip.commanded(1.0, segment.gear * curvatures)
        return np.clip(np.arctan(self.limits.drive.wheelbase * turning / speed), -most, most)

    def _convergence(
        self, gap: Array, error: float, places: Array, speed: float
    ) -> tuple[Array, Array, Array]:
        """Return the offset e(s) = (e₀ + (θ₀ + e₀/ℓ) s) e^(−s/ℓ) of a slow car, and e′ and e″.

        Weights that suit its top speed would take many lengths to bring it back to the segment.
        """
        limits = self.limits
        heading = self.segment.value(self.segment.headings, self.place)
        share = max(1 - (speed / limits.travel.top) ** 2, 0.0)
        length = max(0.3 * limits.drive.turning_radius, limits.travel.settling * abs(speed))
        offset = (gap[1] * math.cos(heading) - gap[0] * math.sin(heading)) / length
        offset, slope = (share * min(max(each, -_SLANT), _SLANT) for each in (offset, error))
        gone = np.maximum(places - self.place, 0.0) / length
        fading = np.exp(-gone)
        rise = slope + offset
        shape = (offset + rise * gone) * fading
        return length * shape, rise * fading - shape, (shape - 2 * rise * fading) / length

    def _turning(self, error: float, acting: list[Rates], gain: float, steps: int) -> Array:
        """Return the heading errors of a base that turns to its segment as fast as it may."""
        limits = self.limits
        turn = self.limits.turn
        period = self.limits.period
        (speed, rate) = acting[0]
        change = gain * turn.limit * period
        errors = [error]
        fastest = min(gain * limits.curve_rate, limits.lateral / max(abs(speed), 1e-9))
        for k in range(1, steps + 1):
            wanted = -math.copysign(min(fastest, turn.stopping(abs(error))), error)
            rate = (
                acting[k][1] if k < len(acting) else min(max(wanted, rate - change), rate + change)
            )
            errors.append(error := error + rate * period)
        return np.array(errors)

    def _speeds(
        self, heading_error: list[float], acting: list[Rates], gain: float
    ) -> tuple[Array, Array]:
        """Return the places, and the speeds between, for a `heading_error` in each period."""
        segment = self.segment
        travel = self.limits.travel
        period = self.limits.period
        # Without a limit it gathers speed at a rate that suits any base, and sheds it at once.
        faster = gain * travel.acceleration * period
        slower = gain * travel.limit * period
        cap = gain * min(self.cap, travel.top if segment.gear > 0 else self.limits.reverse)
        speed = acting[0][0]
        place = self.place
        due = None if self.due is None else self.due.tolist()
        # Only from here on can the stop matter.
        slowing = self.stop - cap * (travel.settling + cap / (2 * travel.braking))
        places = [place]
        speeds = []
        for k, angle in enumerate(heading_error):
            wanted = min(cap, segment.speed(place))
            if place > slowing:
                wanted = min(wanted, travel.stopping(self.stop - place))
            if due is not None:
                timely = (due[k + 1] - due[k]) / period + (due[k] - place) / travel.settling
                wanted = min(wanted, max(timely, 0.0))
            if angle:
                wanted *= max(1 - abs(angle) / _FACING, 0.0)
            if k + 1 < len(acting):
                speed = acting[k + 1][0]
            elif wanted < speed:
                speed = max(wanted, speed - slower)
            else:
                speed = min(
                    wanted, speed + (faster if speed >= 0 else max(faster, min(-speed, slower)))
                )
            places.append(place := place + speed * period * math.cos(angle))
            speeds.append(speed)
        return np.array(places), np.array(speeds)

    def _rates(self, pose: Array, command: Array, slip: Slip) -> Rates:
        segment = self.segment
        drive = self.limits.drive
        ahead, left, turning = slip.twist(drive.kind, *commanded_twist(drive, command))
        if segment.crabs:
            bearing = segment.value(segment.headings, self.place) - pose[2]
            return ahead * math.cos(bearing) + left * math.sin(bearing), turning
        speed = segment.gear * ahead
        return speed, turning - speed * segment.value(segment.curvatures, self.place)
