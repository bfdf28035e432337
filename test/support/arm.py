"""Two joints whose drives lag more and give less than their MODEL says."""

from pathlib import Path

import numpy as np

NAMES, PERIOD = ["shoulder", "elbow"], 0.05
MODEL = Path(__file__).with_name("two_joints.yaml")


class Arm:
    """A joint that is `jammed` does not move."""

    def __init__(self):
        self.positions, self.speeds, self.jammed = np.zeros(2), np.zeros(2), np.zeros(2, bool)

    def drive(self, command, parts=10):
        for _ in range(parts):
            self.speeds += (0.97 * np.array(command) - self.speeds) * PERIOD / parts / 0.12
            self.speeds[self.jammed] = 0.0
            self.positions += self.speeds * PERIOD / parts


def swing(start, end, seconds):
    """Return the times, positions and speeds of a smooth move from rest to rest."""
    share = np.linspace(0, 1, 21)[:, None]
    way = np.subtract(end, start)
    positions, speeds = start + way * (3 - 2 * share) * share**2, way * 6 * share * (1 - share)
    return seconds * share[:, 0], positions, speeds / seconds
