import numpy as np
import pytest
from joblib import delayed, parallel_config

from drmpc_ros.config.loading import load_config, make_learner
from drmpc_ros.model.errors import InputError
from drmpc_ros.simulation.closed_loop import simulate
from drmpc_ros.simulation.monte_carlo import monte_carlo, rate_of, spread


@pytest.mark.parametrize("burst", [1, 20, 200])
@pytest.mark.parametrize("runs", [5, 40])
def test_the_interval_covers_the_rate_however_long_the_bursts(burst, runs):
    rng, steps, truth = np.random.default_rng(0), 200, 0.1
    rates = [rate_of(burst * rng.binomial(steps // burst, truth, runs), steps) for _ in range(400)]
    assert np.mean([each.low <= truth <= each.high for each in rates]) >= 0.92


def test_independent_steps_give_a_narrow_interval():
    rate = rate_of(np.random.default_rng(0).binomial(200, 0.1, 40), 200)
    assert rate.high - rate.low < 0.025


def test_with_no_violation_each_run_is_one_trial():
    assert rate_of(np.zeros(10), 1000).high == pytest.approx(1 - 0.025**0.1)
    assert rate_of(np.full(10, 1000), 1000).low == pytest.approx(0.025**0.1)


def test_each_run_is_the_simulation_of_its_seed_from_the_same_learner():
    config = load_config("demo")
    learner = make_learner(config)[0]
    study = monte_carlo(config, 5, 2, seed=7, learner=learner)
    assert study.costs == pytest.approx([simulate(config, 5, seed).cost for seed in (7, 8)])
    assert learner.moments.count == 0


def test_processes_give_the_same_result():
    config = load_config("demo")
    alone, shared = (monte_carlo(config, 5, 3, jobs=jobs) for jobs in (1, 2))
    assert shared.costs == pytest.approx(alone.costs)


def test_violations_are_counted_on_a_replayed_file(tmp_path):
    # Every fourth push is twice the radius, and takes the state through the floor.
    np.savetxt(tmp_path / "w.csv", [0.0, 0.0, 0.0, -2.0])
    study = monte_carlo(load_config("demo", [f"plant.noise.file={tmp_path / 'w.csv'}"]), 8, 3)
    assert study.rates["floor"].rate == 0.25
    assert study.uncertified_steps.all()


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_another_back_end_keeps_the_order_and_the_progress(backend):
    ticks = []
    with parallel_config(backend=backend):
        results = spread([delayed(abs)(-n) for n in range(5)], 2, lambda: ticks.append(1))
    assert (results, len(ticks)) == ([0, 1, 2, 3, 4], 5)


def test_no_runs_is_a_mistake():
    with pytest.raises(InputError, match="runs is 0"):
        monte_carlo(load_config("demo"), 5, 0)
