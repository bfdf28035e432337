"""Where the solver's vector x holds each part of a policy, and the way from one to the other."""

import numpy as np
from scipy import sparse

from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.sdp.conic.compiled import Compiled
from drmpc_ros.planning.sdp.conic.maps import prepared
from drmpc_ros.planning.sdp.formulation.responses import Responses
from drmpc_ros.planning.sdp.formulation.terminal_constraint import TerminalConstraint
from drmpc_ros.planning.sdp.policy import SdpLoop, SdpPolicy, advance
from drmpc_ros.planning.sdp.terminal import TerminalPlacement


class SdpLayout:
    """x measures states from the origin and disturbances from their mean. A policy does neither."""

    def __init__(
        self, loop: SdpLoop, compiled: Compiled, responses: Responses, end: TerminalConstraint
    ) -> None:
        model = loop.model
        anchor = loop.terminal.anchor
        columns = compiled.columns
        self._loop = loop
        self._size = compiled.size
        self._multipliers = np.array([columns(each) for each in end.multipliers])
        if loop.terminal.movable:
            self._anchor = np.append(columns(end.centre), columns(end.size))
        # [x; origin; law; E; 0], and a view of each part that changes.
        ends = compiled.size + np.cumsum([0, model.n, model.m])
        self._numbers = np.concatenate([np.zeros(ends[-1]), model.E.ravel(), [0.0]])
        self._x, self._origin, self._law, _ = np.split(self._numbers, ends)
        self._law[:] = anchor.input - loop.terminal.K @ anchor.state
        self._where = _sources(compiled, responses)
        self._in_response = np.flatnonzero(self._where < compiled.size)
        self._in_x = self._where.ravel()[self._in_response]
        self._complete = prepared(_completion(loop))
        # [1; w] at w = 0, as x measures it.
        self._calm = np.eye(1, 1 + model.horizon * model.nw).ravel()
        self._less_mean = self._calm[1:].reshape(model.horizon, model.nw)
        self._shape = model.horizon + 1, model.n + model.m, len(self._calm)

    def set_mean(self, mean: Array) -> None:
        """Say which w / radius the variables are measured from. It is 0 until then."""
        self._less_mean[:] = -mean

    def policy(self, origin: Array, x: Array) -> tuple[SdpPolicy, Array]:
        """Return the policy that `x` stands for, and its terminal multipliers."""
        terminal = self._loop.terminal
        anchor = self._loop.terminal.anchor
        self._x[:] = x
        self._origin[:] = origin
        if terminal.movable:
            n = len(origin)
            place = x.take(self._anchor)
            anchor = TerminalPlacement(origin + place[:n], place[n:-1], float(place[-1]))
            self._law[:] = anchor.input - terminal.K.dot(anchor.state)
        raw = self._numbers.take(self._where)
        raw[:, 0] = raw.dot(self._calm)
        response = self._complete.dot(raw).reshape(self._shape)
        return SdpPolicy(self._loop, response, anchor), x.take(self._multipliers)

    def following(self, origin: Array, inputs: Array) -> Array:
        """Return an x whose first stages apply these `inputs`, given in the user's units."""
        model = self._loop.model
        response = np.zeros(self._shape)
        response[0, : model.n, 0] = origin
        response[: len(inputs), model.n :, : inputs.shape[2]] = inputs / model.units.input[:, None]
        for t in range(1, len(inputs) + 1):
            advance(model, response, t)
        response[:, :, 0] -= response[:, :, 1:] @ self._calm[1:]
        response[:, : model.n, 0] -= origin
        x = np.zeros(self._size)
        x[self._in_x] = response.ravel()[self._in_response]
        return x


def _sources(compiled: Compiled, responses: Responses) -> Array:
    """Return where [x; origin; law; E; 0] holds each entry of a raw response, stage over stage.

    A raw response has the origin for its first state, and the terminal law's constant term for
    its last input. Its other states are still measured from the origin.
    """
    model = responses.model
    columns = compiled.columns
    N = model.horizon
    n = model.n
    m = model.m
    nw = model.nw
    origin, law, E, zero = np.split(
        compiled.size + np.arange(n + m + n * nw + 1), [n, n + m, n + m + n * nw]
    )
    where = np.full((N + 1, n + m, 1 + N * nw), zero)
    where[0, :n, 0] = origin
    where[-1, n:, 0] = law
    where[1:, :n, 0] = columns(responses.x).T
    where[:-1, n:, 0] = columns(responses.v).T
    stage = np.repeat(responses.stage, nw)
    place = (1 + nw * responses.source[:, None] + np.arange(nw)).ravel()
    where[stage, :n, place] = np.hstack([np.tile(E.reshape(n, nw), N), columns(responses.later)]).T
    where[stage[stage < N], n:, place[stage < N]] = columns(responses.M).T
    return where.reshape(-1, 1 + N * nw)


def _completion(loop: SdpLoop) -> sparse.csr_array:
    """Return the map that adds the origin to each later state, and closes the last stage."""
    N = loop.model.horizon
    n = loop.model.n
    m = loop.model.m
    later = sparse.coo_array((np.ones(N), (1 + np.arange(N), np.zeros(N, int))), (N + 1, N + 1))
    moved = sparse.eye((N + 1) * (n + m)) + sparse.kron(later, np.diag([1.0] * n + [0.0] * m))
    closed = np.eye(n + m)
    closed[n:, :n] = loop.terminal.K
    return sparse.csr_array(sparse.block_diag([sparse.eye(N * (n + m)), closed]) @ moved)
