"""One route under way: its legs in order, then the turn to its last heading, then rest."""

import math
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.drive import Goal
from drmpc_ros.model.frames import Pose
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.driving.handling import Handling
from drmpc_ros.references.driving.joining import Joining
from drmpc_ros.references.driving.leg import Leg
from drmpc_ros.references.driving.rollout import Rollout
from drmpc_ros.references.driving.route import Route

# Shares of a tolerance: what is aimed for, and what is accepted before the last turn.
_AIM, _ACCEPTED = 0.25, 0.8
# Radians of heading error at which a base turns on the spot: at rest, under way, and no longer.
_OFF_AT_REST, _OFF, _ALIGNED = 0.15, 1.0, 0.08
# A car that has missed its goal this often stays where it is.
_TRIES = 4


class Phase(Enum):
    DRIVING = auto()
    TURNING = auto()
    PARKED = auto()


class Follower:
    """While DRIVING, the base is at `place` on the first of `legs`, and `off_path` beside it."""

    def __init__(self, route: Route, problem: Problem) -> None:
        self.route, self.phase = route, Phase.DRIVING
        self.legs: list[Leg] = []
        self.progress = self.place = self.off_path = self.time = self._parked_for = 0.0
        self.arrived = self.given_up = self.is_timed = False
        self._aligns = self._sets_off = self._forward = False
        self._last: Array | None = None
        self._resent, self._tries, self._miss = False, 0, np.zeros(2)
        self.retune(problem)

    def retune(self, problem: Problem) -> None:
        route, self._goal = self.route, problem.goal
        cruise = None if route.paces is None else float(route.paces.max())
        if route.timetable is not None and route.line.length:
            cruise = math.inf
        old, self.handling = getattr(self, "handling", None), Handling.of(problem, cruise)
        if self.handling != old:
            self.legs = []

    def resume(self, route: Route, problem: Problem) -> bool:
        """Go on along `route` if it is the present one, sent again. Return whether it is."""
        if route.timetable is not None or self.route.timetable is not None:
            return False
        if not route.repeats(self.route):
            progress = route.line.resume(self.route.line, self.progress, self.handling.near)
            if progress is None:
                return False
            shift = np.abs(np.nan_to_num(_misses(route.goal, self.route.goal, self._goal))).max()
            self.route, self.progress, self.legs = route, progress, []
            if shift > _AIM or route.line.length - progress > self._goal.tolerance:
                self._drive()
            self.retune(problem)
        self._resent = True
        return True

    def move(self, motion: Pose) -> None:
        self.route = self.route.moved(motion)
        for leg in self.legs:
            leg.move(motion)

    @property
    def remaining(self) -> float:
        """Metres to the end of the route, by the way that the base will take."""
        if self.phase is not Phase.DRIVING:
            return 0.0
        if not self.legs:
            return self.route.line.length - self.progress
        beyond = self.route.line.length - self.legs[-1].origins[-1]
        return float(sum(leg.line.length for leg in self.legs) - self.place + beyond)

    @property
    def is_waiting(self) -> bool:
        """Whether a timetable still runs, and the base is not behind it."""
        if (table := self.route.timetable) is None or self.time >= table[-1, 0]:
            return False
        return bool(np.interp(self.time, *table.T[:2]) <= self.progress + self.handling.near)

    def advance(self, pose: Array, speed: float, diverted: bool, stalled: bool) -> None:
        """Begin a period. A `diverted` base is off its leg on purpose."""
        self._locate(pose[:2])
        misses = _misses(pose, self.route.goal, self._goal)
        if self.phase is Phase.PARKED:
            self._stand(misses, speed)
        if self.phase is Phase.DRIVING:
            self._follow(pose, speed, diverted, stalled, misses)
        if self.phase is Phase.TURNING and not self.is_waiting:
            holonomic = self.handling.drive.is_holonomic
            if (
                max(misses[1], misses[0] * holonomic / 2) <= _AIM
                or stalled
                or self.handling.drive.is_car
            ):
                self.phase, self._parked_for, self._miss = Phase.PARKED, 0.0, misses

    def aligns_to(self, leg: Leg, place: float, pose: Array) -> bool:
        """Return whether the base should turn to the leg's heading before it goes on."""
        error = abs(math.remainder(pose[2] - leg.value(leg.yaws, place), math.tau))
        most = _ALIGNED if self._aligns else _OFF_AT_REST if leg.crabs or self._sets_off else _OFF
        self._aligns = error > most and not self.handling.drive.is_car
        return self._aligns

    def last_turn(self, pose: Array) -> Rollout | None:
        """Return the turn on the spot to the last heading, unless the base is parked."""
        if self.phase is Phase.PARKED:
            return None
        goal, handling = self.route.goal, self.handling
        yaw = pose[2] if math.isnan(goal[2]) or self._goal.yaw_tolerance == math.inf else goal[2]
        points = goal[:2] + np.outer([0.0, 1.0], [math.cos(pose[2]), math.sin(pose[2])])
        leg = Leg(points, 1, np.full(2, self.progress), np.ones(2), handling)
        leg.yaws = np.full(2, yaw)
        return Rollout(leg, 0.0, handling, stop=0.0, aligns=not handling.drive.is_car)

    def on_time(self, rollout: Rollout, steps: int) -> Rollout:
        """Return the rollout with the places and the headings that the timetable asks for."""
        assert self.route.timetable is not None
        (times, progress, yaws), leg = self.route.timetable.T, rollout.leg
        ahead = self.time + self.handling.period * np.arange(steps + 2)
        if (leg.crabs or self.phase is Phase.TURNING) and not np.isnan(yaws[0]):
            rollout = replace(rollout, yaws=np.interp(ahead, times, yaws))
        due = np.interp(ahead, times, progress)
        beyond = np.maximum(due - leg.origins[-1], 0.0)
        if leg.origins[-1] <= leg.origins[0]:
            return rollout  # It is on its way to the trajectory, and hurries.
        return replace(rollout, due=np.interp(due, leg.origins, leg.line.along) + beyond)

    def _locate(self, position: Array) -> None:
        """Search the whole route for a base that is new to it, or has been put elsewhere."""
        line, handling, last = self.route.line, self.handling, self._last
        resent, self._resent, self._last = self._resent, False, position
        if last is None:
            self.progress = line.join(position, handling.near + handling.rounding)
            if (table := self.route.timetable) is not None:
                self.progress = min(self.progress, np.interp(self.time, table[:, 0], table[:, 1]))
            return
        jumped = (
            math.dist(position, last) > handling.stray + 2 * handling.travel.top * handling.period
        )
        if self.phase is Phase.PARKED:
            jumped = (
                resent
                and math.dist(position, line.points[-1]) > handling.stray + self._goal.tolerance
            )
        if jumped:
            self.progress, self.legs = line.join(position, handling.near, self.progress), []
            self._drive()

    def _follow(
        self, pose: Array, speed: float, diverted: bool, stalled: bool, misses: Array
    ) -> None:
        handling, route, fresh = self.handling, self.route, not self.legs
        if self.legs and self._has_strayed(pose, diverted):
            self.legs, fresh = [], True
        elif (
            stalled
            and self.legs
            and not self._forward
            and (self.legs[0].gear < 0 or self.legs[0].crabs)
        ):
            # It may not see where it would go.
            self.legs, self._forward, fresh = [], True, True
        close = min(_AIM * self._goal.tolerance * (3 if stalled else 1), handling.near)
        for _ in range(8):
            if not self.legs:
                end = route.piece(self.progress)[1]
                if end - self.progress <= close:
                    self.progress = end
                if self.progress >= route.line.length and self._ends(misses):
                    return
                self._plan(pose, speed)
            if not self.legs or self.legs[0].line.length - self.place > close:
                break
            self.progress, self.place, fresh = float(self.legs.pop(0).origins[-1]), 0.0, True
            if self.legs:
                self.place, self.off_path = self.legs[0].line.follow(pose[:2], 0.0)
        if not self.legs:
            self.phase = Phase.TURNING
        self._sets_off = fresh and abs(speed) < 0.2 * handling.cruise

    def _has_strayed(self, pose: Array, diverted: bool) -> bool:
        """Move on along the leg, and return whether new legs are needed."""
        leg, handling = self.legs[0], self.handling
        self.place, self.off_path = leg.line.follow(pose[:2], self.place)
        self.progress = leg.value(leg.origins, self.place)
        if leg.goes_on and self.place > leg.line.length / 2:
            return True
        error = abs(math.remainder(pose[2] - leg.value(leg.yaws, self.place), math.tau))
        return not diverted and (
            self.off_path > handling.stray or (handling.drive.is_car and error > _OFF)
        )

    def _ends(self, misses: Array) -> bool:
        """Leave off driving if the base is near enough to the last point, or keeps missing it."""
        drive = self.handling.drive
        near = misses.max() <= 1 if drive.is_car else misses[0] <= _ACCEPTED
        self._tries += not near
        self.given_up = drive.is_car and self._tries > _TRIES
        if near or self.given_up:
            self.phase = Phase.TURNING
        return self.phase is Phase.TURNING

    def _plan(self, pose: Array, speed: float) -> None:
        route = self.route
        if self._goal.yaw_tolerance == math.inf and not route.line.length:
            route = Route.create(np.array([[*route.goal[:2], math.nan]]))
        self.legs = Joining(route, self.handling, pose, speed, self._forward).legs(self.progress)
        if self.legs:
            leg = self.legs[0]
            start = np.interp(self.progress - 1e-9, leg.origins, leg.line.along)
            self.place, self.off_path = leg.line.follow(pose[:2], float(start))

    def _stand(self, misses: Array, speed: float) -> None:
        """Judge a parked base once it has settled, by its mean miss, which noise does not sway."""
        period, settling = self.handling.period, self.handling.travel.settling
        self._parked_for = 0.0 if speed and not self.arrived else self._parked_for + period
        self._miss = self._miss + min(4 * period / settling, 1.0) * (misses - self._miss)
        if self._parked_for < settling:
            return
        if self._miss.max() <= 1:
            self.arrived, self.given_up, self._tries = self.arrived or misses.max() <= 1, False, 0
        elif not self.given_up:
            self.phase, self.arrived = Phase.DRIVING, False

    def _drive(self) -> None:
        self.phase, self.arrived, self.given_up, self._tries = Phase.DRIVING, False, False, 0


def _misses(pose: Array, goal: Array, tolerances: Goal) -> Array:
    """Return the errors of position and of heading, as shares of their tolerances."""
    turn = 0.0 if math.isnan(pose[2] - goal[2]) else math.remainder(pose[2] - goal[2], math.tau)
    distance = math.dist(pose[:2], goal[:2])
    return np.array([distance / tolerances.tolerance, abs(turn) / tolerances.yaw_tolerance])
