import numpy as np
import pytest

from drmpc_ros.data.trajectories import read_reference, read_trajectory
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
        ("east\n0\n1\n", "no column named time"),
        ("east,T\n0,1\n1,\n2,3\n", "row 3 has no T"),
        ("tme,east,T\n0,0,1\n", "Did you mean time"),
        ("0,1\n1,2\n", "no header"),
        ("time,east,east\n0,1,2\n", "east in column 2 .* and column 3"),
        ("time,east\n0,1\n2,1\n1,3\n", "out of order: row 4"),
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


BASE = LinearSystem.create(np.eye(3), np.eye(3), states=["x", "y", "yaw"], angles=["yaw"])
TUM = "1305031098.5 1 2 0.3 0 0 0 1\n1305031099.5 3 4 0.3 0 0 0.7071 0.7071\n"


@pytest.fixture
def load(tmp_path):
    def run(text, units=("m", "m", "rad"), system=BASE):
        (tmp_path / "path.csv").write_text(text, encoding="utf-8")
        return read_reference(tmp_path / "path.csv", system, units)

    return run


@pytest.mark.parametrize(
    ("heading", "value", "unit"),
    [
        ("x (mm)", 1524, "m"),
        ("X [cm]", 152.4, "m"),
        ("x_mm", 1524, "m"),
        ("x/mm", 1524, "m"),
        ("x in ft", 5, "m"),
        ("x (in)", 60, "m"),
        ("x_m", 0.001524, "mm"),
        ("x (km/h)", 5.4864, "m/s"),
        ("x_mm_s", 1524, "m/s"),
        ("x [°F]", 34.7432, "°C"),
        ("x_rpm", 0.254, "deg/s"),
        ("x (lux)", 1.524, "lux"),
        ("x (N·m)", 1.524, "N m"),
        ("x (m)", 1.524, ""),
    ],
)
def test_a_column_comes_in_the_unit_of_its_state(load, heading, value, unit):
    file = load(f"time,{heading}\n0,{value}\n", [unit])
    assert (file.states[0, 0], file.warnings) == (pytest.approx(1.524), ())


def test_a_row_of_units_counts_as_well(load):
    trajectory = load("time,x,yaw\nms,cm,deg\n500,150,90\n").trajectory
    assert (*trajectory.times, *trajectory.states[0, ::2]) == pytest.approx((0.5, 1.5, np.pi / 2))


@pytest.mark.parametrize("given", ["kg", "px"])
def test_a_unit_that_cannot_be_converted_is_refused(load, given):
    with pytest.raises(InputError, match=f"is in {given}, but x is in m, and no conversion"):
        load(f"time,x ({given})\n0,1500\n", ["m"])


def test_a_unit_gets_a_warning_if_the_model_has_none(load):
    file = load("time,x (mm)\n0,1500\n", [""])
    assert file.states[0, 0] == 1500
    assert "is in mm, but the model gives x no unit" in file.warnings[0]


def test_a_state_whose_name_ends_like_a_unit_is_taken_as_it_is(load):
    system = LinearSystem.create(np.eye(2), np.eye(2), states=["T_f", "T"])
    file = load("time,t_f,T_K\n0,20,300\n", ["°C", "°C"], system)
    assert file.states[0] == pytest.approx([20, 26.85])


@pytest.mark.parametrize(
    "text",
    [
        "# ground truth\n# timestamp tx ty tz qx qy qz qw\n" + TUM,
        TUM,
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []\n"
        "1403715273000000000,1,2,1,0,0,0\n1403715274000000000,3,4,0.7071,0,0,0.7071\n",
        "%time,field.pose.position.x,field.pose.position.y,yaw_deg\n0,1,2,0\n1,3,4,90\n",
    ],
)
def test_poses_load_as_other_tools_save_them(load, text):
    trajectory = load(text).trajectory
    np.testing.assert_allclose(trajectory.times, [0, 1], atol=1e-6)
    np.testing.assert_allclose(trajectory.states, [[1, 2, 0], [3, 4, np.pi / 2]])


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1,2\n3,4\n",
        "1.0 2.0\n3.0 4.0\n",
        "time,x,y\n0,1,2\n0,3,4\n",
        "# x_m, y_m, w_tr_right_m, w_tr_left_m\n1, 2, 1.1, 1.1\n3, 4, 1.1, 1.1\n",
        "# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2\n0;1;2;0;0;5;0\n3;3;4;0;0;5;0\n",
    ],
)
def test_a_file_without_times_is_a_path(load, text):
    file = load(text)
    assert (file.trajectory, file.poses.tolist()) == (None, [[1, 2], [3, 4]])


def test_a_path_keeps_its_headings_for_a_model_without_one(load):
    point = LinearSystem.create(np.eye(2), np.eye(2), states=["x", "y"])
    poses = load("x,y,yaw (deg)\n1,2,0\n3,4,180\n", system=point).poses
    np.testing.assert_allclose(poses, [[1, 2, 0], [3, 4, np.pi]])


@pytest.mark.parametrize(
    ("rows", "times", "values"),
    [
        ("0,1 2,3 2,3 4,5", [0, 2, 4], [1, 3, 5]),
        ("0,1 2,1 2,3 4,3", [0, 1.99, 2, 4], [1, 1, 3, 3]),
        ("0,1 0.01,2 0.01,3", [0, 0.005, 0.01], [1, 2, 3]),
        ("0,1 0,2 0,3 1,4 1,5 1,6", [0, 1], [1, 4]),
    ],
    ids=["a row twice", "a step", "a stamp twice", "a coarse clock"],
)
def test_a_time_may_repeat(load, rows, times, values):
    file = load("time,x\n" + rows.replace(" ", "\n"))
    assert file.trajectory.times == pytest.approx(times)
    assert file.states[:, 0].tolist() == values
    assert "repeats the time" in file.warnings[0]


def arc(start, sweep, yaw):
    """Return a file of 20 poses on an arc, where `yaw` maps the direction of travel to a cell."""
    turns = np.radians(start + np.linspace(0, sweep, 20))
    points = np.cumsum([np.cos(turns), np.sin(turns)], axis=1)
    return turns, "x,y,yaw\n" + "\n".join(map("{},{},{}".format, *points, yaw(turns)))


@pytest.mark.parametrize(("start", "sweep"), [(-155, 0), (-155, 10), (0, 90), (-5, 10), (30, 400)])
@pytest.mark.parametrize("reverse", [0, np.pi])
def test_a_bare_yaw_is_in_the_unit_that_follows_the_path(load, start, sweep, reverse):
    for unit, warnings in (np.degrees, 1), (np.array, 0):
        turns, text = arc(start, sweep, lambda turns, unit=unit: unit(turns + reverse))
        file = load(text)
        assert file.poses[:, 2] == pytest.approx(turns + reverse)
        assert len(file.warnings) == warnings


def test_a_base_may_spin_in_radians_while_it_goes_east(load):
    file = load("x,y,yaw\n0,0,0\n1,0,1.5\n2,0,3\n")
    assert (file.poses[:, 2].tolist(), file.warnings) == ([0, 1.5, 3], ())


@pytest.mark.parametrize("text", ["x,y,yaw\n0,0,45\n1,0,45\n", "time,yaw\n0,0\n1,90\n"])
def test_a_bare_angle_that_nothing_settles_is_refused(load, text):
    with pytest.raises(InputError, match=r"may be in degrees.*yaw_deg or yaw_rad"):
        load(text)
