from itertools import islice

import numpy as np
import pytest

from drmpc_ros.config.loading import load_config
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.noise import make_noise
from drmpc_ros.simulation.plant import make_plant


def integrator(*overrides):
    return load_config("paper_online", ["plant.initial_state=0", *overrides])


def draws(config, count, seed=None):
    return np.array(list(islice(make_noise(config, seed)[0], count)))


def test_a_step_follows_the_model():
    plant = make_plant(load_config("paper_offline"))
    w = plant.step([2.0])
    np.testing.assert_allclose(plant.state, [2.175 + 0.5 * w[0], 1.7 + 0.1 * w[1]])
    assert plant.steps == 1


def test_the_safe_input_acts_until_a_delayed_command_does():
    config = integrator("model.delay_steps=2", "input.safe=0.5")
    plant, command, states = make_plant(config, noise=iter(np.zeros((4, 1)))), np.zeros(1), []
    for value in (10, 20, 30, 40):
        command[0] = value
        plant.step(command)
        states.append(plant.state[0])
    assert states == [0.5, 1, 11, 31]
    with pytest.raises(InputError, match="noise ended after 4 steps"):
        plant.step(command)


def test_a_command_of_the_wrong_size_is_refused():
    with pytest.raises(InputError, match="needs 1 entries"):
        make_plant(integrator()).step([1, 2])


def test_references_cycle():
    plant, seen = make_plant(integrator("plant.references=[1, 2]", "plant.reference_steps=2")), []
    for _ in range(6):
        seen.append(plant.reference[0])
        plant.step([0])
    assert seen == [1, 1, 2, 2, 1, 1]
    assert make_plant(integrator("reference.state=3")).reference is None


def test_the_seed_decides_the_noise():
    assert (draws(integrator("plant.seed=4"), 600) == draws(integrator(), 600, seed=4)).all()
    assert (draws(integrator(), 600) != draws(integrator(), 600, seed=4)).all()


def test_noise_has_the_configured_moments():
    noise = draws(integrator(), 10_000)
    assert (noise.mean(), noise.std()) == pytest.approx((0.05, 0.05), abs=0.002)


def test_noise_is_truncated_and_not_clipped():
    config = load_config("paper_offline", ["plant.noise.std=1", "disturbance.radius=[0.1, 1]"])
    norms = np.linalg.norm(draws(config, 2000) / [0.1, 1], axis=1)
    assert 0.99 < norms.max() < 1


def test_a_constant_push_on_the_edge():
    assert (draws(integrator("plant.noise.std=0", "plant.noise.mean=1"), 3) == 1).all()


@pytest.mark.parametrize("setting", ["plant.noise.mean=2", "plant.noise.std=1e4"])
def test_noise_that_misses_the_support_is_refused(setting):
    with pytest.raises(InputError, match="of the draws lie within"):
        make_plant(integrator(setting))


def test_a_file_loops_with_its_outliers(tmp_path):
    (tmp_path / "w.csv").write_text("0.5\n-3\n")
    plant = make_plant(integrator(f"plant.noise.file={tmp_path / 'w.csv'}"))
    assert [plant.step([0])[0] for _ in range(3)] == [0.5, -3, 0.5]
    assert "outside" in plant.warnings[0]


@pytest.mark.parametrize("heading", [0.0, 2.0])
def test_a_drive_is_a_unicycle(heading):
    config = load_config("diff_drive", [f"plant.heading={heading}", "plant.noise.std=0"])
    plant, along = make_plant(config), np.exp(1j * heading)
    for _ in range(20):
        plant.roll(0.2, 1.0)
    # The axle began 0.1 m behind the origin, and ran 1 rad around a circle of radius 0.2 m.
    point = along * (-0.1 + 0.2j * (1 - np.exp(1j)) + 0.1 * np.exp(1j))
    assert (*plant.state, plant.heading) == pytest.approx((point.real, point.imag, heading + 1))


def test_a_drive_steers_its_point_through_a_delay():
    plant = make_plant(load_config("diff_drive", ["model.delay_steps=2"]))
    slip = sum(plant.step([0.1, -0.15]) for _ in range(32))
    assert plant.state == pytest.approx(np.array([0.15, -0.225]) + 0.05 * slip)
    assert plant.heading != 2.5
