"""A closed loop, or many, in a few lines of text."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from drmpc_ros.cli.output import named, table
from drmpc_ros.cli.units import back_off_unit, duration, without_rounding
from drmpc_ros.config.settings import Config
from drmpc_ros.model.arrays import Array
from drmpc_ros.simulation.cost import difference
from drmpc_ros.simulation.route import distances
from drmpc_ros.simulation.run import Run, levels

if TYPE_CHECKING:
    from drmpc_ros.simulation.monte_carlo import Study


def recorded(run: Run, keys: str) -> dict[str, Any]:
    """Return these fields of a run for --json, and those that only some runs have."""
    optional = {
        key: getattr(run, key)
        for key in ("measurements", "estimates", "signals", "forecasts", "costs")
    }
    optional |= {"bounds": run.bounds or None, "clearances": run.world and run.world.clearances}
    optional |= {key: getattr(run, key) or None for key in ("outputs", "targets", "parameters")}
    report = {key: getattr(run, key) for key in keys.split()}
    return report | {key: value for key, value in optional.items() if value is not None}


def violation_rates(run: Run) -> dict[str, float]:
    """Return by constraint the share of steps that ended in violation."""
    return {name: each.sum() / max(len(each), 1) for name, each in run.violations().items()}


def summarise(config: Config, run: Run) -> list[str]:
    """Return the summary's lines. Timings that are empty or zero are left out."""
    problem = config.problem
    steps = len(run.modes)
    if not steps:
        return ["No steps were run."]
    modes = ", ".join(f"{count:,} {mode}" for mode, count in Counter(run.modes).most_common())
    final = without_rounding(problem, run.states[-1])
    lines = [
        f"{steps:,} steps of {problem.period:g} s: {modes}. Cost {run.cost:.6g}.",
        f"Final state: {named(problem.system.state_names, final, config.state_units)}.",
        _certainty(run),
        f"Samples: {run.samples[0]:,} at the start, {run.samples[-1]:,} at the end."
        + f" Drift alarms: {len(run.drift_steps)}." * (problem.method != "adaptive"),
    ]
    if guarded := sum(run.guarded or ()):
        why = "There the learned margins proved too small."
        if problem.method == "adaptive":
            why = "There a recent violation widened a margin."
        lines.append(f"Steps guarded: {guarded:,}. {why}")
    if problem.drive is not None:
        lines += _journey(run)
    elif config.reference_file or config.plant.path is not None:
        lines.append(f"Distance from the reference, rms: {_distance(config, run, run.references)}.")
    lines += _objective(run)
    if problem.sensor is not None and run.estimates is not None:
        lines.append(f"Error of the estimate, rms: {_distance(config, run, run.estimates)}.")
    if np.any(run.step_seconds):
        median, slowest = np.quantile(run.step_seconds, [0.5, 1])
        lines.append(f"Step time: median {duration(median)}, slowest {duration(slowest)}.")
    rates = violation_rates(run)
    rows = []
    units = {each.name: back_off_unit(config, each) for each in problem.constraints}
    for name, rate in rates.items():
        values = [value for value in run.back_offs.get(name, ()) if np.isfinite(value)]
        back_off = f"{values[0]:.4g} to {values[-1]:.4g} {units.get(name, 'm')}" if values else "-"
        rows.append([name, f"{rate:.2%}", f"{levels(problem)[name]:.2%}", back_off])
    head = ["constraint", "violated", "allowed", "back-off, first to last"]
    return lines + (table([head, *rows]) if rows else [])


def summarise_study(config: Config, study: "Study") -> list[str]:
    """Return the lines for many runs."""
    runs = len(study.costs)
    rows = []
    for name, rate in study.rates.items():
        interval = f"{rate.low:.2%} to {rate.high:.2%}"
        rows.append([name, f"{rate.rate:.2%}", interval, f"{levels(config.problem)[name]:.2%}"])
    lines = [
        f"Over {runs:,} runs: mean cost {study.costs.mean():.6g}, from {study.costs.min():.6g} to "
        f"{study.costs.max():.6g}. Steps not certified: {study.uncertified_steps.sum():,}."
    ]
    lines += table([["constraint", "violated", "95% interval", "allowed"], *rows]) if rows else []
    if any(rate.rate == 0 for rate in study.rates.values()):
        lines.append("Where no violation was seen, only more runs narrow the interval, not steps.")
    return lines


def _objective(run: Run) -> list[str]:
    """Tabulate a cost of the user's own and its terms, and give the last estimates."""
    series = dict(run.outputs)
    if run.problem.cost.is_general and run.costs is not None:
        series = {"stage cost": run.costs, **series}
    rows = []
    for name, values in series.items():
        target = run.targets.get(name, [np.nan])[-1]
        figures = values.mean(), values.min(), values.max(), values[-1], target
        rows.append([name, *("-" if np.isnan(each) else f"{each + 0:.5g}" for each in figures)])
    lines = table([["", "mean", "least", "most", "last", "target"], *rows]) if rows else []
    if learned := run.learned:
        last = [values[-1] for values in learned.values()]
        units = ["s" * name.endswith(".lag") for name in learned]
        lines.append(f"Last estimates: {named(list(learned), last, units)}.")
    return lines


def _journey(run: Run) -> list[str]:
    """Say whether a drive arrived, and how near it kept to its path and came to anything."""
    period = run.problem.period
    lines = []
    if run.arrived and run.arrived[-1]:
        under_way = max((t + 1 for t, there in enumerate(run.arrived) if not there), default=0)
        lines.append(f"It arrived after {duration(under_way * period)}.")
    elif run.arrived:
        lines.append("It is blocked." if run.blocked[-1] else "It has not arrived.")
    if waited := sum(run.blocked):
        lines[-1] += f" Its way was blocked for {duration(waited * period)} in all."
    if run.path is not None:
        off = distances(run.path, run.states)
        rms = np.sqrt(np.mean(off**2))
        lines.append(f"Distance from the path: {rms:.3g} m rms, and {off.max():.3g} m at most.")
    if run.world is not None:
        least = run.world.clearances.min()
        lines.append(f"Least clearance: {least:.3g} m{', which is a touch' * int(least <= 0)}.")
    return lines


def _distance(config: Config, run: Run, others: Array) -> str:
    """Return each state's root mean square distance from `others`, unless it is 0 or NaN."""
    system = config.problem.system
    errors = np.ma.masked_invalid(difference(system, run.states[: len(others)], others))
    # A state that a trajectory leaves open is its own reference.
    rms = [float(f"{x:.3g}") or np.nan for x in np.sqrt((errors**2).mean(axis=0)).filled(np.nan)]
    return named(system.state_names, rms, config.state_units) or "0"


def _certainty(run: Run) -> str:
    doubtful = [step for step, certified in enumerate(run.certified) if not certified]
    if not doubtful:
        return "Every step was certified."
    first = doubtful[0]
    return f"Steps not certified: {len(doubtful):,}. The first is {first}: {run.reasons[first]}."
