"""Which sections of a parameter file belong to which node."""

from pathlib import Path

from drmpc_ros.config.reading.yaml_tree import Node
from drmpc_ros.config.schema import find_key
from drmpc_ros.model.errors import InputError

Section = dict[str, Node]


def matching(sections: dict[str, Section], node: str) -> list[str]:
    """Return the sections that ROS gives `node`. A bare name stands for it in any namespace."""
    return [name for name in sections if _matches(name, node)]


def chosen_sections(sections: dict[str, Section], node: str, path: Path) -> list[str]:
    """Return the matching sections, or else the file's only one. Without `node`, all of ours."""
    ours = [name for name, section in sections.items() if _is_ours(name, section)] or [*sections]
    if not node:
        return ours
    if found := matching(sections, node):
        return found
    if len(ours) == 1:
        return ours
    raise InputError(
        f"{path} has no section for the node {node}, only for {', '.join(sections):.200}. "
        "Rename one, or put the keys under /**."
    )


def missed(sections: dict[str, Section], used: list[str], node: str) -> list[str]:
    """Warn of the unused sections for a node of this kind, unless it has one of its own."""
    if any(name.rpartition("/")[2] not in ("*", "**") for name in used):
        return []
    names = [
        name
        for name, section in sections.items()
        if name not in used and _is_ours(name, section)
        if _is_for_plant(name, section) == ("plant" in node.rpartition("/")[2])
    ]
    if not names:
        return []
    return [
        f"The parameters under {', '.join(names):.200} are not used, because this node is {node}. "
        f"If they are meant for it, head the section {node} or /**, or start the node under that "
        "name and namespace."
    ]


def _is_for_plant(name: str, section: Section) -> bool:
    return name.endswith("drmpc_plant") or all(key.startswith("plant.") for key in section)


def _is_ours(name: str, section: Section) -> bool:
    """Whether a section is for one of our nodes: a robot's file holds its other nodes too."""
    known = [key for key in section if find_key(key)]
    if name.endswith("*") or "drmpc" in name:
        return True
    specific = any("." in key or key == "horizon" for key in known)
    return specific and 2 * len(known) >= len(section)


def _matches(section: str, node: str) -> bool:
    pattern = section.strip("/").split("/")
    parts = node.strip("/").split("/")
    if "/" not in node:
        return pattern[-1] in (node, "*", "**")
    reached = {0}
    for word in pattern:
        if word == "**":
            reached = set(range(min(reached, default=len(parts) + 1), len(parts) + 1))
        else:
            reached = {i + 1 for i in reached if i < len(parts) and word in ("*", parts[i])}
    return len(parts) in reached
