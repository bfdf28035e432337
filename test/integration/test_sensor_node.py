"""The controller node on measurements that are not the whole state."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.bench import open_bench

pytestmark = pytest.mark.ros

# A mass whose position alone is read.
MASS = {
    "method": "tube",
    "period": 0.1,
    "horizon": 10,
    "model.continuous": True,
    "model.A": "0 1; 0 0",
    "model.B": "0; 1",
    "model.E": "0; 1",
    "model.states": "slide, speed",
    "sensor.C": "1 0",
    "sensor.noise": 0.001,
    "cost.Q": [10.0, 1.0],
    "cost.R": 0.2,
    "disturbance.radius": 0.05,
    "disturbance.source": "state",
    "state.max": "1 inf",
    "state.alpha": 0.1,
    "state.type": "sensor_msgs/msg/JointState",
    "state.fields": ["position[slide]"],
    "reference.state": [2.0, 0.0],
}
DEMO = """
import pickle, sys
from drmpc_ros import load_config
from drmpc_ros.ros.demo import run_demo

config = load_config("cart_pole", ["plant.lockstep=true", "state.timeout=30"])
with open(sys.argv[1], "wb") as file:
    pickle.dump(run_demo(config, 90, lambda status: None), file)
"""


def test_it_publishes_its_estimate_and_names_a_measurement_that_is_not_finite():
    rng, position, speed = np.random.default_rng(0), 0.0, 0.0
    with open_bench() as bench:
        bench.start(MASS, JointState, Float64MultiArray)
        bench.listen("drmpc_controller/estimate", Float64MultiArray)
        truths = []
        for step in range(60):
            if step == 40:
                bench.publish("state", JointState(name=["slide"], position=[math.nan]))
                assert bench.diagnostics("measurement of slide is nan")["faults.bad_state"] == "1"
            truths.append((position, speed))
            reading = JointState(name=["slide"], position=[position + rng.uniform(-1e-3, 1e-3)])
            (force,) = bench.step(reading).data
            position, speed = position + 0.1 * speed + 0.005 * force, speed + 0.1 * force
        estimates = bench.heard["drmpc_controller/estimate"]
        bench.until(lambda: len(estimates) >= 60)
        status = bench.status
    errors = np.array([each.data for each in estimates[-50:]]) - truths[-50:]
    assert (np.abs(errors) < [0.002, 0.01]).all()
    assert 0.95 < position <= np.max(truths, axis=0)[0] + 0.002 < 1
    assert (status["certified"], status["guarded"]) == ("true", "false")
    assert float(status["violation_rate.slide_max"]) == 0


def test_the_demo_records_a_cart_pole_s_truth_measurements_and_estimates(tmp_path):
    words = [sys.executable, "-c", DEMO, tmp_path / "run"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    run = pickle.loads((tmp_path / "run").read_bytes())
    system, states = run.problem.system, run.states[:-1]
    after = states @ system.A.T + run.commands @ system.B.T + run.disturbances + system.offset
    np.testing.assert_allclose(run.states[1:], after, atol=1e-12)
    assert 1e-4 < np.abs(run.measurements - states[:, :2]).max() <= 0.001
    assert np.abs(run.estimates - states)[30:].max() < 0.01
    assert all(run.certified[40:])
    assert run.references[-1] == pytest.approx([0.5, 0, 0, 0])
    assert run.states[-1, :2] == pytest.approx([0.5, 0], abs=0.02)
