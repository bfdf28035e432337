import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from drmpc_ros.ambiguity.learner import Learner
from drmpc_ros.ambiguity.store import read_state, snapshot, write_state
from drmpc_ros.model.errors import InputError
from drmpc_ros.planning.sdp.back_offs import SdpBackOffs
from support.problems import from_reference

PROBLEM = from_reference("paper_offline")
# Users have files like this one. Never write it again: add a file for each new version.
VERSION_1 = Path(__file__).with_name("state_version_1.json")
TEXT = VERSION_1.read_text()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


def restored(path, problem=PROBLEM, **settings):
    learner = Learner(problem.radius, **settings)
    assert read_state(path, problem, learner)
    return learner


def assert_refused_and_kept(path, expected, problem=PROBLEM):
    before, learner = path.read_bytes(), Learner(problem.radius)
    with pytest.raises(InputError, match=expected) as caught:
        read_state(path, problem, learner)
    assert f"ambiguity.state_file is {path.resolve()}" in str(caught.value)
    with pytest.raises(InputError, match=expected):
        write_state(path, snapshot(problem, learner))
    assert (path.read_bytes(), learner.moments.count) == (before, 0)


@pytest.mark.parametrize("bound", ["bernstein", "hoeffding", "support"])
def test_a_restart_resumes_exactly(tmp_path, bound):
    path, learner = tmp_path / "new" / "state.json", Learner(PROBLEM.radius, bound)
    samples = 0.01 * np.random.default_rng(0).normal(size=(600, 2))
    # The outlier leaves the accepted set behind the moments, so the file needs both.
    for sample in [*samples[:500], np.array([0.15, 0.0])]:
        learner.observe(sample)
    assert learner.accepted.count < learner.moments.count
    write_state(path, snapshot(PROBLEM, learner))
    resumed = restored(path, bound=bound)
    assert SdpBackOffs(PROBLEM).under(resumed.accepted) == SdpBackOffs(PROBLEM).under(
        learner.accepted
    )
    for sample in samples[500:]:
        learner.observe(sample)
        resumed.observe(sample)
    assert snapshot(PROBLEM, resumed) == snapshot(PROBLEM, learner)
    assert list(path.parent.iterdir()) == [path]


def test_a_version_1_file_opens():
    learner = restored(VERSION_1)
    assert (learner.moments.count, learner.accepted.count) == (2000, 1999)
    assert SdpBackOffs(PROBLEM).under(learner.accepted)["c0"] == pytest.approx(0.0149434, rel=1e-4)


@pytest.mark.parametrize("settings", [{"bound": "hoeffding"}, {"delta": 1e-6}])
def test_other_settings_make_their_own_set_from_the_moments(settings):
    learner = restored(VERSION_1, **settings)
    assert learner.accepted.count == 2000
    assert learner.accepted.width.trace() > 1.5 * restored(VERSION_1).accepted.width.trace()


def test_new_tuning_and_rounding_keep_the_file_valid():
    retuned = from_reference("paper_offline", horizon=5, R=1, radius=0.15 + 1e-15)
    assert restored(VERSION_1, retuned).moments.count == 2000


def test_a_missing_file_is_no_error(path):
    assert read_state(path, PROBLEM, Learner(PROBLEM.radius)) is False


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        json.dumps(json.loads(TEXT), sort_keys=True, separators=",:").encode(),
        TEXT.replace(".0,", ",").replace(".0\n", "\n").encode(),
    ],
    ids=["bom", "crlf", "utf16", "compact and sorted", "whole numbers without a point"],
)
def test_a_copy_saved_by_another_program_opens(path, content):
    path.write_bytes(content)
    assert snapshot(PROBLEM, restored(path)) == snapshot(PROBLEM, restored(VERSION_1))


@pytest.mark.parametrize("content", [b"[]", b"{}", b"7", b"w\n0.1\n", b"\0" * 99, b"\xff\xfe\xfd"])
def test_another_kind_of_file_is_kept(path, content):
    path.write_bytes(content)
    assert_refused_and_kept(path, "not a state file")


def test_a_truncated_file_is_kept(path):
    for length in range(0, len(TEXT) - 1, 97):
        path.write_text(TEXT[:length])
        assert_refused_and_kept(path, "is damaged")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"count": 2000', '"count": 9000', "checksum does not match"),
        ('"variation"', '"variance"', "checksum does not match"),
        ('"version": 1', '"version": 2', "version 2 .* reads 1"),
        ('"version": 1', '"version": "1"', 'its "version" is "1", not a number'),
        ('"version": 1,', '"version": 1,,', "its JSON breaks at line 3"),
        ("learning state", "log", 'not a state file: its "format" is not'),
        (TEXT, "\n", "it is empty"),
    ],
    ids=["value", "key", "newer", "quoted version", "syntax", "format", "empty"],
)
def test_an_edited_or_newer_file_is_kept(path, old, new, expected):
    path.write_text(TEXT.replace(old, new))
    assert_refused_and_kept(path, expected)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (from_reference("paper_offline", radius=0.2), r"radius: \[0.15, 0.15\], not \[0.2, 0.2\]"),
        (from_reference("paper_offline", B=[0.1, 0.0501]), "another model.B"),
        (from_reference("paper_online"), "another model.A"),
        (replace(PROBLEM, period=2.0), "another period: 1.0, not 2.0"),
    ],
)
def test_a_foreign_file_is_kept(path, problem, expected):
    path.write_text(TEXT)
    assert_refused_and_kept(path, expected, problem)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text(TEXT)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_state(path, snapshot(PROBLEM, Learner(PROBLEM.radius)))
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], TEXT)


def test_a_link_is_written_through(path, tmp_path):
    path.write_text(TEXT)
    link = tmp_path / "link.json"
    link.symlink_to(path)
    write_state(link, snapshot(PROBLEM, Learner(PROBLEM.radius)))
    assert link.is_symlink()
    assert restored(path).moments.count == 0


def test_a_folder_is_named_as_unreadable(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        restored(tmp_path)
