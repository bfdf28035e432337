"""The examples in the manual's pages on the commands and the data files."""

import shlex

import pytest

from drmpc_ros import load_config
from drmpc_ros.config.samples import read_samples
from drmpc_ros.data.trajectories import read_trajectory
from support.manual import examples


def blocks(page, language):
    return [example.text for example in examples(f"docs/{page}", language)]


@pytest.mark.parametrize("line", "".join(blocks("reference/commands.md", "sh")).splitlines())
def test_a_command_runs(drmpc, line):
    shortened = ["--steps=20"] * line.startswith("drmpc simulate")
    assert drmpc("", *shlex.split(line)[1:], *shortened).status == 0


def test_the_data_files_are_read_as_shown(tmp_path):
    (moves := tmp_path / "a.csv").write_text(blocks("reference/data-files.md", "csv")[0])
    (gusts := tmp_path / "b.csv").write_text(blocks("reference/data-files.md", "csv")[1])
    trajectory = read_trajectory(moves, load_config("diff_drive").problem.system)
    assert (trajectory.times[-1], trajectory.states[-1].tolist()) == (4, [1, 1.5])
    assert read_samples(gusts, "key", 2).values[0].tolist() == [0.0021, 0.004]
