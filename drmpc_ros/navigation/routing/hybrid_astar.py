"""The search for a manoeuvre that the whole footprint can drive: hybrid A*.

It follows Dolgov, Thrun, Montemerlo and Diebel (2008). Poses are exact, but only the cheapest in
each cell of position and heading is kept. The heuristic is a disc's shortest walk, and a goal is
met exactly by a path in closed form. Poses are expanded in batches, a few in each period.
"""

import math

import numpy as np

from drmpc_ros.model.arrays import Array
from drmpc_ros.navigation.routing.moves import STEERING, Move, direct_paths, joined
from drmpc_ros.navigation.routing.workspace import ManoeuvreTask, Workspace

_HEADINGS = 48
# The poses in a batch, and the batches after which the search gives up.
_BATCH = 40
_MOST_BATCHES = 200
# Costs, in metres forward: of a metre in reverse, of a stop, and of a metre that is cramped.
# The heuristic is weighted, which trades the shortest path for a quick answer.
_REVERSE = 1.5
_STOP = 0.6
_CRAMPED = 2.0
_GREED = 2.0
# A gap is cramped below this many clearances.
_AMPLE = 2.0

_NODE = np.dtype(
    [("place", complex), ("yaw", float), ("gear", int), ("cost", float), ("parent", int)]
)


