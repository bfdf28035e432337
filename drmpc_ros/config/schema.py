"""Every parameter, in one table that drives parsing, ROS declaration and the documentation."""

import difflib
from collections.abc import Iterable

from drmpc_ros.config.keys import actions, drive, learning, model, obstacles, plant, problem, topics
from drmpc_ros.config.keys.key import ARRAY_TYPE as ARRAY_TYPE
from drmpc_ros.config.keys.key import NUMERIC as NUMERIC
from drmpc_ros.config.keys.key import REQUIRED as REQUIRED
from drmpc_ros.config.keys.key import Key as Key
from drmpc_ros.config.keys.key import Kind as Kind

_TOPICS = model, problem, learning, drive, obstacles, topics, actions, plant
_TABLE = sorted((key for topic in _TOPICS for key in topic.KEYS), key=lambda key: key.plant_only)
KEYS = {key.name: key for key in _TABLE}
# The groups whose members the user names, as in model.parameters.mass.
_OPEN_GROUPS = {
    key.name.rpartition(".")[0]: key for key in _TABLE if key.name.endswith((".NAME", ".STATE"))
}
# What textbooks and other controllers call these keys.
_OTHER_NAMES = {"dt": "period", "ts": "period", "sample_time": "period", "n": "horizon"}


def constraint_name(name: str) -> str | None:
    """Return the NAME in `constraints.NAME.x`, or None for any other parameter."""
    parts = name.split(".")
    return parts[1] if len(parts) == 3 and parts[0] == "constraints" and parts[1] else None


def find_key(name: str) -> Key | None:
    """Return the table's entry for a parameter, or None if there is no such parameter."""
    group, _, last = name.rpartition(".")
    if constraint_name(name):
        return KEYS.get(f"constraints.NAME.{last}")
    return _OPEN_GROUPS[group] if last and group in _OPEN_GROUPS else KEYS.get(name)


def parameter_names(given: Iterable[str]) -> list[str]:
    """Return the parameters that exist beside those `given`, with the user's names filled in.

    A constraint has all of its keys once one is given.
    """
    known = sorted(filter(find_key, given))
    templates = [name for name in KEYS if constraint_name(name)]
    open_keys = {key.name for key in _OPEN_GROUPS.values()}
    names = [name for name in KEYS if name not in templates and name not in open_keys]
    for own in filter(None, map(constraint_name, known)):
        names += [name.replace("NAME", own) for name in templates]
    return list(dict.fromkeys(names + known))


def is_live(name: str) -> bool:
    """Whether this parameter may change while the controller runs."""
    key = find_key(name)
    return key is not None and key.live


def belongs_to_ros(name: str) -> bool:
    """Whether ROS itself gives every node this parameter, and it means nothing to us."""
    return name == "start_type_description_service" or name.startswith("qos_overrides.")


def suggestion(name: str) -> str:
    """Return a sentence that says what a user may have meant by the unknown `name`."""
    parts = name[:100].split(".")
    own = parts[1] if len(parts) > 2 or (len(parts) == 2 and parts[0] == "constraints") else "NAME"
    known = [key.replace(".NAME.", f".{own}.") for key in KEYS]
    if len(parts) > 1 and (meant := _misspelt_group(".".join(parts[:-1]))):
        return f"Did you mean {meant}.{parts[-1]}?"
    if below := [key for key in known if key.startswith(f"{name}.")]:
        return f"It is a group: set {', '.join(below)}."
    moved = [key for key in known if key.rpartition(".")[2] == parts[-1]]
    recased = [key for key in known if key.lower() == name.lower()]
    if other := _OTHER_NAMES.get(parts[-1].lower()):
        moved.append(other)
    group = name.rpartition(".")[0]
    siblings = [key.rpartition(".")[2] for key in known if key.rpartition(".")[0] == group]
    if group and siblings:
        # A shared group would make any two of its keys look alike.
        alike = difflib.get_close_matches(parts[-1], siblings, n=1, cutoff=0.55)
        close = [f"{group}.{each}" for each in alike]
        loose, otherwise = [], f"The keys of {group} are {', '.join(siblings)}."
    else:
        close = difflib.get_close_matches(name[:100], known, n=1, cutoff=0.8)
        loose = difflib.get_close_matches(name[:100], known, n=1, cutoff=0.65)
        otherwise = "Remove it, or look up its name in docs/reference/parameters.md."
    found = recased or close or moved or loose
    return f"Did you mean {' or '.join(found)}?" if found else otherwise


def _misspelt_group(group: str) -> str | None:
    """Return the group of user-named keys that `group` is a slip for, if it is one."""
    if group in _OPEN_GROUPS:
        return None
    for known in _OPEN_GROUPS:
        (owner, word), (typed_owner, _, typed) = known.split("."), group.rpartition(".")
        if typed_owner in (owner, "") and difflib.get_close_matches(typed, [word], cutoff=0.75):
            return known
    return None
