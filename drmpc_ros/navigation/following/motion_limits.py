"""The speeds, accelerations and lengths that a base is driven by. All follow from its limits."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from drmpc_ros.model.goal import Goal
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.drive import Drive
from drmpc_ros.references.timing import top_speed

# Shares of a limit that are planned with. The rest is left for corrections.
_BRAKING = 0.7
_TURNING = 0.8
_STEERING = 0.7
# The time constant with which a motion ends, beyond the delay of a command, in seconds.
_SETTLING = 0.25
# Kinks are averaged over the distance driven in this many seconds.
_AVERAGED = 0.4
_AT_CUSP = 0.03


@dataclass(frozen=True)
class Axis:
    """A motion along a line or round an axis: its `top` speed, and how that may change.

    `limit` is the hard one on the change. `acceleration` is planned with, and is always finite.
    """

    top: float
    limit: float
    acceleration: float
    settling: float

    @cached_property
    def braking(self) -> float:
        return _BRAKING * self.acceleration

    def stopping(self, distance: float) -> float:
        """Return the v for which v T + v² / 2b is `distance`. It ends as e^(−t/T), and gently."""
        lag = self.braking * self.settling
        return math.sqrt(lag * lag + 2 * self.braking * distance) - lag if distance > 0 else 0.0


@dataclass(frozen=True)
class MotionLimits:
    """`cruise` is the speed on an open stretch, and `reverse` the most in reverse.

    A decision reaches the wheels within `delay` seconds.

    Corners are cut by up to `rounding`. Bends are judged over a length of `window`. A base more
    than `near` from a new path gets a segment that leads to it, and so does one that is off by more
    than `max_offset`.
    """

    drive: Drive
    goal: Goal
    period: float
    delay: float
    travel: Axis
    turn: Axis
    cruise: float
    reverse: float
    lateral: float
    rounding: float
    spacing: float
    window: float
    near: float
    max_offset: float
    speed_limit: float

    @classmethod
    def of(
        cls, problem: Problem, cruise: float | None = None, speed_limit: float = math.inf
    ) -> "MotionLimits":
        """Return them for a wanted speed. A `speed_limit` slows turns by the same share."""
        drive = problem.drive
        limits = problem.limits
        period = problem.period
        assert drive is not None
        delay = period * (1 + problem.system.delay_steps)
        settling = _SETTLING + delay
        top = min(float(limits.max[0]), top_speed(problem))
        rate = float(limits.rate_max[0])
        travel = Axis(top, rate, rate if rate < math.inf else min(max(top, 0.5), 3.0), settling)
        share = min(speed_limit / top, 1.0)
        most = min(limits.max[-1], -limits.min[-1]) * (1.0 if drive.is_car else share)
        rate = float(limits.rate_max[-1])
        turn = Axis(float(most), rate, rate if rate < math.inf else 1.5, settling)
        top = min(top, speed_limit)
        travel = replace(travel, top=top)
        cruise = min(cruise or problem.goal.speed or top, top)
        radius = drive.turning_radius
        # A base that can move sideways spends its acceleration on curves.
        lateral = _TURNING * travel.limit if drive.is_holonomic else math.inf
        rounding = max(0.03, 0.05 * cruise, 0.5 * radius)
        rounding = rounding if drive.rounding == math.inf else drive.rounding
        # The scale of its motion: a second's travel, or what a turn takes.
        scale = max(0.3, cruise, 2 * radius)
        return cls(
            drive,
            problem.goal,
            period,
            delay,
            travel,
            turn,
            cruise,
            min(-float(limits.min[0]), top),
            min(lateral, drive.max_lateral_acceleration),
            rounding,
            spacing=min(scale / 40, radius / 20 or math.inf),
            window=max(0.5 * math.sqrt(radius), 0.06, 0.1 * cruise * (not drive.is_car)),
            near=max(0.06, 0.04 * scale),
            max_offset=max(0.2, 0.25 * scale),
            speed_limit=speed_limit,
        )

    @property
    def curve_rate(self) -> float:
        """The turn rate up to which a curve is taken."""
        return _TURNING * (self.drive.max_turn_rate if self.drive.is_car else self.turn.top)

    @property
    def at_cusp(self) -> float:
        """The distance from a segment's end at which the next one begins."""
        return max(_AT_CUSP, self.drive.turning_radius / 40)

    @property
    def span(self) -> float:
        """The most metres over which kinks are averaged."""
        return max(_AVERAGED * self.cruise, 3 * self.rounding)

    def radius(self, speed: float) -> float:
        """Return the radius of a turn that is taken with ease at `speed`."""
        return max(
            self.drive.turning_radius / _STEERING,
            abs(speed) / self.curve_rate,
            speed * speed / self.lateral,
        )
