"""A parameter that is 30% off, with and without `model.estimate`, beside the true model."""

from dataclasses import dataclass

import numpy as np

from benchmark.estimation.machines import Arm, Drone, Machine, Reactor
from benchmark.report import Options, Results, table
from drmpc_ros import load_config, make_controller

FACTORS = 0.7, 1.3
CLOSE = 0.05


@dataclass(frozen=True)
class Outcome:
    """The mean `distance` at rest by the limit, and the share of all steps that were past it.

    `error` is the estimate's largest in the second half of the run, as a share of the true value.
    It stayed within CLOSE from the step `found` on.
    """

    distance: float
    violations: float
    error: float
    found: int


def run(options: Options) -> Results:
    visits = options.size(3, 1)
    rows = []
    for kind in (Drone, Reactor, Arm):
        true = trial(kind, 1.0, False, visits)
        for factor in FACTORS:
            fixed = trial(kind, factor, False, visits)
            learned = trial(kind, factor, True, visits)
            rows.append(
                [
                    f"{kind.__name__}, `{kind.parameter}` {factor - 1:+.0%}",
                    f"{learned.error:.1%}",
                    learned.found,
                    *(_kept(kind, each) for each in (true, fixed, learned)),
                    f"{learned.distance / true.distance:.2f}",
                ]
            )
    header = ["The model", "Error", "Steps to 5%", "True model", "Not estimated", "Estimated"]
    yield "parameters", table([*header, "Ratio"], rows)


def trial(
    kind: type[Machine], factor: float, estimate: bool, visits: int, seed: int = 0
) -> Outcome:
    """The distance is taken in the second half of each visit to the limit but the first."""
    name = kind.parameter
    low, high = kind.ends if estimate else ("", "")
    overrides = [
        f"model.parameters.{name}={factor * kind.true}",
        f"model.estimate.{name}.min={low}",
        f"model.estimate.{name}.max={high}",
    ]
    config = load_config(kind.config, overrides)
    controller = make_controller(config)
    machine = kind(seed)
    distances = []
    estimates = []
    for stay in range(2 * visits + 1):
        machine.send(controller, stay % 2 == 0)
        for _ in range(kind.stay):
            step = controller.step(machine.measure())
            assert step.command is not None
            distances.append(machine.drive(step.command, config.problem.period))
            estimates.append(step.parameters.get(name, factor * kind.true))
    by_stay = np.reshape(distances, (-1, kind.stay))
    errors = np.abs(np.array(estimates) / kind.true - 1)
    return Outcome(
        distance=by_stay[2::2, kind.stay // 2 :].mean(),
        violations=np.mean(by_stay < 0),
        error=errors[len(errors) // 2 :].max(),
        found=np.flatnonzero(errors > CLOSE).max(initial=-1) + 1,
    )


def _kept(kind: type[Machine], outcome: Outcome) -> str:
    return f"{1e3 * outcome.distance:.3g} {kind.unit}, {outcome.violations:.1%}"
