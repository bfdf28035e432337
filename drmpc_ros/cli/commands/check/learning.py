"""What `drmpc check` says of learning: each back-off now, and with more data."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from drmpc_ros.ambiguity.bounds import Moments
from drmpc_ros.ambiguity.debt import allowance
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.cli.output import Section, table
from drmpc_ros.cli.units import back_off_unit, duration
from drmpc_ros.config.schema import ARRAY_TYPE
from drmpc_ros.config.settings import Config
from drmpc_ros.estimation.steady_filter import steady_filter
from drmpc_ros.model.arrays import Array, counted
from drmpc_ros.planning.bounded import BoundedPlanner
from drmpc_ros.simulation.noise import make_noise, make_sensor_noise

FACTORS = 10, 100
# Ten times no samples is no samples, so the forecast then has counts of its own.
FIRST_COUNTS = 100, 1000, 10_000
_COVERS = {"sdp": "one step's disturbance", "tube": "the whole error that disturbances build up"}
_ASSUMPTIONS = {
    "samples": "The forecast assumes that further samples resemble those at hand.",
    "plant.noise.file": "With no samples yet, the forecast assumes those of plant.noise.file.",
    "plant.noise": "With no samples yet, the forecast assumes the Gaussian of plant.noise.",
    "constant": "With no samples yet and plant.noise.std at 0, the forecast assumes a constant "
    "disturbance, which is the best case. Set plant.noise.std to what you expect.",
    "none": "There is no forecast: plant.noise.file has no early row within the support.",
    "support": "ambiguity.bound is support, so no data will shrink them.",
}


def forecast(config: Config, learner: Learner) -> tuple[str, list[AmbiguitySet]]:
    """Return what the forecast rests on, and the sets that more data of that kind would give."""
    moments = learner.moments
    plant = config.plant
    if learner.bound == "support":
        return "support", []
    basis = "samples"
    counts = [factor * moments.count for factor in FACTORS]
    if not moments.count:
        draws = [w for w in islice(_samples(config), FIRST_COUNTS[-1]) if learner.holds(w)]
        if not draws:
            return "none", []
        moments = moments.with_samples(np.array(draws) / learner.radius)
        counts = [*FIRST_COUNTS]
        noisy = plant.noise_std.any() or plant.sensor_noise.any()
        gaussian = "plant.noise" if noisy else "constant"
        basis = "plant.noise.file" if plant.noise_file else gaussian
    # The mean stays, and the variation is a sum over the samples.
    per_sample = moments.variation / moments.count
    return basis, [learner.set_for(Moments(n, moments.mean, n * per_sample)) for n in counts]


def source_warnings(config: Config) -> list[str]:
    """Warn if a real machine's states are read, but learning waits for a topic by default."""
    learning = config.learning
    waits = learning.source == "topic" and "disturbance.source" not in config.values
    learns = learning.learn and learning.bound != "support" and config.problem.sensor is None
    warning = (
        "disturbance.source is topic by default, so nothing is learned unless a node publishes on "
        "the topic disturbance, as only our own plant does. Set it to state, or to topic if you "
        "do publish there, or set method: adaptive."
    )
    return [warning] * (waits and learns and config.state.type != ARRAY_TYPE)


def _samples(config: Config) -> Iterator[Array]:
    """Yield what the simulated plant would teach: w, or with a sensor the innovations."""
    disturbances = make_noise(config)[0]
    noise = make_sensor_noise(config)
    if noise is None:
        yield from disturbances
        return
    steady = steady_filter(config.problem)
    error: Array = np.zeros(len(steady.A))
    for w, v in zip(disturbances, noise, strict=False):
        error = steady.A @ error + steady.E @ (w / config.problem.support)
        innovation = steady.C @ error + v
        error -= steady.L @ innovation
        yield innovation


def explain_back_offs(
    config: Config, planner: BoundedPlanner, learner: Learner, basis: str, later: list[AmbiguitySet]
) -> Section:
    """Tabulate the back-offs under the accepted set, and under each of the `later` ones."""
    problem = config.problem
    samples = learner.moments.count
    now, *future = (planner.back_offs.under(each) for each in (learner.accepted, *later))
    counts = [each.count for each in later]
    report = {
        "samples": samples,
        "back_offs": now,
        "forecast": {
            "basis": basis,
            "samples": counts,
            "back_offs": {name: [each[name] for each in future] for name in now},
        },
    }
    lines = [
        f"Learning: {counted(samples, 'sample')} at the start, with the {learner.bound} bound"
        + ("." if learner.learn else ". ambiguity.learn is false, so only a file can add more.")
    ]
    if now:
        rows = [["constraint", "level", "now", *(f"{n:,} samples" for n in counts), ""]]
        if later and learner.learn:
            waits = (f"in {duration((n - samples) * problem.period)}" for n in counts)
            rows.append(["", "", "", *waits, ""])
        for each in problem.constraints:
            if each.name in now:
                values = (f"{column[each.name]:.4g}" for column in (now, *future))
                level = f"{each.alpha:g}" if each.alpha else "hard"
                rows.append([each.name, level, *values, back_off_unit(config, each)])
        lines += [
            f"  A back-off is the margin that a plan keeps for {_COVERS[problem.method]}:",
            *table(rows),
            f"  {_ASSUMPTIONS[basis]}",
        ]
    if quadratic := [each.name for each in problem.constraints if each.name not in now]:
        lines.append(f"  A quadratic constraint has no single back-off: {', '.join(quadratic)}.")
    if allowed := {
        x.name: allowance(x.alpha, problem.horizon) for x in problem.constraints if x.alpha
    }:
        lines.append(
            "  If the disturbance turns out worse than was learned, the guard widens the margins. "
            "In any T certified steps, a constraint is violated at most its level times T, plus "
            f"{math.ceil(max(allowed.values()))}."
        )
    return report | {"allowances": allowed}, lines
