import json
import subprocess
import sys

import pytest

from drmpc_ros.cli.main import COMMANDS


def test_the_help_lists_every_command(drmpc):
    outcome = drmpc("--help")
    assert outcome.status == 0
    assert all(name in outcome.out for name in COMMANDS)


@pytest.mark.parametrize(
    "line", ["", "simulte demo", "check", "check nowhere.yaml", "simulate demo --steps many"]
)
def test_a_bad_command_line_exits_2_and_is_json_on_request(drmpc, line):
    outcome = drmpc(line, "--json")
    assert (outcome.status, len(outcome.json["errors"])) == (2, 1)
    assert outcome.err.startswith("Error: ")


def test_a_process_prints_one_object_and_its_progress_apart(tmp_path):
    words = [sys.executable, "-m", "drmpc_ros", "simulate", "demo", "--steps=3", "--json"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert len(json.loads(done.stdout)["states"]) == 4
    assert "3/3" in done.stderr


@pytest.mark.parametrize("state", [["-1.0,0.5"], ["-1", "0.5"], ["[-1, 0.5]"]])
def test_solve_reads_a_negative_state(drmpc, state):
    report = drmpc("solve paper_offline --json --state", *state, set=["cost.kind=expected"]).json
    assert (report["status"], report["state"]) == ("optimal", [-1, 0.5])


def test_solve_steers_to_the_support_only_margin(drmpc):
    assert drmpc("solve demo --json").json["command"] == pytest.approx([-0.5], abs=1e-3)


def test_solve_exits_1_when_infeasible(drmpc):
    outcome = drmpc("solve demo --state -50 --json")
    assert outcome.status == 1
    assert (outcome.json["status"], outcome.json["command"]) == ("infeasible", None)
