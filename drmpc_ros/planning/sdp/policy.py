"""A solution: affine disturbance feedback for N steps, and the terminal law for ever after."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.bounded.plan import Committed, LiftedPolicy
from drmpc_ros.planning.lifting import Lifted
from drmpc_ros.planning.sdp.terminal import Terminal, TerminalPlacement


class SdpLoop:
    """What all policies of one problem share: the model, closed by the terminal law."""

    def __init__(self, model: Lifted, terminal: Terminal) -> None:
        self.model = model
        self.terminal = terminal
        # How (ξ, u) answers at each stage to an error in ξ now, which the terminal gain removes.
        echo = [np.vstack([np.eye(model.n), terminal.K])]
        for _ in range(model.horizon):
            echo.append(echo[0] @ model.AB @ echo[-1])
        self.echo = np.array(echo)


@dataclass(frozen=True, eq=False)
class SdpPolicy(LiftedPolicy):
    """(ξ_t, u_t) = response[t] @ [1; w_0; …; w_{N−1}] for t from 0 to N, in internal units.

    The input of stage N is the terminal law about `anchor`. `age` counts the shifts so far.
    """

    loop: SdpLoop
    response: Array
    anchor: TerminalPlacement
    age: int = 0

    @property
    def model(self) -> Lifted:
        return self.loop.model

    @property
    def state(self) -> Array:
        """The lifted state that the policy stands at."""
        return self.response[0, : self.loop.model.n, 0]

    @property
    def command(self) -> Array:
        """The input for now, in the user's units."""
        model = self.loop.model
        return self.response[0, model.n :, 0] * model.units.input

    @property
    def holds_by_terminal_law(self) -> bool:
        """Whether only the terminal law is left, and the state is in the terminal set."""
        distance = np.linalg.norm(self.loop.terminal.L @ (self.state - self.anchor.state))
        return self.age >= self.loop.model.horizon and bool(distance <= self.anchor.size)

    def path(self, mean: Array) -> Array:
        """Return the user's states at the stages 0 to N, if each w / radius equals `mean`."""
        model = self.loop.model
        inputs = np.append(1.0, np.tile(mean, model.horizon))
        return self.response[:, : len(model.units.state)] @ inputs * model.units.state

    def committed(self, lead: int) -> Committed:
        """Return the first `lead` inputs as functions of [1; w], in the user's units."""
        model = self.loop.model
        inputs = self.response[:lead, model.n :, : 1 + lead * model.nw]
        return Committed(inputs * model.units.input[:, None])

    def hand_over(self, lead: int, sound: bool) -> tuple["SdpPolicy", Committed | None]:
        """Return a policy whose next `lead` inputs can be applied as they are, and those inputs."""
        policy = self if sound or not lead else self.within_limits(lead)
        return policy, policy.committed(lead) if lead else None

    def followed(self, sample: Array, state: Array) -> "SdpPolicy":
        return self.shifted(sample).moved_to(state)

    def shifted(self, disturbance: Array) -> "SdpPolicy":
        """Return the policy one step later. It is as feasible as this one if ‖disturbance‖ ≤ 1."""
        old = self.response
        nw = self.loop.model.nw
        new = np.zeros(old.shape)
        new[:-1, :, 0] = old[1:, :, 0] + old[1:, :, 1 : 1 + nw] @ disturbance
        new[:-1, :, 1:-nw] = old[1:, :, 1 + nw :]
        advance(self.loop.model, new, len(new) - 1)
        close(self.loop, new[-1], self.anchor)
        return SdpPolicy(self.loop, new, self.anchor, self.age + 1)

    def moved_to(self, state: Array) -> "SdpPolicy":
        """Return the policy from another lifted `state`, with the difference fed back."""
        response = self.response.copy()
        response[:, :, 0] += self.loop.echo @ (state - self.state)
        return SdpPolicy(self.loop, response, self.anchor, self.age)

    def within_limits(self, lead: int) -> "SdpPolicy":
        """Return a policy whose first `lead` inputs meet the limits for every disturbance.

        A policy that was moved may not. Each input is blended with one that surely does: its
        own nominal value or, under a rate limit, the input before it.
        """
        model = self.loop.model
        K = self.loop.terminal.K
        n = model.n
        new = self.response.copy()
        count = len(model.half_spaces)
        normals = model.normals[count:]
        bounds = model.bounds[count:]
        acts_on = normals[:, n:] != 0
        for t, stage in enumerate(new):
            if t:
                advance(model, new, t)
                stage[n:] += K @ (stage[:n] - self.response[t, :n])
            if t >= lead or not model.limits:
                continue
            before = stage[model.past(min(model.memory, 1))] * model.units.input[:, None]
            wanted = stage[n:, 0] * model.units.input
            allowed = model.problem.limits.clip(wanted, before[:, 0], model.problem.period)
            stage[n:, 0] = allowed / model.units.input
            sure = stage.copy()
            sure[n:, 1:] = 0.0
            if t and model.memory:
                rated = np.isfinite(model.problem.limits.rate_max)
                sure[n:][rated] = stage[model.past(1)][rated]
            low, high = (peaks(normals @ each, model.nw) - bounds for each in (sure, stage))
            low = np.minimum(low, 0.0)
            share = np.where(high > 1e-12, -low / np.maximum(high - low, 1e-12), 1.0)
            share = np.where(acts_on, share[:, None], 1.0).min(axis=0)
            stage[n:] = sure[n:] + share[:, None] * (stage[n:] - sure[n:])
        return replace(self, response=new)


def advance(model: Lifted, response: Array, t: int) -> None:
    """Fill in the states of stage `t` from the stage before it."""
    states = response[t, : model.n]
    np.matmul(model.AB, response[t - 1], out=states)
    states[:, 0] += model.offset
    states[:, 1 + (t - 1) * model.nw : 1 + t * model.nw] = model.E


def close(loop: SdpLoop, stage: Array, anchor: TerminalPlacement) -> None:
    """Fill in the inputs of `stage` by the terminal law."""
    n = loop.model.n
    K = loop.terminal.K
    stage[n:] = K.dot(stage[:n])
    stage[n:, 0] += anchor.input - K.dot(anchor.state)


def peaks(rows: Array, channels: int) -> Array:
    """Return the largest value over the support of each affine function of [1; w] in `rows`."""
    by_disturbance, ones = _sums((rows.shape[1] - 1) // channels, channels)
    return rows[:, 0] + np.sqrt((rows * rows).dot(by_disturbance)).dot(ones)


@cache
def _sums(count: int, channels: int) -> tuple[Array, Array]:
    """Return the maps that add up each disturbance's channels in [1; w], and the disturbances."""
    return np.pad(np.repeat(np.eye(count), channels, axis=0), ((1, 0), (0, 0))), np.ones(count)
