"""The state file, under a process that is killed while it saves."""

import multiprocessing
import random
import time

import numpy as np
import pytest

from drmpc_ros import Learner, load_config
from drmpc_ros.config.loading import make_learner
from drmpc_ros.control.execution.saver import Saver

SAMPLES = np.random.default_rng(0).normal(0, 0.05, (100_000, 1))


def keep_saving(path, started):
    config = load_config("demo", [f"ambiguity.state_file={path}"])
    learner, _ = make_learner(config)
    saver = Saver(path, config.problem, learner)
    for sample in SAMPLES[learner.moments.count :]:
        learner.observe(sample)
        saver.save().result()
        started.send_bytes(b"")


def test_a_kill_at_any_moment_leaves_a_file_that_resumes_exactly(tmp_path):
    path, rng = tmp_path / "learned.json", random.Random(0)
    config = load_config("demo", [f"ambiguity.state_file={path}"])
    context, unbroken = multiprocessing.get_context("forkserver"), Learner(config.problem.radius)
    context.set_forkserver_preload(
        ["drmpc_ros.config.loading", "drmpc_ros.control.execution.saver"]
    )
    for _ in range(12):
        ours, theirs = context.Pipe()
        process = context.Process(target=keep_saving, args=(path, theirs))
        process.start()
        assert ours.poll(90)
        time.sleep(0.03 * rng.random())
        process.kill()
        process.join()
        resumed, _ = make_learner(config)
        assert resumed.moments.count > unbroken.moments.count
        for sample in SAMPLES[unbroken.moments.count : resumed.moments.count]:
            unbroken.observe(sample)
        np.testing.assert_array_equal(resumed.accepted.upper, unbroken.accepted.upper)
        np.testing.assert_array_equal(resumed.accepted.lower, unbroken.accepted.lower)


def test_a_failed_write_is_reported_and_not_raised(tmp_path):
    config, path = load_config("demo"), tmp_path / "learned.json"
    path.write_text("my notes")
    saver = Saver(path, config.problem, Learner(config.problem.radius))
    with pytest.raises(Exception, match=r"learned\.json"):
        saver.save().result()
    saver.close()
    assert "learned.json" in saver.error
    assert path.read_text() == "my notes"
