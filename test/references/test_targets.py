"""References for a weighted term, in closed loops on a crank."""

import math

import numpy as np
import pytest

from drmpc_ros import InputError, make_controller
from drmpc_ros.config.loading import config_from_values

CRANK = {
    "period": 0.1,
    "horizon": 10,
    "model.states": ["angle"],
    "model.inputs": ["rate"],
    "model.equations.angle": "angle + 0.1 * rate",
    "model.terms.height": "sin(angle)",
    "cost.weights.height": 1.0,
    "cost.R": 1e-4,
    "reference.values.height": 0.5,
    "input.min": -1.0,
    "input.max": 1.0,
}


class Crank:
    def __init__(self, base=None, **changes):
        self.controller = make_controller(config_from_values(CRANK | changes, base))
        self.angle = 0.0

    def heights(self, steps):
        found = []
        for _ in range(steps):
            self.last = self.controller.step([self.angle])
            self.angle += 0.1 * self.last.command[0]
            found.append(math.sin(self.angle))
        return np.array(found)


def test_the_latest_of_a_call_and_a_live_key_is_the_target():
    crank = Crank()
    crank.heights(1)
    assert not crank.last.arrived
    assert crank.heights(12)[-1] == pytest.approx(0.5, abs=1e-3)
    assert crank.last.arrived
    crank.controller.set_reference({"height": 0.2})
    assert crank.heights(12)[-1] == pytest.approx(0.2, abs=1e-3)
    crank.controller.retune(config_from_values(CRANK | {"cost.weights.height": 2.0}).problem)
    assert crank.heights(5)[-1] == pytest.approx(0.2, abs=1e-3)
    crank.controller.retune(config_from_values(CRANK | {"reference.values.height": -0.3}).problem)
    assert crank.heights(12)[-1] == pytest.approx(-0.3, abs=1e-3)


@pytest.mark.parametrize("from_a_file", [False, True])
def test_a_trajectory_of_a_term_is_followed_on_time(tmp_path, from_a_file):
    (tmp_path / "lift.csv").write_text("time,height\n0,0\n2,0.8\n")
    crank = Crank(tmp_path, **{"reference.file": "lift.csv" if from_a_file else None})
    if not from_a_file:
        crank.controller.set_trajectory([0, 2], {"height": [0, 0.8]})
    assert crank.heights(25) == pytest.approx(np.minimum(0.04 * np.arange(1, 26), 0.8), abs=2e-3)
    assert crank.last.arrived


def test_a_stop_holds_short_of_the_target_until_a_new_one_comes():
    crank = Crank()
    stopped = crank.heights(2)[-1]
    crank.controller.stop()
    assert crank.heights(15) == pytest.approx(stopped, abs=5e-3)
    crank.controller.goals.set_targets({"height": 0.4})
    assert crank.heights(12)[-1] == pytest.approx(0.4, abs=1e-3)


def test_a_name_without_a_weight_is_refused_and_changes_nothing():
    crank = Crank()
    with pytest.raises(InputError, match=r"'hight', which is no input or term .* height"):
        crank.controller.set_reference({"height": 0.1, "hight": 0.1})
    with pytest.raises(InputError, match=r"'hight', which is no state"):
        crank.controller.set_trajectory([0], {"hight": [0.1]})
    assert crank.heights(12)[-1] == pytest.approx(0.5, abs=1e-3)
