"""Every parameter, in one table that drives parsing, ROS declaration and the documentation."""

import difflib
import re
from collections.abc import Iterable

from drmpc_ros.config.keys import (
    actions,
    drive,
    estimation,
    files,
    learning,
    model,
    obstacles,
    plant,
    problem,
    robot,
    topics,
)
from drmpc_ros.config.keys.key import ARRAY_TYPE as ARRAY_TYPE
from drmpc_ros.config.keys.key import NUMERIC as NUMERIC
from drmpc_ros.config.keys.key import REQUIRED as REQUIRED
from drmpc_ros.config.keys.key import Key as Key
from drmpc_ros.config.keys.key import Kind as Kind

_TOPICS = (
    model,
    robot,
    problem,
    files,
    learning,
    estimation,
    drive,
    obstacles,
    topics,
    actions,
    plant,
)
_TABLE = sorted((key for topic in _TOPICS for key in topic.KEYS), key=lambda key: key.plant_only)
KEYS = {key.name: key for key in _TABLE}
# A part NAME or STATE of a key stands for the user's own name, as in model.parameters.mass or
# constraints.wall.alpha. A group is what comes before that part.
_OWN_NAME = re.compile(r"(?<=\.)(?:NAME|STATE)(?=\.|$)")
_TEMPLATES = {
    _OWN_NAME.sub("NAME", name): key for name, key in KEYS.items() if _OWN_NAME.search(name)
}
_GROUPS = dict.fromkeys(name.partition(".NAME")[0] for name in _TEMPLATES)
# What textbooks and other controllers call these keys.
_OTHER_NAMES = {"dt": "period", "ts": "period", "sample_time": "period", "n": "horizon"}
# No more of an unknown name is compared, since the time for that grows with its square.
_LONGEST = 100


def own_name(name: str, group: str) -> str | None:
    """Return the NAME in `GROUP.NAME` or `GROUP.NAME.x`, or None for a parameter elsewhere."""
    if not name.startswith(f"{group}."):
        return None
    return name.removeprefix(f"{group}.").partition(".")[0] or None


def constraint_name(name: str) -> str | None:
    """Return the NAME in `constraints.NAME.x`, or None for any other parameter."""
    return own_name(name, "constraints") if name.count(".") == 2 else None


def find_key(name: str) -> Key | None:
    """Return the table's entry for a parameter, or None if there is no such parameter."""
    if name in KEYS:
        return KEYS[name]
    if member := _member(name):
        group = member.rpartition(".")[0]
        return _TEMPLATES.get(f"{group}.NAME{name.removeprefix(member)}")
    return None


def parameter_names(given: Iterable[str]) -> list[str]:
    """Return the parameters that exist beside those `given`, with the user's names filled in.

    A member of a group, such as a constraint, has all of its keys once one is given.
    """
    known = sorted(filter(find_key, given))
    names = [name for name in KEYS if not _OWN_NAME.search(name)]
    for member in dict.fromkeys(filter(None, map(_member, known))):
        names += _keys_of(member)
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
    name = name[:_LONGEST]
    parts = name.split(".")
    member = _member(name)
    known = [*(_keys_of(member) if member else ()), *KEYS]
    if member is None and (meant := _misspelt_group(parts)):
        return f"Did you mean {meant}?"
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
        loose = []
        otherwise = f"The keys of {group} are {', '.join(siblings)}."
    else:
        close = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
        loose = difflib.get_close_matches(name, known, n=1, cutoff=0.65)
        otherwise = "Remove it, or look up its name in docs/reference/parameters.md."
    found = recased or close or moved or loose
    return f"Did you mean {' or '.join(found)}?" if found else otherwise


def _member(name: str) -> str | None:
    """Return `GROUP.NAME` for a parameter in a group whose members the user names."""
    for group in _GROUPS:
        if own := own_name(name, group):
            return f"{group}.{own}"
    return None


def _keys_of(member: str) -> list[str]:
    template = member.rpartition(".")[0] + ".NAME"
    return [
        member + name.removeprefix(template) for name in _TEMPLATES if name.startswith(template)
    ]


def _misspelt_group(parts: list[str]) -> str | None:
    """Return the parameter that these parts would be, but for a slip in the name of its group."""
    for group in _GROUPS:
        *owner, word = group.split(".")
        start = len(owner) if parts[: len(owner)] == owner else 0
        if len(parts) > start + 1 and difflib.get_close_matches(parts[start], [word], cutoff=0.75):
            meant = ".".join([group, *parts[start + 1 :]])
            if find_key(meant):
                return meant
    return None
