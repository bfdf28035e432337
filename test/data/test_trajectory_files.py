import numpy as np
import pytest

from drmpc_ros.data.trajectories import read_trajectory
from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.system import LinearSystem

NAN = np.nan
SYSTEM = LinearSystem.create(
    np.eye(3), np.ones((3, 1)), states=["east", "T", "yaw"], inputs=["force"], angles=["yaw"]
)


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "path.csv").write_text(text, encoding=encoding)
        return read_trajectory(tmp_path / "path.csv", SYSTEM)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "time,east\n0,1.5\n2,2.5\n",
        "t,East (m)\n0,1.5\n2,2.5\n",
        "Lap 3\n\neast;Time [ms];note\n1,5;0;start\n2,5;2000;\n",
        ",time_from_start,east,force\n0,0,1.5,9\n1,2,2.5,9\n",
        "# time east\n1.7e9 1.5\n1700000002 2.5\n",
        "date,east\n24.03.2025 23:59:59,1.5\n25.03.2025 00:00:01,2.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_any_layout_gives_the_same_trajectory(read, text, encoding):
    trajectory = read(text, encoding)
    assert trajectory.times.tolist() == [0, 2]
    np.testing.assert_array_equal(trajectory.states, [[1.5, NAN, NAN], [2.5, NAN, NAN]])


def test_seconds_keep_their_start_and_an_empty_cell_is_left_open(read):
    trajectory = read("T,t,east\n20,5,\n,6,1\nNaN,7,\n21,8,\n")
    assert trajectory.times.tolist() == [5, 6, 7, 8]
    np.testing.assert_array_equal(trajectory.states.T[:2], [[NAN, 1, NAN, NAN], [20, NAN, NAN, 21]])


def test_an_angle_in_degrees_is_converted_and_unwrapped(read):
    yaw = read("time,yaw (deg)\n0,170\n1,-170\n").states[:, 2]
    assert yaw == pytest.approx(np.radians([170, 190]))


def test_other_columns_are_ignored_once_every_state_has_its_own(read):
    assert read("time,yaw,T,east,curvature\n0,1,2,3,4\n").states.tolist() == [[3, 2, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,T,eats\n0,1,2\n", r"column 3 \(eats\) is not a state. Did you mean east"),
        ("time,T,yw\n0,1,\n1,1,\n2,1,3\n", r"column 3 \(yw\) is not a state"),
        ("time,note\n0,go\n", "no column for a state"),
        ("east,T\n0,1\n", "no column named time"),
        ("0,1\n1,2\n", "no header"),
        ("time,east,east\n0,1,2\n", "east in column 2 .* and column 3"),
        ("time,east\n0,1\n2,1\n2,3\n", "out of order: row 4"),
        ("time,east\n0,1\n1,inf\n", "row 3, column 2.*finite"),
        ("time,east\n0,1\n,2\n3,3\n", "row 3, column 1.*empty"),
        ("time,east\n0,\n1,\n", "empty"),
        ("time,east\n", "no numbers"),
        ("time,east\n01/02/2025,1\n02/02/2025,2\n", "day first or month first"),
        ("time,east\n45720.25,1\n45720.3,2\n45720.75,1\n", "day numbers"),
    ],
)
def test_mistakes_name_the_key_and_the_cause(read, text, words):
    with pytest.raises(InputError, match=f"^reference.file: .*{words}"):
        read(text)


def test_too_many_points_are_refused(read):
    with pytest.raises(SizeError, match=r"reference\.file.*100,001 points"):
        read("time,east\n" + "0,1\n" * 100_001)
