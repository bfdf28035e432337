"""What `check` and `simulate` say of economic costs, stiff models and singular terms."""

import csv

import numpy as np
import pytest

STIFF = """
/**:
  ros__parameters:
    period: 0.02
    horizon: 10
    model:
      continuous: true
      states: [angle, rate, current]
      inputs: [volts]
      equations:
        angle: rate
        rate: 50 * current - 30 * sin(angle) - rate
        current: (volts - 5 * current - 0.5 * rate) / 0.0005
    cost: {Q: "10 0.1 0", R: 0.01}
    input: {min: -12.0, max: 12.0}
    reference: {state: "1 0 0"}
"""
CAR_AT_REST = """
/**:
  ros__parameters:
    period: 0.05
    horizon: 10
    model:
      continuous: true
      states: [vx, vy, r]
      inputs: [a, d]
      terms:
        front: 90 * (d - atan2(vy + 0.16 * r, vx))
        rear: -90 * atan2(vy - 0.17 * r, vx)
      equations:
        vx: a - front * sin(d) / 3.5 + vy * r
        vy: (rear + front * cos(d)) / 3.5 - vx * r
        r: (0.16 * front * cos(d) - 0.17 * rear) / 0.05
    cost: {Q: "5 1 1", R: "0.1 1"}
    input: {min: "-3 -0.4", max: "3 0.4"}
    reference: {state: "2 0 0"}
"""


def best_steady_profit():
    feed, T = np.meshgrid(np.linspace(0.005, 0.06, 200), np.linspace(340, 365, 200))
    k = 0.02 * np.exp(6000 * (1 / 350 - 1 / T))
    production = k * feed / (k + feed)
    cooling = feed * (320 - T) + 150 * production
    return (10 * production - 2.5 * feed)[cooling <= 1.5].max()


def test_the_reactor_earns_nearly_the_best_steady_profit(drmpc, tmp_path):
    report = drmpc("simulate reactor --steps 70 --json --csv run.csv --plot run.svg").json
    profit = np.array(report["outputs"]["profit"])
    assert profit[45:].mean() == pytest.approx(best_steady_profit(), rel=0.05)
    assert max(report["violation_rates"].values()) <= 0.05
    with (tmp_path / "run.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["output_profit"]) for row in rows] == pytest.approx(profit)
    assert sum(float(row["stage_cost"]) for row in rows) == pytest.approx(report["cost"])
    assert "<!-- stage cost -->" in (tmp_path / "run.svg").read_text()


def test_a_run_is_judged_by_the_plant_s_own_parameters(drmpc):
    changes = [
        "plant.parameters.k0=0.025",
        "model.estimate.k0.min=0.01",
        "model.estimate.k0.max=0.04",
    ]
    report = drmpc("simulate reactor --steps 15 --json", set=changes).json
    reagent, T = np.array(report["states"][:-1]).T
    production = 0.025 * np.exp(6000 * (1 / 350 - 1 / T)) * reagent
    feed = np.array(report["commands"])[:, 0]
    assert report["outputs"]["profit"] == pytest.approx(10 * production - 2.5 * feed)
    assert report["parameters"]["k0"][-1] == pytest.approx(0.025, rel=0.1)


@pytest.mark.filterwarnings("error")
def test_a_stiff_motor_is_steered_and_explained(drmpc, tmp_path):
    (tmp_path / "motor.yaml").write_text(STIFF)
    report = drmpc("check motor.yaml --json").json
    assert report["solver"]["integrator"] == "radau"
    assert report["set_point"]["rests_at"][0] == pytest.approx(1, abs=0.01)
    assert not report["warnings"]


@pytest.mark.filterwarnings("error")
def test_a_car_starts_from_rest_and_its_singular_term_is_named(drmpc, tmp_path):
    (tmp_path / "car.yaml").write_text(CAR_AT_REST)
    report = drmpc("check car.yaml --json").json
    assert report["set_point"]["rests_at"][0] == pytest.approx(2, abs=0.01)
    assert "model.terms.rear has no derivative" in report["warnings"][0]
