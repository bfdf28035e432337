"""Scans, clouds and grids, from the bytes that rclpy itself writes."""

import array
import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from drmpc_ros import InputError, SizeError
from drmpc_ros.ros.messages.sensors import read_cloud, read_grid, read_scan
from support.surroundings import Stepped
from support.transforms import as_pose, matrix, placed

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
