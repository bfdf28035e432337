"""A base's target for one plan, with the caps on its commands."""

import math
from dataclasses import replace

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.kinematics import Slip, is_commanded
from drmpc_ros.planning.preview import Course
from drmpc_ros.references.driving.handling import Handling
from drmpc_ros.references.driving.leg import Leg
from drmpc_ros.references.driving.rollout import Rollout
from drmpc_ros.references.driving.timetable import Timetable
from drmpc_ros.references.situation import Situation

# A car moves off once its wheels are within this many radians of where the leg needs them.
_STEERED = 0.05


def last_turn(goal: Array, pose: Array, handling: Handling) -> Rollout:
    """Return the turn on the spot to a goal's heading, if it has one."""
    points = goal[:2] + np.outer([0.0, 1.0], [math.cos(pose[2]), math.sin(pose[2])])
    leg = Leg(points, 1, np.zeros(2), np.ones(2), handling)
    leg.yaws = np.full(2, pose[2] if math.isnan(goal[2]) else goal[2])
    return Rollout(leg, 0.0, handling, stop=0.0, aligns=not handling.drive.is_car)


def on_time(rollout: Rollout, timetable: Timetable, steps: int, turning: bool) -> Rollout:
    """Return the rollout with the places and the headings that the timetable asks for."""
    leg, (due, yaws) = rollout.leg, timetable.ahead(rollout.handling.period, steps + 2)
    rollout = replace(rollout, yaws=yaws if leg.crabs or turning else None)
    if leg.origins[-1] <= leg.origins[0]:
        return rollout  # It is on its way to the route, and hurries.
    beyond = np.maximum(due - leg.origins[-1], 0.0)
    return replace(rollout, due=np.interp(due, leg.origins, leg.line.along) + beyond)


def driving(rollout: Rollout, situation: Situation, steps: int) -> Course:
    """Return the motion along a leg."""
    assert situation.state is not None
    handling, sent, slip = rollout.handling, situation.sent, Slip(*situation.load.tolist())
    turn_cap = math.inf if handling.drive.is_car else rollout.turn_cap
    low, high = _caps(situation, steps, rollout.cap, turn_cap)
    # A car changes gear only between legs, and so does a base that is too near something to turn.
    if handling.drive.is_car or (turn_cap < handling.turn.top and not rollout.leg.crabs):
        (low if rollout.leg.gear > 0 else high)[:, 0] = 0.0
    if handling.drive.is_car and abs(sent[0, 0]) < 1e-6 and rollout.place < handling.window:
        needed = rollout.steering(slip, np.array([handling.window / 4]))[0]
        if abs(needed - sent[0, 1]) > max(_STEERED, handling.turn.limit * handling.period):
            rollout = replace(rollout, cap=0.0)
            low[:] = high[:] = 0.0, needed
    return Course(*rollout.motion(situation.state, sent, slip, steps), low, high)


def braking(rollout: Rollout | None, situation: Situation, steps: int) -> Course:
    """Return the quickest stop. With a `rollout`, the base steers along its leg until it stands."""
    drive, pose, sent = situation.problem.drive, situation.state, situation.sent
    assert pose is not None and drive is not None
    low, high = _caps(situation, steps, 0.0)
    # A car leaves its wheels as they are.
    still = sent[0] * [0.0, 1.0] if drive.is_car else 0 * sent[0]
    states, inputs = np.tile(pose, (steps + 1, 1)), np.tile(still, (steps + 1, 1))
    stands = np.full(steps + 1, True)
    if rollout is not None:
        slip = Slip(*situation.load.tolist())
        states, inputs = replace(rollout, cap=0.0, aligns=False).motion(pose, sent, slip, steps)
        stands = (np.abs(inputs[:, 0]) < 1e-9) | rollout.aligns | rollout.leg.crabs
    low[stands, -1] = high[stands, -1] = still[-1]
    return Course(states, inputs, low, high)


def standing(pose: Array, situation: Situation, steps: int, cap: float) -> Course:
    """Return a pose to keep near, from which the base may give way."""
    inputs = np.zeros((steps + 1, situation.sent.shape[1]))
    return Course(np.tile(pose, (steps + 1, 1)), inputs, *_caps(situation, steps, cap))


def _caps(
    situation: Situation, steps: int, speed: float, turn: float = math.inf
) -> tuple[Array, Array]:
    limits = situation.problem.limits
    caps = np.array([*[speed] * (len(limits.max) - 1), turn])
    low, high = np.maximum(limits.min, -caps), np.minimum(limits.max, caps)
    return low[None].repeat(steps + 1, axis=0), high[None].repeat(steps + 1, axis=0)


def under_way(situation: Situation, before: Array) -> Situation | None:
    """Return the situation as if the base's own speed had been commanded, if that is higher.

    It was at the pose `before` a period ago. So one that was moving when control began, and whose
    command may jump, is not first brought to a stop.
    """
    problem, pose, sent = situation.problem, situation.state, np.array(situation.sent)
    assert pose is not None and problem.drive is not None
    move = (pose - before)[:2] / problem.period
    speed = min(move[0] * math.cos(pose[2]) + move[1] * math.sin(pose[2]), problem.limits.max[0])
    if problem.limits.rate_max[0] < math.inf or is_commanded(problem.drive, speed, sent[0, :-1]):
        return None
    sent[:, 0] = speed
    return replace(situation, sent=sent)
