"""What `drmpc check` says of the tube: its gain, the input that is left, and a sensor's cost."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

import drmpc_ros.planning.planner as planners
from drmpc_ros.ambiguity.sets import AmbiguitySet
from drmpc_ros.cli.output import Section, table
from drmpc_ros.cli.units import back_off_unit
from drmpc_ros.config.settings import Config
from drmpc_ros.estimation.observer import Observer
from drmpc_ros.estimation.steady_filter import sample_radius, steady_filter
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.bounded import BoundedPlanner
from drmpc_ros.planning.headroom import AMPLE
from drmpc_ros.planning.tube.planner import TubePlanner

_LONGEST_START = 10_000


def tube_instead(problem: Problem) -> BoundedPlanner | None:
    """Return the planner that an SDP's problem would get with `method: tube`, if it would work."""
    with suppress(InputError):
        if problem.method == "sdp":
            cost = replace(problem.cost, kind="expected")
            parts = problem.horizon, problem.radius, problem.period, problem.constraints
            same = Problem.create(problem.system, cost, *parts, problem.limits, method="tube")
            return cast("BoundedPlanner", planners.make_planner(same))
    return None


def explain_headroom(headroom: float) -> str:
    """Say how much larger the disturbance could be."""
    room = f"{'at least ' * (headroom > 0.99 * AMPLE)}{headroom:.3g}"
    return f"  It would still fit the constraints with a disturbance {room} times as large."


def explain_tube(config: Config, planner: TubePlanner) -> Section:
    """Give the gain with a row for each state, and what it leaves of each input limit."""
    problem = config.problem
    system = config.problem.system
    source = "computed" if problem.gain is None else "given"
    units = planner.model.units
    sizes = np.abs(planner.gain) * units.state / units.input[:, None]
    gain = np.where(sizes > 1e-7 * sizes.max(), planner.gain, 0.0)
    rows = zip(system.state_names, gain.T, strict=True)
    past = " It acts on the latest commands too." * bool(planner.model.memory and source != "given")
    lines = [
        f"Tube: the gain K of u = Kx + c is {source}.{past} By state, it is:",
        *table([["", *system.input_names], *([x, *(f"{k:.4g}" for k in K)] for x, K in rows)]),
        explain_headroom(planner.headroom),
    ]
    limits = _limits_left(config, planner)
    if limits:
        cells = ([key, *(f"{x + 0:.4g}" for x in each.values())] for key, each in limits.items())
        lines += [
            "  Past its first step, a plan keeps some of each input spare for that feedback:",
            *table([["limit", "given", "spare", "left"], *cells]),
        ]
    report = {"gain": planner.gain, "source": source, "headroom": planner.headroom}
    return {"tube": report | {"input_limits": limits}}, lines


def explain_sensor(config: Config, planner: TubePlanner) -> Section:
    """Bound the estimate's error, and split each hard margin between its two causes."""
    problem = config.problem
    steady = steady_filter(config.problem)
    errors = steady.error * steady.scale
    names = problem.system.state_names
    margins = planner.back_offs.margins(AmbiguitySet.support_only(sample_radius(problem)))
    parts = {}
    for name, hard, unseen in zip(margins.names, margins.hard, margins.unseen, strict=True):
        sensor = planner.back_offs.of_sensor[name]
        parts[name] = {
            "hard": hard,
            "disturbance": hard - sensor,
            "sensor": sensor,
            "unseen": unseen,
        }
    bounds = zip(names, errors, config.state_units, strict=True)
    lines = [
        f"Sensor: it measures {', '.join(problem.measured_names)}. Once the filter has settled, "
        "the error of the estimate is within:",
        *table([[name, f"+/- {error:.3g} {unit}"] for name, error, unit in bounds]),
    ]
    if parts:
        rows = [
            [
                each.name,
                *(f"{x:.4g}" for x in parts[each.name].values()),
                back_off_unit(config, each),
            ]
            for each in problem.constraints
            if each.name in parts
        ]
        lines += [
            "  Each hard margin is what the disturbance costs plus what the sensor costs. The part "
            "of it that covers the estimate's error is never learned away:",
            *table([["constraint", "hard", "disturbance", "sensor", "never learned", ""], *rows]),
        ]
    return {"sensor": {"estimate_error": errors, "margins": parts}}, lines


def explain_first_estimate(problem: Problem) -> Section:
    """Say how long a start is not certified."""
    steps = Observer.uncertain_steps(problem, _LONGEST_START)
    seconds = steps * problem.period
    time = f"{'at least ' * (steps == _LONGEST_START)}{seconds:.3g} s"
    line = f"First estimate: a start, or a jump in localisation, is not certified for {time}."
    return {"uncertain_seconds": seconds}, [line]


def _limits_left(config: Config, planner: TubePlanner) -> dict[str, dict[str, float]]:
    """Return each limit, the feedback's share of it and the rest, in the units of its key."""
    found = {}
    for row in planner.model.limits:
        key = row.key.partition(" ")[0]
        factors = {"input.min": -1, "input.max": 1, "input.rate_max": 1 / config.problem.period}
        # What remains is a face of a drive's polygon, whose bound is 1 at the top speed.
        factor = factors.get(key, config.top_speed)
        given = row.bound * row.unit * factor
        spare = planner.input_margins[row.key] * factor
        spare = 0.0 if abs(spare) < 1e-6 * abs(given) else spare
        found[row.key] = {"given": given, "spare": abs(spare), "left": given - spare}
    return found
