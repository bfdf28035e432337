"""What a plan may assume of the disturbance. It travels to the planner with each request."""

from dataclasses import dataclass

from drmpc_ros.ambiguity.adaptive.learned_margin import MarginRule
from drmpc_ros.ambiguity.adaptive.noise import NoiseModel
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


@dataclass(frozen=True, eq=False)
class MarginKnowledge:
    """What a plan's feedback and margins follow from. It is replaced when any of that changes.

    The constraints `names` each have a row in the `rule`, and one of the `weights` η that make the
    feedback stiff. `cost` is Σ η σ², about what their margins cost in a step. An error keeps the
    share `retained` of itself in each step.
    """

    names: tuple[str, ...]
    rule: MarginRule
    weights: Array
    cost: float
    noise: NoiseModel
    retained: float


@dataclass(eq=False, slots=True)
class ErrorKnowledge:
    """The `disturbance_estimate`, the `error` that is left of past surprises, and the `margins`."""

    disturbance_estimate: Array
    error: Array
    margins: MarginKnowledge


Knowledge = BoundedKnowledge | ErrorKnowledge
