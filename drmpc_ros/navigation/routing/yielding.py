"""How the base yields to tracks, before the plan's half-spaces have to step in.

It goes round one that stands or comes toward it, and waits for one that crosses.
"""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import unit
from drmpc_ros.navigation.perception.tracks import Crowd

_RING = np.exp(2j * np.pi * np.arange(24) / 24)
# A track crosses a line if the sine of the angle between them is at least this.
_CROSSING = 0.45
# The base may come to a place this many seconds later than at its full speed.
_DELAY = 0.7


def rings(crowd: Crowd, base: complex, heading: complex, speed: float, least: float) -> Array:
    """Return points round each track that stands, and round where one that comes on will be met.

    A ring is as wide as the track's margin, but stays `least` from the base.
    """
    apart = (crowd.positions - base) / heading
    velocities = crowd.velocities / heading
    aligned = np.abs(velocities.imag) < _CROSSING * np.abs(velocities)
    oncoming = ~crowd.standing & aligned & (velocities.real < 0) & (apart.real > 0)
    if not (chosen := crowd.standing | oncoming).any():
        return np.zeros(0, complex)
    met = np.where(oncoming, apart.real / np.maximum(speed - velocities.real, 1e-9), 0.0)
    centres = (crowd.positions + met * crowd.velocities)[chosen]
    radii = crowd.radii[chosen]
    margins = crowd.margins[oncoming[chosen].astype(int), -1]
    radii = radii + np.clip(np.abs(centres - base) - radii - least, 0.0, margins)
    return (centres[:, None] + radii[:, None] * _RING).ravel()


def room_to_yield(crowd: Crowd, line: Array, speed: float, least: float, stopping: float) -> float:
    """Return how far the base may go along an evenly spaced line, and keep out of the lanes.

    That is for tracks that would cross too near it. A lane is `least` and the margin to each side
    of a track. One that the base cannot keep out of by `stopping` is better crossed.
    """
    moving = ~crowd.standing
    if not moving.any():
        return math.inf
    velocities = crowd.velocities[moving, None]
    along = abs(line[1] - line[0]) * np.arange(len(line))
    narrow = least + crowd.radii[moving, None]
    wide = narrow + crowd.margins[1, -1]
    # The line in each track's frame, and how far ahead of the track the base will be.
    local = (line - crowd.positions[moving, None]) * unit(velocities).conj()
    aside = np.abs(local.imag)
    speeds = np.abs(velocities)
    ahead = np.abs(local.real - speeds * (along / speed + _DELAY / 2)) - speeds * _DELAY / 2
    met = (aside < narrow) & (ahead < wide)
    if not met.any():
        return math.inf
    enters = (aside < narrow).argmax(axis=1)
    tracks = np.flatnonzero(met.any(axis=1) & (along[enters] > stopping))
    nearing = aside[tracks, enters[tracks] - 1] - aside[tracks, enters[tracks]]
    tracks = tracks[nearing > _CROSSING * along[1]]
    return float(along[(aside < wide)[tracks].argmax(axis=1)].min(initial=math.inf))
