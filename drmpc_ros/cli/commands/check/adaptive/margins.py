"""What `drmpc check` says of the adaptive method's margins, and of what they promise."""

import numpy as np

from drmpc_ros.ambiguity.adaptive.integrator import DOUBLING
from drmpc_ros.ambiguity.debt import REPAYMENT
from drmpc_ros.cli.output import Section, table
from drmpc_ros.cli.units import back_off_unit, duration
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import counted
from drmpc_ros.model.problem import Problem
from drmpc_ros.navigation.base.avoidance import Avoidance
from drmpc_ros.simulation.run import Run, levels

_EARLY = 100
_ASSUMPTIONS = {
    "samples": "The run replayed ambiguity.samples_file.",
    "plant.noise.file": "The run replayed plant.noise.file.",
    "plant.noise": "The run drew the noise of the plant keys. A machine's own errors will decide.",
    "constant": "The run had no noise, which is the best case. Set plant.noise.std to what you "
    "expect.",
}


def explain_margins(config: Config, run: Run, basis: str) -> Section:
    """Tabulate the back-offs at the start of the run, early in it, and at its end."""
    problem = config.problem
    last = len(run.modes) - 1
    later = [_EARLY, last] if last > _EARLY else [last]
    units = {each.name: back_off_unit(config, each) for each in problem.constraints}
    alphas = levels(problem)
    kept = {name: each[[0, *later]] for name, each in run.back_offs.items() if name in alphas}
    report = {
        "samples": run.samples[0],
        "back_offs": {name: values[0] for name, values in kept.items()},
        "forecast": {
            "basis": basis,
            "samples": [run.samples[step] for step in later],
            "back_offs": {name: values[1:] for name, values in kept.items()},
        },
    }
    lines = [
        f"Learning: {counted(run.samples[0], 'sample')} at the start. "
        + (
            "It learns from the states, and needs no bound on the disturbance."
            if config.learning.learn
            else "ambiguity.learn is false, so only violations can change a margin."
        )
    ]
    if kept:
        waits = (f"after {duration(step * problem.period)}" for step in later)
        rows = [
            [name, f"{alphas[name]:g}", *map(_shown, values), units.get(name, "m")]
            for name, values in kept.items()
        ]
        lines += [
            "  A back-off is the margin that a plan keeps for all that the model misses. In a "
            "simulated run they were:",
            *table([["constraint", "level", "now", *waits, ""], *rows]),
            f"  {_ASSUMPTIONS[basis]}",
        ]
    return report, lines


def explain_obstacles(avoidance: Avoidance) -> Section:
    """Say what a drive keeps from obstacles."""
    size = avoidance.footprint.outer_radius
    line = (
        f"Obstacles: given a scan, points or tracks, it keeps {avoidance.distance:g} m from them "
        f"at level {avoidance.alpha:g}. That is no safety function. "
    )
    advice = f"Its footprint reaches {size:.3g} m from its middle."
    if not size:
        advice = "It counts as a point: give its size in drive.footprint or drive.radius."
    report = {"distance": avoidance.distance, "alpha": avoidance.alpha, "outer_radius": size}
    rows = [[each.name, each.type, each.topic_name] for each in avoidance.sources]
    if not rows:
        return {"obstacles": report}, [line + advice]
    sources = {name: {"type": kind, "topic": topic} for name, kind, topic in rows}
    return {"obstacles": report | {"sources": sources}}, [
        f"{line}{advice} It stands until each of these has been heard, and while one is stale:",
        *table([["source", "type", "topic"], *rows]),
    ]


def explain_promise(problem: Problem) -> Section:
    """Say what the method guarantees, and what it leaves to the tube."""
    lines = [
        f"Promise: of any T steps, at most {REPAYMENT:g} times the level times T, plus C, end in a "
        "violation, or else the status says that the level is lost, and why. C grows by "
        f"{DOUBLING:g} each time that the largest error doubles.",
        "  A step is certified if its plan keeps half of each margin. That a later one will is "
        "not promised: there is no recursive feasibility, so look far enough ahead to brake.",
    ]
    if never := [each.name for each in problem.constraints if not each.alpha]:
        lines.append(
            f"  Level 0, for {', '.join(never)}, does not mean never: it keeps twice the largest "
            "error seen. Where a bound on the disturbance is known, method: tube can promise never."
        )
    if problem.sensor is not None:
        lines.append(
            "  With a sensor, violations are counted on what is measured or estimated. The true "
            "state may differ by the error of that."
        )
    return {"promise": {"share_of_level": REPAYMENT, "recursively_feasible": False}}, lines


def _shown(value: float) -> str:
    return f"{value:.3g}" if np.isfinite(value) else "-"
