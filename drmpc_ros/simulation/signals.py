"""What varies in a simulated run: the signals that act on the plant, and the bounds on it."""

import itertools
from collections.abc import Iterator

import numpy as np

from drmpc_ros.config.goal_files import forecast_file, signals_file
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.constraints import HalfSpace
from drmpc_ros.model.problem import Problem
from drmpc_ros.references.forecast import Forecast


def make_signals(config: Config) -> tuple[Iterator[Array], list[str]]:
    """Return an endless row of signals for each step, and warnings. Raises InputError.

    Each comes from `plant.signals_file`, or else from `forecast.file`, or else is 0.
    """
    problem = config.problem
    true = signals_file(config)
    files = filter(None, (forecast_file(config), true))
    known = {name: (each.times, values) for each in files for name, values in each.values.items()}
    series = [known.get(name, ([0.0], [0.0])) for name in problem.system.signal_names]
    times = (step * problem.period for step in itertools.count())
    rows = (np.array([np.interp(time, *each) for each in series]) for time in times)
    return rows, list(true.warnings if true else ())


def scheduled_bounds(config: Config, steps: int) -> dict[str, Array]:
    """Return the b that `forecast.file` gives each half-space in each of the first `steps`."""
    forecast = Forecast(config.problem)
    rows = []
    if (file := forecast_file(config)) is not None:
        forecast.set(config.problem, file.times, file.values)
    for _ in range(steps):
        forecast.advance()
        rows.append(forecast.bounds())
    return bounds_by_name(config.problem, rows)


def bounds_by_name(problem: Problem, rows: list[dict[str, float]]) -> dict[str, Array]:
    """Return for each half-space that any row moves its b in every row."""
    moved = set().union(*rows)
    return {
        each.name: np.array([row.get(each.name, each.b) for row in rows])
        for each in problem.constraints
        if isinstance(each, HalfSpace) and each.name in moved
    }
