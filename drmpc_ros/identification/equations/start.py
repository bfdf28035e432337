"""A first guess of the state in each row of a log, and the size of each state and output."""

import numpy as np

from drmpc_ros.data.missing import bridged
from drmpc_ros.identification.equations.experiment import Experiment
from drmpc_ros.identification.equations.predictor import StatePrior
from drmpc_ros.model.arrays import Array


def first_prior(experiment: Experiment, initial_state: Array) -> StatePrior:
    """Take the states that are read from the log, and let the model carry the others along."""
    read = experiment.sensor.states
    outputs = [j for j, state in enumerate(read) if state is not None]
    measured = [state for state in read if state is not None]
    states = np.tile(initial_state, (len(experiment.readings), 1))
    states[:, measured] = bridged(experiment.readings)[:, outputs]
    hidden = [i for i in range(len(initial_state)) if i not in measured]
    estimates = np.zeros((1, experiment.system.n_loads))
    with np.errstate(all="ignore"):
        for row in range(len(states) - 1) if hidden else ():
            following = states[row]
            if experiment.driven[row]:
                following = experiment.advance(np.array([row]), states[[row]], estimates)[0][0]
            # A model that runs away without correction starts afresh.
            if (np.abs(following) < 1e30).all():
                states[row + 1, hidden] = following[hidden]
    return StatePrior(states, sizes(states))


def sizes(values: Array) -> Array:
    """Return each column's deviation, or where it never moves its value, or else 1."""
    deviation = np.nanstd(values, axis=0)
    level = np.abs(np.nanmean(values, axis=0))
    return np.where(deviation > 1e-9 * level, deviation, np.where(level > 0, level, 1.0))
