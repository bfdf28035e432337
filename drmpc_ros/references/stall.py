"""Whether a robot that should be moving has stood still for a while."""

import math
from collections.abc import Sequence

# Seconds, and the metres and radians that count as a move.
PATIENCE = 3.0
_MOVE = 0.04
_TURN = 0.1


class Stall:
    """It has stood for `seconds`."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._heading = 0.0
        self._position: Sequence[float] | None = None

    def reset(self) -> None:
        self.seconds = 0.0
        self._position = None

    def watch(
        self, position: Sequence[float], speed: float, period: float, heading: float = 0.0
    ) -> None:
        """Take a period in which the robot should go at `speed`."""
        self.seconds += period
        if (
            self._position is None
            or math.dist(position, self._position) > min(_MOVE, 0.1 * speed * PATIENCE)
            or abs(math.remainder(heading - self._heading, math.tau)) > _TURN
        ):
            self.seconds = 0.0
            self._position = position
            self._heading = heading
        elif self.seconds % PATIENCE < period:
            # A creep does not add up to a move.
            self._position = position
            self._heading = heading

    @property
    def blocked(self) -> bool:
        return self.seconds >= PATIENCE
