"""Message classes by name, and what their definitions say about a field path."""

import difflib
import importlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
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
    elements = element_types(cls, path)
    return elements[-1] if elements and _NUMBER.fullmatch(elements[-1]) else None


def element_types(cls: Any, path: FieldPath) -> list[str]:
    """Return the type after each step of `path`, or nothing if the message has no such path."""
    elements: list[str] = []
    named = False
    for position, (name, index) in enumerate(path.steps):
        if elements[-1:] == [_QUATERNION] and path.steps[position:] == (("yaw", None),):
            return [*elements, "double"]
        if elements:
            cls = message_class(elements[-1]) if "/" in elements[-1] else None
        field = _fields(cls).get(name) if cls else None
        if field is None or (index is None) != (field.length == 0):
            return []
        named = named or _has_names(cls)
        if isinstance(index, str) and not (named and _per_joint(name, field)):
            return []
        if isinstance(index, int) and index >= field.length:
            return []
        elements.append(field.element)
    return elements


def valid_paths(cls: Any, named: bool = False) -> Iterator[str]:
    """Yield a path to each number in the message, with a placeholder for each index."""
    named = named or _has_names(cls)
    for name, field in _fields(cls).items():
        if field.length:
            fixed = field.length <= MAX_INDEX
            by_name = named and _per_joint(name, field)
            name += "[NAME]" if by_name else f"[0..{field.length - 1}]" if fixed else "[INDEX]"
        if _NUMBER.fullmatch(field.element):
            yield name
        elif "/" in field.element and field.element != "std_msgs/Header":
            inner = valid_paths(message_class(field.element), named)
            yield from (f"{name}.{rest}" for rest in inner)
            if field.element == _QUATERNION:
                yield f"{name}.yaw"


def has_header(cls: Any) -> bool:
    """Whether messages of this class carry a stamp and a frame."""
    return _fields(cls).get("header") == _Field("std_msgs/Header", 0)


def blank_element(parent: Any, name: str) -> Any:
    """Return a new element for the array `name` of the message `parent`."""
    return _element_class(_fields(parent.__class__)[name].element)()


def converter(number: str, where: str) -> Callable[[float], Any]:
    """Return what makes a float fit a field of this type. The C code aborts on a wrong one."""
    if number in FLOATS:
        return float
    if number == "boolean":
        return lambda value: value >= 0.5
    count = 2 ** int(number.rpartition("int")[2])
    low = 0 if number.startswith("u") else -count // 2
    return partial(_rounded, low=low, high=low + count - 1, where=where)


def _rounded(value: float, low: int, high: int, where: str) -> int:
    if math.isnan(value):
        raise InputError(f"{where} is an integer, which cannot hold NaN.")
    return round(min(max(value, low), high))


def _has_names(cls: Any) -> bool:
    return _Field("string", MAX_INDEX + 1) in map(_fields(cls).get, ("name", "joint_names"))


def _per_joint(name: str, field: _Field) -> bool:
    return field.length > MAX_INDEX and name != "points"


@cache
def _element_class(element: str) -> Any:
    if "/" in element:
        return message_class(element)
    return float if element in FLOATS else bool if element == "boolean" else int


@cache
def _fields(cls: Any) -> dict[str, _Field]:
    types = cls.get_fields_and_field_types()
    fields = {}
    for name, text in types.items():
        if match := _SEQUENCE.fullmatch(text):
            bound = match[2] or match[4]
            length = int(bound or MAX_INDEX + 1)
            fields[name] = _Field(match[1] or match[3], length)
        else:
            fields[name] = _Field(text, 0)
    return fields
