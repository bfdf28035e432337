"""Messages of any size are taken and refused away from the thread that commands."""

import struct
import threading
import time

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import serialize_message
from std_msgs.msg import Int32

from drmpc_ros.ros.intake.thread import Intake
from drmpc_ros.ros.intake.topic import Topic, unpacked
from support.bench import open_bench
from support.robots import RigidBody, path
from support.rover import SETTINGS

pytestmark = pytest.mark.ros


def test_the_executor_runs_while_a_message_is_decoded_and_then_gets_each_in_order():
    release, taken, ticks = threading.Event(), [], []

    def decode(raw):
        assert release.wait(60)
        return 12 // unpacked(raw, Int32, "It").data

    with open_bench() as bench:
        intake = Intake(bench.robot, [Topic("numbers", Int32, decode, taken.append, taken.append)])
        bench.talk("numbers", Int32)
        for number in 1, 0, 3:
            bench.send(Int32(data=number), "numbers")
        bench.robot.create_timer(0.001, lambda: ticks.append(len(taken)))
        bench.until(lambda: len(ticks) >= 5)
        release.set()
        bench.until(lambda: len(taken) == 3)
        intake.close()
    assert ticks[:5] == [0] * 5
    assert (taken[0], taken[2]) == (12, 4) and taken[1].startswith("ZeroDivisionError")


def test_a_million_points_are_refused_without_the_executor_copying_them():
    one, two = (serialize_message(path("odom", [(1, 2)] * count)) for count in (1, 2))
    million = one[:24] + struct.pack("<I", 10**6) + one[28:] + two[len(one) :] * (10**6 - 1)
    with open_bench() as bench:
        bench.start(SETTINGS | {"reference.type": "nav_msgs/Path"}, Odometry, TwistStamped, Path)
        bench.step(RigidBody([0.0]).odometry())
        counts, longest = bench.node.loop.logic.faults.counts, 0.0
        started = time.thread_time()
        bench.publish("reference", million)
        copying = time.thread_time() - started
        while not counts["bad_reference"]:
            started = time.thread_time()
            bench.executor.spin_once(timeout_sec=0.05)
            longest = max(longest, time.thread_time() - started)
        assert longest < copying / 4
        assert bench.diagnostics()["faults.bad_reference"] == "1"
