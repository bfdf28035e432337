"""The real-time logic on a clock that the test owns."""

import heapq
import itertools
import math
import os
import queue
import signal
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros import load_config
from drmpc_ros.control.execution.runner import Runner
from drmpc_ros.control.execution.worker import Worker
from drmpc_ros.control.logic import ControlLogic
from drmpc_ros.control.planners import Planners

PERIOD = 0.05
PROBLEM = load_config("demo", ["input.safe=0.25", "disturbance.radius=0.5"]).problem
PLANNERS = Planners()


class Rig:
    """A runner, a solver that takes `solve` periods, and an integrator that moves per command."""

    def __init__(self, solve=0.1, problem=PROBLEM):
        self.now, self.solve, self.state = 100.0, solve, np.array([2.0])
        self.logic, self.sent, self._events = ControlLogic(problem), [], []
        self._order = itertools.count()
        self.runner = Runner(self.logic, 3 * PERIOD, False, self._submit, self._publish, self.now)

    def at(self, time, action):
        heapq.heappush(self._events, (time, next(self._order), action))

    def states(self, times, value=None):
        for time in times:
            self.at(
                self.now + time * PERIOD,
                lambda: self.runner.on_state(self.now, self.state if value is None else value),
            )

    def run(self, periods):
        """Return the steps that were published, and their times in periods."""
        end, first = self.now + periods * PERIOD, len(self.sent)
        while True:
            event = self._events[0][0] if self._events else math.inf
            self.now = min(max(min(event, self.runner.alarm), self.now), end)
            if self.now == end:
                new = self.sent[first:]
                return [step for step, _ in new], np.array([time for _, time in new]) / PERIOD
            if event <= self.now:
                heapq.heappop(self._events)[2]()
            else:
                self.runner.on_alarm(self.now)

    def _submit(self, job):
        answer = replace(PLANNERS.answer(job), seconds=self.solve * PERIOD)
        self.at(self.now + answer.seconds, lambda: self.runner.on_answer(self.now, answer))

    def _publish(self, step):
        if step.command is not None:
            self.sent.append((step, self.now))
            self.state = self.state + step.command


@settings(max_examples=20)
@given(
    phase=st.floats(0, 1),
    rate=st.sampled_from([1, 1, 2, 3.7, 20]),
    skew=st.floats(0.995, 1.005),
    seed=st.integers(0, 1000),
)
def test_one_command_per_period_at_any_rate_and_phase(phase, rate, skew, seed):
    rig, jitter = Rig(), np.random.default_rng(seed).uniform(0, 0.1, round(62 * rate))
    rig.states((np.arange(len(jitter)) + phase + jitter) * skew / rate)
    rig.run(10)
    steps, times = rig.run(50)
    assert 49 <= len(steps) <= 51
    assert np.abs(np.diff(times) - 1).max() < 0.5
    assert {(step.mode, step.certified) for step in steps} == {("optimal", True)}


def test_a_period_teaches_one_sample_at_most():
    rig = Rig()
    rig.states(np.arange(0, 20, 0.1))
    for time in np.arange(0, 20, 0.1):
        rig.at(rig.now + time * PERIOD, lambda: rig.runner.on_disturbance(np.zeros(1)))
    steps, _ = rig.run(20)
    assert set(np.diff([step.samples for step in steps])) == {1}


@pytest.mark.parametrize(("solve", "lead"), [(0.2, 0), (0.6, 1), (2.2, 3), (7.0, 9)])
def test_the_lead_follows_the_solve_time(solve, lead):
    rig = Rig(solve)
    rig.states(range(70))
    rig.run(20)
    steps, times = rig.run(45)
    assert rig.runner.lead == lead
    assert np.diff(times) == pytest.approx(1)
    assert all(step.certified for step in steps)
    # An answer that takes longer than the horizon is past its start, and never counts as fresh.
    fresh = 45 // (lead + 1) if lead <= PROBLEM.horizon else 0
    assert sum(step.mode == "optimal" for step in steps) >= fresh


