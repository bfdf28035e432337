"""A manoeuvre under way: its moves, one after the other."""

import math

import numpy as np

from drmpc_ros.model.algebra.quick import spaced
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import as_complex, as_rows
from drmpc_ros.navigation.following import trajectories
from drmpc_ros.navigation.following.follower import ALIGNED
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.rollout import Rollout
from drmpc_ros.navigation.following.segment import PathSegment
from drmpc_ros.navigation.perception.surroundings import Surroundings
from drmpc_ros.navigation.routing.moves import Move
from drmpc_ros.navigation.routing.pace import Pace, seen_room, seen_turn_rate
from drmpc_ros.navigation.routing.sweep import NEARER, swept_gaps, turn_on_the_spot

# In m/s, or footprint radii a second.
_SPEED = 0.45
# A turn is aimed at no more than this many radians ahead, so that it goes the way that was planned.
_LEADING = 2.0


class Manoeuvre:
    """`line` has the places of all the moves, in rows of x and y.

    It ends early if the `surroundings` turn out to leave it less room than the `least`. `unseen`
    says why the base cannot see far enough, if that slows it. Its `limits` may change.
    """

    def __init__(
        self, moves: list[Move], limits: MotionLimits, surroundings: Surroundings, least: float
    ) -> None:
        self.unseen = ""
        self._surroundings = surroundings
        self._least = least
        self.line = as_rows(np.concatenate([move.places for move in moves]))
        self._moves = list(moves)
        self.limits = limits
        self._segment: PathSegment | None = None
        self._place = 0.0

    def rollout(self, pose: Array, pace: Pace, stalled: bool) -> Rollout | None:
        """Return what to drive from `pose`, or None once it is over."""
        while self._moves:
            move = self._moves[0]
            rollout = self._driving(move, pose) if move.gear else self._turning(move, pose)
            if rollout is not None:
                return rollout if not stalled and self._is_clear(rollout, pose, pace) else None
            del self._moves[0]
            self._segment = None
            self._place = 0.0
        return None

    def _is_clear(self, rollout: Rollout, pose: Array, pace: Pace) -> bool:
        """Return whether the move ahead has room, and slow it to what is seen."""
        surroundings = self._surroundings
        footprint = rollout.limits.drive.avoidance.footprint
        if rollout.aligns:
            poses = turn_on_the_spot(pose, -rollout.heading_error(pose))
            rollout.turn_cap = seen_turn_rate(poses, surroundings, pace, footprint)
        else:
            end = min(rollout.stop, rollout.place + pace.stopping_distance + footprint.outer_radius)
            poses = rollout.segment.poses(spaced(rollout.place, end, 24))
            front = footprint.extent(rollout.segment.gear)
            room, self.unseen = seen_room(as_complex(poses), front, surroundings, pace, footprint)
            rollout.cap = pace.speed_within(room)
        gaps = swept_gaps(footprint, poses, surroundings.obstacles().points, self._least / NEARER)
        return bool(gaps.min() >= min(self._least, NEARER * gaps[0]))

    def _driving(self, move: Move, pose: Array) -> Rollout | None:
        limits = self.limits
        if self._segment is None:
            speed = min(limits.cruise, _SPEED * limits.drive.avoidance.footprint.scale)
            zeros = np.zeros(len(move.places))
            self._segment = PathSegment(
                as_rows(move.places), move.gear, zeros, zeros + speed, limits
            )
        line = self._segment.line
        self._place = line.follow(pose[:2], self._place)[0]
        if line.length - self._place <= limits.at_cusp:
            return None
        return Rollout(self._segment, self._place, limits, line.length)

    def _turning(self, move: Move, pose: Array) -> Rollout | None:
        middle = (move.yaws[0] + move.yaws[-1]) / 2
        left = move.yaws[-1] - middle - math.remainder(pose[2] - middle, math.tau)
        if abs(left) <= ALIGNED:
            return None
        goal = pose + np.array([0.0, 0.0, min(max(left, -_LEADING), _LEADING)])
        return trajectories.last_turn(goal, pose, self.limits)
