"""A quick sample of the benchmarks beside IPOPT."""

import numpy as np
import pytest

from benchmark.nonlinear import published, random_problems


@pytest.mark.parametrize("seed", range(4))
def test_a_random_problem_is_neither_lost_nor_falsely_certified(seed):
    outcome = random_problems.outcome(*random_problems.loops(seed))
    assert not outcome.false_steps
    assert not outcome.lost


def test_the_motor_costs_what_it_does_under_ipopt_and_keeps_its_hexagon():
    ours, theirs = (make("motor").run(40) for make in (published.our_loop, published.ipopt_loop))
    assert sum(ours.costs) == pytest.approx(sum(theirs.costs), rel=0.01)
    assert max(ours.excesses) < 1e-6


def test_a_race_car_that_is_heavier_than_its_model_laps():
    race = published.heavy_car().run(420)
    progress, offsets = np.array(race.states)[:, :2].T
    assert progress.max() > published.LAP
    assert np.abs(offsets).max() < 0.12 + 0.015
