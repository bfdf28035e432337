"""Give a controller what `reference.file` and `forecast.file` hold."""

from pathlib import Path

import numpy as np

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.settings import Config
from drmpc_ros.control.goals import Goals
from drmpc_ros.data.forecasts import ForecastFile, read_forecast
from drmpc_ros.data.settings import FileSettings
from drmpc_ros.data.trajectories import ReferenceFile, read_reference
from drmpc_ros.model.errors import InputError, Mistakes
from drmpc_ros.references.timing import paced
from drmpc_ros.references.trajectory import Trajectory


def start_reference(goals: Goals, config: Config) -> list[str]:
    """Apply `reference.hold`, `reference.file` and `forecast.file`, and return the files' warnings.

    A reference without times is a path. Raises InputError.
    """
    if config.reference_hold:
        goals.hold()
    mistakes = Mistakes()
    warnings = list[str]()
    with mistakes:
        if (reference := reference_file(config)) is not None:
            if (timed := reference.trajectory) is not None:
                states = zip(config.problem.system.state_names, timed.states.T, strict=True)
                goals.set_trajectory(timed.times, dict(states, **timed.targets))
            else:
                follow_path(goals, paced_path(config, reference))
            warnings += reference.warnings
    with mistakes:
        if (forecast := forecast_file(config)) is not None:
            goals.set_forecast(forecast.times, forecast.values)
            warnings += forecast.warnings
    mistakes.raise_any()
    return warnings


def follow_path(goals: Goals, path: Trajectory) -> None:
    """Set a path. A drive chooses its own pace, so it takes only the poses."""
    if goals.problem.drive is None:
        goals.set_trajectory(path.times, path.states, as_path=True)
    else:
        goals.set_path(path.states[:, np.isfinite(path.states).all(axis=0)])


def file_warnings(config: Config) -> list[str]:
    """Return what `start_reference` would, with no controller built. Raises InputError."""
    return start_reference(Goals(config.problem, config.reference), config)


def reference_file(config: Config) -> ReferenceFile | None:
    """Read `reference.file`, if it is set. Raises InputError."""
    if (file := config.reference_file) is None:
        return None
    zone = file_settings(config).time_zone
    outputs = config.problem.cost.output_names
    return read_reference(file, config.problem.system, config.state_units, zone, outputs)


def forecast_file(config: Config) -> ForecastFile | None:
    """Read `forecast.file`, if it is set. Raises InputError."""
    return _forecast(config, config.forecast_file, "forecast.file")


def signals_file(config: Config) -> ForecastFile | None:
    """Read `plant.signals_file`, if it is set. Raises InputError."""
    return _forecast(config, config.plant.signals_file, "plant.signals_file")


def file_settings(config: Config) -> FileSettings:
    """Return the keys that say how to read a data file. Raises InputError."""
    values = Parsed(config.values, strict=False)
    signals = config.problem.system.signal_names
    units = values.get("model.measured_units", ("",))
    if len(units) not in (1, len(signals)):
        raise InputError(
            f"model.measured_units has {len(units)} units, but should have one for each of "
            f"model.measured ({', '.join(signals) or 'none'}), or one for all."
        )
    return FileSettings(
        time_zone=values.get("time_zone", ""),
        columns=values.group("forecast.columns"),
        measured_units=units * (len(signals) // len(units)),
    )


def _forecast(config: Config, file: Path | None, key: str) -> ForecastFile | None:
    if file is None:
        return None
    return read_forecast(file, config.problem, config.state_units, key, file_settings(config))


def paced_path(config: Config, path: ReferenceFile) -> Trajectory:
    """Return the points of a file without times, each at the time that its speed gives it."""
    if config.problem.drive is not None:
        return Trajectory(np.arange(float(len(path.states))), path.states)
    along = np.isfinite(path.states).all(axis=0)
    along[list(config.problem.system.angles)] = False
    speeds = config.reference_speed, config.top_speed
    times, kept = paced(path.states[:, along], None, *speeds, "reference.file")
    return Trajectory(times, path.states[kept])
