"""The model as an estimator sees it: a step, and its Jacobian."""

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.system import System


class Dynamics:
    """The `system` in force, the `signals` of this period, and the `disturbance_estimate`.

    `sent` has the latest commands, newest first.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.signals: Array = np.zeros(system.n_signals)
        self.disturbance_estimate: Array = np.zeros(system.n_loads)

    def step(self, state: Array, sent: Array) -> Array:
        return self.system.predict(
            state, sent[self.system.delay_steps], self.signals, self.disturbance_estimate
        )

    def jacobian(self, state: Array, sent: Array) -> Array:
        """Return [∂/∂x, ∂/∂u] of `step`."""
        rows = state[None], sent[None, self.system.delay_steps], self.signals[None]
        return self.system.linearised(*rows, self.disturbance_estimate)[1][0]
