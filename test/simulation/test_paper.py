import numpy as np
import pytest

from drmpc_ros.config.loading import load_config
from drmpc_ros.simulation.paper import OFFLINE_STEPS, offline_experiment, online_experiment


@pytest.fixture(scope="module")
def config():
    return load_config("paper_offline", ["cost.kind=expected"])


@pytest.fixture(scope="module")
def offline(config):
    return offline_experiment(config, (10, 1000, 10_000), repeats=1)


def test_the_cost_falls_with_the_samples_as_in_the_paper(offline):
    assert offline.costs["hoeffding"][0] == pytest.approx([429.6, 409.3, 385.2], rel=0.03)
    assert offline.paths["hoeffding"].shape == (1, 3, OFFLINE_STEPS + 1, 2)
    assert offline.uncertified_runs == 0


def test_bernstein_does_more_with_a_tenth_of_the_samples(offline):
    assert offline.costs["bernstein"][0, 1] < offline.costs["hoeffding"][0, 2]


def test_a_run_does_not_depend_on_those_before_it(config, offline):
    alone = offline_experiment(config, (10_000,), repeats=1)
    assert np.allclose(alone.paths["hoeffding"][0, 0], offline.paths["hoeffding"][0, 2], atol=1e-4)


def test_more_data_brings_the_state_nearer_to_the_floor():
    runs = online_experiment(load_config("paper_online", ["cost.kind=expected"]), 100)
    last = {name: run.states[-10:].mean() for name, run in runs.items()}
    assert 1 < last["offline"] < last["online_bernstein"] < last["robust"] - 0.1
    assert [run.samples[-1] for run in runs.values()] == [0, 109, 10_000, 109]
    assert all(
        np.array_equal(run.disturbances, runs["robust"].disturbances) for run in runs.values()
    )
