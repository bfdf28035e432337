"""Named parameters are found, stay in their ranges, and rest while nothing shows them."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import InputError, NonlinearSystem, Sensor
from support.estimating import PERIOD, Slider, Watcher

RANGES = {"mass": (0.5, 3.0), "spring": (0.0, 6.0), "drag": (0.0, 2.0)}


def model(*names, terms=None, ranges=RANGES, **values):
    equations = {"x": "v", "v": "(force - spring * x - drag * v) / mass"}
    values = {"mass": 1.0, "spring": 2.0, "drag": 0.5} | values
    system = NonlinearSystem.from_equations(
        equations, ["x", "v"], ["force"], parameters=values, terms=terms
    )
    return system.discretised(PERIOD).estimating({name: ranges[name] for name in names})


def slider(**values):
    return Slider(**{"spring": 2.0, "drag": 0.5} | values)


@pytest.mark.parametrize(
    "world", [{}, {"colour": 0.95}, {"noise": 0.0}, {"load": 1.0}, {"lag": 0.15}], ids=str
)
def test_three_are_found_together_and_no_gain_takes_the_blame(world):
    true = {"mass": 1.4, "spring": 1.4, "drag": 1.0}
    found = Watcher(model(*true)).run(slider(**{"noise": 0.1} | true | world), 200).parameters
    assert {name: found[name] for name in true} == pytest.approx(true, rel=0.1)
    assert found["force.gain"] == 1
    assert found["force.lag"] == pytest.approx(world.get("lag", 0), abs=0.02)


def test_one_is_found_through_a_noisy_position_alone():
    system = model("mass")
    watcher = Watcher(system, sensor=Sensor.create(system, outputs=["x"], noise=0.01))
    watcher.run(slider(mass=1.3), 300, read=lambda s: s.random.normal([s.x], 0.003))
    assert watcher.parameters["mass"] == pytest.approx(1.3, rel=0.05)


def test_so_is_one_that_only_the_sensor_has():
    system = model("scale", terms={"tacho": "scale * v"}, ranges={"scale": (0.5, 2)}, scale=1.0)
    watcher = Watcher(system, sensor=Sensor.create(system, outputs=["x", "tacho"], noise=0.03))
    watcher.run(slider(), 300, read=lambda s: s.random.normal([s.x, 1.3 * s.v], 0.01))
    assert watcher.parameters["scale"] == pytest.approx(1.3, rel=0.05)


@pytest.mark.parametrize("world", [{}, {"colour": 0.95}, {"load": 0.5}], ids=str)
@pytest.mark.parametrize("moves", [0, 200])
def test_nothing_drifts_while_feedback_only_answers_the_disturbance(world, moves):
    plant = slider(**world)
    watcher = Watcher(model("mass", "drag")).run(plant, moves).run(plant, 400, swing=0.0)
    for name in ("mass", "drag"):
        assert np.ptp(watcher.series(name)[moves + 50 :]) < 0.01
    assert watcher.parameters["mass"] == pytest.approx(1, rel=0.1)


def test_a_change_is_followed_after_a_long_time():
    plant = slider()
    watcher = Watcher(model("mass")).run(plant, 300)
    plant.mass = 1.5
    found = watcher.run(plant, 120).parameters
    assert found["mass"] == pytest.approx(1.5, rel=0.05) and found["force.gain"] == 1


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.1, 10), st.floats(0, 50), st.sampled_from([1.0, 1e3, 1e12]), st.integers(1, 30))
def test_no_plant_and_no_reading_takes_an_estimate_out_of_its_range(mass, spring, wild, when):
    readings = iter(range(100))
    watcher = Watcher(model(*RANGES)).run(
        slider(mass=mass, spring=spring),
        50,
        read=lambda s: s.state + wild * (next(readings) == when),
    )
    for name, (low, high) in RANGES.items():
        assert ((low <= watcher.series(name)) & (watcher.series(name) <= high)).all()


def test_one_that_lies_past_its_range_is_put_at_its_end():
    found = Watcher(model("mass")).run(slider(mass=3.5), 200).parameters
    assert 2.95 < found["mass"] <= 3 and found["force.gain"] == 1


def test_the_uncertainty_of_a_step_is_about_its_true_error_and_shrinks():
    watcher = Watcher(model("spring")).run(plant := slider(spring=3.0), 12)
    early = watcher.learner.covariance[1, 1] / plant.x**2
    watcher.run(plant, 230)
    deviation = watcher.learner.stored()["spring"]["deviation"]
    assert abs(watcher.parameters["spring"] - 3) < 3 * deviation < 0.3
    late = watcher.learner.covariance[1, 1] / plant.x**2
    assert late == pytest.approx((PERIOD * deviation) ** 2, rel=0.2) and late < early / 10


@pytest.mark.parametrize("wind", [3e-6, 3.0, 3e6])
def test_a_load_of_any_size_is_found(wind):
    system = NonlinearSystem.create(
        lambda x, u, load: [x[1], u[0] + load[0] / wind], ["x", "v"], ["force"], loads=["wind"]
    )
    watcher = Watcher(system.discretised(PERIOD)).run(Slider(load=1.0), 300, swing=0.0)
    assert watcher.parameters["wind"] == pytest.approx(wind, rel=0.05)


def test_what_is_stored_comes_back_and_is_cut_to_a_new_range():
    first = Watcher(model("mass", "drag")).run(slider(mass=1.4, lag=0.15, load=0.5), 150)
    stored, load = json.loads(json.dumps([first.learner.stored(), first.learner.load.tolist()]))
    same = Watcher(model("mass", "drag", mass=2.0))
    same.learner.restore(load, 150, stored)
    assert same.parameters == pytest.approx(first.parameters)
    assert same.learner.load == pytest.approx(load)
    narrow = Watcher(model("mass", ranges={"mass": (0.9, 1.1)}))
    narrow.learner.restore(load, 150, stored)
    assert narrow.parameters["mass"] == 1.1 and "drag" not in narrow.parameters


@pytest.mark.parametrize("stored", [[1], {"mass": 1}, {"mass": {}}, {"mass": {"value": "heavy"}}])
def test_a_malformed_store_is_refused_and_nothing_is_lost(stored):
    watcher = Watcher(model("mass")).run(slider(mass=1.4), 20)
    before = watcher.parameters
    with pytest.raises(InputError, match="model"):
        watcher.learner.restore([0, 0], 5, stored)
    assert watcher.parameters == before


def hovering():
    equations = {"x": "v", "v": "(force - drag * v) / mass - 9.81"}
    system = NonlinearSystem.from_equations(
        equations, ["x", "v"], ["force"], parameters={"mass": 1.0, "drag": 0.3}
    )
    return Watcher(system.discretised(PERIOD).estimating({"mass": (0.5, 2), "drag": (0, 1)}), 30)


def hover(watcher, drone, mass, steps):
    drone.mass, drone.load = mass, -9.81 * mass
    for _ in range(steps):
        x, v = watcher.see(drone.state)
        watcher.send([thrust := watcher.parameters["mass"] * (9.81 - 8 * x - 4 * v)])
        drone.drive(thrust)
    return watcher.parameters


@pytest.mark.parametrize("world", [{"noise": 0.0}, {"colour": 0.95}], ids=str)
def test_a_hover_shows_a_mass_and_then_a_payload(world):
    watcher, drone = hovering(), Slider(drag=0.3, **world)
    for mass in (0.7, 0.9):
        assert hover(watcher, drone, mass, 150)["mass"] == pytest.approx(mass, rel=0.05)


def test_a_long_hover_in_slow_gusts_moves_neither_the_mass_nor_the_drag():
    found = hover(hovering(), Slider(drag=0.3, colour=0.95), 0.7, 3500)
    assert found["mass"] == pytest.approx(0.7, rel=0.04)
    assert found["drag"] == pytest.approx(0.3, abs=0.02)


def test_hindsight_leaves_of_the_first_residuals_only_the_noise():
    watcher, plant, seen = Watcher(model("mass")), slider(mass=1.6, noise=0.02), []
    for _ in range(30):
        if hindsight := watcher.run(plant, 1).learner.hindsight:
            seen.append(hindsight.most[1])
    # The model as stated missed the speed by 0.075 in the first step.
    assert 0.02 * PERIOD < seen[-1] < 5 * 0.02 * PERIOD
