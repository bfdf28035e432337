"""The controller that `--compare` runs beside the configuration's own."""

from dataclasses import replace

from drmpc_ros.ambiguity.adaptive.learner import ErrorLearner
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.cli.plots.figure import NO_MARGIN, SUPPORT_ONLY
from drmpc_ros.config.learners import AnyLearner
from drmpc_ros.config.settings import Config


def own_name(learner: AnyLearner) -> str:
    """Return what the configuration's own controller is called in a report."""
    if isinstance(learner, ErrorLearner):
        learns = learner.learn or learner.count > 0
    else:
        learns = learner.bound != "support" and (learner.learn or learner.accepted.count > 0)
    return "learning" if learns else "as configured"


def baseline(config: Config, learner: AnyLearner) -> tuple[str, Config, AnyLearner]:
    """Return its name and its parts: margins for the whole support, or without one, no margins."""
    if isinstance(learner, Learner):
        return SUPPORT_ONLY, config, Learner(learner.radius, "support", learn=False)
    if (drive := config.problem.drive) is not None:
        drive = replace(drive, avoidance=replace(drive.avoidance, margin=0.0))
        config = replace(config, problem=replace(config.problem, drive=drive))
    return NO_MARGIN, config, ErrorLearner(config.problem, learner.learn, fixed=0.0)
