"""Obstacles as half-spaces about a plan.

A point at p in the body's frame is g(p) from the footprint, with the unit gradient n. So moving
the base by (dx, dy, dθ) brings it nearer by Re(n e^{iθ})dx + Im(n e^{iθ})dy − Im(n̄p)dθ.
"""

from dataclasses import dataclass

import numpy as np

from drmpc_ros.model.algebra.quick import least, row_dots
from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.base.footprint import Footprint, as_complex, unit
from drmpc_ros.navigation.perception.tracks import Crowd
from drmpc_ros.navigation.plane import around
from drmpc_ros.planning.preview import StageRows
from drmpc_ros.references.polyline import Polyline

SECTORS = 6
# What is this many metres, or footprint radii, beyond its margin gives no row.
_FREE = 0.3
# A base that is too near already must gain at least this much room for each metre that it drives.
_RETREAT = 0.02
# Meanwhile its trailing end may swing in by this much for each metre, and by so many metres in all.
_SWING = 0.1
_MOST_SWING = 0.01


def closing(local: Array, outward: Array, turns: Array | complex) -> Array:
    """Return the rate at which x, y and θ close the gap to each point. `turns` has e^{iθ}."""
    turned = outward * turns
    return np.array([turned.real, turned.imag, (outward * local.conj()).imag]).T


@dataclass(frozen=True, eq=False)
class Obstacles:
    """A `Clearance` that keeps `distance` and `margin` from the `points` and from the `crowd`.

    `narrow` is the margin of a slow base. The base is now `gap` from the nearest point, at `speed`.
    """

    footprint: Footprint
    distance: float
    margin: float
    narrow: float
    period: float
    points: Array
    gap: float
    speed: float
    crowd: Crowd | None

    def rows(self, states: Array, lead: int) -> StageRows:
        """Return a row for the nearest point, and for the nearest track, in each sector."""
        times = self.period * (lead + np.arange(len(states)))
        plan = _Plan(self.footprint, states[:, :3])
        parts = [self._of_points(plan)] if len(self.points) else []
        if self.crowd is not None:
            parts.append(self._of_crowd(self.crowd, plan, times))
        stages, normals, bounds, margins = map(np.concatenate, zip(*parts, strict=True))
        padded = np.zeros((len(stages), states.shape[1]))
        padded[:, :3] = normals
        return StageRows(stages, padded, bounds, margins)

    def _of_points(self, plan: "_Plan") -> tuple[Array, ...]:
        poses = plan.poses
        stages, local, gaps, outward, last = self._near(plan)
        # Past a stage that runs into something, the nearest points would hold the plan on its far
        # side. The stages from there on are linearised where the plan was last free.
        if last < len(poses) - 1:
            plan = _Plan(self.footprint, poses[np.minimum(np.arange(len(poses)), last)])
            stages, local, gaps, outward, _ = self._near(plan)
        chosen = plan.nearest_by_sector(stages, local, gaps)
        stages = stages[chosen]
        local = local[chosen]
        outward = outward[chosen]
        wanted = self._wanted(plan, stages, local, outward)
        margins = np.maximum(wanted - self.distance, 0.0)
        return *plan.half_spaces(stages, local, outward, gaps[chosen] - wanted + margins), margins

    def _wanted(self, plan: "_Plan", stages: Array, local: Array, outward: Array) -> Array:
        """Return the gap to keep from each point. A base that is too near regains it as it drives.

        A demand that no move can meet would trade a nearer corner now for more room later. So only
        the leading end must gain room, since turning away swings the side of the other in.
        """
        keep = self.distance + self.margin
        gap = max(self.gap, 0.0)
        if gap >= keep:
            return np.full(len(stages), keep)
        move = (plan.positions[-1] - plan.positions[0]) * plan.turns[0].conj()
        driven = Polyline(plan.positions).along[stages - 1]
        # At this slope the trailing end swings in by less than the gap.
        slope = max(_RETREAT, gap / (self.footprint.outer_radius + keep / 2))
        swing = np.minimum(_SWING * driven, _MOST_SWING) * outward.imag**2
        trails = move.real * local.real < 0
        return np.minimum(keep, gap + np.where(trails, -swing, slope * driven))

    def _facing(self, local: Array, shifts: Array) -> tuple[Array, Array]:
        """Return each point's gap to the half-space that faces its shifted place, and the normal.

        The footprint is convex, so a point that is clear of that is clear of the footprint.
        """
        gaps, outward = self.footprint.distance(local + shifts)
        return gaps - (outward.conj() * shifts).real, outward

    def _of_crowd(self, crowd: Crowd, plan: "_Plan", times: Array) -> tuple[Array, ...]:
        predicted, margins = crowd.ahead(times)
        apart = predicted - plan.centres[:, None]
        to_body = plan.turns.conj()[:, None]
        keep = margins + (self.footprint.outer_radius + self.distance + crowd.radii)
        near = np.abs(apart) < keep + 2 * self._free
        stages, tracks = near.nonzero()
        if not len(stages):
            return stages, np.zeros((0, 3)), np.zeros(0), np.zeros(0)
        local = (apart * to_body)[near] + self.footprint.centre
        margins = margins[near]
        gaps, outward = self._facing(local, (_to_one_side(apart, keep) * to_body)[near])
        spare = gaps - crowd.radii[tracks] - self.distance
        chosen = plan.nearest_by_sector(stages, local, spare - margins)
        rows = plan.half_spaces(stages[chosen], local[chosen], outward[chosen], spare[chosen])
        return *rows, margins[chosen]

    @property
    def _free(self) -> float:
        return _FREE * self.footprint.scale

    def _near(self, plan: "_Plan") -> tuple[Array, Array, Array, Array, int]:
        """Return the stages and points that are near enough to matter, and their distances.

        The points are in the body's frame. Last comes the stage up to which the plan is free.
        """
        footprint = self.footprint
        centres = plan.centres
        radius = footprint.outer_radius + self.distance + self.margin + self._free
        points, squares = around(centres, self.points, radius)
        stages, indices = (squares < radius**2).nonzero()
        local = (points[indices] - plan.positions[stages]) * plan.turns.conj()[stages]
        gaps, outward = footprint.distance(local)
        last = len(centres) - 1
        if least(gaps) < self.distance:
            nearest = np.full(len(centres), np.inf)
            np.minimum.at(nearest, stages, gaps)
            last = self._last_free(centres, nearest, np.sqrt(np.abs(squares.min(axis=1))))
        return stages, local, gaps, outward, last

    def _last_free(self, centres: Array, gaps: Array, to_centre: Array) -> int:
        """Return the stage before the first that is deep in an obstacle, or has leapt one."""
        deep = gaps[1:] < min(gaps[0], 0.0) - self.footprint.inner_radius / 2
        leapt = to_centre[:-1] + to_centre[1:] < 1.1 * np.abs(centres[1:] - centres[:-1])
        struck = deep | leapt & (np.minimum(gaps[:-1], gaps[1:]) < self.distance)
        if not struck.any():
            return len(centres) - 1
        return int(np.flatnonzero(gaps[: struck.argmax() + 1] > 0).max(initial=0))


