"""Notice when the program that started a node, and should have ended it, is gone.

`ros2 launch` and `ros2 run` leave their nodes running when they are killed. Any other parent, such
as a shell, may leave on purpose, so it is watched only if it asks to be.
"""

import os
from collections.abc import Callable
from pathlib import Path

from drmpc_ros.config.launching import LAUNCHER_VARIABLE


def watch_launcher() -> Callable[[], bool]:
    """Return a test of whether the launcher is gone. Without one, it is always false."""
    parent = os.getppid()
    named = os.environ.get(LAUNCHER_VARIABLE)
    if named is None:
        launcher = parent if _is_ros2(parent) else 0
    else:
        launcher = int(named) if named.isdecimal() else 0
    if not launcher:
        return lambda: False
    if launcher == parent:
        return lambda: os.getppid() != parent
    # A launch prefix stands between us, or the launcher has died already.
    return lambda: not _is_running(launcher)


def _is_ros2(pid: int) -> bool:
    # The interpreter comes first, and then the script.
    return any(Path(word).name == "ros2" for word in _process_file(pid, "cmdline").split("\0")[:2])


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except PermissionError:
        pass
    except (ProcessLookupError, OverflowError):
        return False
    zombie = _process_file(pid, "stat").rpartition(") ")[2].startswith("Z")
    return not zombie


def _process_file(pid: int, name: str) -> str:
    try:
        return Path("/proc", str(pid), name).read_text(errors="replace")
    except OSError:
        return ""
