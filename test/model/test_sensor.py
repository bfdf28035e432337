import numpy as np
import pytest

from drmpc_ros import InputError, LinearSystem, Sensor

SYSTEM = LinearSystem.create(np.eye(3), [0, 0, 1], states=["x", "v", "a"])


def test_noise_alone_means_noise_on_the_whole_state():
    sensor = Sensor.create(SYSTEM, noise=0.1)
    assert (np.eye(3) == sensor.C).all()
    assert (sensor.noise.tolist(), sensor.names) == ([0.1] * 3, ("x", "v", "a"))


def test_a_measurement_is_named_after_the_one_state_that_it_reads():
    sensor = Sensor.create(SYSTEM, [[0, 1, 0], [0, 1, 0], [2, 0, 0], [1, 0, 1]])
    assert sensor.names == ("v", "y2", "y3", "y4")


@pytest.mark.parametrize(
    ("C", "noise", "words"),
    [
        (np.ones((3, 2)), 0, "needs 3 columns.*transposed"),
        ([[1, 0, 0], [0, 0, 0]], 0, "all zeros in row 2"),
        ([1, 0, np.nan], 0, "sensor.C"),
        ([1, 0, 0], -1, "sensor.noise is .* 0 or more"),
        (np.ones((51, 3)), 0, "past the limit of 50"),
    ],
)
def test_a_bad_sensor_is_refused_with_the_cause(C, noise, words):
    with pytest.raises(InputError, match=words):
        Sensor.create(SYSTEM, C, noise)
