"""Where files are: shipped configurations, `package://` paths and relative paths."""

import os
import site
import sys
from pathlib import Path

from drmpc_ros.model.errors import InputError

_SHARE = Path("share", "drmpc_ros", "config")
_SCHEME = "package://"


def shipped_configs() -> dict[str, Path]:
    """Return the shipped configurations by name, from the install that this code belongs to."""
    root = Path(__file__).resolve().parents[2]
    checkout = [root / "config"] if (root / "package.xml").is_file() else []
    # `pip --target` puts share/ beside the package. Other installs put it up to 4 levels higher.
    prefixes = [root, *root.parents[:4], Path(sys.prefix), Path(site.getuserbase()), *_ament()]
    for folder in checkout + [prefix / _SHARE for prefix in prefixes]:
        if files := sorted(folder.glob("*.yaml")):
            return {file.stem: file for file in files}
    return {}


def find_config(name_or_path: str | Path) -> Path:
    """Return the absolute path of a file, or else of the shipped configuration of that name."""
    text = str(name_or_path)
    path = resolve_path(text, "CONFIG", None)
    if "/" in text or os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name.)
        return path
    shipped = shipped_configs()
    if (name := text.removesuffix(".yaml")) not in shipped:
        raise InputError(
            f"CONFIG is {text!r:.100}, which is neither a file nor a shipped configuration. "
            f"Give a path, or one of: {', '.join(shipped) or 'none were installed'}."
        )
    return shipped[name]


def resolve_path(text: str, key: str, base: Path | None) -> Path:
    """Return an absolute path. A relative one starts at `base`, or at the working directory."""
    # Path() collapses the two slashes of the scheme.
    if not text.startswith(_SCHEME[:-1]):
        path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown user.)
        return (path if base is None else base / path).absolute()
    package, _, rest = text.removeprefix(_SCHEME[:-1]).lstrip("/").partition("/")
    for prefix in _ament():
        if package and os.path.isdir(prefix / "share" / package):  # noqa: PTH112
            return (prefix / "share" / package / rest).absolute()
    if package == "drmpc_ros" and (shipped := shipped_configs()):
        return next(iter(shipped.values())).parents[1] / rest
    raise InputError(
        f"{key} is {text!r:.200}, but no package {package!r:.60} is on AMENT_PREFIX_PATH. "
        "Source the workspace that installs it, or give an absolute path."
    )


def is_relative(text: str) -> bool:
    """Whether a path's meaning depends on where it starts."""
    return not (text.startswith((_SCHEME, "~")) or Path(text).is_absolute())


def _ament() -> list[Path]:
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return [Path(prefix) for prefix in prefixes if prefix]