def test_a_solve_that_is_suddenly_slow_delays_no_command_by_half_a_period():
    rig = Rig(0.1)
    rig.states(range(40))
    rig.run(10.5)
    rig.solve = 4.5
    steps, times = rig.run(29)
    assert len(steps) == 29
    assert ((times + 1e-6) % 1).max() < 0.5
    assert all(step.certified for step in steps)


@pytest.mark.parametrize("bad", [None, np.array([np.nan]), np.array([1.0, 2.0])])
def test_lost_states_lead_to_the_safe_input_and_control_resumes(bad):
    rig = Rig()
    rig.states([*range(10), *np.arange(20.3, 30)])
    if bad is not None:
        rig.states(range(10, 20), bad)
    rig.run(9.5)
    steps, _ = rig.run(10)
    assert [step.mode for step in steps] == ["policy"] * 2 + ["safe"] * (len(steps) - 2)
    assert not any(step.certified for step in steps)
    assert steps[-1].command == [0.25]
    assert "no valid state" in steps[-1].reason
    assert rig.run(10)[0][-1].certified


def test_a_stall_causes_no_burst_and_is_reported():
    rig = Rig()
    rig.states(range(30))
    rig.run(10.5)
    rig.now += 6.2 * PERIOD
    steps, times = rig.run(12)
    assert np.diff(times).min() >= 0.5
    assert "gap" in steps[0].reason
    assert steps[-1].certified


@pytest.mark.parametrize("late", [0.3, 0.45, 0.5, 0.55, 0.6, 0.9])
def test_a_first_state_that_is_read_late_costs_one_command_at_most(late):
    for seed in range(3):
        rig, came = Rig(0.05), np.arange(14) + np.random.default_rng(seed).uniform(0, 0.06, 14)
        rig.states(np.maximum(came - late, 0))
        steps, times = rig.run(13.5 - late)
        commands_after_each = np.diff(np.searchsorted(times - times[0], came - late - 0.01))
        assert set(commands_after_each[2:]) == {1}
        assert all(step.certified for step in steps[2:])


@pytest.mark.parametrize("late", [0.3, 0.6, 0.9])
def test_a_state_that_waited_for_a_busy_driver_is_no_gap(late):
    rig = Rig(0.05)
    rig.states([*range(10), *range(11, 20)])
    rig.run(9.5)
    rig.now += (0.5 + late) * PERIOD
    rig.runner.on_state(rig.now, rig.state, None, late * PERIOD)
    rig.run(9.4 - late)
    assert len(rig.sent) == 20
    assert all(step.certified for step, _ in rig.sent)


def test_a_killed_solver_process_loses_no_command():
    problem = replace(PROBLEM, method="tube")
    rig, answers = Rig(problem=problem), queue.SimpleQueue()
    with closing(Worker(problem, 60.0, answers.put)) as worker:
        rig.runner._submit = worker.submit
        rig.states(range(20))
        for period in range(20):
            if period == 5:
                os.kill(worker.pid, signal.SIGKILL)
            rig.run(0.1)
            # By the test's clock, the loss is noticed after four periods.
            if not 5 <= period < 9:
                rig.runner.on_answer(rig.now, answers.get(timeout=90))
            rig.run(0.85 if period == 0 else 0.9)
    steps, times = zip(*rig.sent, strict=True)
    assert worker.restarts == 1
    assert (np.array(times) - 100) / PERIOD == pytest.approx(np.arange(20), abs=0.5)
    assert [step.mode for step in steps] == ["optimal"] * 5 + ["policy"] * 5 + ["optimal"] * 10
    assert all(step.certified for step in steps)


def test_a_reset_clock_is_followed():
    rig = Rig()
    rig.states(range(10))
    rig.run(9.5)
    rig.now = 1.0
    rig.states(range(10))
    steps, _ = rig.run(9.5)
    assert len(steps) == 10
    assert [step.certified for step in steps] == [False] + [True] * 9
    assert rig.logic.faults.counts["clock_reset"] == 1


