import math
from pathlib import Path

import pytest

from drmpc_ros.config.loading import config_from_values, load_config
from drmpc_ros.config.schema import is_live
from drmpc_ros.model.errors import InputError, SizeError

MINIMAL = {
    "period": 0.5,
    "horizon": 4,
    "model.A": "1 1; 0 1",
    "model.B": [0.0, 1.0],
    "cost.Q": 1,
    "cost.R": "1e-3",
    "disturbance.radius": 0.1,
}


def mistakes(changes):
    with pytest.raises(InputError) as caught:
        config_from_values(MINIMAL | changes)
    return caught.value.mistakes


def test_defaults():
    config = config_from_values(MINIMAL | {"cost.Qf": None, "start_type_description_service": True})
    assert config.problem.terminal is None and config.problem.cost.Qf is None
    assert (config.state_timeout, config.solver_timeout, config.frame) == (1.5, 10.0, "map")
    assert (config.learning.bound, config.learning.source) == ("bernstein", "topic")
    assert config.reference.tolist() == config.plant.initial_state.tolist() == [0, 0]
    assert (config.position, config.state_units, config.warnings) == ((), ("", ""), ())


def test_a_continuous_model_is_held_over_the_period():
    config = config_from_values(MINIMAL | {"model.A": "-1 0; 0 0", "model.continuous": True})
    assert config.problem.system.A[0, 0] == pytest.approx(math.exp(-0.5))


def test_every_mistake_is_listed_once():
    changes = {
        "horizon": 1,
        "cost.R": "much",
        "input.max": [1, 2],
        "ambiguity.delta": 2,
        "plant.seed": -1,
        "constraints.wall.a": [1, 0],
        "constraints.wall.alpha": 0.1,
    }
    keys = sorted(mistake.split()[0] for mistake in mistakes(changes))
    assert keys == sorted([*list(changes)[:5], "constraints.wall.b"])


@pytest.mark.parametrize(
    "broken", [{"model.A": "1 1; 0"}, {"model.B": [1, 2, 3]}, {"model.offset": "nan"}], ids=str
)
def test_a_mistake_in_the_model_hides_no_other_and_invents_none(broken):
    right = {
        "cost.Q": [1, 2],
        "plant.initial_state": [1, 2],
        "state.fields": ["data[1]", "data[0]"],
        "constraints.wall.a": [1, 0],
        "constraints.wall.b": 1,
        "constraints.disc.G": 1,
        "constraints.disc.g": [-3, 0],
        "constraints.disc.gamma": 8,
        "constraints.disc.alpha": 0.1,
    }
    wrong = broken | {"cost.R": -1, "constraints.wall.alpha": 5, "plant.seed": -1}
    assert sorted(mistake.split()[0] for mistake in mistakes(right | wrong)) == sorted(wrong)


def test_a_missing_or_unreadable_key_does_not_hide_those_beside_it():
    wrong = {"cost.Q": "heavy", "cost.R": 0, "constraints.c.a": [1, 0, 0], "constraints.c.b": None}
    found = mistakes(wrong | {"constraints.c.alpha": 0.1})
    assert sorted(mistake.split()[0] for mistake in found) == sorted(wrong)


def test_every_missing_key_is_listed():
    with pytest.raises(InputError) as caught:
        config_from_values({})
    assert [mistake.split()[0] for mistake in caught.value.mistakes] == list(MINIMAL)[:-1]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"horizn": 3}, "Did you mean horizon?"),
        ({"cost.q": 3}, "Did you mean cost.Q?"),
        ({"delta": 3}, "Did you mean ambiguity.delta?"),
        ({"constraints.wall.alfa": 3}, "Did you mean constraints.wall.alpha?"),
        ({"model.dt": 3}, "Did you mean period?"),
        (
            {"input.limit": 3},
            "The keys of input are min, max, rate_max, safe, safe_after, gain, lag, learn.",
        ),
        ({"plant.noise": 3}, "It is a group: set plant.noise.mean"),
        ({"constraints.c.a": 1, "constraints.c.G": 1}, "are both set"),
        ({"terminal.K": [1, 1], "terminal.G": 1}, "terminal.gamma is missing"),
        ({"disturbance.source": "sensor"}, "topic or state"),
        ({"state.timeout": "nan"}, "positive number of seconds"),
        ({"state.type": "Odometry"}, "should be a message type"),
        ({"state.type": "nav_msgs/Odometry"}, "state.fields is missing"),
        ({"state.fields": ["data[0]"]}, "needs 2 field path"),
        ({"command.fields": ["linear..x"]}, "not a field path"),
        ({"reference.fields": ["a", "b", "c"]}, "up to 2"),
        ({"visualization.position": ["x1", "z"]}, "out of x1, x2"),
        ({"model.state_units": "m, m, s"}, "one unit for each"),
        ({"plant.references": [1, 2, 3]}, "set-point of 2 entries"),
        ({"reference.type": "nav_msgs/Path"}, "does not say which of x1, x2"),
        ({"drive.max_speed": 1}, "drive.kind is missing"),
        ({"plant.noise.std": -1}, "0 or more"),
        ({"plant.clock_speed": 1000}, "to 100 at this period"),
    ],
)
def test_one_mistake(changes, said):
    (mistake,) = mistakes(changes)
    assert said in mistake


def test_a_node_only_warns_of_a_misspelt_key():
    (warning,) = config_from_values(MINIMAL | {"horizn": 3}, strict=False).warnings
    assert "Did you mean horizon?" in warning


@pytest.mark.parametrize("setting", ["horizon=1000000000", "model.A=" + "1 " * 3600], ids=len)
def test_size_limits_keep_their_kind(setting):
    with pytest.raises(SizeError, match="past the limit"):
        load_config("paper_online", [setting])


def test_paths_are_resolved_without_reading_them():
    values = MINIMAL | {"ambiguity.samples_file": "absent.csv"}
    assert config_from_values(values, Path("/a")).learning.samples_file == Path("/a/absent.csv")
    moved = config_from_values(values | {"base_directory": "/b"}, Path("/a"))
    assert moved.learning.samples_file == Path("/b/absent.csv")
    assert "set base_directory" in config_from_values(values).warnings[0]


def test_live_keys():
    assert all(map(is_live, ["horizon", "cost.Q", "constraints.wall.b", "state.timeout"]))
    assert not any(map(is_live, ["period", "model.A", "ambiguity.delta", "constraints.wall.c"]))


def test_a_state_read_from_a_yaw_is_an_angle():
    odometry = MINIMAL | {"state.type": "nav_msgs/Odometry"}
    whole = {"state.fields": "pose.pose.orientation.yaw, twist.twist.angular.z"}
    sensed = {"state.fields": "pose.pose.orientation.yaw", "sensor.C": "0 1", "method": "tube"}
    assert config_from_values(odometry | whole).problem.system.angles == (0,)
    assert config_from_values(odometry | sensed).problem.system.angles == (1,)


@pytest.mark.parametrize(
    ("changes", "fields"),
    [
        ({"model.states": "y, v"}, ("pose.position.y", "")),
        ({"visualization.position": "x2, x1"}, ("pose.position.y", "pose.position.x")),
        (
            {"state.type": "a_msgs/B", "state.fields": "v, pose.position.z"},
            ("", "pose.position.z"),
        ),
    ],
)
def test_a_path_s_positions_find_their_states(changes, fields):
    config = config_from_values(MINIMAL | {"reference.type": "nav_msgs/Path"} | changes)
    assert config.reference_message.fields == fields
