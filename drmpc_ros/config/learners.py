"""The learner that a configuration starts with."""

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.store import read_state
from drmpc_ros.config.samples import read_samples
from drmpc_ros.config.settings import Config
from drmpc_ros.estimation.steady_filter import sample_radius
from drmpc_ros.model.errors import InputError

AnyLearner = Learner | ErrorLearner


def make_learner(config: Config) -> tuple[AnyLearner, list[str]]:
    """Return the learner at start, and warnings about its samples. Raises InputError.

    It resumes from `ambiguity.state_file` if that exists, which already counts the samples of
    `ambiguity.samples_file`. Otherwise it loads those, and for a method that rests on a radius
    each must lie within it.
    """
    settings = config.learning
    problem = config.problem
    learner: AnyLearner
    if adaptive := problem.method == "adaptive":
        learner = ErrorLearner(problem, settings.learn)
    else:
        learner = Learner(sample_radius(problem), settings.bound, settings.delta, settings.learn)
    if settings.state_file and read_state(settings.state_file, problem, learner):
        return learner, []
    if settings.samples_file is None:
        return learner, []
    if problem.sensor is not None and not adaptive:
        raise InputError(
            "ambiguity.samples_file holds disturbances, but with a sensor it is the innovations "
            "that are learned. Remove it, and keep an ambiguity.state_file instead."
        )
    samples = read_samples(
        settings.samples_file,
        "ambiguity.samples_file",
        problem.system.n_disturbances,
        settings.samples_columns,
        "ambiguity.samples_columns",
    )
    if not adaptive and (outside := samples.outside(problem.support)):
        raise InputError(f"{outside} Or set method: adaptive, which needs no radius.")
    learner.load(samples.values)
    return learner, samples.warnings(independent=not adaptive)
