"""What ROS's own parser rejects or misreads, and spellings that it reads as we do."""

import codecs
import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from drmpc_ros.config.reading.parsed import Parsed
from drmpc_ros.config.reading.values import FLAGS, NUMBER, is_unset, parse_value
from drmpc_ros.config.reading.yaml_tree import Node
from drmpc_ros.config.schema import NUMERIC, find_key
from drmpc_ros.config.settings import Config
from drmpc_ros.model.errors import InputError

_MAX_SHOWN = 36


def portable_values(config: Config) -> dict[str, object]:
    """Return flat values that give the same Config through ROS's parser or launch_ros."""
    return portable(config.values, config.base)


def portable(values: Mapping[str, object], base: Path | None) -> dict[str, object]:
    """Return those of the `values` that parse, with their relative paths starting at `base`."""
    typed = Parsed(values, strict=False).typed
    if base is not None:
        typed["base_directory"] = str(base.absolute())
    return {key: _portable(value) for key, value in typed.items()}


def write_parameter_file(values: Mapping[str, object], path: Path) -> None:
    """Write `portable_values` as a parameter file for any node."""
    lines = [f"    {written(key)}: {written(value)}\n" for key, value in values.items()]
    Path(path).write_text("/**:\n  ros__parameters:\n" + "".join(lines), encoding="utf-8")


def written(value: object) -> str:
    """Return a value as one line of YAML."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    # ROS reads more words as booleans and numbers than PyYAML does, so text is always quoted.
    style = '"' if isinstance(value, str) else None
    text = yaml.safe_dump(value, default_style=style, allow_unicode=True, width=sys.maxsize)
    return text.split("\n")[0]


def encoding_warnings(path: Path) -> list[str]:
    """Warn unless the file is UTF-8, or UTF-16 with a byte-order mark."""
    if not path.is_file():  # A pipe cannot be read twice.
        return []
    data = path.read_bytes()
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        if not re.search("[\0\x1a]", data.decode("utf-16" if marked else "utf-8")):
            return []
    except UnicodeDecodeError:
        pass
    return [f"{path} is in an encoding that ROS's parser rejects. Save it as UTF-8."]


def spelling_warning(name: str, node: Node) -> str | None:
    """Say how to respell a value that ROS's parser would reject or misread, if it would."""
    where = f"{name:.100} (line {node.line})"
    if node.pairs == () or (node.text == "" and not node.quoted):
        return f"{where} has no value, so it is unset. ROS's parser rejects the line: remove it."
    key = find_key(name)
    entries = (node,) if node.items is None else node.items
    if key is None or key.kind == "flag":
        return None
    types = {_ros_type(entry.text or "") if not entry.quoted else "text" for entry in entries}
    if any(entry.text is None for entry in entries):
        fault = "is a nested array, which ROS's parser does not read"
    elif key.kind not in NUMERIC and "flag" in types:
        fault = "has a bare word that ROS's parser takes for true or false"
    elif "octal" in types:
        fault = "has a leading zero, which ROS's parser takes for octal"
    elif len(types) > 1:
        fault = f"mixes {' and '.join(sorted(types))} entries, which ROS's parser rejects"
    else:
        return None
    try:
        value = parse_value(_texts(node), name, key.kind)
    except InputError:
        return None  # It is reported as a mistake.
    fix = "Put the whole value in quotes"
    if np.size(value) <= _MAX_SHOWN:
        fix = f"Write {written(list(value) if isinstance(value, tuple) else _portable(value))}"
    return f"{where} {fault}. {fix} to have it work in both."


def _texts(node: Node) -> object:
    return node.text if node.items is None else [_texts(item) for item in node.items]


def _ros_type(word: str) -> str:
    """Return the type that ROS gives a word without quotes."""
    if word.lower() in FLAGS and word in (word.lower(), word.upper(), word.title()):
        return "flag"
    if re.fullmatch(r"[+-]?0[0-7]+", word):
        return "octal"
    if re.fullmatch(r"[+-]?(?:0|[1-9]\d{0,17}|0[xX][\da-fA-F]+)", word):
        return "integer"
    return "float" if NUMBER.fullmatch(word) else "text"


def _portable(value: Any) -> object:
    # launch_ros writes its own file with PyYAML, which leaves y and 1e3 without quotes.
    if isinstance(value, tuple):
        plain = all(name and _ros_type(name) == "text" for name in value)
        return list(value) if plain else json.dumps(value, ensure_ascii=False)
    if isinstance(value, str):
        return value if _ros_type(value) == "text" and not is_unset(value) else f"'{value}'"
    if isinstance(value, np.ndarray):
        # ROS takes a subnormal number for text.
        tiny = ((value != 0) & (np.abs(value) < sys.float_info.min)).any()
        return str(value.tolist()) if value.ndim > 1 or tiny else value.tolist()
    return value
