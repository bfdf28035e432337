"""The true drives: their motion, their slip, and what their keys must be."""

import math

import numpy as np
import pytest

from benchmark.driving.bases import DIFFERENTIAL, OMNIDIRECTIONAL, SMALL_CAR, configured
from drmpc_ros import InputError

KINDS = [DIFFERENTIAL, OMNIDIRECTIONAL, SMALL_CAR]


@pytest.mark.parametrize(
    ("drive", "command", "end"),
    [
        (DIFFERENTIAL, [0.5, 0.5], [math.sin(0.05), 1 - math.cos(0.05), 0.05]),
        (OMNIDIRECTIONAL, [0.0, 0.5, 0.5], [math.cos(0.05) - 1, math.sin(0.05), 0.05]),
        (SMALL_CAR, [0.5, math.atan(0.3302)], [math.sin(0.05), 1 - math.cos(0.05), 0.05]),
    ],
)
def test_a_steady_command_gives_an_arc(drive, command, end):
    system = configured(drive, 0.1).problem.system
    assert system.step(np.zeros(3), np.array(command), np.zeros(3)) == pytest.approx(end, abs=1e-8)


@pytest.mark.parametrize("drive", KINDS)
def test_no_load_moves_a_base_at_rest(drive):
    system, pose = configured(drive).problem.system, np.array([1.0, 2.0, 0.7])
    still = np.zeros(system.n_inputs)
    assert (system.predict(pose, still, np.zeros(0), np.full(system.n_loads, 0.5)) == pose).all()


def test_an_omnidirectional_base_has_its_top_speed_in_every_direction():
    limits = configured(OMNIDIRECTIONAL, input__rate_max=[9, 1, 9]).problem.limits
    assert limits.rate_max.tolist() == [1.5, 1.0, 4.0]
    assert 0.78 < np.hypot(*limits.clip(np.ones(3), np.zeros(3), 100.0)[:2]) <= 0.8


@pytest.mark.parametrize(
    ("drive", "values", "said"),
    [
        (DIFFERENTIAL | {"kind": "tank"}, {}, "should be differential, omnidirectional or"),
        (DIFFERENTIAL | {"max_turn_rate": None}, {}, "drive.max_turn_rate is missing"),
        (DIFFERENTIAL | {"max_speed": -1.0}, {}, "drive.max_speed is -1"),
        (DIFFERENTIAL | {"min_speed": 0.1}, {}, "must be able to stop"),
        (DIFFERENTIAL | {"wheelbase": 1.0}, {}, "only ackermann steers"),
        (SMALL_CAR | {"wheelbase": None}, {}, "drive.wheelbase is missing"),
        (SMALL_CAR | {"max_steering": 30.0}, {}, "from 1e-6 to 1.5 rad"),
        (SMALL_CAR, {"method": "tube", "disturbance__radius": 0.1}, "adaptive"),
        (SMALL_CAR, {"model__A": 1.0}, "drive.kind supplies the model"),
        (SMALL_CAR, {"goal__tolerance": 0.0}, "goal.tolerance is 0"),
        (SMALL_CAR, {"input__safe": 0.1}, "should stop when control is lost"),
        (SMALL_CAR, {"plant__slip": 1.0}, "plant.slip is 1"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_one_mistake_is_named_once(drive, values, said):
    with pytest.raises(InputError) as caught:
        configured(drive, **values)
    (mistake,) = caught.value.mistakes
    assert said in mistake
