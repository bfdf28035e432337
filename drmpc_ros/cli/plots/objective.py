"""The panels of the user's own cost and terms, and of the parameters that were estimated."""

from typing import Any

import numpy as np

from drmpc_ros.cli.plots.figure import Runs, axis, curves, legend, trace
from drmpc_ros.config.settings import Config


def cost_panel(axes: Any, config: Config, runs: Runs) -> None:
    """Draw what each step cost."""
    curves(axes, config, runs, [run.costs for run in runs.values()], drawstyle="steps-post")
    axes.set_ylabel("stage cost")


def output_panel(name: str, axes: Any, config: Config, runs: Runs) -> None:
    """Draw a term of the cost, and its target if it has one."""
    curves(axes, config, runs, [run.outputs[name] for run in runs.values()])
    targets = list(runs.values())[-1].targets.get(name, np.nan)
    if np.isfinite(targets).any():
        legend(axes, {"target": trace(axes, config, targets, color="k", linestyle=":")})
    axes.set_ylabel(axis(name, ""))


def parameter_panel(name: str, axes: Any, config: Config, runs: Runs) -> None:
    """Draw an estimate, and the simulated plant's own value."""
    curves(axes, config, runs, [run.parameters.get(name, ()) for run in runs.values()])
    if (true := list(runs.values())[-1].true_parameters.get(name)) is not None:
        legend(axes, {f"true: {true:g}": axes.axhline(true, color="k", linestyle=":")})
    axes.set_ylabel(axis(name, "s" if name.endswith(".lag") else "estimate"))
