"""The model from stage to stage of one plan: z⁺ = F(p)."""

from drmpc_ros.model.algebra.quick import is_tame
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.system import System
from drmpc_ros.planning.nmpc.start import InitialStage


class NoValueError(ArithmeticError):
    """The model or the cost is not finite at the points."""


class StageDynamics:
    """Each method takes the points of the stages 0 to N."""

    def __init__(self, system: System, start: InitialStage) -> None:
        self._system = system
        self._start = start
        self._layout = start.layout

    def following(self, points: Array) -> Array:
        """Return F(p₀) to F(p_{N−1})."""
        states = self._system.predicted(*self._start.arguments(points[:-1]))
        return self._layout.following(points[:-1], states)

    def linearised(self, points: Array) -> tuple[Array, Array]:
        """Return the same, and its Jacobians. Raises NoValueError."""
        states, jacobians = self._system.linearised(*self._start.arguments(points[:-1]))
        if not (is_tame(states) and is_tame(jacobians)):
            raise NoValueError
        return self._layout.following(points[:-1], states), self._layout.jacobians(jacobians)

    def simulated(self, points: Array, stages: int, gains: Array | None = None) -> Array:
        """Return the points with the first `stages` steps taken by the model itself.

        With `gains`, each command has their feedback on the distance from the given point.
        """
        layout = self._layout
        start = self._start
        estimate = start.known.disturbance_estimate
        found = points.copy()
        for k, point in enumerate(found[:stages]):
            if gains is not None:
                point[layout.n :] += gains[k].dot((point - points[k])[: layout.n])
            acting = layout.acting(point)
            state = self._system.predict(point[: layout.size], acting, start.signals[k], estimate)
            found[k + 1, : layout.n] = layout.following(point, state)
        return found
