"""The runner on a simulated clock, in a seeded world, on a machine that is short of time."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmark.worlds.layouts import World
from benchmark.worlds.lidars import Lidars, Sweep
from benchmark.worlds.seeded_worlds import Trial
from benchmark.worlds.vehicles import Vehicle
from drmpc_ros import Scan, Step
from drmpc_ros.control.execution.runner import Runner
from drmpc_ros.control.jobs import Answer, Job


class StarvedRun:
    """A solve that begins in period k takes `delay(k)` periods. The node runs if `is_awake(k)`.

    The base holds its last command. `steps`, `speeds` and `gaps` have an entry for each period.
    """

    def __init__(
        self,
        trial: Trial,
        delay: Callable[[int], float] = lambda _: 0,
        is_awake: Callable[[int], bool] = lambda _: True,
    ) -> None:
        random = np.random.default_rng(trial.seed)
        self.vehicle = Vehicle(trial.body, trial.world.start, trial.lag, trial.gain, random)
        self.controller = trial.controller()
        self.controller.set_path(trial.world.path)
        self.steps: list[Step] = []
        self.speeds: list[float] = []
        self.gaps: list[float] = []
        self._body = trial.body
        self._surface = trial.world.surface()
        self._lidars = Lidars(trial.world, trial.body, trial.fault, random)
        self._random = random
        self._delay = delay
        self._is_awake = is_awake
        self._sweeps: dict[str, tuple[float, Sweep]] = {}
        self._solving: tuple[float, Answer] | None = None
        self._sent: list[Step] = []
        calls = self._submit, self._sent.append
        self._runner = Runner(self.controller.logic, 1.0, False, *calls, 0.0, self._prepare)

    def run(self, seconds: float) -> "StarvedRun":
        """Go on for so long, or until the base has arrived."""
        for _ in range(round(seconds / self._body.period)):
            self._period(len(self.steps))
            if self.steps[-1].arrived:
                break
        return self

    def change_to(self, world: World) -> None:
        self._surface = world.surface()
        self._lidars = Lidars(world, self._body, "None", self._random)

    def _period(self, count: int) -> None:
        vehicle = self.vehicle
        runner = self._runner
        now = count * self._body.period
        for source, sweep in self._lidars.sweeps(count, vehicle.pose).items():
            self._sweeps[source] = now, sweep
        if self._is_awake(count):
            if self._solving is not None and self._solving[0] <= count:
                runner.on_answer(now, self._solving[1])
                self._solving = None
            runner.on_state(now, vehicle.odometry(), now)
            if runner.alarm < now + 0.9 * self._body.period:
                runner.on_alarm(runner.alarm)
        step = self._sent[-1]
        command = np.zeros(2) if step.command is None else step.command
        before = vehicle.pose
        vehicle.drive(command)
        self.steps.append(step)
        self.speeds.append(math.dist(before[:2], vehicle.pose[:2]) / self._body.period)
        self.gaps.append(self._body.gaps(vehicle.pose, self._surface).min(initial=math.inf))

    def _prepare(self, at: float) -> None:
        for source, (stamp, sweep) in self._sweeps.items():
            scan = Scan(**vars(replace(sweep, age=sweep.age + at - stamp)))
            self.controller.set_scan(scan, source=source)
        self._sweeps.clear()

    def _submit(self, job: Job) -> Answer | None:
        count = len(self.steps)
        answer = self.controller.planners.answer(job)
        answer.seconds = 0.0
        if not (delay := self._delay(count)):
            return answer
        self._solving = count + delay, answer
        return None
