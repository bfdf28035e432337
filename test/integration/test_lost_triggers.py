"""Fast DDS now and then loses the trigger of a guard condition. Here the executor gets none."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.guard_condition import GuardCondition
from std_msgs.msg import Float64MultiArray

from support.alone import array
from support.bench import LINE, open_bench

pytestmark = pytest.mark.ros


@pytest.fixture
def bench(monkeypatch):
    trigger = GuardCondition.trigger
    monkeypatch.setattr(GuardCondition, "trigger", lambda guard: guard.callback or trigger(guard))
    with open_bench() as bench:
        yield bench.start(LINE, *[Float64MultiArray] * 3)


def test_the_solver_s_answers_still_come(bench):
    for position in (2.0, -2.0, 3.0):
        command = bench.step(array(position))
        assert command.data[0] == pytest.approx(-position / abs(position), abs=0.3)
        assert bench.status["mode"] == "optimal"


def test_a_message_still_comes_while_no_state_does(bench):
    bench.send(array(1.0, 2.0, 3.0))
    assert bench.diagnostics("reference")["faults.bad_reference"] == "1"
