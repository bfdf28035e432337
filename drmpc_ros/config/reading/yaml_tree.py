"""YAML as a tree of untyped text, within limits that hold while it is read.

Scalars stay text because YAML 1.1 guesses wrongly: `1e-3` would be a string, `on` a flag and
`1:30` ninety. The schema knows what each key should be.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from drmpc_ros.model.errors import InputError, SizeError

MAX_DEPTH = 16
MAX_NODES = 50_000
MAX_EXPANDED = 2_000_000
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Node:
    """A scalar's `text`, a sequence's `items`, or a mapping's `pairs` with repeated keys kept.

    `size`, `characters` and `depth` measure the node with its aliases expanded.
    """

    line: int
    text: str | None = None
    quoted: bool = False
    items: tuple["Node", ...] | None = None
    pairs: tuple[tuple["Node", "Node"], ...] | None = None
    size: int = 1
    characters: int = 0
    depth: int = 0


@dataclass(frozen=True)
class YamlTree:
    """The documents of a file, and the line of each alias in it."""

    documents: tuple[Node, ...]
    aliases: tuple[int, ...]


def read_tree(text: str, source: str) -> YamlTree:
    """Parse `text`. Raises an InputError that names `source`, or a SizeError past a limit."""
    reader = _Reader(yaml.parse(text, Loader=_LOADER), source)
    try:
        documents = [
            reader.node(next(reader.events), 0)
            for event in reader.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.YAMLError as error:
        # Newer versions of libyaml look ahead, and reach their own limit before we reach ours.
        if "nesting depth" in str(error):
            raise _past_limit(source, MAX_DEPTH, "levels of nesting") from None
        raise InputError(_explained(error, text, source)) from None
    return YamlTree(tuple(documents), tuple(reader.aliases))


class _Reader:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, Node] = {}
        self.aliases: list[int] = []
        self.size = self.characters = 0

    def node(self, event: Any, depth: int) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(
                    f"{self.source}, line {line}: *{event.anchor:.40} refers to no finished "
                    "&anchor above it. If it is text, put it in quotes."
                )
            self.aliases.append(line)
            return self._counted(self.anchors[event.anchor], line, depth)
        if isinstance(event, yaml.ScalarEvent):
            scalar = Node(line, event.value, bool(event.style), characters=len(event.value))
            node = self._counted(scalar, line, depth)
        else:
            self._counted(Node(line), line, depth)
            node = self._collection(event, line, depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _collection(self, start: Any, line: int, depth: int) -> Node:
        children = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            children.append(self.node(event, depth + 1))
        mapping = isinstance(start, yaml.MappingStartEvent)
        return Node(
            line,
            items=None if mapping else tuple(children),
            pairs=tuple(zip(children[::2], children[1::2], strict=True)) if mapping else None,
            size=1 + sum(child.size for child in children),
            characters=sum(child.characters for child in children),
            depth=1 + max((child.depth for child in children), default=0),
        )

    def _counted(self, node: Node, line: int, depth: int) -> Node:
        self.size += node.size
        self.characters += node.characters
        for amount, limit, what in (
            (depth + node.depth, MAX_DEPTH, "levels of nesting"),
            (self.size, MAX_NODES, "keys and values"),
            (self.characters, MAX_EXPANDED, "characters"),
        ):
            if amount > limit:
                raise _past_limit(f"{self.source}, line {line}", limit, what)
        return node


def _past_limit(where: str, limit: int, what: str) -> SizeError:
    return SizeError(
        f"{where} is past the limit of {limit:,} {what}, with aliases expanded. "
        "Check that it is the right file, or simplify it."
    )


def _explained(error: yaml.YAMLError, text: str, source: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{source} is not YAML ({str(error).splitlines()[0]}). Save it as plain UTF-8 text."
    line = [*text.split("\n")[mark.line : mark.line + 1], ""][0]
    if "\t" in line:
        fix = "Indent with spaces, not with tabs."
    elif line.lstrip().startswith("```"):
        fix = "That is the fence of a code block. Remove it, and the one at the other end."
    elif "\xa0" in text:
        # It hides a colon or an indent, and the parser only notices further down.
        first = text.count("\n", 0, text.index("\xa0")) + 1
        fix = f"Line {first} has a no-break space. Replace each with a plain space."
    elif "[" in line:
        fix = 'Check the brackets, and quote an entry that has its own, as in ["data[0]"].'
    else:
        fix = "Check the indentation, the colon and the quotes, here and on the line above."
    return (
        f"{source}, line {mark.line + 1} is not valid YAML ({getattr(error, 'problem', '')}): "
        f"{line.strip()!r:.80}. {fix}"
    )
