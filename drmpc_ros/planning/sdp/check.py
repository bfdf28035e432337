"""Check a policy against the constraints in plain NumPy, whatever the solver said about it."""

import math

import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.conic.maps import largest, prepared
from drmpc_ros.planning.sdp.policy import SdpLoop, SdpPolicy, peaks
from drmpc_ros.planning.sdp.terminal import norm_bound


class SdpCheck:
    """Each method returns the largest violation in internal units: 0 or less means none."""

    def __init__(self, loop: SdpLoop) -> None:
        model = self._model = loop.model
        N = model.horizon
        n = model.n
        nw = model.nw
        count = len(model.half_spaces)
        self._terminal = loop.terminal
        # These maps act on a response with its stages stacked.
        self._stacked = -1, 1 + N * nw
        now = sparse.eye(N, N + 1)
        then = sparse.eye(N, N + 1, 1)
        states = np.eye(n, n + model.m)
        self._unforced = prepared(sparse.kron(then, states) - sparse.kron(now, model.AB))
        self._forcing = np.column_stack([np.tile(model.offset, N), np.kron(np.eye(N), model.E)])
        self._rows = prepared(sparse.kron(now, model.normals))
        self._half_spaces = prepared(
            sparse.kron(np.ones((N, 1)), sparse.eye(len(model.rows), count))
        )
        self._newest = np.linalg.norm(model.normals[:count, :n] @ model.E, axis=1)
        self._bounds: dict[tuple[int, bool], Array] = {}
        self._widths = np.linalg.norm(loop.terminal.reach(model.normals), axis=1)
        # The disturbance that each entry of the last state belongs to, or N for the constant.
        self._block = np.tile(np.append(N, np.repeat(np.arange(N), nw)), (n, 1))
        self._by_block = np.eye(N + 1)[self._block.ravel()]

    def dynamics(self, policy: SdpPolicy) -> float:
        """The states follow from the inputs."""
        error = self._unforced.dot(policy.response.reshape(self._stacked)) - self._forcing
        return math.sqrt(largest(error * error))

    def stages(self, policy: SdpPolicy, back_offs: Array | None, lead: int = 0) -> float:
        """The input limits hold from stage `lead`, and the half-spaces from the one after it.

        Without `back_offs`, only the limits are checked.
        """
        model = self._model
        key = (lead, back_offs is not None)
        if not model.rows or lead >= model.horizon:
            return 0.0
        if key not in self._bounds:
            self._bounds[key] = self._stage_bounds(*key)
        reached = peaks(self._rows.dot(policy.response.reshape(self._stacked)), model.nw)
        if back_offs is not None:
            reached += self._half_spaces.dot(back_offs)
        return largest(reached - self._bounds[key])

    def terminal(self, policy: SdpPolicy, multipliers: Array) -> float:
        """The last state is in the terminal set, by these S-procedure `multipliers`.

        The result is relative to the set's size.
        """
        anchor = policy.anchor
        last = policy.response[-1, : self._model.n].copy()
        last[:, 0] -= anchor.state
        columns = self._terminal.L.dot(last)
        # The triangle inequality needs no eigenvalue, and often settles it.
        reach = sum(map(math.sqrt, (columns * columns).ravel().dot(self._by_block).tolist()))
        if reach <= anchor.size:
            return reach / anchor.size - 1
        shares = multipliers.tolist()
        floor = 1e-7 * anchor.size
        shares.append(anchor.size - sum(shares))
        weights = [floor + each if each > 0 else floor for each in shares]
        reach = norm_bound(columns, np.array(weights).take(self._block), sum(weights))
        return reach / anchor.size - 1

    def anchor(self, policy: SdpPolicy) -> float:
        """A movable terminal set sits at a steady state, is invariant, and meets every row."""
        model = self._model
        anchor = policy.anchor
        centre = np.concatenate([anchor.state, anchor.input])
        moved = np.abs(model.AB @ centre + model.offset - anchor.state).max()
        excess = model.normals @ centre + anchor.size * self._widths - model.bounds
        worst = max(moved, 1 - anchor.size, excess.max(initial=0.0))
        for quadratic in model.quadratics:
            reach = anchor.size * self._terminal.reach(np.eye(model.n, model.n + model.m))
            radius = np.linalg.norm(quadratic.F @ anchor.state + quadratic.f) + np.linalg.norm(
                quadratic.F @ reach, 2
            )
            along = quadratic.g @ anchor.state + np.linalg.norm(quadratic.g @ reach)
            worst = max(worst, radius**2 + 2 * along + quadratic.gamma)
        return float(worst)

    def _stage_bounds(self, lead: int, half_spaces: bool) -> Array:
        """Return each row's bound at each stage, or infinity where it is not checked.

        A back-off stands in for the newest disturbance, so a half-space gets that one's peak back.
        """
        model = self._model
        count = len(self._model.half_spaces)
        bounds = np.tile(model.bounds, (model.horizon, 1))
        bounds[:, :count] += self._newest if half_spaces else np.inf
        bounds[:lead] = np.inf
        bounds[lead, :count] = np.inf
        return bounds.ravel()
