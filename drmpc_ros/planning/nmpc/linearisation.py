"""The linear-quadratic model of the problem about some points."""

from dataclasses import dataclass

from drmpc_ros.model.arrays import Array
from drmpc_ros.model.problem import Problem
from drmpc_ros.model.scaling import Sizes
from drmpc_ros.planning.nmpc.qp.condensed import Condensed
from drmpc_ros.planning.nmpc.start import InitialStage


@dataclass(eq=False)
class Linearisation:
    """`condensed` has the Jacobians and the Hessians about the `points`, and the cost's gains."""

    problem: Problem
    start: InitialStage
    sizes: Sizes
    points: Array
    condensed: Condensed
