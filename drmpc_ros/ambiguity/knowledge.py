"""What a plan may assume of the disturbance. It travels to the planner with each request."""

from dataclasses import dataclass

from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.model.arrays import Array


@dataclass(eq=False, slots=True)
class BoundedKnowledge:
    """The learned set, of the learner's `epoch`, and the guard's least margins.

    With a sensor, the estimate's error may exceed its steady bound by `uncertainty` times a vector
    of the unit ball. The cost expects samples of this `mean`, which need not be the set's.
    """

    ambiguity: AmbiguitySet
    epoch: int
    floors: dict[str, float]
    uncertainty: Array | None
    mean: Array


@dataclass(eq=False, slots=True)
class ErrorKnowledge:
    """The `disturbance_estimate`, the `error` that is left of past surprises, and the margins.

    `spread` is the errors' mean square. The margins are those of the constraints `names`, and a
    curved one's is a distance. A rise takes a horizon to come into force, so a step is judged by
    the `least_margins` of that time.
    """

    disturbance_estimate: Array
    error: Array
    spread: Array
    names: tuple[str, ...]
    margins: Array
    least_margins: Array


Knowledge = BoundedKnowledge | ErrorKnowledge
