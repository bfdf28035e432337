"""ROS 2 parameter files: their sections, and the flat values that they give a node."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from drmpc_ros.config.reading.parsed import check_count, same_value
from drmpc_ros.config.reading.ros_spelling import encoding_warnings, spelling_warning
from drmpc_ros.config.reading.sections import Section, chosen_sections, matching, missed
from drmpc_ros.config.reading.values import FLAGS, NUMBER, parse_value
from drmpc_ros.config.reading.yaml_tree import Node, read_tree
from drmpc_ros.config.schema import NUMERIC, find_key
from drmpc_ros.data.text import read_text
from drmpc_ros.model.errors import InputError, Mistakes

MAX_BYTES = 1_000_000
MARKER = "ros__parameters"
_MAX_REPORTS = 20


def read_parameter_file(path: Path, node: str = "") -> tuple[dict[str, object], list[str]]:
    """Return the flat values that the file gives `node`, and warnings. Raises InputError.

    Without `node`, every section for a controller or a plant is merged, and two nodes that
    disagree are a mistake. As in ROS, the later of `/**` and a node's own section wins.
    """
    tree = read_tree(read_text(path, "CONFIG", MAX_BYTES), str(path))
    warnings = encoding_warnings(path)
    if tree.aliases:
        warnings.append(
            f"{path}, line {tree.aliases[0]} has a YAML alias, which ROS's parser rejects. "
            "Write the value out."
        )
    mistakes = Mistakes()
    sections = _sections(tree.documents, path, mistakes, warnings)
    merged: Section = {}
    owners: dict[str, str] = {}
    chosen = chosen_sections(sections, node, path)
    if node:
        warnings += missed(sections, chosen, node)
    for name in chosen:
        check_count(len(merged | sections[name]))
        for key, value in sections[name].items():
            if key in merged and not node and _differ(key, merged[key], value):
                clash = (
                    f"{path}: {key} differs between {owners[key]} (line {merged[key].line}) "
                    f"and {name} (line {value.line})."
                )
                if "/**" in (name, owners[key]):
                    warnings.append(f"{clash} The later one is used.")
                elif len(mistakes.found) < _MAX_REPORTS:
                    mistakes.found.append(f"{clash} Set it once, under /**.")
            merged[key] = value
            owners[key] = name
    mistakes.raise_any()
    warnings += filter(None, (spelling_warning(key, value) for key, value in merged.items()))
    return {key: _plain(key, value) for key, value in merged.items()}, warnings


def missed_sections(paths: Sequence[Path], node: str) -> list[str]:
    """Warn of sections that seem meant for `node`, but that ROS will not give it."""
    sections: dict[str, Section] = {}
    for path in filter(Path.is_file, paths):  # A pipe cannot be read twice.
        with suppress(InputError):
            tree = read_tree(read_text(path, "--params-file", MAX_BYTES), str(path))
            sections |= _sections(tree.documents, path, Mistakes(), [])
    return missed(sections, matching(sections, node), node)


def _sections(
    documents: tuple[Node, ...], path: Path, mistakes: Mistakes, warnings: list[str]
) -> dict[str, Section]:
    sections: dict[str, Section] = {}
    leaves = [leaf for root in documents if root.pairs for leaf in _leaves(root, (), path)]
    if not leaves:
        raise InputError(
            f"{path} has no parameters. It should begin with `/**:` and, indented below it, "
            f"`{MARKER}:`. Start from a copy of a shipped configuration."
        )
    bare = not any(MARKER in keys for keys, _ in leaves)
    for keys, value in leaves:
        if MARKER in keys:
            split = keys.index(MARKER)
        elif bare and not re.search(r"^/|ros_*param", " ".join(keys[:-1]), re.I):
            keys = (MARKER, *keys)
            split = 0
        else:
            raise InputError(
                f"{path}, line {value.line}: {'.'.join(keys):.100} is not under `{MARKER}:`. "
                "Check the indentation, and that the word has two underscores."
            )
        name = "/" + "/".join(part.strip("/") for part in keys[:split])
        section = sections.setdefault(name, {})
        key = ".".join(keys[split + 1 :])
        if key in section and len(mistakes.found) < _MAX_REPORTS:
            mistakes.found.append(
                f"{path}: {key} is set twice, on lines {section[key].line} and {value.line}. "
                "Remove one."
            )
        section[key] = value
    if "/" in sections:
        warnings.append(
            f"{path} names no node, so ROS's parser rejects it. "
            f"Put the keys under `/**:` and then `{MARKER}:`."
        )
    return {"/**" if name == "/" else name: section for name, section in sections.items()}


def _leaves(
    node: Node, keys: tuple[str, ...], path: Path
) -> Iterator[tuple[tuple[str, ...], Node]]:
    if not node.pairs:
        yield keys, node
        return
    own = {key.text for key, _ in node.pairs}
    for key, value in node.pairs:
        if key.text is None or len(key.text) > 200:
            raise InputError(
                f"{path}, line {key.line}: a key should be a short name, then a colon."
            )
        if key.text != "<<":
            yield from _leaves(value, (*keys, unicodedata.normalize("NFC", key.text.strip())), path)
            continue
        # YAML's merge key: what is written here, or merged earlier, wins.
        for other in value.items or (value,):
            pairs = tuple(pair for pair in other.pairs or () if pair[0].text not in own)
            own |= {name.text for name, _ in pairs}
            yield from _leaves(Node(other.line, pairs=pairs), keys, path) if pairs else ()


def _differ(name: str, first: Node, second: Node) -> bool:
    # Only one of two nodes may follow /clock, when the other publishes it.
    if find_key(name) is None or name == "use_sim_time":
        return False
    return not same_value(name, _plain(name, first), _plain(name, second))


def _plain(name: str, node: Node) -> object:
    """Return Python's form of a node, typing bare words only where the key calls for it."""
    if node.items is not None:
        return [_plain(name, item) for item in node.items]
    if node.text is None:
        return {key.text: _plain(name, value) for key, value in node.pairs or ()} or None
    key = find_key(name)
    if node.quoted or key is None:
        return node.text
    if key.kind == "flag":
        return FLAGS.get(node.text.lower(), node.text)
    if key.kind in NUMERIC and len(node.text) < 30 and NUMBER.fullmatch(node.text):
        whole = node.text.lstrip("+-").isdecimal()
        return parse_value(node.text, name, "integer" if whole else "number")
    return node.text
