"""The measured signals that act on the simulated plant, which may differ from their forecast."""

import itertools
from collections.abc import Iterator

import numpy as np

from drmpc_ros.config.goal_files import forecast_file
from drmpc_ros.config.settings import Config
from drmpc_ros.data.forecasts import read_forecast
from drmpc_ros.model.arrays import Array


def make_signals(config: Config) -> tuple[Iterator[Array], list[str]]:
    """Return an endless row of signals for each step, and warnings. Raises InputError.

    Each comes from `plant.signals_file`, or else from `forecast.file`, or else is 0.
    """
    problem, true = config.problem, None
    if file := config.plant.signals_file:
        true = read_forecast(file, problem, config.state_units, "plant.signals_file")
    files = filter(None, (forecast_file(config), true))
    known = {name: (each.times, values) for each in files for name, values in each.values.items()}
    series = [known.get(name, ([0.0], [0.0])) for name in problem.system.signal_names]
    times = (step * problem.period for step in itertools.count())
    rows = (np.array([np.interp(time, *each) for each in series]) for time in times)
    return rows, list(true.warnings if true else ())
