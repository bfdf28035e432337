"""A quadrotor in MuJoCo, with an attitude loop of its own, gusty wind and noisy sensors."""

import math
from pathlib import Path

import mujoco
import numpy as np

AIRFRAME = Path(__file__).with_name("airframe.xml")
GRAVITY, AUTOPILOT_PERIOD = 9.81, 0.01
# The wind's mean and deviation in m/s, and how many seconds a gust lasts.
WIND, GUSTS, GUST_SECONDS = np.array([2.0, 1.0, 0.0]), np.array([1.0, 1.0, 0.3]), 2.0
# The deviations of position, velocity, attitude and turn rate, as a fused estimate has them.
NOISE = np.repeat([0.002, 0.01, 0.002, 0.01], 3)
# The attitude loop's natural frequency in rad/s and its damping, and the autopilot's error in mass.
_FREQUENCY, _DAMPING, _MASS_ERROR = 14.0, 0.8, 0.97


class Airframe:
    """It starts hovering at `position`."""

    def __init__(self, position: np.ndarray, seed: int = 0) -> None:
        self._model = model = mujoco.MjModel.from_xml_path(str(AIRFRAME))
        self._data = data = mujoco.MjData(model)
        self._air, self._sensors = np.random.default_rng(seed).spawn(2)
        data.qpos[:3], model.opt.wind = position, WIND
        axes = np.empty(9)
        mujoco.mju_quat2Mat(axes, model.body_iquat[1])
        inertia = axes.reshape(3, 3) * model.body_inertia[1] @ axes.reshape(3, 3).T
        arms = model.site_pos[model.actuator_trnid[:, 0]] - model.body_ipos[1]
        wrench = np.array([np.ones(4), arms[:, 1], -arms[:, 0], model.actuator_gear[:, 5]])
        effort = np.vstack([wrench[0] / model.body_mass[1], np.linalg.solve(inertia, wrench[1:])])
        # Where the rotors cannot give every turn on its own, yaw gives way.
        priority = np.diag([1, 1, 1, 0.01])
        self._mixer = _MASS_ERROR * np.linalg.pinv(priority @ effort, 1e-9) @ priority
        data.act[:] = (GRAVITY * self._mixer[:, 0])[: model.na]
        mujoco.mj_forward(model, data)

    @property
    def state(self) -> np.ndarray:
        """Position, velocity, roll, pitch and yaw, and the turn rates in the body's frame."""
        R, speeds = self._rotation(), self._data.qvel
        angles = math.atan2(R[2, 1], R[2, 2]), -math.asin(R[2, 0]), math.atan2(R[1, 0], R[0, 0])
        return np.concatenate([self._data.qpos[:3], speeds[:3], angles, speeds[3:]])

    def measure(self) -> np.ndarray:
        return self.state + self._sensors.normal(0, NOISE)

    def accelerate(self, acceleration: np.ndarray, seconds: float) -> None:
        """Fly through the attitude loop, which tilts the thrust and faces along x."""
        thrust = acceleration + np.array([0, 0, GRAVITY])
        direction = thrust / np.linalg.norm(thrust)
        for _ in range(round(seconds / AUTOPILOT_PERIOD)):
            R = self._rotation()
            x, y, _ = direction @ R
            turn = _FREQUENCY**2 * np.array([-y, x, -0.2 * R[1, 0]])
            self._advance(thrust @ R[:, 2], turn - 2 * _DAMPING * _FREQUENCY * self._data.qvel[3:])

    def drive(self, command: np.ndarray, seconds: float) -> None:
        """Fly without that loop, on thrust per mass above gravity and angular accelerations."""
        for _ in range(round(seconds / AUTOPILOT_PERIOD)):
            self._advance(GRAVITY + command[0], command[1:])

    def _rotation(self) -> np.ndarray:
        rotation = np.empty(9)
        mujoco.mju_quat2Mat(rotation, self._data.qpos[3:])
        return rotation.reshape(3, 3)

    def _advance(self, thrust: float, turn: np.ndarray) -> None:
        options, kept = self._model.opt, math.exp(-AUTOPILOT_PERIOD / GUST_SECONDS)
        fresh = math.sqrt(1 - kept**2) * GUSTS * self._air.normal(size=3)
        options.wind = WIND + kept * (options.wind - WIND) + fresh
        self._data.ctrl = self._mixer @ [thrust, *turn]
        mujoco.mj_step(self._model, self._data, round(AUTOPILOT_PERIOD / options.timestep))
