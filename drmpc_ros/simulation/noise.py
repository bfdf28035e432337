"""The simulated plant's disturbances: a truncated Gaussian, or a file replayed in a loop."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.special import erf, erfinv

from drmpc_ros.config.samples import Samples, read_samples
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array, show
from drmpc_ros.model.errors import InputError

MIN_ACCEPTANCE = 1e-3
_TRIAL_DRAWS = 50_000
_BATCH = 256


def make_noise(config: Config, seed: int | None = None) -> tuple[Iterator[Array], list[str]]:
    """Return the endless disturbances that `plant.noise` describes, and warnings.

    `seed` replaces `plant.seed`. A file's samples are replayed even when they lie outside the
    support, since that is how a user tests recovery. Raises InputError.
    """
    plant, radius = config.plant, config.problem.support
    if (samples := noise_samples(config)) is None:
        seed = plant.seed if seed is None else seed
        return truncated_gaussian(plant.noise_mean, plant.noise_std, radius, seed), []
    warnings = samples.warnings()
    if outside := samples.outside(radius):
        warnings.insert(0, f"{outside} They are replayed as they are.")
    return (row.copy() for _ in itertools.count() for row in samples.values), warnings


def make_sensor_noise(config: Config, seed: int | None = None) -> Iterator[Array] | None:
    """Return the endless v that `plant.sensor_noise` describes, or None if there is no sensor."""
    if (sensor := config.problem.sensor) is None:
        return None
    generator = np.random.default_rng([config.plant.seed if seed is None else seed, 1])
    std = config.plant.sensor_noise
    inside = erf(sensor.noise / np.where(std > 0, std, np.inf) / np.sqrt(2))

    def batch() -> Array:
        draws = np.sqrt(2) * std * erfinv(inside * generator.uniform(-1, 1, (_BATCH, len(std))))
        return np.clip(draws, -sensor.noise, sensor.noise)

    return (draw for _ in itertools.count() for draw in batch())


def noise_samples(config: Config) -> Samples | None:
    """Return the rows of `plant.noise.file`, or None if it is unset. Raises InputError."""
    plant, width = config.plant, len(config.problem.support)
    if plant.noise_file is None:
        return None
    return read_samples(
        plant.noise_file, "plant.noise.file", width, plant.noise_columns, "plant.noise.columns"
    )


def truncated_gaussian(mean: Array, std: Array, radius: Array, seed: int) -> Iterator[Array]:
    """Return draws of N(mean, diag(std²)), rejecting those with ‖w / radius‖ > 1.

    Raises an InputError at once if less than MIN_ACCEPTANCE of the draws would be kept.
    """
    if seed < 0:
        raise InputError(f"The seed is {seed}, but should be 0 or more.")

    def kept(generator: np.random.Generator, count: int) -> Array:
        draws = mean + std * generator.standard_normal((count, len(radius)))
        with np.errstate(over="ignore"):
            # The margin keeps a constant push on the very edge.
            return draws[np.linalg.norm(draws / radius, axis=1) <= 1 + 1e-12]

    # The trial has its own seed, so that a configuration is refused for every seed or for none.
    acceptance = len(kept(np.random.default_rng(0), _TRIAL_DRAWS)) / _TRIAL_DRAWS
    if acceptance < MIN_ACCEPTANCE:
        raise InputError(
            f"plant.noise.mean is {show(mean)} and plant.noise.std is {show(std)}, so "
            f"{acceptance:.2%} of the draws lie within disturbance.radius, {show(radius)}. "
            f"At least {MIN_ACCEPTANCE:.1%} should. Lower the noise, or raise the radius."
        )
    generator = np.random.default_rng(seed)
    return (draw for _ in itertools.count() for draw in kept(generator, _BATCH))
