"""The next seconds along a leg, from the base's own place and speed, as a plan's target."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.kinematics import Slip, commanded_twist
from drmpc_ros.references.driving.handling import Handling
from drmpc_ros.references.driving.leg import Leg

# A base that turns toward its way does not move off while its heading is out by this many radians.
_FACING = 0.5
# The most radians by which the target points off its leg, to make up for slip or for an offset.
_SLANT = 0.3


@dataclass(eq=False)
class Rollout:
    """The base is at `place` on `leg`. It keeps below `cap`, and stops at the place `stop`.

    If it `aligns`, its heading is brought round within the limits: otherwise the plan sees to that.
    `due` has the place at which it should be in each period, and `yaws` its heading, if any.
    """

    leg: Leg
    place: float
    handling: Handling
    stop: float
    cap: float = math.inf
    aligns: bool = False
    due: Array | None = None
    yaws: Array | None = None

    def motion(self, pose: Array, sent: Array, slip: Slip, steps: int) -> tuple[Array, Array]:
        """Return the poses and the commands of the periods 0 to `steps`. `sent` is newest first."""
        leg, drive, period = self.leg, self.handling.drive, self.handling.period
        wanted = leg.value(leg.yaws, self.place) if self.yaws is None else self.yaws[0]
        error = math.remainder(pose[2] - wanted, math.tau)
        places, sides, errors, speeds = self._progress(pose, sent, slip, error, steps + 1)
        poses = leg.poses(places)
        if self.yaws is not None:
            poses[:, 2] = self.yaws[: len(poses)]
        if drive.is_car:
            sides, errors, bends = self._homing(pose - poses[0], error, places, speeds[0])
        if self.aligns or drive.is_car:
            left = np.interp(places, leg.line.along, leg.headings) + math.pi / 2
            poses += np.array([sides * np.cos(left), sides * np.sin(left), errors]).T
        poses[:, 2] += pose[2] - error - wanted
        poses, moves = poses[:-1], (poses[1:] - poses[:-1]) / period
        if leg.crabs:
            middles = poses[:, 2] + moves[:, 2] * period / 2
            velocities = (moves[:, 0] + 1j * moves[:, 1]) * np.exp(-1j * middles)
            ahead, turning = slip.commanded(velocities.real, moves[:, 2])
            across = (velocities.imag - slip.crab * ahead) / (1 + slip.side)
            return poses, np.array([ahead, across, turning]).T
        speeds, slow = leg.gear * speeds, 0.1 * self.handling.cruise
        ahead, turning = slip.commanded(speeds, moves[:, 2])
        # A base that slips sideways must point off its way by that angle.
        angles = slip.twist(drive.kind, ahead, 0.0, turning)[1] * speeds / (speeds**2 + slow**2)
        poses[:, 2] -= np.minimum(np.maximum(angles, -_SLANT), _SLANT)
        if drive.is_car:
            turning = self.steering(slip, (places[1:] + places[:-1]) / 2, bends[:-1])
        return poses, np.array([ahead, *[0 * ahead] * drive.is_holonomic, turning]).T

    def steering(self, slip: Slip, places: Array, bends: Array | float = 0.0) -> Array:
        """Return a car's steering at `places`, for `bends` more curvature than the leg has."""
        leg, most = self.leg, self.handling.turn.top
        curvatures = np.interp(places, leg.line.along, leg.curvatures) + bends
        speed, turning = slip.commanded(1.0, leg.gear * curvatures)
        return np.clip(np.arctan(self.handling.drive.wheelbase * turning / speed), -most, most)

    def _homing(
        self, gap: Array, error: float, places: Array, speed: float
    ) -> tuple[Array, Array, Array]:
        """Return the offset e(s) = (e₀ + (θ₀ + e₀/ℓ) s) e^(−s/ℓ) of a slow car, and e′ and e″.

        Weights that suit its top speed would take many lengths to bring it back to the leg.
        """
        handling, heading = self.handling, self.leg.value(self.leg.headings, self.place)
        share = max(1 - (speed / handling.travel.top) ** 2, 0.0)
        length = max(0.3 * handling.drive.turning_radius, handling.travel.settling * abs(speed))
        offset = (gap[1] * math.cos(heading) - gap[0] * math.sin(heading)) / length
        offset, slope = (share * min(max(each, -_SLANT), _SLANT) for each in (offset, error))
        gone = np.maximum(places - self.place, 0.0) / length
        fading, rise = np.exp(-gone), slope + offset
        shape = (offset + rise * gone) * fading
        return length * shape, rise * fading - shape, (shape - 2 * rise * fading) / length

    def _progress(
        self, pose: Array, sent: Array, slip: Slip, error: float, steps: int
    ) -> tuple[Array, Array, Array, Array]:
        """Return the places, offsets to the left and heading errors, and the speeds between."""
        leg, handling, period = self.leg, self.handling, self.handling.period
        travel, turn, gain = handling.travel, handling.turn, 1 + slip.gain
        acting = [self._rates(pose, command, slip) for command in sent[::-1]]
        # Without a limit it gathers speed at a rate that suits any base, and sheds it at once.
        faster, slower = gain * travel.acceleration * period, gain * travel.limit * period
        quicker, fastest = (
            (1 + slip.turn) * turn.limit * period,
            (1 + slip.turn) * handling.curve_rate,
        )
        cap = gain * min(self.cap, travel.top if leg.gear > 0 else handling.reverse)
        steers, due = self.aligns and not leg.crabs, None if self.due is None else self.due.tolist()
        (speed, rate), place, side, error = acting[0], self.place, 0.0, error * self.aligns
        rows, turns = [], period * self.aligns
        for k in range(steps):
            if k + 1 < len(acting):
                speed, rate = acting[k + 1]
            else:
                wanted = min(cap, leg.speed(place), travel.stopping(self.stop - place))
                if due is not None:
                    timely = (due[k + 1] - due[k]) / period + (due[k] - place) / travel.settling
                    wanted = min(wanted, max(timely, 0.0))
                if steers:
                    wanted *= max(1 - abs(error) / _FACING, 0.0)
                speed += min(max(wanted - speed, -slower), max(faster, min(-speed, slower)))
                if self.aligns:
                    most = min(fastest, turn.stopping(abs(error)))
                    most = min(most, handling.lateral / abs(speed)) if speed else most
                    rate += min(max(-math.copysign(most, error) - rate, -quicker), quicker)
            rows.append((place, side, error, speed))
            move = cmath.rect(speed * period, error + rate * period / 2 if steers else 0.0)
            place, side, error = place + move.real, side + move.imag, error + rate * turns
        places, sides, errors, speeds = np.array([*rows, (place, side, error, speed)]).T
        return places, sides, errors, speeds[:-1]

    def _rates(self, pose: Array, command: Array, slip: Slip) -> tuple[float, float]:
        """Return the speed along the leg under `command`, and how fast the heading error grows."""
        leg, drive = self.leg, self.handling.drive
        ahead, left, turning = slip.twist(drive.kind, *commanded_twist(drive, command))
        if leg.crabs:
            bearing = leg.value(leg.headings, self.place) - pose[2]
            return ahead * math.cos(bearing) + left * math.sin(bearing), turning
        speed = leg.gear * ahead
        return speed, turning - speed * leg.value(leg.curvatures, self.place)
