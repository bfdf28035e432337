"""Check a policy against the constraints in plain NumPy, whatever the solver said about it."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.policy import Loop, Policy, peaks
from drmpc_ros.planning.terminal import norm_bound


class Check:
    """Each method returns the largest violation in internal units: 0 or less means none."""

    def __init__(self, loop: Loop) -> None:
        model = self._model = loop.model
        N, nw, count = model.horizon, model.nw, len(model.walls)
        self._terminal = loop.terminal
        self._forcing = np.zeros((N, model.n, 1 + N * nw))
        self._forcing[:, :, 0] = model.offset
        for t in range(N):
            self._forcing[t, :, 1 + t * nw : 1 + (t + 1) * nw] = model.E
        self._newest = np.linalg.norm(model.normals[:count, : model.n] @ model.E, axis=1)
        self._widths = np.linalg.norm(loop.terminal.reach(model.normals), axis=1)
        self._columns = np.append(N, np.repeat(np.arange(N), nw))

    def dynamics(self, policy: Policy) -> float:
        """The states follow from the inputs."""
        model, response = self._model, policy.response
        error = model.AB @ response[:-1] + self._forcing - response[1:, : model.n]
        return float(np.abs(error).max())

    def stages(self, policy: Policy, back_offs: Array | None, lead: int = 0) -> float:
        """The input limits hold from stage `lead`, and the half-spaces from the one after it.

        Without `back_offs`, only the limits are checked.
        """
        model, count = self._model, len(self._model.walls)
        if not model.rows or lead >= model.horizon:
            return 0.0
        excess = peaks(model.normals @ policy.response[lead:-1], model.nw) - model.bounds
        excess[:, :count] += -np.inf if back_offs is None else back_offs - self._newest
        excess[0, :count] = -np.inf
        return float(excess.max())

    def terminal(self, policy: Policy, multipliers: Array) -> float:
        """The last state is in the terminal set, by these S-procedure `multipliers`.

        The result is relative to the set's size.
        """
        anchor = policy.anchor
        last = policy.response[-1, : self._model.n].copy()
        last[:, 0] -= anchor.state
        shares = multipliers.tolist()
        weights = [
            max(each, 0.0) + 1e-7 * anchor.size for each in (*shares, anchor.size - sum(shares))
        ]
        reach = norm_bound(
            self._terminal.L.dot(last), np.array(weights)[self._columns], sum(weights)
        )
        return reach / anchor.size - 1

    def anchor(self, policy: Policy) -> float:
        """A movable terminal set sits at a steady state, is invariant, and meets every row."""
        model, anchor = self._model, policy.anchor
        centre = np.concatenate([anchor.state, anchor.input])
        moved = np.abs(model.AB @ centre + model.offset - anchor.state).max()
        excess = model.normals @ centre + anchor.size * self._widths - model.bounds
        worst = max(moved, 1 - anchor.size, excess.max(initial=0.0))
        for bowl in model.bowls:
            reach = anchor.size * self._terminal.reach(np.eye(model.n, model.n + model.m))
            radius = np.linalg.norm(bowl.F @ anchor.state + bowl.f) + np.linalg.norm(
                bowl.F @ reach, 2
            )
            along = bowl.g @ anchor.state + np.linalg.norm(bowl.g @ reach)
            worst = max(worst, radius**2 + 2 * along + bowl.gamma)
        return float(worst)
