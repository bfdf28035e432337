"""Scenarios for both nodes. Each runs on plain processes, and under launch_testing."""

import itertools
import os
import signal
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest
from nav_msgs.msg import Path
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from drmpc_ros import load_config, make_controller, simulate
from drmpc_ros.config.loading import portable_values, write_parameter_file

SCENARIOS = []
# A loaded test machine may stall a node for many periods.
PATIENT = "state.timeout=30"
LOCKSTEP = "plant.lockstep=true", PATIENT


@dataclass(repr=False)
class Scenario:
    check: Callable
    name: str
    overrides: tuple[str, ...]

    def __repr__(self):
        return "_".join([self.check.__name__, self.name])

    def write(self, folder):
        """Return the configuration, and a parameter file in `folder` that holds it."""
        config, file = load_config(self.name, self.overrides), folder / "scenario.yaml"
        write_parameter_file(portable_values(config), file)
        return config, file


def scenario(name, *overrides):
    def register(check):
        SCENARIOS.append(Scenario(check, name, overrides))
        return check

    return register


@scenario("demo", PATIENT)
def learning_moves_the_state_toward_the_floor(probe):
    probe.listen("plan", JointTrajectory, topic="drmpc_controller/plan")
    first = probe.certified()
    last = probe.next("status", lambda status: int(status["samples"]) >= 150)
    assert float(last["back_off.floor"]) < 0.6 * float(first["back_off.floor"])
    probe.steps(20, "state")
    probe.until(lambda: 1.0 < np.mean(probe.heard["state"][-20:]) < 1.6)
    assert float(last["solve_seconds"]) > 0
    plan = probe.next("plan")
    assert plan.joint_names == ["height"]
    assert len(plan.points) == 6
    assert {"lead", "state_age", "faults.gap"} <= probe.next("diagnostics").keys()

    assert not probe.call("save_learning", Trigger).success
    assert probe.call("reset_learning", Trigger).success
    probe.next("status", lambda status: float(status["back_off.floor"]) > 0.9)


@scenario("paper_online", "plant.seed=3", "ambiguity.bound=bernstein", "autostart=false", *LOCKSTEP)
def lockstep_follows_the_offline_simulation(probe):
    run = simulate(probe.config, 80)
    assert probe.transition("configure")
    # A state comes only once the plant has found the controller, and this probe has found both.
    probe.next("state")
    probe.drain(1.0)
    assert probe.transition("activate")
    probe.until(lambda: len(probe.heard["command"]) > 80)
    np.testing.assert_allclose(probe.heard["command"][:80], run.commands, rtol=0, atol=1e-9)
    states = [state for state, _ in itertools.groupby(np.ravel(probe.heard["state"]))]
    np.testing.assert_allclose(states[:80], run.states[:80, 0], rtol=0, atol=1e-9)


@scenario("demo", "plant.noise.std=0", "ambiguity.bound=support", "reference.state=4", *LOCKSTEP)
def parameters_change_live(probe):
    probe.certified()
    for values, reason in [
        ({"cost.R": -1.0}, "positive definite"),
        ({"horizon": 10**6}, "limit of 200"),
        ({"constraints.floor.alpha": 2.0}, "between 0 and 1"),
        ({"model.A": 0.5}, "unconfigured"),
        ({"cost.q": 1.0}, "Did you mean cost.Q"),
    ]:
        result = probe.set(values)
        assert not result.successful
        assert reason in result.reason

    overrides = ["plant.noise.std=0", "ambiguity.bound=support", "reference.state=4"]
    for values in [
        {"constraints.floor.b": -3.5},
        {"cost.kind": "worst_case", "cost.R": "1e-2", "horizon": 7},
        {"input.min": -4, "input.rate_max": 100.0, "constraints.floor.b": -4.0},
    ]:
        assert probe.set(values).successful
        overrides += [f"{key}={value}" for key, value in values.items()]
        probe.next("diagnostics", lambda report: report["settings"] == "in force")
        probe.steps(20)
        state = probe.heard["state"][-1]
        fresh = make_controller(load_config("demo", overrides)).step(state)
        assert state == pytest.approx(1 - values.get("constraints.floor.b", -3.5), abs=0.01)
        assert probe.heard["command"][-1] == pytest.approx(fresh.command, abs=0.01)

    for key, value in {"a": 1.0, "b": 30.0, "alpha": 0.1}.items():
        assert probe.set({f"constraints.ceiling.{key}": value}).successful
    probe.next("status", lambda status: "back_off.ceiling" in status)

    assert probe.set({"constraints.ceiling.b": 4.5}).successful
    report = probe.next("diagnostics", lambda report: "refused" in report["settings"])
    assert "No terminal set fits" in report["settings"]
    probe.certified()


@scenario("demo", "solver.timeout=600", PATIENT)
def killing_the_worker_loses_no_command(probe):
    """test_runner.py counts the commands, on a clock that no stall of the machine can upset."""
    probe.certified()
    worker = int(probe.next("diagnostics")["worker_pid"])
    first = len(probe.heard["status"])
    # While it is frozen, it is certain that no command comes from a new solve.
    os.kill(worker, signal.SIGSTOP)
    try:
        probe.steps(20)
    finally:
        os.kill(worker, signal.SIGKILL)
    probe.next("diagnostics", lambda report: report["worker_restarts"] == "1")
    probe.next("status", lambda status: status["mode"] == "optimal")
    assert not {status["mode"] for status in probe.heard["status"][first:]} & {"safe", "waiting"}


@scenario("demo", "input.safe=0.25", PATIENT)
def the_lifecycle_stops_and_restarts_control(probe):
    probe.certified()
    assert probe.transition("deactivate")
    probe.drain()
    count = len(probe.heard["command"])
    probe.steps(5, "state")
    assert probe.heard["command"][count - 1 :] == [pytest.approx([0.25])]

    assert not probe.set({"disturbance.radius": 0.5}).successful
    assert probe.transition("cleanup")
    assert probe.set({"disturbance.radius": -0.5}).successful
    assert not probe.transition("configure")
    assert "disturbance.radius" in probe.next("diagnostics")["message"]
    assert probe.set({"disturbance.radius": 0.5}).successful
    assert probe.transition("configure")
    assert probe.transition("activate")
    assert float(probe.certified()["back_off.floor"]) <= 0.5


@scenario("drone", *LOCKSTEP)
@scenario("holonomic_base", PATIENT)
def a_vehicle_heads_for_its_set_point(probe):
    probe.listen("path", Path, topic="drmpc_controller/path")
    probe.listen("markers", MarkerArray, topic="drmpc_controller/constraints")
    probe.certified()
    probe.next("state", lambda state: state[0] > 0.9)
    limits = probe.config.problem.limits
    assert (np.abs(probe.heard["command"]) <= limits.max).all()
    assert len(probe.next("path").poses) == probe.config.problem.horizon + 1
    assert probe.next("markers").markers


@scenario("room")
def the_room_runs_on_simulated_time(probe):
    probe.next("status", lambda status: int(status["samples"]) >= 40)
    probe.certified()
    assert 20.0 < np.mean(probe.heard["state"][-10:]) < 21.0
