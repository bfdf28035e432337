"""The next seconds along a leg, from the base's own place and speed, as a plan's target."""

import math
from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.kinematics import Slip, commanded_twist
from drmpc_ros.references.driving.handling import RESPONSE, Handling
from drmpc_ros.references.driving.leg import Leg

# A base that turns toward its way does not move off while its heading is out by this many radians.
_FACING = 0.5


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
        if self.aligns:
            across = leg.value(leg.headings, self.place) + math.pi / 2
            poses += np.column_stack([sides * math.cos(across), sides * math.sin(across), errors])
        poses[:, 2] += pose[2] - error - wanted
        moves = (poses[1:] - poses[:-1]) / period
        if leg.crabs:
            middles = poses[:-1, 2] + moves[:, 2] * period / 2
            velocities = (moves[:, 0] + 1j * moves[:, 1]) * np.exp(-1j * middles)
            ahead, turning = slip.commanded(velocities.real, moves[:, 2])
            left = (velocities.imag - slip.crab * ahead) / (1 + slip.side)
            return poses[:-1], np.column_stack([ahead, left, turning])
        speeds = leg.gear * speeds
        ahead, turning = slip.commanded(speeds, moves[:, 2])
        # A base that slips sideways must point off its way by that angle.
        sideways = slip.twist(drive.kind, ahead, 0.0, turning)[1]
        slow = 0.1 * self.handling.cruise
        poses[:-1, 2] -= np.clip(sideways * speeds / (speeds * speeds + slow * slow), -0.3, 0.3)
        if drive.is_car:
            curvatures = np.interp((places[1:] + places[:-1]) / 2, leg.line.along, leg.curvatures)
            turning = steering(self.handling, slip, leg.gear * curvatures)
        return poses[:-1], np.column_stack([ahead, *[0 * ahead] * drive.is_holonomic, turning])

    def _progress(
        self, pose: Array, sent: Array, slip: Slip, error: float, steps: int
    ) -> tuple[Array, Array, Array, Array]:
        """Return the places, offsets to the left and heading errors, and the speeds between."""
        leg, period, travel, turn = (
            self.leg,
            self.handling.period,
            self.handling.travel,
            self.handling.turn,
        )
        acting = [self._rates(pose, command, slip) for command in sent[::-1]]
        speed, rate = acting[0]
        gain, turn_gain = 1 + slip.gain, 1 + slip.turn
        # Without a limit it gathers speed at a rate that suits any base, and sheds it at once.
        faster, slower = gain * travel.acceleration * period, gain * travel.limit * period
        quicker = turn_gain * turn.limit * period
        cap = gain * min(self.cap, travel.top if leg.gear > 0 else self.handling.reverse)
        place, side, error = self.place, 0.0, error * self.aligns
        steers, due = self.aligns and not leg.crabs, None if self.due is None else self.due.tolist()
        rows = []
        for k in range(steps):
            if k + 1 < len(acting):
                speed, rate = acting[k + 1]
            else:
                wanted = min(cap, travel.stopping(self.stop - place), leg.speed(place))
                wanted = min(wanted, leg.speed(place + speed * RESPONSE))
                if due is not None:
                    timely = (due[k + 1] - due[k]) / period + (due[k] - place) / travel.settling
                    wanted = min(wanted, max(timely, 0.0))
                if steers:
                    wanted *= max(1 - abs(error) / _FACING, 0.0)
                rise = slower if speed < 0 and not wanted else faster
                speed += min(max(wanted - speed, -slower), rise)
                if self.aligns:
                    most = min(turn_gain * self.handling.curve_rate, turn.stopping(abs(error)))
                    if leg.crabs and speed:
                        most = min(most, self.handling.lateral / abs(speed))
                    rate += min(max(-math.copysign(most, error) - rate, -quicker), quicker)
            rows.append((place, side, error, speed))
            off = error + rate * period / 2 if steers else 0.0
            place, side = (
                place + speed * period * math.cos(off),
                side + speed * period * math.sin(off),
            )
            error += rate * period * self.aligns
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


def steering(handling: Handling, slip: Slip, curvatures: Array | float) -> Array:
    """Return the angles at which a car's heading changes by `curvatures` for each metre forward."""
    speed, turning = slip.commanded(1.0, curvatures)
    angles = np.arctan(handling.drive.wheelbase * turning / speed)
    return np.clip(angles, -handling.turn.top, handling.turn.top)
