"""Message classes by name, and what their definitions say about a field path."""

import difflib
import importlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from drmpc_ros.data.field_paths import FieldPath
from drmpc_ros.model.errors import InputError

MAX_INDEX = 9999
FLOATS = ("double", "float")
_NUMBER = re.compile(r"double|float|boolean|u?int\d+")
_SEQUENCE = re.compile(r"sequence<(.+?)(?:, *(\d+))?>|(.+)\[(\d+)\]")
_QUATERNION = "geometry_msgs/Quaternion"


@dataclass(frozen=True)
class _Field:
    """`length` is the most entries that an array can have, and 0 for a single value."""

    element: str
    length: int
    named: bool


def message_class(type_name: str, key: str = "") -> Any:
    """Return the class of `package/msg/Type`, or raise an InputError that names `key`.type."""
    package, *_, name = type_name.split("/")
    try:
        module = importlib.import_module(f"{package}.msg")
    except ImportError:
        raise InputError(
            f"{key}.type is {type_name}, but the package {package} is not installed or has no "
            "messages. Check its spelling, and source the workspace that builds it."
        ) from None
    known = [own for own in dir(module) if own[0].isupper()]
    if name not in known:
        choices = difflib.get_close_matches(name, known) or known
        raise InputError(
            f"{key}.type is {type_name}, but {package} has no such message. "
            f"Use one of: {', '.join(choices)}."
        )
    return getattr(module, name)


def number_type(cls: Any, path: FieldPath) -> str | None:
    """Return the type of the number at `path`, such as double or int32, or None if it has none."""
    element = ""
    for position, (name, index) in enumerate(path.steps):
        if element == _QUATERNION and path.steps[position:] == (("yaw", None),):
            return "double"
        if element:
            cls = message_class(element) if "/" in element else None
        field = _fields(cls).get(name) if cls else None
        if field is None or (index is None) != (field.length == 0):
            return None
        if not (field.named if isinstance(index, str) else index is None or index < field.length):
            return None
        element = field.element
    return element if _NUMBER.fullmatch(element) else None


def valid_paths(cls: Any) -> Iterator[str]:
    """Yield a path to each number in the message, with a placeholder for each index."""
    for name, field in _fields(cls).items():
        if field.length:
            fixed = field.length <= MAX_INDEX
            name += "[NAME]" if field.named else f"[0..{field.length - 1}]" if fixed else "[INDEX]"
        if _NUMBER.fullmatch(field.element):
            yield name
        elif "/" in field.element and field.element != "std_msgs/Header":
            yield from (f"{name}.{rest}" for rest in valid_paths(message_class(field.element)))
            if field.element == _QUATERNION:
                yield f"{name}.yaw"


def has_header(cls: Any) -> bool:
    """Whether messages of this class carry a stamp and a frame."""
    return _fields(cls).get("header") == _Field("std_msgs/Header", 0, False)


def blank_element(parent: Any, name: str) -> Any:
    """Return a new element for the array `name` of the message `parent`."""
    return _element_class(_fields(parent.__class__)[name].element)()


@cache
def _element_class(element: str) -> Any:
    if "/" in element:
        return message_class(element)
    return float if element in FLOATS else bool if element == "boolean" else int


@cache
def _fields(cls: Any) -> dict[str, _Field]:
    types, fields = cls.get_fields_and_field_types(), {}
    has_names = "sequence<string>" in (types.get("name"), types.get("joint_names"))
    for name, text in types.items():
        if match := _SEQUENCE.fullmatch(text):
            bound = match[2] or match[4]
            length = int(bound or MAX_INDEX + 1)
            fields[name] = _Field(match[1] or match[3], length, has_names and not bound)
        else:
            fields[name] = _Field(text, 0, False)
    return fields
