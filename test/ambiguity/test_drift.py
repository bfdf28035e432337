import numpy as np
import pytest

from benchmark.learning import LAWS, alarm_delay, false_alarms
from drmpc_ros.ambiguity.drift import DriftDetector
from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.sets import AmbiguitySet


def test_the_evidence_follows_its_formula_and_calm_earns_no_credit():
    # Mean 0.2 and variance 0.01, so a sample of 0.5 gives (1 + y) / 2 = 5, and 5¹¹ < 1e8 < 5¹².
    exact = AmbiguitySet(np.ones(1), np.array([[0.05, 0.05], [0.05, 1 / 16]]), np.zeros((2, 2)), 9)
    detector = DriftDetector()
    alarms = [detector.alarms(exact, np.array([w])) for w in [0.2] * 100 + [0.5] * 12]
    assert alarms == [False] * 111 + [True]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("factor", "shift"), [(3, 0), (1, 3)])
def test_a_change_raises_the_alarm_within_100_samples(factor, shift, seed):
    assert alarm_delay(seed, 5_000, factor, shift) <= 100


@pytest.mark.parametrize("name", LAWS)
def test_a_steady_law_raises_none(name):
    assert false_alarms(name, 10_000) == 0


@pytest.mark.parametrize("learn", [True, False])
def test_an_alarm_resets_the_learner_and_it_learns_again(learn):
    learner = Learner(1.0, learn=learn)
    learner.load(LAWS["Gaussian"].samples(0, 5_000))
    epoch, pushed = learner.epoch, iter(LAWS["Gaussian"].samples(1, 1_000) - 0.5)
    assert any(learner.observe(sample) for sample in pushed)
    assert (learner.epoch, learner.moments.count, learner.accepted.count) == (epoch + 1, 0, 0)
    assert not any(learner.observe(sample) for sample in pushed)
    assert learner.accepted.mean == pytest.approx([-0.45 if learn else 0.0], abs=0.02)
