"""The last state lies in the terminal set, for every disturbance in the support."""

import cvxpy as cp
import numpy as np

from drmpc_ros.planning.sdp.formulation.frame import terminal_widths
from drmpc_ros.planning.sdp.formulation.responses import Responses, column
from drmpc_ros.planning.sdp.formulation.stage_constraints import MARGIN, split_block
from drmpc_ros.planning.sdp.placement import SPARE
from drmpc_ros.planning.sdp.terminal import Terminal


class TerminalConstraint:
    """‖z + Σ Z_i w_i‖ ≤ ρ, with z = L(h_N − centre) and Z_i = L H_{N,i}, as N + 1 small LMIs.

    For a movable set, `centre` = (ξ, u) and `size` = ρ are variables. For a user's set they
    are given. `multipliers` are the S-procedure's, in the order of the disturbances.
    """

    def __init__(self, responses: Responses, terminal: Terminal, slack: cp.Variable) -> None:
        model = responses.model
        N = model.horizon
        n = model.n
        nw = model.nw
        self.constraints: list[cp.Constraint] = []
        if terminal.movable:
            self.centre = responses.variable((n + model.m,))
            self.size = responses.variable(())
            widths = np.append(terminal_widths(model, terminal), 0.0)
            self.constraints += responses.frame.fits(self.centre, self.size * widths + MARGIN * N)
            self.constraints.append(self.size >= (1 + SPARE) / 2)
        else:
            self.centre = terminal.anchor.state - responses.frame.origin
            self.size = 1.0

        Z = terminal.L @ responses.take(responses.H, np.flatnonzero(responses.stage == N)[::-1])
        last = terminal.L @ column(responses.x[:, -1] - self.centre[:n])
        z = responses.at_zero(last, Z, np.zeros(N, dtype=int))
        blocks = [split_block(Z[:, i * nw : (i + 1) * nw]) for i in range(N)]
        self.multipliers, Ts, cones = zip(*blocks, strict=True)
        size = self.size + slack
        left = cp.reshape(size - sum(self.multipliers), (1, 1), order="F")
        self.constraints += [*cones, cp.bmat([[left, z.T], [z, size * np.eye(n) - sum(Ts)]]) >> 0]
