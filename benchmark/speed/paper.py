"""Every controller on the paper's first example, under the same noise."""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_are

from benchmark.literal import LiteralSdp
from benchmark.peers import on_ampyc, on_do_mpc
from benchmark.peers.rivals import RivalProblem
from benchmark.report import Options, Results, milliseconds, table
from drmpc_ros import Config, Controller, Learner, load_config, make_plant, simulate
from drmpc_ros.ambiguity.sets import to_unit
from drmpc_ros.model.arrays import Array
from drmpc_ros.simulation.noise import make_noise

STEPS, SAMPLES, KINDS = 15, 5000, ("worst_case", "expected")
RIVALS = {
    "do-mpc nominal": on_do_mpc.nominal,
    "do-mpc multi-stage": on_do_mpc.multi_stage,
    "ampyc tube": on_ampyc.tube,
    "ampyc stochastic": on_ampyc.stochastic,
}
LITERAL = "literal SDP, hoeffding"
Step = Callable[[Array, Array | None], Array]


@dataclass
class Record:
    """One entry per run. The first step of a run sets things up, and is not timed."""

    seconds: list[list[float]] = field(default_factory=list)
    commands: list[list[Array]] = field(default_factory=list)
    violated: list[list[bool]] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)

    @property
    def median(self) -> float:
        return float(np.median(self.seconds))

    @property
    def cost(self) -> float:
        return float(np.mean(self.costs))


def trained(config: Config, bound: str, seed: int, count: int = SAMPLES) -> Learner:
    """Return a learner that has seen other noise of the same law, and goes on learning."""
    learner = Learner(config.problem.radius, bound)
    if count:
        learner.load(list(itertools.islice(make_noise(config, 1000 + seed)[0], count)))
    return learner


def run(options: Options) -> Results:
    """Run the controllers in turn within each seed, so that they meet the same machine."""
    config = load_config("paper_offline")
    makers, missing = _makers(config)
    records = {name: Record() for name in makers}
    for seed in range(options.size(6, 1)):
        for name, make in makers.items():
            _run(config, make(seed), seed, records[name])
    yield "paper", "\n\n".join([_describe(records), *missing])
    yield "horizons", _by_horizon(options.size((5, 10, 20), (5,)))


def _by_horizon(horizons: tuple[int, ...]) -> str:
    def step(kind: str, horizon: int) -> str:
        # From the example's own start, five steps cannot reach its terminal set.
        overrides = f"cost.kind={kind}", f"horizon={horizon}", "plant.initial_state=[1.4, 0.8]"
        config = load_config("paper_offline", overrides)
        run = simulate(config, 6, learner=trained(config, "bernstein", 0))
        return milliseconds(float(np.median(run.step_seconds[1:])))

    rows = [[f"`{kind}`", *(step(kind, each) for each in horizons)] for kind in KINDS]
    return table(["Horizon", *map(str, horizons)], rows)


def _describe(records: dict[str, Record]) -> str:
    literal = records[LITERAL]
    header = "Controller", "Median step", "99th percentile", "Speed-up", "Cost", "Violations"
    rows = [
        (
            name,
            milliseconds(record.median),
            milliseconds(float(np.percentile(record.seconds, 99))),
            f"{literal.median / record.median:.1f}×",
            f"{record.cost:.1f}",
            f"{np.mean(record.violated):.1%}",
        )
        for name, record in records.items()
    ]
    theirs = np.array(literal.commands)
    gap = np.abs(records["worst_case, hoeffding"].commands - theirs) / np.maximum(abs(theirs), 1)
    same = f"The commands of `worst_case` and the literal SDP differ by {gap.max():.0e} at most."
    return f"{table(header, rows)}\n\n{same}"


def _makers(config: Config) -> tuple[dict[str, Callable[[int], Step]], list[str]]:
    """Return what builds each controller for a seed, and why any rival is left out."""
    plain, missing = _plain(config), []
    literal = LiteralSdp(plain)

    def by_the_paper(seed: int) -> Step:
        learner = trained(config, "hoeffding", seed)
        unit = np.outer(*[to_unit(learner.radius)] * 2)

        def step(state: Array, disturbance: Array | None) -> Array:
            if disturbance is not None:
                learner.observe(disturbance)
            accepted = learner.accepted
            return literal.solve(state, accepted.count, accepted.centre / unit).command

        return step

    def ours(kind: str, bound: str, count: int, seed: int) -> Step:
        problem = load_config("paper_offline", [f"cost.kind={kind}"]).problem
        controller = Controller(problem, trained(config, bound, seed, count))
        return lambda state, disturbance: controller.step(state, disturbance).command

    makers: dict[str, Callable[[int], Step]] = {LITERAL: by_the_paper}
    for bound, kind in itertools.product(("hoeffding", "bernstein"), KINDS):
        makers[f"{kind}, {bound}"] = lambda seed, k=kind, b=bound: ours(k, b, SAMPLES, seed)
    makers["expected, from no samples"] = lambda seed: ours("expected", "bernstein", 0, seed)
    for name, build in RIVALS.items():
        try:
            # Built once, since that takes ampyc many seconds.
            step = build(RivalProblem.from_dict(plain, float(config.plant.noise_std[0])))
        except ImportError as error:
            missing.append(f"{name} is left out: {error}. It comes with the benchmark extra.")
        else:
            makers[name] = lambda seed, step=step: lambda state, disturbance: step(state)
    return makers, missing


def _run(config: Config, step: Step, seed: int, record: Record) -> None:
    plant, disturbance, weights = make_plant(config, seed), None, config.problem.cost
    seconds, commands, violated, cost = [], [], [], 0.0
    for _ in range(STEPS):
        state, started = plant.state, time.perf_counter()
        command = step(state, disturbance)
        seconds.append(time.perf_counter() - started)
        disturbance = plant.step(command)
        commands.append(command)
        violated.append(bool(config.problem.constraints[0].excess(plant.state) > 1e-6))
        cost += state @ weights.Q @ state + command @ weights.R @ command
    record.seconds.append(seconds[1:])
    record.commands.append(commands)
    record.violated.append(violated)
    record.costs.append(cost)


def _plain(config: Config) -> dict[str, Any]:
    """Return the example in the form that the literal SDP and the rivals take."""
    problem = config.problem
    system, cost, (wall,), end = problem.system, problem.cost, problem.constraints, problem.terminal
    return {
        **{key: getattr(system, key) for key in "ABE"},
        "Q": cost.Q,
        "R": cost.R,
        "Qf": solve_discrete_are(system.A, system.B, cost.Q, cost.R),
        "horizon": problem.horizon,
        "radius": float(problem.radius[0]),
        "delta": config.learning.delta,
        "constraints": [{"G": 0 * cost.Q, "g": wall.a / 2, "gamma": -wall.b, "alpha": wall.alpha}],
        "terminal": {"G": end.G, "g": end.g, "gamma": end.gamma},
    }
