"""The simulated plant's disturbances: Gaussian, Student-t, or a file replayed in a loop."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, erfinv

from drmpc_ros.config.samples import Samples, read_samples
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, show
from drmpc_ros.model.errors import InputError

MIN_ACCEPTANCE = 1e-3
_TRIAL_DRAWS = 50_000
_BATCH = 256


@dataclass(frozen=True, eq=False)
class Law:
    """Independent Student-t channels, which are Gaussian for infinite `degrees_of_freedom`."""

    mean: Array
    std: Array
    degrees_of_freedom: float = math.inf

    def draws(self, seed: int, radius: Array | None = None) -> Iterator[Array]:
        """Return endless draws. With a `radius`, those with ‖w / radius‖ > 1 are rejected.

        Raises an InputError at once if less than MIN_ACCEPTANCE of the draws would be kept.
        """
        if seed < 0:
            raise InputError(f"The seed is {seed}, but should be 0 or more.")
        if radius is not None:
            # The trial has its own seed, so that a configuration is refused for all seeds or none.
            kept = len(self._batch(np.random.default_rng(0), _TRIAL_DRAWS, radius)) / _TRIAL_DRAWS
            if kept < MIN_ACCEPTANCE:
                raise InputError(
                    f"plant.noise.mean is {show(self.mean)} and plant.noise.std is "
                    f"{show(self.std)}, so {kept:.2%} of the draws lie within disturbance.radius, "
                    f"{show(radius)}. At least {MIN_ACCEPTANCE:.1%} should. Lower the noise, raise "
                    "the radius, or set method: adaptive."
                )
        generator = np.random.default_rng(seed)
        return (draw for _ in itertools.count() for draw in self._batch(generator, _BATCH, radius))

    def _batch(self, generator: np.random.Generator, count: int, radius: Array | None) -> Array:
        shape = (count, len(self.std))
        freedom = self.degrees_of_freedom
        if math.isinf(freedom):
            standard = generator.standard_normal(shape)
        else:
            standard = generator.standard_t(freedom, shape) * math.sqrt(1 - 2 / freedom)
        draws = self.mean + self.std * standard
        if radius is None:
            return draws
        with np.errstate(over="ignore"):
            # The margin keeps a constant push on the very edge.
            return draws[np.linalg.norm(draws / radius, axis=1) <= 1 + 1e-12]


def truncated_gaussian(mean: Array, std: Array, radius: Array, seed: int) -> Iterator[Array]:
    """Return draws of N(mean, diag(std²)), rejecting those with ‖w / radius‖ > 1."""
    return Law(mean, std).draws(seed, radius)


def make_noise(config: Config, seed: int | None = None) -> tuple[Iterator[Array], list[str]]:
    """Return the endless disturbances that `plant.noise` describes, and warnings.

    `seed` replaces `plant.seed`. Draws are truncated to the radius, except for the adaptive method.
    A file's samples are replayed even when they lie outside it, since that is how a user tests
    recovery. Raises InputError.
    """
    plant = config.plant
    problem = config.problem
    radius = None if problem.method == "adaptive" else problem.support
    if (samples := noise_samples(config)) is None:
        law = Law(plant.noise_mean, plant.noise_std, plant.degrees_of_freedom)
        return law.draws(plant.seed if seed is None else seed, radius), []
    warnings = samples.warnings(independent=radius is not None)
    if radius is not None and (outside := samples.outside(radius)):
        warnings.insert(0, f"{outside} They are replayed as they are.")
    return (row.copy() for _ in itertools.count() for row in samples.values), warnings


def make_sensor_noise(config: Config, seed: int | None = None) -> Iterator[Array] | None:
    """Return the endless v that `plant.sensor_noise` describes, or None if states are exact.

    It is truncated to `sensor.noise`, except for the adaptive method, which needs no such key.
    """
    std = config.plant.sensor_noise
    sensor = config.problem.sensor
    generator = np.random.default_rng([config.plant.seed if seed is None else seed, 1])
    if config.problem.method == "adaptive" and (sensor is not None or std.any()):
        return (std * generator.standard_normal(len(std)) for _ in itertools.count())
    if sensor is None:
        return None
    inside = erf(sensor.noise / np.where(std > 0, std, np.inf) / np.sqrt(2))

    def batch() -> Array:
        draws = np.sqrt(2) * std * erfinv(inside * generator.uniform(-1, 1, (_BATCH, len(std))))
        return np.clip(draws, -sensor.noise, sensor.noise)

    return (draw for _ in itertools.count() for draw in batch())


def noise_samples(config: Config) -> Samples | None:
    """Return the rows of `plant.noise.file`, or None if it is unset. Raises InputError."""
    plant = config.plant
    width = config.problem.system.n_disturbances
    if plant.noise_file is None:
        return None
    return read_samples(
        plant.noise_file, "plant.noise.file", width, plant.noise_columns, "plant.noise.columns"
    )
