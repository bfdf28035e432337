"""A base's target for one plan, with the caps on its commands."""

from dataclasses import replace

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.kinematics import Slip
from drmpc_ros.planning.preview import Clearance, Course
from drmpc_ros.references.driving.follower import Follower
from drmpc_ros.references.driving.rollout import Rollout, steering
from drmpc_ros.references.situation import Situation

# A car moves off once its wheels are within this many radians of where the leg needs them.
_STEERED = 0.05


def driving(
    rollout: Rollout,
    follower: Follower,
    situation: Situation,
    slip: Slip,
    steps: int,
    clearance: Clearance | None,
) -> Course:
    """Return the motion along a leg."""
    assert situation.state is not None
    leg, handling, sent = rollout.leg, rollout.handling, situation.sent
    if follower.route.timetable is not None:
        rollout = follower.on_time(rollout, steps)
    low, high = _caps(situation, steps, rollout.cap)
    if handling.drive.is_car and abs(sent[0, 0]) < 1e-6 and rollout.place < handling.window:
        needed = steering(handling, slip, leg.gear * leg.value(leg.curvatures, handling.window / 2))
        if abs(needed - sent[0, 1]) > max(_STEERED, handling.turn.limit * handling.period):
            rollout = replace(rollout, cap=0.0)
            low[:] = high[:] = 0.0, needed
    return Course(*rollout.motion(situation.state, sent, slip, steps), low, high, clearance)


def braking(
    rollout: Rollout | None,
    situation: Situation,
    slip: Slip,
    steps: int,
    clearance: Clearance | None,
) -> Course:
    """Return the quickest stop. With a `rollout`, the base steers along its leg until it stands."""
    problem, pose, sent = situation.problem, situation.state, situation.sent
    assert pose is not None and problem.drive is not None
    low, high = _caps(situation, steps, 0.0)
    # A car leaves its wheels as they are.
    still = sent[0] * [0.0, 1.0] if problem.drive.is_car else 0 * sent[0]
    states, inputs = np.tile(pose, (steps + 1, 1)), np.tile(still, (steps + 1, 1))
    stands = np.full(steps + 1, True)
    if rollout is not None:
        states, inputs = replace(rollout, cap=0.0, aligns=False).motion(pose, sent, slip, steps)
        stands = (np.abs(inputs[:, 0]) < 1e-9) | rollout.aligns | rollout.leg.crabs
    low[stands, -1] = high[stands, -1] = still[-1]
    return Course(states, inputs, low, high, clearance)


def standing(
    pose: Array, situation: Situation, steps: int, cap: float, clearance: Clearance | None
) -> Course:
    """Return a pose to keep near, from which the base may give way."""
    inputs = np.zeros((steps + 1, situation.sent.shape[1]))
    return Course(np.tile(pose, (steps + 1, 1)), inputs, *_caps(situation, steps, cap), clearance)


def _caps(situation: Situation, steps: int, speed: float) -> tuple[Array, Array]:
    limits = situation.problem.limits
    low, high = np.tile(limits.min, (steps + 1, 1)), np.tile(limits.max, (steps + 1, 1))
    low[:, :-1], high[:, :-1] = (
        np.maximum(limits.min[:-1], -speed),
        np.minimum(limits.max[:-1], speed),
    )
    return low, high
