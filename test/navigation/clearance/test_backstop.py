"""A base whose node is short of processor time brakes without the solver, and then drives on."""

from dataclasses import replace

import numpy as np
import pytest

from benchmark.worlds.layouts import World
from benchmark.worlds.seeded_worlds import Trial
from benchmark.worlds.vehicles import CAR, SMALL
from support.starving import StarvedRun

PATH = np.c_[np.linspace(0, 6, 60), np.zeros((60, 2))]
HALL = World(np.zeros(3), PATH, None, [(-1 - 1.5j, 9 - 1.5j), (-1 + 1.5j, 9 + 1.5j)])
# A base is at its full speed by the first of these periods, and starved until the last.
STARVED = range(25, 70)


def with_a_post_ahead(run, room):
    run.change_to(replace(HALL, posts=[complex(run.vehicle.pose[0] + SMALL.front + room, 0)]))


@pytest.mark.parametrize(
    ("starvation", "words"),
    [
        ({"delay": lambda k: STARVED.stop - k if k in STARVED else 0}, "plan is older than"),
        ({"is_awake": lambda k: k not in STARVED or k % 4 == 1}, "has skipped periods"),
    ],
    ids=["no answer comes", "three periods in four are skipped"],
)
def test_it_stops_short_of_a_new_post_says_why_and_drives_on(starvation, words):
    run = StarvedRun(Trial(SMALL, HALL), **starvation).run(2.6)
    assert run.speeds[-1] > 0.7
    with_a_post_ahead(run, 1.2)
    run.run(4.4)
    assert max(run.speeds[45:]) < 0.005
    assert all(words in step.reason and step.mode == "recovery" for step in run.steps[35:])
    last = run.run(15).steps[-1]
    assert (last.arrived, last.certified) == (True, True)
    assert min(run.gaps) > 0.1


def test_it_brakes_at_once_and_within_its_limits_if_its_plan_leads_into_what_has_appeared():
    run = StarvedRun(Trial(SMALL, HALL), delay=lambda k: 1000 * (k >= 25)).run(2.6)
    with_a_post_ahead(run, 0.45)
    run.run(5)
    assert "leads into an obstacle" in run.steps[26].reason
    assert min(run.gaps) > 0.05
    changes = np.diff([step.command for step in run.steps], axis=0)
    assert np.all(np.abs(changes) <= np.array([0.15, 0.3]) + 1e-9)
    assert run.steps[-1].blocked
    assert "solves are late" in run.steps[-1].warnings[-1]


def test_a_car_keeps_to_its_bend_while_it_brakes():
    angles = np.linspace(0, 4, 200)
    bend = np.c_[2 * np.sin(angles), 2 - 2 * np.cos(angles), angles]
    world = replace(HALL, path=bend, walls=[(-4 - 1j, 4 - 1j)])
    run = StarvedRun(Trial(CAR, world), delay=lambda k: 1000 * (k >= 50)).run(5)
    assert (run.speeds[50] > 1.2, run.speeds[-1] < 0.005) == (True, True)
    assert abs(complex(*run.vehicle.pose[:2]) - 2j) == pytest.approx(2, abs=0.04)


def test_a_base_with_no_sensor_stops_when_its_plan_has_run_out():
    controller = Trial(SMALL, HALL).controller()
    controller.set_path(PATH)
    pose = np.zeros(3)
    for count in range(50):
        if count < 20:
            step = controller.step(pose)
        else:
            controller.observe(pose)
            step = controller.act()
        pose[0] += SMALL.period * step.command[0]
    assert step.command == pytest.approx([0, 0], abs=1e-9)
    assert "has run out" in step.reason


@pytest.mark.parametrize(
    "starvation",
    [{"delay": lambda k: 2 * (k > 0)}, {"is_awake": lambda k: k % 20 not in (10, 11)}],
    ids=["every solve takes two periods", "two periods are skipped now and then"],
)
def test_it_does_not_brake_for_a_small_delay(starvation):
    run = StarvedRun(Trial(SMALL, HALL), **starvation).run(12)
    assert run.steps[-1].arrived
    assert not any("brakes" in step.reason for step in run.steps)