def test_an_old_or_repeated_stamp_is_no_new_state():
    rig = Rig()
    frozen = rig.now
    for time in range(20):
        rig.at(rig.now + time * PERIOD, lambda: rig.runner.on_state(rig.now, rig.state, frozen))
    steps, _ = rig.run(20)
    assert [step.certified for step in steps] == [True] + [False] * (len(steps) - 1)
    assert steps[-1].mode == "safe"
    assert "stamp" in steps[-1].reason


def test_one_slow_solve_costs_one_fresh_command():
    rig = Rig(0.1)
    rig.states(range(40))
    rig.run(9.9)
    rig.solve = 0.6
    (late,), _ = rig.run(1)
    rig.solve = 0.1
    steps, _ = rig.run(25)
    assert (late.mode, late.certified) == ("policy", True)
    assert {(step.mode, step.certified) for step in steps} == {("optimal", True)}


@pytest.mark.parametrize("rate", [0.5, 0.8, 0.9, 1.2, 1.5])
@pytest.mark.parametrize("phase", [0.0, 0.3, 0.7])
def test_a_rate_that_does_not_fit_gets_one_command_per_period(rate, phase):
    rig = Rig()
    rig.states(phase + np.arange(0, 62, 1 / rate))
    rig.run(20)
    steps, times = rig.run(40)
    assert len(steps) == 40
    assert np.abs(np.diff(times) - 1).max() < 0.2
    assert not rig.runner.arrivals.fit_the_period
    assert rig.runner.arrivals.rate == pytest.approx(rate / PERIOD)
    assert all(step.certified for step in steps) == (rate > 1)


@pytest.mark.parametrize("per_period", [1, 2])
@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("early", [0.0, 0.5, 1.0])
def test_states_may_race_a_clock_in_steps_of_half_a_period(per_period, stamped, early):
    rig, rng = Rig(), np.random.default_rng(0)
    runner, start = rig.runner, rig.now
    runner.arrivals.resolution = PERIOD / 2
    runner._submit = lambda job: replace(PLANNERS.answer(job), seconds=0.0)

    for half in range(1, 121):
        due, first = start + half * PERIOD / 2, rng.random() < early
        for event in ("state", "clock") if first else ("clock", "state"):
            if event == "clock":
                rig.now = due
                runner.on_alarm(due)
            elif per_period == 2 or half % 2:
                runner.on_state(rig.now, rig.state, due if stamped else None)
    steps = [step for step, time in rig.sent if time > start + 10 * PERIOD]
    assert 49 <= len(steps) <= 51
    assert {(step.mode, step.certified) for step in steps} == {("optimal", True)}


def test_a_state_that_cannot_be_used_is_the_reason_of_its_period():
    rig = Rig()
    rig.states(range(10))
    rig.states([10], np.array([np.nan]))
    assert "not finite" in rig.run(10.9)[0][-1].reason


def test_after_an_abort_the_safe_input_goes_out_and_control_resumes():
    rig = Rig()
    rig.states(range(20))
    rig.run(5.05)
    rig.runner.abort(rig.now, "it raised")
    step = rig.sent[-1][0]
    assert (step.mode, step.command, step.reason) == ("safe", [0.25], "it raised")
    assert rig.run(10)[0][-1].certified


@pytest.mark.parametrize(("busy", "expected"), [(0.0, 1.0), (2.5, 2.5)])
def test_the_true_period_is_long_on_a_busy_machine_and_not_for_rare_states(busy, expected):
    rig = Rig()
    for count in range(150):
        rig.now = max(rig.runner.alarm, rig.runner.ticked_at + busy * PERIOD)
        rig.runner.on_alarm(rig.now)
        if count % 3 == 0:
            rig.runner.on_state(rig.now, rig.state)
    assert rig.runner.true_period == pytest.approx(expected * PERIOD, rel=0.15)
