"""Read the text of an equation into a checked syntax tree. The text is never run as code."""

import ast
import keyword
import re
import warnings
from dataclasses import dataclass
from typing import Any

from drmpc_ros.model.errors import InputError, SizeError

MAX_LENGTH = 10_000
MAX_DEPTH = 200
_STRAY = re.compile(r"[^\w .+\-*/(),<>=]")
_ADVICE = {
    "^": "Write a power as x**2.",
    "[": "Name each number by itself: there are no vectors.",
    "#": "Put a comment outside the text.",
}
# `lambda` or `in` is a fine name for a parameter, so Python's parser sees it blanked out.
_RESERVED = re.compile(rf"\b({'|'.join(set(keyword.kwlist) - {'if', 'else', 'and', 'or'})})\b")


@dataclass(frozen=True, eq=False)
class Formula:
    """The `text` of the parameter `key`, on one line, and its `tree`."""

    key: str
    text: str
    tree: ast.expr

    @classmethod
    def parse(cls, key: str, text: Any) -> "Formula":
        """Return the formula. Raises InputError with the place, or SizeError."""
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise InputError(f"{key} is {text!r:.60}, but should be text, such as v * cos(yaw).")
        if len(text := str(text)) > MAX_LENGTH:
            raise SizeError(
                f"{key} has {len(text):,} characters, past the limit of {MAX_LENGTH:,}. "
                "Name what it repeats in model.terms."
            )
        text = re.sub(r"\s", " ", text).strip()
        if stray := _STRAY.search(text):
            advice = _ADVICE.get(stray[0], "Use numbers, names, + - * / ** and functions.")
            raise _mistake(key, text, stray.start(), f"{stray[0]!r} is not allowed. {advice}")
        tree = _tree(key, text)
        source = text.encode()
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                # This undoes the blanking, and the parser's own respelling of a name such as µ.
                node.id = source[node.col_offset : node.end_col_offset].decode()
        return cls(key, text, tree)

    @property
    def names(self) -> set[str]:
        """The names that it uses as numbers."""
        nodes = list(ast.walk(self.tree))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        return {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}

    def part(self, node: ast.expr) -> str:
        """Return the start of the text of `node`, for a message."""
        return self.text.encode()[node.col_offset : node.end_col_offset].decode()[:40]

    def mistake(self, node: ast.expr, what: str) -> InputError:
        """Return the error that says `what` is wrong, at the place of `node`."""
        before = self.text.encode()[: node.col_offset].decode()
        return _mistake(self.key, self.text, len(before), what)


def _tree(key: str, text: str) -> ast.expr:
    if not text:
        raise InputError(f"{key} is empty, but should be a formula, such as v * cos(yaw) or 0.")
    too_deep = SizeError(
        f"{key} nests more than {MAX_DEPTH} operations, which is the limit. "
        "Name some of its parts in model.terms."
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_RESERVED.sub(lambda word: "_" * len(word[0]), text), mode="eval").body
    except SyntaxError as error:
        place = min(error.offset or len(text), len(text)) - 1
        cause = re.split(r"[.;] ", error.msg)[0]
        advice = "Give only the right-hand side, and write each product with *."
        raise _mistake(key, text, place, f"{cause}. {advice}") from None
    except (RecursionError, MemoryError):
        raise too_deep from None
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH + 1):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise too_deep
    return tree


def _mistake(key: str, text: str, place: int, what: str) -> InputError:
    start = max(place - 25, 0)
    end = place + 35
    excerpt = f"{'…' * (start > 0)}{text[start:end]}{'…' * (end < len(text))}"
    return InputError(f"{key}, at character {place + 1} of {excerpt!r}: {what}")
