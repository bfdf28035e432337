"""The reference trajectory along a segment, from the base's own place and speed.

A base that lags by τ is committed to the place τv ahead of it, and to the heading τω further
round. Those obey a command at once, so the commands are worked out for them, and the poses trail.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drmpc_ros.model.algebra.quick import clipped
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.response import WheelResponse
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.segment import PathSegment

# A base that turns toward its segment does not move off while its heading is out by this many
# radians.
FACING = 0.4
# The most radians by which the target points off its segment, to make up for slip or for an offset.
_SLANT = 0.3


class _Rates(NamedTuple):
    """The speed along the segment, and how fast the heading error grows."""

    speed: float
    turning: float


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

    def heading_error(self, pose: Array) -> float:
        """Return the angle by which the base is turned left of the heading that is wanted now."""
        segment = self.segment
        wanted = segment.value(segment.yaws, self.place) if self.yaws is None else self.yaws[0]
        return math.remainder(pose[2] - wanted, math.tau)

    def motion(self, pose: Array, response: WheelResponse, steps: int) -> tuple[Array, Array]:
        """Return the poses and the commands of the periods 0 to `steps`."""
        segment = self.segment
        period = self.limits.period
        error = self.heading_error(pose)
        present = self._rates(pose, response.output, response)
        sent = [self._rates(pose, command, response) for command in response.sent[::-1]]

        committed_errors = np.zeros(steps + 2)
        errors = committed_errors
        if self.aligns:
            first = error + response.turn.learned * present.turning
            committed_errors = self._turning(first, sent, response.gain[-1], steps + 1)
            rates = response.turn.outputs(
                np.diff(committed_errors) / period, present.turning, period
            )
            errors = committed_errors - response.turn.learned * rates
        slants = np.zeros(steps + 1) if segment.crabs else (errors[1:] + errors[:-1]) / 2

        first = self.place + response.travel.learned * present.speed
        committed, speeds = self._speeds(first, slants.tolist(), sent, response)
        reached = response.travel.outputs(np.diff(committed) / period, present.speed, period)
        places = committed - response.travel.learned * reached
        # Where the base will be when a turn that is commanded now has taken effect.
        turning_places = places + response.turn.learned * reached

        poses = segment.poses(places)
        yaws = np.interp(turning_places, segment.line.along, segment.yaws)
        if self.yaws is not None:
            poses[:, 2] = self.yaws
            yaws = self.yaws + response.turn.learned * np.gradient(self.yaws) / period
        # The whole turns by which the base's yaw differs from the segment's.
        turns = math.tau * round((pose[2] - error - poses[0, 2]) / math.tau)
        poses[:, 2] += turns
        yaws += turns + committed_errors
        if self.limits.drive.is_car:
            offsets, errors, bends = self._convergence(pose - poses[0], error, places, speeds[0])
            self._shift(poses, places, offsets, errors)
            middles = (turning_places[1:] + turning_places[:-1]) / 2
            commands = self._rolling(poses, speeds, np.diff(yaws) / period, response)
            commands[:, -1] = self.steering(response, middles, bends[:-1])
            return poses[:-1], commands
        if self.aligns:
            offsets = np.append(0.0, np.cumsum(np.diff(places) * np.tan(clipped(slants, -1, 1))))
            self._shift(poses, places, offsets, errors)
        if segment.crabs:
            return poses[:-1], self._crabbing(committed, yaws, response)
        commands = self._rolling(poses, speeds, np.diff(yaws) / period, response)
        return poses[:-1], commands

    def steering(self, response: WheelResponse, places: Array, bends: Array | float = 0.0) -> Array:
        """Return a car's steering at `places`, for `bends` more curvature than the segment has."""
        segment = self.segment
        most = self.limits.turn.top
        curvatures = np.interp(places, segment.line.along, segment.curvatures) + bends
        turning = response.slip.turn_rate_for(1.0, segment.gear * curvatures)
        angles = np.arctan(self.limits.drive.wheelbase * turning)
        return clipped(angles / response.gain[-1], -most, most)

    def _shift(self, poses: Array, places: Array, offsets: Array, errors: Array) -> None:
        """Move the `poses` to the left of the segment by `offsets`, and turn them by `errors`."""
        headings = np.interp(places, self.segment.line.along, self.segment.headings)
        poses += np.array([-offsets * np.sin(headings), offsets * np.cos(headings), errors]).T

    def _rolling(
        self, poses: Array, speeds: Array, turn_rates: Array, response: WheelResponse
    ) -> Array:
        """Return the commands of a base that faces along its segment.

        One that slips sideways must point off its direction of travel, so the `poses` are turned.
        """
        drive = self.limits.drive
        ahead = self.segment.gear * speeds
        turning = response.slip.turn_rate_for(ahead, turn_rates)
        sideways = response.slip.twist(drive.kind, ahead, 0.0, turning)[1]
        slow = 0.1 * self.limits.cruise
        poses[:-1, 2] -= clipped(sideways * ahead / (ahead**2 + slow**2), -_SLANT, _SLANT)
        inputs = [ahead, 0 * ahead, turning] if drive.is_holonomic else [ahead, turning]
        return np.array(inputs).T / response.gain

    def _crabbing(self, places: Array, yaws: Array, response: WheelResponse) -> Array:
        """Return the commands that take an omnidirectional base through `places` and `yaws`."""
        period = self.limits.period
        slip = response.slip
        moves = np.diff(self.segment.poses(places), axis=0) / period
        velocities = (moves[:, 0] + 1j * moves[:, 1]) * np.exp(-0.5j * (yaws[1:] + yaws[:-1]))
        ahead = velocities.real
        across = velocities.imag - slip.crab * ahead
        turning = slip.turn_rate_for(ahead, np.diff(yaws) / period)
        return np.array([ahead, across, turning]).T / response.gain

    def _convergence(
        self, gap: Array, error: float, places: Array, speed: float
    ) -> tuple[Array, Array, Array]:
        """Return the offset e(s) = (e₀ + (θ₀ + e₀/ℓ) s) e^(−s/ℓ) of a slow car, and e′ and e″.

        Weights that suit its top speed would take many lengths to bring it back to the segment.
        """
        limits = self.limits
        heading = self.segment.value(self.segment.headings, self.place)
        share = max(1 - (speed / limits.drive.max_speed) ** 2, 0.0)
        length = max(0.3 * limits.drive.turning_radius, limits.travel.settling * abs(speed))
        offset = (gap[1] * math.cos(heading) - gap[0] * math.sin(heading)) / length
        offset = share * min(max(offset, -_SLANT), _SLANT)
        rise = offset + share * min(max(error, -_SLANT), _SLANT)
        gone = np.maximum(places - self.place, 0.0) / length
        fading = np.exp(-gone)
        shape = (offset + rise * gone) * fading
        return length * shape, rise * fading - shape, (shape - 2 * rise * fading) / length

    def _turning(self, error: float, sent: list[_Rates], gain: float, steps: int) -> Array:
        """Return the heading errors of a base that turns to its segment as fast as it may."""
        limits = self.limits
        period = limits.period
        speed, rate = sent[0]
        change = gain * limits.turn.limit * period
        fastest = gain * min(limits.curve_rate, self.turn_cap)
        fastest = min(fastest, limits.lateral / max(abs(speed), 1e-9))
        errors = [error]
        for k in range(1, steps + 1):
            wanted = -math.copysign(min(fastest, limits.turn.stopping(abs(error))), error)
            rate = min(max(wanted, rate - change), rate + change)
            if k < len(sent):
                rate = sent[k].turning
            error += rate * period
            errors.append(error)
        return np.array(errors)

    def _speeds(
        self, place: float, slants: list[float], sent: list[_Rates], response: WheelResponse
    ) -> tuple[Array, Array]:
        """Return the committed places, and the speeds between, for heading errors of `slants`."""
        segment = self.segment
        travel = self.limits.travel
        period = self.limits.period
        gain = float(response.gain[0])
        # Without a limit it gathers speed at a rate that suits any base, and sheds it at once.
        faster = gain * travel.acceleration * period
        slower = gain * travel.limit * period
        cap = gain * min(self.cap, travel.top if segment.gear > 0 else self.limits.reverse)
        # Only from here on can the stop matter.
        slowing = self.stop - cap * (travel.settling + cap / (2 * travel.braking))
        unknown = response.travel.unknown
        due = None
        if self.due is not None:
            due = (self.due + response.travel.learned * np.gradient(self.due) / period).tolist()
        speed = sent[0].speed
        places = [place]
        speeds = []
        for k, slant in enumerate(slants):
            # A base that may lag more than is known slows that much sooner for a bend.
            later = place + unknown * max(speed, 0.0)
            wanted = min(cap, segment.speed(place), segment.speed(later))
            if place > slowing:
                wanted = min(wanted, travel.stopping(self.stop - place))
            if due is not None:
                timely = (due[k + 1] - due[k]) / period + (due[k] - place) / travel.settling
                wanted = min(wanted, max(timely, 0.0))
            wanted *= max(1 - abs(slant) / FACING, 0.0)
            if k + 1 < len(sent):
                speed = sent[k + 1].speed
            elif wanted < speed:
                speed = max(wanted, speed - slower)
            else:
                # A base that still goes the wrong way first brakes.
                speed = min(wanted, speed + max(faster, min(-speed, slower)))
            place += speed * period * math.cos(slant)
            places.append(place)
            speeds.append(speed)
        return np.array(places), np.array(speeds)

    def _rates(self, pose: Array, command: Array, response: WheelResponse) -> _Rates:
        segment = self.segment
        ahead, left, turning = response.twist(command)
        if segment.crabs:
            bearing = segment.value(segment.headings, self.place) - pose[2]
            return _Rates(ahead * math.cos(bearing) + left * math.sin(bearing), turning)
        speed = segment.gear * ahead
        return _Rates(speed, turning - speed * segment.value(segment.curvatures, self.place))
