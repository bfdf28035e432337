"""A URDF in MuJoCo, under efforts that are disturbed, and with encoders that are noisy."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np

from drmpc_ros.model.arrays import Array

_TIME_STEP = 0.0005
# Deviations of the measured position and velocity, and of the effort as a share of its limit.
_POSITION_NOISE = 2e-5
_VELOCITY_NOISE = 2e-3
_EFFORT_NOISE = 0.002


@dataclass(frozen=True)
class Mismatch:
    """What the URDF does not say: kg at the link, and how each joint's drive falls short.

    Its dry `friction` is a share of the effort limit, and its `lag` is in seconds.
    """

    payload: float = 0.0
    friction: float = 0.0
    lag: float = 0.0


class SimulatedArm:
    """It starts at rest at `positions`, which are in order from the base."""

    def __init__(
        self, urdf: Path, link: str, positions: Array, mismatch: Mismatch, seed: int = 0
    ) -> None:
        self._model = model = mujoco.MjModel.from_xml_string(_loaded(urdf, link, mismatch.payload))
        model.opt.timestep = _TIME_STEP
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICIT
        self._limits = model.jnt_actfrcrange[:, 1].copy()
        model.dof_frictionloss[:] = mismatch.friction * self._limits
        self._data = mujoco.MjData(model)
        self._data.qpos[:] = positions
        mujoco.mj_forward(model, self._data)
        self._link = link
        self._follows = 1 - np.exp(-_TIME_STEP / mismatch.lag) if mismatch.lag else 1.0
        self._effort = self._data.qfrc_bias.copy()
        self._rng = np.random.default_rng(seed)

    @property
    def place(self) -> Array:
        """Where the link truly is."""
        return self._data.body(self._link).xpos.copy()

    def measure(self) -> Array:
        positions = self._rng.normal(self._data.qpos, _POSITION_NOISE)
        velocities = self._rng.normal(self._data.qvel, _VELOCITY_NOISE)
        return np.append(positions, velocities)

    def drive(self, command: Array, seconds: float) -> None:
        disturbance = self._rng.normal(0.0, _EFFORT_NOISE * self._limits)
        for _ in range(round(seconds / _TIME_STEP)):
            self._effort += self._follows * (command - self._effort)
            self._data.qfrc_applied[:] = self._effort + disturbance
            mujoco.mj_step(self._model, self._data)
        mujoco.mj_kinematics(self._model, self._data)


def _loaded(urdf: Path, link: str, mass: float) -> str:
    """Return the URDF with a solid ball of 10 cm and this mass at the link, and no shapes."""
    root = ElementTree.parse(urdf).getroot()
    for each in root.findall("link"):
        each[:] = each.findall("inertial")
    moment = 0.4 * mass * 0.05**2
    inertia = f'ixx="{moment}" iyy="{moment}" izz="{moment}" ixy="0" ixz="0" iyz="0"'
    inertial = f'<inertial><mass value="{mass}"/><inertia {inertia}/></inertial>' * (mass > 0)
    for part in (
        f'<link name="ball">{inertial}</link>',
        f'<joint name="grip" type="fixed"><parent link="{link}"/><child link="ball"/></joint>',
        '<mujoco><compiler fusestatic="false"/></mujoco>',
    ):
        root.append(ElementTree.fromstring(part))
    return ElementTree.tostring(root, encoding="unicode")
