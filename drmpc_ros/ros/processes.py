"""Start the nodes as plain processes, for where `launch` is not installed."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drmpc_ros.config.launching import node_environment


@contextmanager
def node_process(
    kind: str, parameters: Path, arguments: Sequence[str] = (), **options: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run the controller or the plant for the length of a `with` block, then end it politely."""
    command = [sys.executable, "-m", "drmpc_ros.ros.main", kind, "--ros-args"]
    options["env"] = {**options.get("env", os.environ), **node_environment()}
    process = subprocess.Popen([*command, "--params-file", parameters, *arguments], **options)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def for_the_simulator(values: Mapping[str, object]) -> dict[str, object]:
    """Return `portable_values` for a run with our plant, which has neither tf nor Nav2.

    Its odometry is the true pose, and no lifecycle manager or goal would start the commands.
    """
    dropped = {"frames.base", "follow_path.silent"}
    if values.get("follow_path.silent"):
        dropped.add("autostart")
    return {name: value for name, value in values.items() if name not in dropped}


def stay_on_this_machine() -> None:
    """Keep discovery to this machine, for this process and those that it starts."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
