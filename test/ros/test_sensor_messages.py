"""Scans, clouds and grids, from the bytes that rclpy itself writes."""

import array
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from drmpc_ros import InputError, SizeError, make_controller
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.ros.controller.inputs.sources import source_inputs
from drmpc_ros.ros.frames.locator import Locator
from drmpc_ros.ros.messages.maps import message_maps
from drmpc_ros.ros.messages.sensors import read_cloud, read_grid, read_scan
from support.robots import RigidBody
from support.rover import SETTINGS
from support.surroundings import Stepped
from support.transforms import Links, as_pose, matrix, placed

POINTS = np.arange(18.0).reshape(6, 3)


def cloud(layout="<f4", names="xyz", height=1, padding=0, frame="camera", **changes):
    """Return the bytes of POINTS, with an intensity first, and `padding` after each row."""
    records = np.zeros(6, [("intensity", "u1"), *((name, layout) for name in names)])
    for name in set(names) & set("xyz"):
        records[name] = POINTS[:, "xyz".index(name)]
    rows = np.pad(records.view(np.uint8).reshape(height, -1), ((0, 0), (0, padding)))
    code = {"f4": PointField.FLOAT32, "f8": PointField.FLOAT64, "i2": PointField.INT16}[layout[1:]]
    fields = {
        "height": height,
        "width": 6 // height,
        "fields": [
            PointField(name=name, offset=records.dtype.fields[name][1], datatype=code, count=1)
            for name in names
        ],
        "is_bigendian": layout[0] == ">",
        "point_step": records.itemsize,
        "row_step": rows.shape[1],
        "data": array.array("B", rows.tobytes()),
    }
    message = PointCloud2(**fields | changes)
    message.header.frame_id = frame
    message.header.stamp.sec = 7
    return serialize_message(message)


def grid(cells=((0, 100, -1), (0, 0, 50)), frame="map", x=1.0, turn=(0, 0, 0, 1), **changes):
    message = OccupancyGrid(data=np.ravel(cells).tolist())
    message.header.frame_id = frame
    for key, value in ({"resolution": 0.25, "width": 3, "height": 2} | changes).items():
        setattr(message.info, key, value)
    message.info.origin.position.x = x
    orientation = message.info.origin.orientation
    orientation.x, orientation.y, orientation.z, orientation.w = map(float, turn)
    return serialize_message(message)


@pytest.mark.parametrize("roll", [0.0, math.pi, 0.4])
def test_beams_point_the_right_way_from_a_lidar_that_is_turned_tilted_or_upside_down(roll):
    message = LaserScan(angle_min=0.25, angle_increment=0.5, range_max=9.0, ranges=[1.0, 2.0])
    mount = matrix(0.2, -0.1, 2.0, 0.3, roll)
    seen = Stepped()
    seen.see_scan(read_scan(message, as_pose(mount), 0.0))
    seen.step()
    in_sensor = [[r * math.cos(a), r * math.sin(a)] for r, a in ((1, 0.25), (2, 0.75))]
    assert np.sort(seen.points, axis=0) == pytest.approx(np.sort(placed(mount, in_sensor), axis=0))


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"layout": ">f4"},
        {"layout": "<f8", "frame": "a"},
        {"names": "zwxy", "frame": ""},
        {"height": 2, "padding": 5},
        {"row_step": 0},
    ],
)
def test_a_cloud_gives_its_points_in_any_layout(layout):
    found = read_cloud(cloud(**layout))
    assert found.content.T.tolist() == POINTS.tolist()
    assert (found.stamp, found.frame) == (7, layout.get("frame", "camera"))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"names": "xy"}, "needs the field z"),
        ({"layout": "<i2"}, "FLOAT32"),
        ({"width": 7}, "78 bytes"),
        ({"width": 0}, "78 bytes"),
        ({"point_step": 6, "width": 13}, "within its point_step"),
        ({"height": 2, "data": b""}, "0 bytes"),
    ],
)
def test_a_malformed_cloud_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        read_cloud(cloud(**changes))


def test_too_large_a_cloud_is_refused_by_its_header():
    with pytest.raises(SizeError, match="limit of 2,500,000"):
        read_cloud(cloud(width=2**31))


@pytest.mark.parametrize(("read", "raw"), [(read_cloud, cloud), (read_grid, grid)])
def test_a_message_that_is_cut_short_is_refused(read, raw):
    whole = raw()
    for length in range(len(whole) - 8):
        with pytest.raises(InputError):
            read(whole[:length])


@pytest.mark.parametrize(("turn", "yaw"), [((0, 0, 1, 1), math.pi / 2), ((0, 0, 0, 0), 0.0)])
@pytest.mark.parametrize("frame", ["map", "a/map"])
def test_a_grid_gives_its_rows_and_its_origin(frame, turn, yaw):
    found = read_grid(grid(frame=frame, turn=turn)).content
    assert found.cells.tolist() == [[0, 100, -1], [0, 0, 50]]
    assert (found.resolution, *found.origin) == pytest.approx((0.25, 1, 0, yaw))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"width": 4}, "6 cells, but a width of 4"),
        ({"cells": [], "width": 0}, "0 cells"),
        ({"resolution": 0.0}, "resolution"),
        ({"x": math.nan}, "not finite"),
        ({"turn": (1, 0, 0, 0)}, "upside down"),
        ({"cells": [0, 0, 0, 0, 0, -2]}, "from 0 to 100"),
    ],
)
def test_a_malformed_grid_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        read_grid(grid(**changes))


def placing(kind, links, raw, **keys):
    """Yield the points of one message in each period, for a base at x = 10 at time 7."""
    values = {f"obstacles.sources.it.{key}": value for key, value in {"type": kind, **keys}.items()}
    config = config_from_values(SETTINGS | values | {"plant.lockstep": True})
    controller = make_controller(config)
    locator = Locator(config, tree=links, now=lambda: 7.0)
    links.set("odom", "base_link", matrix(10.0))
    message_maps(config, locator=locator)["state"].read(RigidBody([10.0]).odometry())
    with ThreadPoolExecutor(1) as worker:
        source = source_inputs(config, locator, controller.logic, worker)[-1]
        source.topic.deliver(source.topic.decode(raw))
        while True:
            source.advance(7.0)
            controller.step([10.0, 0.0, 0.0])
            yield source.lost or controller.surroundings.picture().points


@pytest.mark.parametrize(
    ("frame", "place"),
    [("camera", (9.5, 0)), ("base_link", (10, 1)), ("site", (12, 2)), ("moon", None)],
)
def test_a_cloud_is_placed_from_any_frame_that_tf_knows(frame, place):
    links = Links()
    links.set("base_link", "camera", matrix(0.5, 0.0, math.pi / 2, -1.0))
    links.set("odom", "site", matrix(12.0, 1.0))
    # Only the first of POINTS, at 0, 1 and 2, is this low.
    found = next(placing("PointCloud2", links, cloud(frame=frame), max_height=2.5))
    if place is None:
        assert "frame moon, which tf does not connect" in found
    else:
        assert found == pytest.approx(np.array([place]), abs=0.01)


def test_a_grid_moves_with_its_frame():
    links = Links()
    links.set("map", "odom", matrix(-10.0))
    periods = placing("OccupancyGrid", links, grid())
    before = next(periods)
    assert before.min(axis=0) == pytest.approx([11.25, 0])
    links.set("map", "odom", matrix(-10.0, 0.5))
    assert next(periods) == pytest.approx(before - [0, 0.5])
