"""A cost on a term, tuned live in the node, on a crank that is written out here."""

import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy import Parameter
from std_msgs.msg import Float64MultiArray

from support.bench import open_bench

pytestmark = pytest.mark.ros

CRANK = {
    "period": 0.5,
    "horizon": 5,
    "model.states": "angle",
    "model.inputs": "turn",
    "model.equations.angle": "angle + turn",
    "model.terms.height": "sin(angle)",
    "cost.weights.height": 1.0,
    "cost.R": 1e-3,
    "reference.values.height": 0.5,
}


def test_weights_targets_and_limits_on_inputs_are_live():
    with open_bench() as opened:
        bench = opened.start(CRANK, Float64MultiArray, Float64MultiArray)
        angles = [0.0]

        def settled(**changes):
            for name, value in changes.items():
                assert bench.node.set_parameters([Parameter(name, value=value)])[0].successful
            for _ in range(200):
                (turn,) = bench.step(Float64MultiArray(data=angles[-1:])).data
                angles.append(angles[-1] + turn)
                if not bench.node.loop.logic.goals.revisions.pending:
                    break
            for _ in range(10):
                angles.append(angles[-1] + bench.step(Float64MultiArray(data=angles[-1:])).data[0])
            return angles[-1]

        assert math.sin(settled()) == pytest.approx(0.5, abs=1e-3)
        assert math.sin(settled(**{"reference.values.height": 0.2})) == pytest.approx(0.2, abs=1e-3)
        on_the_angle = {"cost.weights.angle": 1.0, "cost.weights.height": 0.0}
        assert settled(**on_the_angle) == pytest.approx(0, abs=1e-3)
        settled(**{"constraints.gentle.expression": "turn - 0.05"})
        assert settled(**{"reference.values.angle": 2.0}) == pytest.approx(0.55, abs=0.02)
