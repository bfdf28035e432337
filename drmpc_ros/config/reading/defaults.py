"""The defaults that depend on other keys."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from drmpc_ros.config.keys import drive, estimation, model, plant, robot, topics
from drmpc_ros.config.reading.values import checked_value, is_unset
from drmpc_ros.config.schema import KEYS, find_key, parameter_names
from drmpc_ros.model.errors import InputError

_MODELS = "model.A", "model.equations", "model.urdf", "model.plugin", "drive.kind"


class _Given:
    def __init__(self, values: Mapping[str, object]) -> None:
        self._values = {name: value for name, value in values.items() if not is_unset(value)}
        self._names = {*self._values, *(key.name for key in map(find_key, self._values) if key)}

    def __contains__(self, name: str) -> bool:
        return any(f"{own}.".startswith(f"{name}.") for own in self._names)

    def get(self, name: str) -> Any:
        # A malformed value is reported where all keys are parsed.
        with suppress(InputError, KeyError):
            return checked_value(self._values[name], name, KEYS[name])
        return None


def dependent_defaults(values: Mapping[str, object]) -> dict[str, object]:
    """Return the keys that `values` leaves unset, and whose default it changes."""
    given = _Given(values)
    defaults: dict[str, object] = {}
    for topic in (drive, model, robot, estimation, topics, plant):  # The later one wins.
        defaults |= topic.defaults(given)
    return {key: value for key, value in defaults.items() if is_unset(values.get(key))}


def declared_defaults(values: Mapping[str, object]) -> dict[str, object]:
    """Return every key's default, or None, for a node that is started with `values`."""
    keys = {name: find_key(name) for name in parameter_names(values)}
    defaults: dict[str, object] = {name: key.default for name, key in keys.items() if key}
    defaults |= dependent_defaults(values)
    # A node that is started with no model is given its problem later, and the method follows that.
    if not any(group in _Given(values) for group in _MODELS):
        defaults["method"] = None
    return defaults
