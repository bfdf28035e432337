"""Judge a parameter change before ROS stores it, and apply it afterwards."""

from dataclasses import dataclass

from drmpc_ros.config.building import config_from_values
from drmpc_ros.config.parsed import Parsed
from drmpc_ros.config.schema import belongs_to_ros, constraint_name, find_key, is_live
from drmpc_ros.config.settings import Config
from drmpc_ros.model.errors import InputError
from drmpc_ros.ros.controller.loop import ControlLoop

_NEEDS_NO_REBUILD = {"reference.state", "ambiguity.learn", "state.timeout"}


@dataclass(frozen=True)
class Change:
    """A valid configuration, the keys that differ, and new constraints that are incomplete."""

    config: Config
    keys: frozenset[str]
    drafts: tuple[str, ...]


def judge(
    loop: ControlLoop | None, values: dict[str, object], update: dict[str, object]
) -> Change | None:
    """Return the change that `update` makes to a configured node. Raises InputError.

    An unconfigured node takes any well-formed value, since its keys may not agree until the last
    one is set.
    """
    changed = {
        name: value
        for name, value in update.items()
        if str(value) != str(values.get(name)) and not belongs_to_ros(name)
    }
    Parsed(
        {name: value for name, value in changed.items() if value is not None}, True
    ).raise_found()
    if loop is None or not changed:
        return None
    fixed = [name for name in changed if find_key(name) and not is_live(name)]
    if fixed:
        raise InputError(
            f"{', '.join(fixed)} can change only while the node is unconfigured: "
            "deactivate it, clean it up, set the value, and configure it again."
        )
    merged = {name: value for name, value in (values | changed).items() if value is not None}
    drafts = _drafts(loop.config, merged)
    complete = {
        name: value for name, value in merged.items() if constraint_name(name) not in drafts
    }
    config = config_from_values(complete, strict=False)
    loop.logic.revisions.check(config.problem)
    keys = frozenset(name for name in changed if constraint_name(name) not in drafts)
    return Change(config, keys, drafts)


def apply(loop: ControlLoop, change: Change) -> None:
    loop.config = loop.inputs.config = config = change.config
    loop.logic.learner.learn = config.learning.learn
    if loop.runner is not None:
        loop.runner.timeout = config.state_timeout
    if "reference.state" in change.keys:
        loop.logic.set_reference(config.reference)
    if any(is_live(key) for key in change.keys - _NEEDS_NO_REBUILD):
        loop.logic.revisions.propose(config.problem)


def _drafts(config: Config, values: dict[str, object]) -> tuple[str, ...]:
    """Return the new constraints that still lack a key: `ros2 param set` sets one at a time."""
    known = {constraint.name for constraint in config.problem.constraints}
    new = {name for name in map(constraint_name, values) if name and name not in known}
    forms = ("a", "b", "alpha"), ("G", "gamma", "alpha")
    return tuple(
        name
        for name in sorted(new)
        if not any(all(f"constraints.{name}.{key}" in values for key in form) for form in forms)
    )
