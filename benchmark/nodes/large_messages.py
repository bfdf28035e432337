"""Commands on time, while a Path of a million points comes in."""

import struct

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.serialization import serialize_message

from benchmark.nodes.stopwatch import spin_for, spin_until, watching
from benchmark.report import Options, Results, milliseconds
from drmpc_ros import load_config

POINTS = 10**6


def run(options: Options) -> Results:
    config = load_config("diff_drive")
    count = options.size(5, 1)
    one = serialize_message(Path(poses=[PoseStamped()]))
    two = serialize_message(Path(poses=[PoseStamped()] * 2))
    # The number of poses follows a header that names no frame.
    raw = one[:20] + struct.pack("<I", POINTS) + one[24:] + two[len(one) :] * (POINTS - 1)
    with watching(config) as watch:
        publisher = watch.create_publisher(Path, "reference", 1)
        spin_until(watch, publisher.get_subscription_count)
        spin_for(watch, 3)
        first = len(watch.heard["command"])
        for _ in range(count):
            publisher.publish(raw)
            spin_for(watch, 5)
    longest = np.diff(watch.times("command")[first:]).max()
    refused = watch.reports("diagnostics")[-1]["faults.bad_reference"]
    text = (
        f"Of {count} paths of {POINTS:,} points, {refused} were refused. The longest time between "
        f"two commands was {milliseconds(longest)}, at a period of {config.problem.period:g} s."
    )
    yield "large_messages", text
