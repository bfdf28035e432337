"""Which estimator the adaptive method takes."""

from drmpc_ros.estimation.estimator import Estimator, MeasuredState
from drmpc_ros.estimation.kalman import KalmanFilter
from drmpc_ros.model.problem import Problem


def adaptive_estimator(problem: Problem) -> Estimator:
    """Raises AssumptionError for a model that its sensor cannot detect."""
    return MeasuredState(problem) if problem.sensor is None else KalmanFilter(problem)
