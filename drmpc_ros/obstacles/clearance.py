"""Obstacles as half-spaces about a plan.

A point at p in the body's frame is g(p) from the footprint, with the unit gradient n. So moving
the base by (dx, dy, dθ) brings it nearer by Re(n e^{iθ})dx + Im(n e^{iθ})dy − Im(n̄p)dθ.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.drives.footprint import Footprint, as_complex, unit
from drmpc_ros.obstacles.tracks import Crowd
from drmpc_ros.planning.preview import StageRows

SECTORS = 6
# What is this many metres, or footprint radii, beyond its margin gives no row.
_FREE = 0.5
# A base that is too near already must gain room at this speed, in m/s, and no faster.
_RETREAT = 0.05


class Contacts(NamedTuple):
    """The `gaps` to some obstacles at their `stages`, and the `normals` along which they close."""

    stages: Array
    normals: Array
    gaps: Array


def contacts(
    footprint: Footprint, poses: Array, stages: Array, local: Array, shift: Array | float = 0.0
) -> Contacts:
    """Return the contacts with points that are `local` to the body at `poses[stages]`.

    Each half-space touches the footprint where it is nearest to the point moved by `shift`. The
    footprint is convex, so a point outside any such half-space is outside the footprint.
    """
    gaps, outward = footprint.distance(local + shift)
    turned = outward * np.exp(1j * poses[:, 2])[stages]
    normals = np.stack([turned.real, turned.imag, -(outward.conj() * local).imag], axis=1)
    return Contacts(stages, normals, gaps - (outward.conj() * shift).real)


@dataclass(frozen=True, eq=False)
class Obstacles:
    """A `Clearance` that keeps `distance` and `margin` from the `points` and from the `crowd`.

    `gap` is the present distance to the nearest point.
    """

    footprint: Footprint
    distance: float
    margin: float
    period: float
    points: Array
    gap: float
    crowd: Crowd | None

    def rows(self, states: Array, lead: int) -> StageRows:
        """Return a row for the nearest point, and for the nearest track, in each sector."""
        times = self.period * (lead + np.arange(len(states)))
        parts = [self._of_points(states[:, :3], times)]
        if self.crowd is not None:
            parts.append(self._of_crowd(self.crowd, states[:, :3], times))
        stages, normals, bounds, margins = map(np.concatenate, zip(*parts, strict=True))
        padded = np.zeros((len(stages), states.shape[1]))
        padded[:, :3] = normals
        return StageRows(stages, padded, bounds, margins)

    def _of_points(self, poses: Array, times: Array) -> tuple[Array, ...]:
        footprint, keep = self.footprint, self.distance + self.margin
        stages, local = self._near(poses, keep)
        gaps = footprint.distance(local)[0]
        # Past a stage that runs into something, the nearest points would hold the plan on its far
        # side. The stages from there on are linearised where the plan was last free.
        if (last := self._last_free(poses, stages, local, gaps)) < len(poses) - 1:
            poses = poses[np.minimum(np.arange(len(poses)), last)]
            stages, local = self._near(poses, keep)
            gaps = footprint.distance(local)[0]
        chosen = self._nearest_by_sector(stages, local, gaps)
        found = contacts(footprint, poses, stages[chosen], local[chosen])
        # A demand that no move can meet would trade a nearer corner now for more room later.
        wanted = np.minimum(keep, self.gap + _RETREAT * (times[found.stages] - self.period))
        margins = np.clip(wanted - self.distance, 0.0, self.margin)
        return found.stages, found.normals, _bounds(found, poses, wanted - margins), margins

    def _of_crowd(self, crowd: Crowd, poses: Array, times: Array) -> tuple[Array, ...]:
        footprint = self.footprint
        predicted, margins = crowd.ahead(times)
        positions, to_body = as_complex(poses), np.exp(-1j * poses[:, 2:])
        centres = positions + footprint.centre / to_body[:, 0]
        apart = predicted - centres[:, None]
        keep = footprint.outer_radius + crowd.radii + self.distance + margins
        near = np.abs(apart) < keep + 2 * self._free
        near[0] = False
        stages, tracks = np.nonzero(near)
        local = ((predicted - positions[:, None]) * to_body)[near]
        shift = (_to_one_side(apart, keep) * to_body)[near]
        every = contacts(footprint, poses, stages, local, shift)
        wanted = self.distance + crowd.radii[tracks]
        chosen = self._nearest_by_sector(stages, local, every.gaps - wanted - margins[near])
        found = Contacts(*(each[chosen] for each in every))
        bounds = _bounds(found, poses, wanted[chosen])
        return found.stages, found.normals, bounds, margins[near][chosen]

    @property
    def _free(self) -> float:
        return _FREE * max(1.0, self.footprint.outer_radius)

    def _near(self, poses: Array, keep: float) -> tuple[Array, Array]:
        """Return each stage and point, in the body's frame, that are near enough to matter."""
        positions, turns = as_complex(poses), np.exp(1j * poses[:, 2])
        centres = positions + self.footprint.centre * turns
        radius = self.footprint.outer_radius + keep + self._free
        middle = centres[len(centres) // 2]
        points = self.points[np.abs(self.points - middle) < np.abs(centres - middle).max() + radius]
        x, y = points.real - centres.real[:, None], points.imag - centres.imag[:, None]
        stages, indices = np.nonzero(x * x + y * y < radius**2)
        return stages, (points[indices] - positions[stages]) * turns.conj()[stages]

    def _last_free(self, poses: Array, stages: Array, local: Array, gaps: Array) -> int:
        """Return the stage before the first that is deep in an obstacle, or has leapt one."""
        footprint, least, to_centre = self.footprint, *np.full((2, len(poses)), np.inf)
        np.minimum.at(least, stages, gaps)
        np.minimum.at(to_centre, stages, np.abs(local - footprint.centre))
        strides = np.abs(np.diff(as_complex(poses)))
        deep = least[1:] < min(least[0], 0.0) - footprint.half_width / 2
        leapt = (to_centre[:-1] + to_centre[1:] < 1.1 * strides) & (
            np.minimum(least[:-1], least[1:]) < self.distance
        )
        struck = deep | leapt
        if not struck.any():
            return len(poses) - 1
        free = np.flatnonzero(least[: struck.argmax() + 1] > 0)
        return int(free[-1]) if len(free) else 0

    def _nearest_by_sector(self, stages: Array, local: Array, gaps: Array) -> Array:
        """Return the index of the least gap in each sector of each stage from 1 on."""
        sectors = np.rint(np.angle(local - self.footprint.centre) * (SECTORS / (2 * np.pi)))
        groups = stages * SECTORS + sectors.astype(int) % SECTORS
        least = np.full(groups.max(initial=0) + 1, np.inf)
        np.minimum.at(least, groups, gaps)
        winners = np.flatnonzero((gaps == least[groups]) & (stages > 0))
        return winners[np.unique(groups[winners], return_index=True)[1]]


def _bounds(found: Contacts, poses: Array, distances: Array) -> Array:
    return np.sum(found.normals * poses[found.stages], axis=1) + found.gaps - distances


def _to_one_side(apart: Array, keep: Array) -> Array:
    """Return shifts that have each track pass the base on one side, by stage and track.

    Head-on, the nearest half-spaces say only "stay behind" and then "be past". So a track that
    comes within `keep` is moved, across its relative motion, to the side on which it already is.
    """
    tracks = np.arange(apart.shape[1])
    nearest = np.clip((np.abs(apart) - keep).argmin(axis=0), 1, len(apart) - 1)
    along = unit(apart[nearest, tracks] - apart[nearest - 1, tracks])
    # From dead ahead it goes to the base's left, so that the base keeps to the right.
    across = -1j * along * np.where((apart[nearest, tracks] / along).imag > 1e-3, -1, 1)
    aside = np.sqrt(np.maximum(keep**2 - (apart / along).real ** 2, 0.0))
    return across * np.maximum(aside - (apart / across).real, 0.0) * (aside > 0)