class _Plan:
    """A footprint at each of the `poses`."""

    def __init__(self, footprint: Footprint, poses: Array) -> None:
        self.poses = poses
        self._centre = footprint.centre
        self.positions = as_complex(poses)
        self.turns = np.exp(1j * poses[:, 2])
        self.centres = self.positions + footprint.centre * self.turns

    def nearest_by_sector(self, stages: Array, local: Array, gaps: Array) -> Array:
        """Return the index of the least gap in each sector of each stage from 1 on."""
        bearings = np.arctan2(local.imag - self._centre.imag, local.real - self._centre.real)
        sectors = (bearings * (SECTORS / (2 * np.pi)) + (SECTORS + 0.5)).astype(int) % SECTORS
        groups = stages * SECTORS + sectors
        nearest = np.full(len(self.poses) * SECTORS, np.inf)
        winners = nearest.copy()
        np.minimum.at(nearest, groups, gaps)
        tied = (gaps == nearest[groups]).nonzero()[0]
        winners[groups[tied]] = tied
        return winners[SECTORS:][winners[SECTORS:] < np.inf].astype(int)

    def half_spaces(
        self, stages: Array, local: Array, outward: Array, spare: Array
    ) -> tuple[Array, Array, Array]:
        """Return the stages, normals and bounds that let each gap close by `spare`."""
        normals = closing(local, outward, self.turns[stages])
        return stages, normals, row_dots(normals, self.poses.take(stages, axis=0)) + spare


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
