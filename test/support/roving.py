"""The rover on the bench, with the messages that its drivers and its localisation would send."""

import math

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import LaserScan

from support.robots import RigidBody
from support.rover import SETTINGS, Rover
from support.transforms import matrix

ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


class Roving:
    """While `posts` is not None, each state follows a scan of them from the sensor at `mount`."""

    def __init__(self, bench, values=(), reference=Path):
        kind = f"{reference.__module__.partition('.')[0]}/{reference.__name__}"
        values = SETTINGS | {"reference.type": kind} | dict(values)
        self.bench, self.rover = bench.start(values, Odometry, TwistStamped, reference), Rover()
        self.posts, self.mount = None, matrix()
        bench.talk("scan", LaserScan)

    def step(self):
        """Run one period, and return its status."""
        bench, rover = self.bench, self.rover
        odometry = RigidBody(rover.pose[:2], rover.pose[2]).odometry()
        odometry.header.stamp = bench.stamp
        if self.posts is not None:
            scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 360, range_max=8.0)
            scan.ranges = rover.ranges(self.mount, ANGLES, self.posts).tolist()
            scan.header.frame_id, scan.header.stamp = "laser", bench.stamp
            bench.publish("scan", scan)
        twist = bench.step(odometry).twist
        rover.drive(twist.linear.x, twist.angular.z)
        return bench.status

    def run(self, steps, until=""):
        """Run until the status has this flag, which it must within `steps`."""
        for _ in range(steps):
            if (status := self.step()).get(until) == "true":
                return status
        assert not until, status
        return status

    @property
    def at_rest(self):
        return np.abs(self.rover.commands[-1]).max() < 0.02

    def clearance(self):
        """Return the least distance so far from the base's middle to the edge of a post."""
        trail, posts = np.array(self.rover.trail)[:, None, :2], np.array(self.posts)
        return (np.linalg.norm(trail - posts[:, :2], axis=2) - posts[:, 2]).min()
