"""Distributionally robust model predictive control, after Coppens and Patrinos.

The names below need no ROS. Each is imported on first use, so that the nodes and the command
line start without waiting for cvxpy.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "model.errors": ["DrmpcError", "InputError", "AssumptionError", "SizeError"],
    "model.system": ["LinearSystem"],
    "model.constraints": ["HalfSpace", "Quadratic", "InputLimits", "TerminalSet", "state_bounds"],
    "model.nonlinear.system": ["NonlinearSystem"],
    "model.nonlinear.expression": ["Expression"],
    "model.nonlinear.tables": ["LookupTable"],
    "model.sensor": ["Sensor"],
    "model.problem": ["Cost", "Problem"],
    "ambiguity.sets": ["AmbiguitySet"],
    "ambiguity.learner": ["Learner"],
    "ambiguity.adaptive.learner": ["ErrorLearner"],
    "ambiguity.risk": ["worst_case_expectation", "worst_case_avar"],
    "estimation.steady_filter": ["sample_radius"],
    "navigation.perception.cloud": ["Cloud"],
    "navigation.perception.grid": ["Grid"],
    "navigation.perception.scan": ["Scan"],
    "control.controller": ["Controller"],
    "control.step": ["Step"],
    "model.doubt": ["Doubt", "Cause"],
    "config.loading": ["Config", "load_config"],
    "identification.equations": ["fit_parameters"],
    "identification.equations.result": ["ParameterFit"],
    "simulation.plant": ["Plant", "make_plant"],
    "simulation.run": ["Run"],
    "simulation.closed_loop": ["closed_loop", "make_controller", "simulate"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