class ManoeuvreSearch:
    """Call `advance` until it `is_over`. Then `moves` keeps the `clearance`, or is empty."""

    def __init__(self, task: ManoeuvreTask) -> None:
        self.is_over = False
        self.moves: list[Move] = []
        self._task = task
        self._space = Workspace(task)
        self.clearance = self._space.clearance
        self._to_go: Array | None = None
        self._nodes = np.array([(complex(*task.start[:2]), task.start[2], 2, 0.0, -1)], _NODE)
        self._open = np.zeros(1, int)
        self._priorities = np.zeros(1)
        self._cheapest = np.full(self._space.grid.size**2 * _HEADINGS * 2, np.inf, np.float32)
        self._lengths, self._turns = _primitives(task, self._space.step)
        self._batches = 0

    def advance(self, batches: int) -> None:
        """Do the work of about that many batches."""
        if self._to_go is None:
            self._to_go = self._space.distances_to_go()
            return
        for _ in range(batches):
            self._batches += 1
            self.is_over |= not self._open.size or self._batches > _MOST_BATCHES
            if self.is_over:
                return
            batch = self._pop()
            self.moves = self._finished(batch)
            self.is_over = bool(self.moves)
            self._expand(batch, self._to_go)

    def _pop(self) -> Array:
        """Take the best open nodes, the very best first."""
        order = self._priorities.argpartition([0, min(_BATCH, len(self._open)) - 1])
        batch = self._open[order[:_BATCH]]
        self._open = self._open[order[_BATCH:]]
        self._priorities = self._priorities[order[_BATCH:]]
        return batch

    def _expand(self, batch: Array, to_go: Array) -> None:
        space = self._space
        parents = self._nodes[batch, None]
        new = np.empty((len(batch), len(self._lengths)), _NODE)
        new["place"], new["yaw"] = _moved(parents, self._lengths, self._turns)
        new["gear"] = np.sign(self._lengths)
        new["parent"] = batch[:, None]
        stops = (new["gear"] != parents["gear"]) & (parents["parent"] >= 0)
        effort = np.maximum(self._lengths, -_REVERSE * self._lengths) + self._turning_costs()
        new["cost"] = parents["cost"] + effort + _STOP * stops
        halfway = _moved(parents, self._lengths / 2, self._turns / 2)

        left = to_go[space.grid.index(new["place"])]
        useful = np.isfinite(left) & (new["cost"] < self._cheapest[self._keys(new)])
        useful &= (new["gear"] >= 0) | space.may_reverse_to(new["place"], new["yaw"])
        new = new[useful]
        gaps = np.minimum(
            space.gaps(new["place"], new["yaw"]), space.gaps(*(each[useful] for each in halfway))
        )
        cramped = np.maximum(1 - gaps / (_AMPLE * self._task.clearance), 0.0) * _AMPLE
        new["cost"] += space.step * _CRAMPED * cramped

        keys = self._keys(new)
        better = np.flatnonzero((gaps >= space.clearance) & (new["cost"] < self._cheapest[keys]))
        better = better[new["cost"][better].argsort()]
        kept = better[np.unique(keys[better], return_index=True)[1]]
        self._cheapest[keys[kept]] = new["cost"][kept]
        self._open = np.append(self._open, len(self._nodes) + np.arange(len(kept)))
        priorities = new["cost"][kept] + _GREED * left[useful][kept]
        self._priorities = np.append(self._priorities, priorities)
        self._nodes = np.concatenate([self._nodes, new[kept]])

    def _turning_costs(self) -> Array:
        """Return half the distance by which each primitive swings the footprint's rim."""
        return np.abs(self._turns) * self._task.drive.avoidance.footprint.outer_radius / 2

    def _keys(self, nodes: Array) -> Array:
        headings = np.rint(nodes["yaw"] * _HEADINGS / math.tau).astype(int) % _HEADINGS
        cells = self._space.grid.index(nodes["place"])
        return np.asarray((cells * _HEADINGS + headings) * 2 + (nodes["gear"] < 0))

    def _finished(self, batch: Array) -> list[Move]:
        """Return the manoeuvre that ends at one of these nodes, or leads from one to the goal."""
        nodes = self._nodes[batch]
        ends = self._space.ends(nodes["place"], nodes["yaw"]) & (nodes["parent"] >= 0)
        if ends.any():
            return joined(self._traced(batch[ends][nodes["cost"][ends].argmin()]))
        if (goal := self._task.goal) is not None:
            node = self._nodes[batch[0]]
            start = np.array([node["place"].real, node["place"].imag, node["yaw"]])
            for moves in direct_paths(self._task.drive, start, goal, self._space.step / 2):
                if all(map(self._fits, moves[::-1])):
                    return joined(self._traced(batch[0]) + moves)
        return []

    def _fits(self, move: Move) -> bool:
        space = self._space
        is_known = move.gear >= 0 or space.may_reverse_to(move.places, move.yaws).all()
        return bool(is_known and space.gaps(move.places, move.yaws).min() >= space.clearance)

    def _traced(self, index: int) -> list[Move]:
        """Return the primitives that lead to a node."""
        moves = []
        while (node := self._nodes[index])["parent"] >= 0:
            index = node["parent"]
            shares = np.linspace(0.0, 1.0, 5)
            turn = node["yaw"] - self._nodes[index]["yaw"]
            length = node["gear"] * self._space.step
            places, yaws = _moved(self._nodes[index], shares * length, shares * turn)
            moves.append(Move(places, yaws, int(node["gear"])))
        return moves[::-1]


def _primitives(task: ManoeuvreTask, step: float) -> tuple[Array, Array]:
    """Return the signed length and the turn of each move that the search tries."""
    drive = task.drive
    radius = drive.turning_radius / STEERING or 3 * step
    turns = step / radius * np.array([0.0, 0.15, -0.15, 0.5, -0.5, 1.0, -1.0])
    moves = [(gear * step, turn) for gear in (1, -1)[: 1 + drive.reverses] for turn in turns]
    if not drive.is_car:
        moves += [(0.0, side * 2 * math.tau / _HEADINGS) for side in (1, -1)]
    lengths, angles = np.transpose(moves)
    return lengths, angles


def _moved(nodes: Array, lengths: Array, turns: Array) -> tuple[Array, Array]:
    """Return the places and yaws at the ends of arcs, whose chords are l sinc(θ/2)."""
    chords = lengths * np.sinc(turns / math.tau) * np.exp(1j * (nodes["yaw"] + turns / 2))
    return nodes["place"] + chords, nodes["yaw"] + turns
