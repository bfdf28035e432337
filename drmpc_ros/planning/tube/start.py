"""Where a tube's plan may start, from the best choice to the last resort.

warm_start   at the last plan's nominal state, with its margins
resumed      there too, but with the error as it is now, since its history no longer bounds it
anchored     at the plant's own state, with no error yet
"""

from dataclasses import dataclass, replace

import numpy as np

from drmpc_ros.estimation.steady_filter import steady_filter
from drmpc_ros.model.algebra import stability
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.bounded import Task
from drmpc_ros.planning.tube.back_offs import largest_mean
from drmpc_ros.planning.tube.policy import Anchoring, Predecessor, TubeLoop


@dataclass(eq=False, slots=True)
class TubeStart:
    """Stage 0 of a solve, `age` steps after the `anchoring`.

    `error` is the state's distance from `z` if no more disturbance comes. If it is `seen`, the
    inputs need a margin only for what is to come.
    """

    z: Array
    error: Array
    anchoring: Anchoring
    age: int = 0
    seen: bool = False


def warm_start(task: Task, before: Predecessor, loop: TubeLoop) -> TubeStart:
    """Go on from a sound plan that has the same gain."""
    old = before.policy
    n = loop.model.n
    z = old.point[:n]
    nominal = old.nominal
    stage = old.stage + task.lead
    error = task.origin - z
    if task.lead:
        z = old.ahead(task.lead)[:n]
        error = np.linalg.matrix_power(loop.closed, task.lead).dot(error)
    seen = loop.model.problem.sensor is None
    return TubeStart(z, error, nominal.anchoring, nominal.age + stage, seen)


def resumed(task: Task, before: Predecessor, loop: TubeLoop, anew: TubeStart) -> TubeStart:
    """Return the start that is anchored `anew`, but with the nominal state of the plan before."""
    old = before.policy
    units = loop.model.units.state
    older = old.nominal.anchoring.older + old.nominal.age + old.stage
    if before.has_gain_of(loop):
        z = old.ahead(task.lead)[: loop.model.n]
        known = task.origin - old.point[: loop.model.n]
    else:
        z = anew.z.copy()
        older = older + task.lead
        z[: len(units)] = old.ahead(task.lead)[: len(units)] * old.model.units.state / units
        known = anew.z - z
    anchoring = replace(anew.anchoring, known=known, older=older)
    return TubeStart(z, anew.z - z, anchoring, anew.age, seen=task.soft)


def anchored(task: Task, before: Predecessor | None, loop: TubeLoop) -> TubeStart:
    """Put z where the plant will be after the lead, and count the disturbances from now."""
    z = task.origin
    age = 0
    spread: list[Array] = []
    if before is not None and task.lead:
        z, spread = before.outcome(loop.model, task.origin)
        # Under our own gain, the errors of the lead are just the first of a tube anchored now.
        if before.has_gain_of(loop):
            age = task.lead
            spread = []
    if (uncertainty := task.known.uncertainty) is not None:
        spread = _with_estimate(spread, uncertainty, loop)
    anchoring = Anchoring(() if task.soft else tuple(spread), largest_mean(task.known.ambiguity))
    return TubeStart(z, np.zeros(len(z)), anchoring, age)


def _with_estimate(spread: list[Array], uncertainty: Array, loop: TubeLoop) -> list[Array]:
    """Add to the ellipsoids of a first error one for the estimate's, beyond its steady bound."""
    steady = steady_filter(loop.model.problem)
    first = (uncertainty / steady.scale[:, None]).T
    later = stability.responses(first, steady.transition.T, len(spread) + 1)
    # The innovations during the lead are larger too.
    larger = np.linalg.norm(later @ (steady.C @ steady.A).T, axis=1) / steady.innovation
    of_estimate = np.pad(later[-1].T, ((loop.model.n, 0), (0, 0)))
    return [*(each * (1 + larger.max()) for each in spread), of_estimate]
