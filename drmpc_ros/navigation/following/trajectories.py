"""A base's reference trajectory for one plan, with the limits on its commands."""

import math
from dataclasses import replace

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.kinematics import is_commanded
from drmpc_ros.navigation.base.response import WheelResponse
from drmpc_ros.navigation.following.motion_limits import MotionLimits
from drmpc_ros.navigation.following.rollout import Rollout
from drmpc_ros.navigation.following.segment import PathSegment
from drmpc_ros.navigation.following.timetable import Timetable
from drmpc_ros.planning.preview import ReferenceTrajectory
from drmpc_ros.references.controller_state import ControllerState

# A car moves off once its wheels are within this many radians of where the segment needs them.
_STEERED = 0.05


def last_turn(goal: Array, pose: Array, limits: MotionLimits) -> Rollout:
    """Return the turn on the spot to a goal's heading, if it has one."""
    points = goal[:2] + np.outer([0.0, 1.0], [math.cos(pose[2]), math.sin(pose[2])])
    segment = PathSegment(points, 1, np.zeros(2), np.ones(2), limits)
    segment.yaws = np.full(2, pose[2] if math.isnan(goal[2]) else goal[2])
    return Rollout(segment, 0.0, limits, stop=0.0, aligns=not limits.drive.is_car)


def on_time(rollout: Rollout, timetable: Timetable, steps: int, turning: bool) -> Rollout:
    """Return the rollout with the places and the headings that the timetable asks for."""
    segment = rollout.segment
    due, yaws = timetable.ahead(rollout.limits.period, steps + 2)
    rollout = replace(rollout, yaws=yaws if segment.crabs or turning else None)
    if segment.origins[-1] <= segment.origins[0]:
        return rollout  # This segment leads to the route, so no time is set for it.
    beyond = np.maximum(due - segment.origins[-1], 0.0)
    return replace(rollout, due=np.interp(due, segment.origins, segment.line.along) + beyond)


def driving(rollout: Rollout, current: ControllerState, steps: int) -> ReferenceTrajectory:
    """Return the motion along a segment."""
    assert current.state is not None
    limits = rollout.limits
    segment = rollout.segment
    response = WheelResponse.of(current)
    is_car = limits.drive.is_car
    turn_cap = limits.turn.top if is_car else min(rollout.turn_cap, limits.turn.top)
    low, high = _caps(current, steps, min(rollout.cap, limits.speed_limit), turn_cap)
    # A car changes gear only between segments, and so does a base that is too near something to
    # turn.
    if is_car or (turn_cap < limits.turn.top and not segment.crabs):
        (low if segment.gear > 0 else high)[:, 0] = 0.0
    if is_car and abs(response.sent[0, 0]) < 1e-6 and rollout.place < limits.window:
        needed = rollout.steering(response, np.array([limits.window / 4]))[0]
        if abs(needed - response.output[1]) > max(_STEERED, limits.turn.limit * limits.period):
            rollout = replace(rollout, cap=0.0)
            low[:] = (0.0, needed)
            high[:] = (0.0, needed)
    return ReferenceTrajectory(*rollout.motion(current.state, response, steps), low, high)


def braking(rollout: Rollout | None, current: ControllerState, steps: int) -> ReferenceTrajectory:
    """Return the quickest stop. With a `rollout`, the base keeps to its segment meanwhile."""
    drive = current.problem.drive
    pose = current.state
    assert pose is not None and drive is not None
    low, high = _caps(current, steps, 0.0)
    # A car leaves its wheels as they are.
    still = current.sent[0] * [0.0, 1.0] if drive.is_car else 0 * current.sent[0]
    states = np.tile(pose, (steps + 1, 1))
    inputs = np.tile(still, (steps + 1, 1))
    stands = np.full(steps + 1, True)
    if rollout is not None:
        stopping = replace(rollout, cap=0.0, aligns=False)
        states, inputs = stopping.motion(pose, WheelResponse.of(current), steps)
        stands = (np.abs(inputs[:, 0]) < 1e-9) | rollout.aligns | rollout.segment.crabs
    low[stands, -1] = still[-1]
    high[stands, -1] = still[-1]
    return ReferenceTrajectory(states, inputs, low, high)


def braking_command(rollout: Rollout | None, current: ControllerState) -> Array:
    """Return this period's command of the quickest stop, which makes up for skipped periods."""
    problem = current.problem
    stage = problem.system.delay_steps + min(current.skipped, problem.horizon)
    stop = braking(rollout, current, stage + 1)
    assert stop.input_min is not None and stop.input_max is not None
    command = stop.inputs[stage]
    if stop.input_min[stage, -1] == stop.input_max[stage, -1]:
        command[-1] = stop.input_min[stage, -1]
    return command


def standing(pose: Array, current: ControllerState, steps: int, cap: float) -> ReferenceTrajectory:
    """Return a pose to keep near, from which the base may yield."""
    inputs = np.zeros((steps + 1, current.sent.shape[1]))
    return ReferenceTrajectory(np.tile(pose, (steps + 1, 1)), inputs, *_caps(current, steps, cap))


def _caps(
    current: ControllerState, steps: int, speed: float, turn: float = math.inf
) -> tuple[Array, Array]:
    limits = current.problem.limits
    caps = np.array([*[speed] * (len(limits.max) - 1), turn])
    low = np.maximum(limits.min, -caps)
    high = np.minimum(limits.max, caps)
    return low[None].repeat(steps + 1, axis=0), high[None].repeat(steps + 1, axis=0)


def taking_over(current: ControllerState, before: Array) -> ControllerState | None:
    """Return the controller state as if the base's own speed had been commanded, if that is higher.

    The base was at the pose `before` a period ago. This is a bumpless transfer: a base that moves
    when control begins is not first stopped, provided that no rate limit ties its command to zero.
    """
    problem = current.problem
    pose = current.state
    sent = np.array(current.sent)
    assert pose is not None and problem.drive is not None
    move = (pose - before)[:2] / problem.period
    speed = min(move[0] * math.cos(pose[2]) + move[1] * math.sin(pose[2]), problem.limits.max[0])
    if problem.limits.rate_max[0] < math.inf or is_commanded(problem.drive, speed, sent[0, :-1]):
        return None
    sent[:, 0] = speed
    return replace(current, sent=sent)
