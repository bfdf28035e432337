"""pytorch-mppi as a driver. It has an environment of its own, so it runs its trials as a program.

The library brings the optimiser. The model and the costs are ours, after Nav2's critics: stay near
the path, go on along it, keep clear, and never collide.
"""

import json
import sys
from pathlib import Path

import numpy as np
import torch
from pytorch_mppi import MPPI
from scipy.ndimage import distance_transform_edt

from benchmark.navigation import trials
from benchmark.navigation.simulator import Robot, echoes

SAMPLES = 500
STAGES = 30
TEMPERATURE = 0.15
CELL = 0.04
CELLS = 160
# The distances within which a point and a person cost, beyond the footprint and TOO_NEAR.
CLEAR = 0.15
CLEAR_OF_PEOPLE = 0.5
COLLISION = 300.0
CRAMPED = 10.0
ASTRAY = 4.0
BEHIND = 5.0


class Mppi:
    def __init__(self, robot: Robot) -> None:
        torch.manual_seed(0)
        torch.set_num_threads(1)
        self._robot = robot
        self._last = torch.zeros(2)
        turning = robot.max_turn_rate, robot.turn_acceleration
        moving = robot.max_speed, robot.acceleration
        # It samples the accelerations, so that each sample keeps their limits.
        self._limits, rates = torch.tensor([moving, moving if robot.sideways else turning]).T
        self._optimiser = MPPI(
            self._next,
            lambda states, _: torch.zeros(len(states)),
            5,
            torch.diag(rates**2),
            SAMPLES,
            STAGES // 2 if robot.sideways else STAGES,
            terminal_state_cost=self._cost,
            lambda_=TEMPERATURE,
            u_max=rates,
        )
        self._optimiser.U[:] = 0
        self._people: list[trials.People] = []

    def follow(self, path: np.ndarray) -> None:
        along = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
        places = np.r_[np.arange(0, along[-1], 0.1), along[-1]]
        self._path = torch.tensor(np.array([np.interp(places, along, x) for x in path.T]).T).float()

    def command(
        self, pose: np.ndarray, ranges: np.ndarray | None, people: trials.People | None
    ) -> np.ndarray:
        here = torch.tensor(pose).float()
        self._gaps = None
        self._path = self._path[(self._path[:30] - here[:2]).norm(dim=1).argmin() :]
        if ranges is not None:
            self._corner = pose[:2] - CELL * CELLS / 2
            cells = np.rint((echoes(pose, ranges) - self._corner) / CELL).astype(int)
            free = np.ones((CELLS, CELLS), bool)
            free[tuple(cells[((cells >= 0) & (cells < CELLS)).all(axis=1)].T)] = False
            self._gaps = torch.tensor(CELL * distance_transform_edt(free)).float()
        self._people = [*self._people[-4:], people or {}]
        wanted = self._optimiser.command(torch.cat([here, self._last]))
        self._last = self._sped(self._last, wanted)
        return np.r_[self._last.numpy(), [0.0] * self._robot.sideways].astype(float)

    def _sped(self, twist: torch.Tensor, rates: torch.Tensor) -> torch.Tensor:
        return (twist + self._robot.period * rates).clamp(-self._limits, self._limits)

    def _next(self, states: torch.Tensor, wanted: torch.Tensor) -> torch.Tensor:
        twist = self._sped(states[:, 3:], wanted)
        first, second = (self._robot.period * twist).T
        if self._robot.sideways:
            move = first, second, torch.zeros_like(first)
        else:
            move = first * states[:, 2].cos(), first * states[:, 2].sin(), second
        return torch.cat([states[:, :3] + torch.stack(move, 1), twist], 1)

    def _cost(self, states: torch.Tensor, _: torch.Tensor) -> torch.Tensor:
        robot = self._robot
        states = states[0]
        places = states[..., :2]
        stages = states.shape[1]
        ahead = self._path[: int(robot.speed * robot.period * stages / 0.1) + 1]
        astray, abreast = torch.cdist(places[:, 2::3].reshape(-1, 2), ahead).min(dim=1)
        astray = astray.reshape(SAMPLES, -1)
        abreast = abreast.reshape(SAMPLES, -1)
        cost = ASTRAY * astray.mean(1) + BEHIND * (0.1 * (len(ahead) - abreast[:, -1]))
        cost += (places[:, -1] - ahead[-1]).norm(dim=1)
        if robot.sideways:
            cost += BEHIND * (states[..., 3:].norm(dim=2) - robot.speed).relu().mean(1)
        if self._gaps is not None:
            cost += _cramped(self._to_points(states), CLEAR)
        if self._people[-1]:
            cost += _cramped(self._to_people(places) - trials.TOO_NEAR, CLEAR_OF_PEOPLE)
        return cost

    def _to_points(self, states: torch.Tensor) -> torch.Tensor:
        """Return the least distance of eight places round the footprint, less a cell."""
        x = self._robot.length / 2
        y = self._robot.width / 2
        rim = torch.tensor(
            [complex(i * x, j * y) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
        )
        turns = torch.polar(torch.ones(()), states[..., 2:3])
        places = states[..., None, :2] + torch.view_as_real(turns * rim)
        cells = ((places - torch.tensor(self._corner).float()) / CELL).round().long()
        cells = cells.clamp(0, CELLS - 1)
        return self._gaps[cells[..., 0], cells[..., 1]].amin(dim=2) - CELL

    def _to_people(self, places: torch.Tensor) -> torch.Tensor:
        """Return the least distance to the people, predicted at constant velocity."""
        now = self._people[-1]
        moves = []
        for name in now:
            past = [people[name] for people in self._people if name in people]
            moves.append(np.subtract(past[-1], past[0]) / max(len(past) - 1, 1))
        steps = np.arange(1, places.shape[1] + 1)[:, None, None]
        predicted = torch.tensor(np.array(list(now.values())) + steps * np.array(moves)).float()
        return (places[:, :, None] - predicted).norm(dim=3).amin(dim=2)


def _cramped(gaps: torch.Tensor, clear: float) -> torch.Tensor:
    return COLLISION * (gaps <= 0).float().mean(1).sqrt() + CRAMPED * (
        (1 - gaps / clear).relu() ** 2
    ).mean(1)


def main(trial: str, place: str, count: str) -> None:
    if trial == "crowd":
        results = [trials.across(Path(place), int(count), Mppi)]
    else:
        results = [
            trials.through(each, Mppi) for each in trials.fields(trial, Path(place), int(count))
        ]
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
