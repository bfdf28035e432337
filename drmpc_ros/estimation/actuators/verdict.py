"""Change the gains and lags only for a clearly better fit, and seek one only where it may be.

Evidence is the rise in twice the log-likelihood of the output that gains most.
"""

from typing import NamedTuple

import numpy as np

from drmpc_ros.estimation.actuators.belief import ActuatorBelief
from drmpc_ros.estimation.actuators.regression import GAIN
from drmpc_ros.estimation.actuators.search import APART, QUIET, ActuatorSearch
from drmpc_ros.model.arrays import Array

# Clear evidence is this much for chance, and this for each row, for noise that no colour describes.
CHANCE = 12.0
MISFIT = 0.22
# Below this many rows of evidence, the first steps of any disturbance could pass for a lag.
FEW_ROWS = 9
# What was learned has no such claim against a window that tells it better. This much will do.
REFINED = 4.0
# Within this factor, two windows tell a value equally well, and two bounds on a lag are the same.
SHARPER = 1.5
# In periods: a bound on a lag that is short enough.
BRIEF = 0.5


class Refit(NamedTuple):
    """What goes with new gains and lags.

    The actuators gave `output` at the window's end, and move the states further by `explained` on
    average. The parameters have these `changes`, known to within these `deviations`.
    """

    output: Array
    explained: Array
    changes: Array
    deviations: Array


def is_promising(search: ActuatorSearch, belief: ActuatorBelief) -> bool:
    """Whether a search that has just begun may give better values, or a shorter bound on a lag."""
    # A first command that stays at its limit shows a lag, but gives no slope toward one.
    if search.regression.rows < FEW_ROWS and not search.is_exact:
        return True
    if search.promise > REFINED:
        if search.promise > MISFIT * search.regression.rows:
            return True
        if belief.sharpness(search.deviations(search.present)).max() > 1 / SHARPER:
            return True
    longest = np.maximum(search.lag_range()[1], BRIEF)
    return bool((search.excited & (SHARPER * longest < belief.longest)).any())


def concluded(search: ActuatorSearch, belief: ActuatorBelief) -> Refit | None:
    """Give the belief the simplest values that fit, if they are clearly better than its own."""
    regression = search.regression
    belief.bound_lags(*search.lag_range(), search.excited)
    fit, spread = search.simplest(belief.given)
    values = search.values(fit.point)
    moved = (values != belief.values).any(axis=0)
    if not moved.any() or not (values[GAIN] > belief.low[GAIN]).all():
        return None
    deviations = search.deviations(fit)
    evidence = regression.rows * np.log(search.without_change().noise / fit.noise)
    needed = _needed(regression.rows, search.loud[moved], belief.sharpness(deviations)[moved])
    if not (evidence.max() > needed and evidence.min() > -CHANCE):
        return None
    belief.take(values, deviations, len(regression.window))
    acting, _, output = regression.run(fit.point)
    explained = regression.window.mean_move(acting - regression.run(search.present.point)[0])
    # The parameters' own filter knows more than one window, unless that refutes it.
    start = search.present.point
    point = np.where(np.abs(fit.point - start) > APART * spread, fit.point, start)
    return Refit(output, explained, regression.parameters(point), regression.parameters(spread))


def _needed(rows: int, loud: Array, sharpness: Array) -> float:
    """Return the evidence that it takes to change the values of some inputs."""
    clear = CHANCE + MISFIT * rows
    if rows < FEW_ROWS or not loud.any():
        return QUIET * clear
    if sharpness.min() > SHARPER:
        return REFINED
    return CHANCE if sharpness.min() > 1 / SHARPER else clear
