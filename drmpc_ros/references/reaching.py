"""What a robot tracks: a goal for its joints, or one for its links. The latest ends the other."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.robots.names import pose_terms
from drmpc_ros.references.controller_state import ControllerState
from drmpc_ros.references.inverse_kinematics import joint_step, link_errors
from drmpc_ros.references.targets import OutputTargets
from drmpc_ros.references.tracking import Tracking
from drmpc_ros.references.trajectory import Trajectory

# The most steps of the inverse kinematics in a period, and the step, in rad or m, that ends them.
_ITERATIONS = 3
_SETTLED = 1e-6


class Reaching(Tracking):
    """Under a goal for a link, `set_point` moves to the nearest joint positions that meet it.

    That keeps the joints which the goal leaves free from drifting, and gives the plan a state to
    end in. The search starts where the robot is, or for the problem's own goal at `set_point`.
    """

    def __init__(self, problem: Problem, set_point: Array, links: Iterable[str]) -> None:
        self._link_terms = {name for link in links for name in pose_terms(link)}
        # By name, each target of a link, and the term's value at `set_point` less that.
        self._shortfalls: dict[str, tuple[float, float]] = {}
        self._settled: tuple[Problem, dict[str, float]] | None = None
        super().__init__(problem, set_point)
        self._targets = OutputTargets(problem)

    def set(self, set_point: Array) -> None:
        super().set(set_point)
        self._open(self._link_terms)

    def set_targets(self, values: Mapping[str, float]) -> None:
        if not self._link_terms.isdisjoint(values):
            self._begin_link_goal()
        super().set_targets(values)

    def targets(self, steps: int) -> dict[str, Array]:
        """Move each link's target by what `set_point` leaves of it. Under a joint goal, open it.

        A target behind a constraint would have the plan draw back, to end with a dive toward it.
        """
        moved = super().targets(steps)
        if self._pause or not self._shortfalls:
            open_terms = self._link_terms.intersection(self._problem.cost.output_names)
            return moved | {name: np.full(steps + 1, math.nan) for name in open_terms}
        for name, (target, shortfall) in self._shortfalls.items():
            moved[name] = moved.get(name, np.full(steps + 1, target)) + shortfall
        return moved

    def follow(self, trajectory: Trajectory, as_path: bool) -> None:
        had_link_goal = bool(self._link_goal())
        super().follow(trajectory, as_path)
        self._open(self._link_terms.difference(trajectory.targets))
        self._hold |= bool(self._link_goal()) and not had_link_goal

    def hold(self) -> None:
        # Before the first period, it only says where the search for the problem's goal starts.
        if self._current is not None:
            self.set(self.set_point)
        super().hold()

    def hold_anew(self) -> None:
        super().hold_anew()
        self._hold |= self._current is not None and bool(self._link_goal())

    def advance(self, current: ControllerState) -> None:
        problem = current.problem
        if problem is not self._problem and self._stated(problem) != self._stated(self._problem):
            self._begin_link_goal()
            self._targets = OutputTargets(problem)
        if self._hold:
            self._settled = None
        super().advance(current)
        goal = self._link_goal()
        if not goal or self._hold:
            self._shortfalls = {}
            return
        self._held = False
        if self._settled is None or self._settled[0] is not problem or self._settled[1] != goal:
            self._approach(goal)

    def _approach(self, goal: dict[str, float]) -> None:
        n = self._problem.system.n_inputs
        point = np.zeros(len(self.set_point))
        point[:n] = self.set_point[:n]
        for _ in range(_ITERATIONS):
            step = joint_step(self._problem, goal, point)
            point[:n] += step
            if np.abs(step).max() < _SETTLED:
                self._settled = self._problem, goal
                break
        self.set_point = point
        errors = link_errors(self._problem, goal, point).tolist()
        self._shortfalls = dict(zip(goal, zip(goal.values(), errors, strict=True), strict=True))

    def _is_there(self, state: Array, wanted: Array) -> bool:
        """Judge a link's goal by its terms, and else the joints' positions."""
        problem = self._problem
        if goal := self._link_goal():
            errors = link_errors(problem, goal, state)
        else:
            errors = (problem.system.aligned(wanted, state) - state)[: problem.system.n_inputs]
        return bool(np.linalg.norm(errors) <= problem.goal.tolerance)

    def _begin_link_goal(self) -> None:
        self._hold |= not self._link_goal()
        self._end_motion()
        self._braking = None
        self._held = False
        self._settled = None

    def _open(self, names: Iterable[str]) -> None:
        self._settled = None
        weighted = set(names).intersection(self._problem.cost.output_names)
        self._targets.set(dict.fromkeys(weighted, math.nan))

    def _link_goal(self) -> dict[str, float]:
        """Return by name the links' targets at this time, without those that are open."""
        time = 0.0 if self._motion is None else self._motion.time
        return self._stated(self._problem, self._targets.at(np.array([time])))

    def _stated(
        self, problem: Problem, moved: Mapping[str, Array] | None = None
    ) -> dict[str, float]:
        if (objective := problem.cost.objective) is None:
            return {}
        targets = objective.target_rows(moved or {}, 1)[0].tolist()
        return {
            name: target
            for name, target in zip(objective.names, targets, strict=True)
            if name in self._link_terms and not math.isnan(target)
        }
