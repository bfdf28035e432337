import numpy as np
import pytest

from benchmark import records


def flight(folder, name, height=1.0, lost_row=None):
    """Write 3 s at 100 Hz, in which the velocity is the exact integral of the commands."""
    commands = np.random.default_rng(len(name)).normal(size=(301, 2))
    velocities = 0.01 * (np.cumsum(commands, axis=0) - commands)
    rows = np.column_stack([0.01 * np.arange(301), np.full(301, height), velocities, commands])
    folder = folder / "datasets" / "dataset"
    folder.mkdir(parents=True, exist_ok=True)
    header = "t,pz,vx,vy,pid_controller_roll,pid_controller_pitch"
    rows = rows if lost_row is None else np.delete(rows, lost_row, axis=0)
    np.savetxt(folder / name, rows, delimiter=",", header=header, comments="")


def building(folder, jump):
    signals, rows, indoor = np.random.default_rng(0).random((500, 3)), [], 20.0
    for index, (sun, outdoor, heat) in enumerate(signals):
        rows.append(f"{index};2021-11-22 09:00:00;{sun};{outdoor};{indoor};{heat}")
        indoor = 0.9 * indoor + 0.2 * sun + 0.1 * outdoor + heat + 1 + jump * (index == 200)
    (folder / "data" / "in").mkdir(parents=True)
    (folder / "data" / "in" / "blg_1.csv").write_text("\n".join([";t;Ps;Ta;yTi;Thm", *rows]))


def test_the_records_hold_what_a_linear_model_leaves_of_whole_steps_in_flight(tmp_path):
    flight(tmp_path, "B2_circle.csv")
    flight(tmp_path, "B3_figure8.csv", lost_row=55)
    flight(tmp_path, "B2_on_the_ground.csv", height=0.05)
    flight(tmp_path, "B5_helix.csv")
    building(tmp_path, jump=2.0)

    records.main([str(tmp_path), str(tmp_path), str(tmp_path / "out")])

    assert records.read(tmp_path / "out", records.FLIGHTS) == pytest.approx(np.zeros((30 + 28, 2)))
    expected = 2.0 * (np.arange(499) == 200)
    assert records.read(tmp_path / "out", records.BUILDING)[:, 0] == pytest.approx(
        expected, abs=0.1
    )


def test_another_folder_is_refused_by_name(tmp_path, capsys):
    with pytest.raises(SystemExit):
        records.main([str(tmp_path), str(tmp_path), str(tmp_path / "out")])
    assert "is it NanoBench?" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
