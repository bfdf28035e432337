"""Judge a parameter change before ROS stores it, apply it afterwards, and undo it if it fails."""

from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from drmpc_ros.config.building import config_from_values
from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.schema import constraint_name, find_key, is_live
from drmpc_ros.config.settings import Config
from drmpc_ros.model.errors import InputError
from drmpc_ros.model.nonlinear.expression import Expression
from drmpc_ros.model.problem import Problem
from drmpc_ros.ros.controller.loop import ControlLoop
from drmpc_ros.ros.parameters import changed_values, parameter_values
from drmpc_ros.ros.survival import describe

_TARGET = "reference.values."
# The live keys, and groups of them, that are no part of the problem.
_AROUND_THE_PROBLEM = (
    "reference.state",
    "ambiguity.learn",
    "state.timeout",
    "follow_path.",
    "follow_joint_trajectory.",
)


@dataclass(frozen=True)
class Change:
    """A valid configuration, and new constraints that are incomplete.

    `before` has the old value of each key that differs, and None for one that had none.
    """

    config: Config
    before: dict[str, object]
    drafts: tuple[str, ...]


class LiveParameters:
    """Keeps a node's parameters and its `loop` in agreement.

    Without a loop any well-formed value is taken, since keys may not agree until the last is set.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._undoing = False
        self.attach(None)
        node.add_on_set_parameters_callback(self._judge)
        node.add_post_set_parameters_callback(self._apply)

    def attach(self, loop: ControlLoop | None) -> None:
        self._loop = loop
        self._change: Change | None = None
        self._drafts: tuple[str, ...] = ()
        # Each problem that was proposed and may not be in force, with the values before it.
        self._proposed: list[tuple[Problem, dict[str, object]]] = []

    def review(self) -> list[str]:
        """Put the parameters back if their problem could not be built. Return the warnings."""
        notes = []
        if self._loop is not None:
            revisions = self._loop.logic.goals.revisions
            problems = [each for each, _ in self._proposed]
            if revisions.in_force in problems:
                del self._proposed[: problems.index(revisions.in_force) + 1]
            if revisions.refusal and self._proposed:
                names = ", ".join(sorted(self._undo()))
                notes.append(f"{names} went back to what is in force: {revisions.refusal}")
        unused = "constraints.{} is incomplete, and not in force"
        return notes + [unused.format(name) for name in self._drafts]

    def _undo(self) -> dict[str, object]:
        values = {key: old for _, before in self._proposed[::-1] for key, old in before.items()}
        self._proposed = []
        self._undoing = True
        try:
            self._node.set_parameters_atomically(
                [Parameter(name, value=value) for name, value in values.items()]
            )
        finally:
            self._undoing = False
        return values

    def _judge(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._change = self._change_for(changed_values(self._node, parameters))
        except Exception as error:
            return SetParametersResult(successful=False, reason=describe(error))
        return SetParametersResult(successful=True)

    def _change_for(self, changed: dict[str, object]) -> Change | None:
        Parsed(changed, strict=True).raise_found()
        if (loop := self._loop) is None or not changed:
            return None
        if fixed := [name for name in changed if find_key(name) and not is_live(name)]:
            raise InputError(
                f"{', '.join(fixed)} can change only while the node is unconfigured: "
                "deactivate it, clean it up, set the value, and configure it again."
            )
        values = parameter_values(self._node)
        merged = {name: value for name, value in (values | changed).items() if value is not None}
        drafts = _drafts(loop.logic.problem if self._undoing else loop.config.problem, merged)
        complete = {
            key: value for key, value in merged.items() if constraint_name(key) not in drafts
        }
        config = config_from_values(complete, strict=False)
        loop.logic.goals.revisions.check(config.problem)
        before = {key: values.get(key) for key in changed if constraint_name(key) not in drafts}
        # A draft that this change completes is undone as a whole.
        completed = set(self._drafts) - set(drafts)
        before |= {key: None for key in complete if constraint_name(key) in completed}
        return Change(config, before, drafts)

    def _apply(self, parameters: list[Parameter]) -> None:
        loop = self._loop
        change = self._change
        self._change = None
        if loop is None or change is None:
            return
        config = change.config
        self._drafts = change.drafts
        loop.reconfigure(config)
        states = (_TARGET + name for name in config.problem.system.state_names)
        changed = set(filter(is_live, change.before)).difference(states)
        rebuilt = [key for key in changed if not key.startswith(_AROUND_THE_PROBLEM)]
        if rebuilt and not self._undoing:
            self._proposed.append((config.problem, {key: change.before[key] for key in rebuilt}))
            loop.logic.goals.retune(config.problem)
        _move_reference(loop, change.before)


def _move_reference(loop: ControlLoop, changed: Container[str]) -> None:
    """Apply `reference.state` or `reference.values`. What those do not name keeps its target."""
    config = loop.config
    goals = loop.logic.goals
    named = np.array([_TARGET + name in changed for name in config.problem.system.state_names])
    if "reference.state" in changed:
        loop.references.set_state(config.reference)
    elif named.any():
        loop.references.set_state(np.where(named, config.reference, goals.references.set_point))
    if (objective := goals.revisions.newest.cost.objective) is not None:
        targets = zip(objective.names, objective.targets, strict=True)
        if moved := {name: target for name, target in targets if _TARGET + name in changed}:
            goals.set_targets(moved)


def _drafts(problem: Problem, values: dict[str, object]) -> tuple[str, ...]:
    """Return the new constraints that still lack a key: `ros2 param set` sets one at a time."""
    known = {constraint.name for constraint in (*problem.constraints, *problem.input_constraints)}
    new = {name for name in map(constraint_name, values) if name and name not in known}
    forms = ("a", "b", "alpha"), ("G", "gamma", "alpha"), ("expression", "alpha")
    return tuple(
        name
        for name in sorted(new)
        if not any(all(f"constraints.{name}.{key}" in values for key in form) for form in forms)
        and not _limits_inputs(problem, name, values)
    )


def _limits_inputs(problem: Problem, name: str, values: dict[str, object]) -> bool:
    """Whether it is an expression without a state, which needs no alpha."""
    if (text := values.get(f"constraints.{name}.expression")) is not None:
        with suppress(InputError):
            return not Expression.create(problem.system, name, str(text)).has_states
    return False
