import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from drmpc_ros import Controller, Cost, InputError, NonlinearSystem, Problem

Q = ["qw", "qx", "qy", "qz"]
TURNING = {
    "qw": "-(qx * a + qy * b + qz * c) / 2",
    "qx": "(qw * a + qy * c - qz * b) / 2",
    "qy": "(qw * b + qz * a - qx * c) / 2",
    "qz": "(qw * c + qx * b - qy * a) / 2",
}
NONE = np.zeros(0)


def body(quaternions=Q):
    system = NonlinearSystem.from_equations(TURNING, Q, "abc", quaternions=quaternions)
    return system.discretised(0.1)


def attitude(rotation_vector):
    return np.roll(Rotation.from_rotvec(rotation_vector).as_quat(), 1)


def test_a_step_turns_the_attitude_and_keeps_unit_length():
    system = body()
    start = Rotation.from_rotvec([0.3, -1.0, 2.0])
    point = np.append(1.1 * attitude(start.as_rotvec()), [2.0, 1.0, -1.0])

    def following(z):
        return system.predict(z[:4], z[4:], NONE, np.zeros(4))

    turned = start * Rotation.from_rotvec(0.1 * point[4:])
    assert following(point) == pytest.approx(attitude(turned.as_rotvec()), abs=1e-6)
    jacobian = system.linearised(point[None, :4], point[None, 4:], NONE[None], np.zeros(4))[1][0]
    assert jacobian == pytest.approx(approx_fprime(point, following), abs=1e-6)
    assert np.linalg.norm(system.step(point[:4], point[4:], np.ones(4))) == pytest.approx(1)


@pytest.mark.parametrize("as_trajectory", [False, True])
def test_either_sign_of_the_state_and_of_the_reference_gives_the_same_commands(as_trajectory):
    system = body()
    problem = Problem.create(system, Cost.create(system, 1.0, 0.05), 10)
    goal = attitude([0.5, 0.2, -0.4])

    def commands(signs):
        controller = Controller(problem, reference=signs[0] * goal)
        if as_trajectory:
            controller.set_trajectory([0, 1], np.outer(signs[:2], goal))
        state = attitude([0, 0, 0])
        sent = []
        for sign in signs:
            sent.append(controller.step(sign * state).command)
            state = system.step(state, sent[-1], np.zeros(4))
        assert state == pytest.approx(goal, abs=0.02)
        return np.array(sent)

    flips = np.array([-1, 1, *np.random.default_rng(0).choice([-1, 1], 18)])
    assert commands(flips) == pytest.approx(commands(np.ones(20)), abs=1e-4)


@pytest.mark.parametrize(
    ("names", "words"), [(Q[:3], "in fours"), ([*Q[:3], "qw"], "in fours"), (["w"], "has w, which")]
)
def test_a_mistake_names_the_key(names, words):
    with pytest.raises(InputError, match=f"model.quaternions .*{words}"):
        body(names)
