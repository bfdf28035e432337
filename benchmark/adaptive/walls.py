"""A linear plant that is sent to a set-point behind a wall, under our controller or a nominal MPC.

The plant shares no code with the package, and has what its model lacks: a gain, a lag and a delay.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from benchmark.peers.nominal import Nominal
from benchmark.peers.on_daqp import Mpc
from drmpc_ros import Controller, make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.model.arrays import Array

WALL = 1.0
# A run ends once a state passes this.
DIVERGED = 1e3
# The nominal MPC's price for the square of a violation, in units of the first state's weight.
PENALTY = 1e6
_TUNINGS = 4

Pilot = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Walk:
    """After each step, the `distances` to the wall, and the `costs` above that of resting on it.

    The first fifth is the approach, which counts for violations only.
    """

    distances: Array
    costs: Array

    @property
    def violated(self) -> float:
        return float(np.mean(self.distances < 0))

    @property
    def kept(self) -> float:
        return float(np.abs(self.distances[len(self.distances) // 5 :]).mean())

    @property
    def cost(self) -> float:
        return float(self.costs[len(self.costs) // 5 :].mean())


@dataclass(frozen=True, eq=False)
class WallPlant:
    """dx/dt = Ax + Bu + Ew, with a row of `noise` w for each step and the wall at x₀ = WALL.

    `rest` is the steady state on the wall, and `hold` its input. The set-point is `beyond` times
    that, and the start `start` times. Commands arrive `delay` periods late, which the model knows,
    and `late` more, which it does not. Nor does it know the `gain`, or the `lag` in seconds.
    """

    A: Array
    B: Array
    E: Array
    Q: Array
    R: Array
    limit: float
    noise: Array
    period: float = 0.05
    horizon: int = 15
    alpha: float = 0.1
    beyond: float = 1.5
    start: float = 0.0
    gain: float = 1.0
    lag: float = 0.0
    delay: int = 0
    late: int = 0
    settings: dict[str, object] = field(default_factory=dict)

    @property
    def rest(self) -> tuple[Array, Array]:
        """The steady state on the wall that takes the least input, and that input."""
        n, m = self.B.shape
        equations = np.vstack([np.hstack([self.A, self.B]), np.eye(1, n + m)])
        point = np.linalg.lstsq(equations, np.eye(n + 1)[-1] * WALL, rcond=None)[0]
        return point[:n], point[n:]

    def controller(self) -> Controller:
        A, B = _sampled(self.A, self.B, self.period)
        values = {
            "method": "adaptive",
            "period": self.period,
            "horizon": self.horizon,
            "model.A": A.tolist(),
            "model.B": B.tolist(),
            "model.delay_steps": self.delay,
            "cost.Q": self.Q.tolist(),
            "cost.R": self.R.tolist(),
            "constraints.wall.a": np.eye(len(A))[0],
            "constraints.wall.b": WALL,
            "constraints.wall.alpha": self.alpha,
            "input.min": -self.limit,
            "input.max": self.limit,
            "reference.state": self.beyond * self.rest[0],
        }
        return make_controller(config_from_values(values | self.settings))

    def learned(self, controller: Controller | None = None) -> Walk:
        """Run our controller, which is given nothing but the states."""
        step = (controller or self.controller()).step
        return self.walk(lambda state: step(state).command)

    def by_hand(self, margin: float) -> Walk:
        """Run a nominal MPC with the same model, weights and limits, and the wall moved in."""
        A, B = _sampled(self.A, self.B, self.period)
        n, m = B.shape
        upper = np.append(WALL - margin, np.full(n - 1, np.inf))
        weights = self.Q, self.R, solve_discrete_are(A, B, self.Q, self.R)
        limits = np.full(n, -np.inf), upper, np.full(m, -self.limit), np.full(m, self.limit)
        mpc = Mpc(Nominal(A, B, self.E, *weights, self.horizon, *limits), PENALTY * self.Q[0, 0])
        states, inputs = (np.tile(self.beyond * each, (self.horizon, 1)) for each in self.rest)
        mpc.set_preview(states, inputs)
        sent = deque([np.zeros(m)] * self.delay, maxlen=self.delay)

        def pilot(state: Array) -> Array:
            for each in sent:
                state = A @ state + B @ each
            command = mpc.step(state)[0]
            command = np.zeros(m) if command is None else command.copy()
            sent.append(command)
            return command

        return self.walk(pilot)

    def tuned(self, share: float) -> Walk | None:
        """Return the nominal MPC's nearest run with at most this `share` of violations, if any."""
        return tuned_in_hindsight(self.by_hand, share)

    def walk(self, pilot: Pilot) -> Walk:
        n, m = self.B.shape
        F, G = self._truth()
        state = np.append(self.start * self.rest[0], np.zeros(len(F) - n))
        on_the_way = deque([np.zeros(m)] * (self.delay + self.late))
        states = np.full((len(self.noise), n), DIVERGED)
        commands = np.zeros((len(self.noise), m))
        for index, push in enumerate(self.noise):
            commands[index] = np.clip(pilot(state[:n].copy()), -self.limit, self.limit)
            on_the_way.append(commands[index])
            state = F.dot(state) + G.dot(np.concatenate([on_the_way.popleft(), push]))
            if not state.dot(state) < DIVERGED**2:
                break
            states[index] = state[:n]
        return Walk(WALL - states[:, 0], self._cost(states, commands) - self._cost(*self.rest))

    def _cost(self, states: Array, commands: Array) -> Array:
        x = states - self.beyond * self.rest[0]
        u = commands - self.beyond * self.rest[1]
        return np.sum(x @ self.Q * x, axis=-1) + np.sum(u @ self.R * u, axis=-1)

    def _truth(self) -> tuple[Array, Array]:
        """Return the step of the plant and its actuators, under [command; w]."""
        n, m = self.B.shape
        if not self.lag:
            return _sampled(self.A, np.hstack([self.gain * self.B, self.E]), self.period)
        follows = np.eye(m) / self.lag
        A = np.block([[self.A, self.gain * self.B], [np.zeros((m, n)), -follows]])
        B = np.block([[np.zeros((n, m)), self.E], [follows, np.zeros((m, self.E.shape[1]))]])
        return _sampled(A, B, self.period)


def tuned_in_hindsight(run: Callable[[float], Walk], share: float) -> Walk | None:
    """Return the nearest of some runs on the same noise with at most this `share` of violations.

    Each moves the margin by what the last run had too much or too little, and a bit more.
    """
    margin = 0.0
    best = None
    for attempt in range(_TUNINGS):
        walk = run(margin)
        if walk.violated <= share and (best is None or walk.kept < best.kept):
            best = walk
        spare = np.quantile(walk.distances, share, method="lower")
        margin -= spare - 0.01 * attempt * abs(margin) - 1e-7
        if margin > WALL or (best is walk and spare < 0.03 * walk.kept):
            break
    return best


def _sampled(A: Array, B: Array, period: float) -> tuple[Array, Array]:
    n, m = B.shape
    both = expm(period * np.block([[A, B], [np.zeros((m, n + m))]]))
    return both[:n, :n], both[:n, n:]
