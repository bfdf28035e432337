import sys
from importlib.util import find_spec

import numpy as np
import pytest

from drmpc_ros import fit_parameters, load_config
from drmpc_ros.cli.main import main
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.data.bags import is_bag, read_bag
from drmpc_ros.identification.fit import identify
from drmpc_ros.model.errors import InputError
from support.manual import examples

# Under launch_testing's plugin, a skip while importing would drop the whole folder's tests.
pytestmark = pytest.mark.skipif(not find_spec("rosbags"), reason="rosbags is not installed")
if find_spec("rosbags"):
    from rosbags import rosbag2, typesys

    STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)


def message(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def record(path, storage="SQLITE3", states=range(100), commands=range(100), version=8):
    """Record x⁺ = 0.9 x + 0.5 u at 10 Hz, with each command 20 ms after its state."""
    header = message("std_msgs/Header", message("builtin_interfaces/Time", 0, 0), "")
    layout = message("std_msgs/MultiArrayLayout", [], 0)
    events, x = [], np.zeros(1)
    for k, u in enumerate(np.random.default_rng(0).normal(size=100)):
        if k in states:
            array = message("std_msgs/Float64MultiArray", layout, x)
            joints = message("sensor_msgs/JointState", header, ["elbow"], x, 2 * x, x)
            events += [("/state", 100 * k, array), ("/joints", 100 * k + 1, joints)]
        if k in commands:
            events.append(("/command", 100 * k + 20, message("std_msgs/Float64", u)))
        x = 0.9 * x + 0.5 * u
    return write(path, events, storage, version)


def write(path, events, storage="SQLITE3", version=8):
    with rosbag2.Writer(
        path, version=version, storage_plugin=rosbag2.StoragePlugin[storage]
    ) as writer:
        kinds = {topic: content.__msgtype__ for topic, _, content in events}
        links = {t: writer.add_connection(t, kind, typestore=STORE) for t, kind in kinds.items()}
        for topic, milliseconds, content in events:
            data = STORE.serialize_cdr(content, kinds[topic])
            writer.write(links[topic], 17 * 10**17 + milliseconds * 10**6, data)
    return path


def coefficients(log):
    estimate = identify(log).estimate
    return [estimate.A.item(), estimate.B.item()]


@pytest.mark.parametrize(("storage", "suffix"), [("SQLITE3", "db3"), ("MCAP", "mcap")])
@pytest.mark.parametrize("version", [8, 9])
def test_a_bag_gives_the_model(tmp_path, storage, suffix, version):
    bag = record(tmp_path / "bag", storage, version=version)
    for path in bag, bag / "metadata.yaml", next(bag.glob(f"*.{suffix}")):
        assert is_bag(path)
        log = read_bag(path)
        assert (log.period, log.state_names, log.input_names) == (0.1, ("x1",), ("u1",))
        assert coefficients(log) == pytest.approx([0.9, 0.5])


def test_fields_of_several_topics_line_up(tmp_path):
    states = ["/state", "joints:position[elbow]", "velocity[0]"]
    log = read_bag(record(tmp_path / "bag"), states, ["/command:data"])
    assert np.array_equal(log.states, log.states[:, :1] * [1, 1, 2])
    assert log.state_names[1] == "/joints:position[elbow]"


def test_joints_may_come_in_several_messages_among_other_joints(tmp_path):
    header = message("std_msgs/Header", message("builtin_interfaces/Time", 0, 0), "")
    events = []
    for k in range(30):
        events.append(("/command", 100 * k + 20, message("std_msgs/Float64", k)))
        for late, joint in enumerate(["gripper", "rail", "finger", "elbow"]):
            values = [np.array([k + late / 10])] * 3
            joints = message("sensor_msgs/JointState", header, [joint], *values)
            events.append(("/joints", 100 * k + late, joints))
    bag = write(tmp_path / "bag", events)
    log = read_bag(bag, ["/joints:position[rail]", "position[elbow]"])
    assert (log.period, log.usable.all()) == (0.1, True)
    assert np.allclose(log.states, np.c_[:30] + np.array([0.1, 0.3]))
    with pytest.raises(InputError, match=r"not the same joint.*elbow, finger, gripper, rail"):
        read_bag(bag, ["/joints:position[0]"])


def test_a_yaw_is_unwrapped_and_the_configuration_reads_the_same_fields(tmp_path):
    events, yaw = [], 0.0
    for k, rate in enumerate(np.random.default_rng(0).normal(2, 1, 100)):
        turned = message("geometry_msgs/Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
        pose = message("geometry_msgs/Pose", message("geometry_msgs/Point", 0, 0, 0), turned)
        events.append(("/pose", 100 * k, pose))
        events.append(("/turn", 100 * k + 20, message("geometry_msgs/Vector3", k % 3, 0, rate)))
        yaw += 0.1 * rate + 0.01 * (k % 3)
    bag, file = write(tmp_path / "bag", events), tmp_path / "base.yaml"
    signals = "--states=/pose:orientation.yaw", "--inputs=/turn:z,x", "--uncontrolled=/turn:x"
    assert main(["identify", str(bag), *signals, f"--output={file}"]) == 0
    config = load_config(file)
    system = config.problem.system
    assert (system.A.item(), system.B.item(), system.angles) == (1, pytest.approx(0.1), (0,))
    assert (config.state.type, config.command.fields) == ("geometry_msgs/msg/Pose", ("z",))


def test_the_guides_example_fits_a_base_from_its_odometry(tmp_path, monkeypatch):
    def vector(x=0.0):
        return message("geometry_msgs/Vector3", x, 0, 0)

    header = message("std_msgs/Header", message("builtin_interfaces/Time", 0, 0), "")
    level = message("geometry_msgs/Quaternion", 0, 0, 0, 1)
    events, x, speed = [], 0.0, 0.0
    for k, command in enumerate(np.random.default_rng(0).normal(size=60)):
        pose = message("geometry_msgs/Pose", message("geometry_msgs/Point", x, 0, 0), level)
        twist = message("geometry_msgs/Twist", vector(speed), vector())
        posed = message("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
        moving = message("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
        events.append(("/odom", 100 * k, message("nav_msgs/Odometry", header, "", posed, moving)))
        events.append(
            ("/cmd_vel", 100 * k + 20, message("geometry_msgs/Twist", vector(command), vector()))
        )
        x += 0.1 * speed
        speed += 0.4 * (command - speed)
    monkeypatch.chdir(write(tmp_path / "my_bag", events).parent)
    assert main(examples("docs/identify.md", "sh")[-1].commands[0][1:]) == 0
    A = load_config("identified.yaml").problem.system.A
    assert A.ravel() == pytest.approx([1, 0.1, 0, 0.6], abs=1e-6)


def test_a_bag_gives_the_parameters_of_equations(tmp_path):
    model = {"states": "x", "inputs": "u", "equations.x": "0.9 * x + b * u", "parameters.b": 1.0}
    model |= {"estimate.b.min": 0.1, "estimate.b.max": 2.0}
    values = {f"model.{key}": value for key, value in model.items()}
    config = config_from_values(values | {"period": 0.1, "horizon": 5, "cost.Q": 1, "cost.R": 1})
    fit = fit_parameters(config, record(tmp_path / "bag"))
    assert fit.parameters == pytest.approx({"b": 0.5}, rel=1e-4)


def test_lost_messages_are_gaps(tmp_path):
    log = read_bag(record(tmp_path / "bag", states={*range(100)} - {7}, commands=range(3, 100)))
    assert np.flatnonzero(~log.usable).tolist() == [0, 1, 2, 6]
    assert coefficients(log) == pytest.approx([0.9, 0.5])


def test_a_command_is_held_but_not_for_ever(tmp_path):
    log = read_bag(record(tmp_path / "bag", commands=range(50)))
    assert log.inputs[51] == log.inputs[49]
    assert not log.usable[53:].any()


def test_a_longer_period_thins_states_and_averages_inputs(tmp_path):
    bag = record(tmp_path / "bag")
    full, thin = read_bag(bag), read_bag(bag, period=0.2)
    assert np.array_equal(thin.states, full.states[::2])
    assert np.allclose(thin.inputs, (full.inputs[::2] + full.inputs[1::2]) / 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"states": ["/odom:x"]}, "--states has the topic /odom.*/joints"),
        ({"inputs": ["/joints:effort[knee]"]}, r"--inputs: on /joints.*effort\[knee\]"),
        ({"states": ["/joints"]}, "Write /joints:FIELD"),
        ({"period": 0.01}, "0.1 s apart"),
    ],
)
def test_mistakes_name_the_fix(tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        read_bag(record(tmp_path / "bag"), **options)


def test_a_damaged_bag_is_refused(tmp_path):
    bag = record(tmp_path / "bag")
    next(bag.glob("*.db3")).write_bytes(b"damaged")
    with pytest.raises(InputError, match="cannot be read as a ROS 2 bag"):
        read_bag(bag)


def test_without_the_library_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(InputError, match="pip install rosbags"):
        read_bag(tmp_path)
